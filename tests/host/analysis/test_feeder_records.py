"""`locate` and `inspect` on feeders' records. The faults are simulated, or drawn from phasors."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import faultloc
from faultloc.records.comtrade_writer import write_comtrade
from faultloc.result import EarthFault
from faultloc.simulator import Case, Fault, Feeder, simulate
from faultloc_cli.main import main
from host.records.faults import PEAK_V, TIME_S, TURNS, amperes, named, record_of, volts, waves
from host.simulator.lines import TRUNK

BENCH = Path(__file__).parents[4] / "shared" / "bench"
LASTING = ((0.1, 9),)


@cache
def simulated(earthing, fault_type, place="J-R", ohm=2):
    line = replace(TRUNK, earthing=earthing)
    case = Case(
        Fault(fault_type, place, 4 * (place != "S"), ohm), feeder=Feeder(load_mw=2), steps_per_cycle=128
    )
    return line, simulate(line, [case])[0]["S"]


def without_ib(record):
    return replace(record, channels=record.channels[:4] + record.channels[5:])


def with_residual_for_ib(record):
    residual = named("IN", "A", [sum(channel.values for channel in record.channels[3:6])])
    return replace(record, channels=(*without_ib(record).channels, *residual))


def from_within_the_fault(record):
    late = record.time_s > 0.115
    channels = tuple(replace(channel, values=channel.values[late]) for channel in record.channels)
    return replace(record, channels=channels, time_s=record.time_s[late], status=(), trigger_s=None)


def assert_located(answer, fault_type):
    assert (answer.verdict, answer.fault_type, answer.section) == ("internal", fault_type, "J-R")
    assert answer.interval_km[0] < 4 < answer.interval_km[1]


@pytest.mark.parametrize(("earthing", "fault_type"), [("solid", "BC"), ("solid", "ABC"), ("coil", "ABG")])
def test_two_cts_locate_what_returns_nothing_through_the_earth(earthing, fault_type):
    line, record = simulated(earthing, fault_type)
    assert_located(faultloc.locate(line, without_ib(record)), fault_type)


@pytest.mark.parametrize("fault_type", ["AG", "BG", "BCG"])
def test_a_fault_to_earth_needs_the_residual(fault_type):
    line, record = simulated("solid", fault_type)
    answer = faultloc.locate(line, without_ib(record))
    assert (answer.verdict, answer.fault_type, answer.distance_km) == ("unknown", fault_type, None)
    assert answer.findings[0].code == "no-residual"
    assert_located(faultloc.locate(line, with_residual_for_ib(record)), fault_type)


def test_a_resistors_earth_fault_on_the_phase_with_no_ct_keeps_its_direction():
    line, record = simulated("resistor", "BG")
    assert_located(faultloc.locate(line, with_residual_for_ib(record)), "BG")


def test_an_earth_fault_that_two_cts_do_not_see_is_never_none():
    line, record = simulated("solid", "BG", ohm=60)
    assert faultloc.locate(line, without_ib(record)).verdict == "unknown"


@pytest.mark.parametrize(("place", "direction"), [("J-R", "forward"), ("S", "reverse")])
def test_an_earth_faults_direction_needs_the_residual(place, direction):
    line, record = simulated("isolated", "CG", place)
    for read in (faultloc.locate, lambda line, record: faultloc.inspect(record, line)):
        assert read(line, without_ib(record)).earth_fault == EarthFault("C", "unknown")
        assert read(line, with_residual_for_ib(record)).earth_fault == EarthFault("C", direction)


@pytest.mark.parametrize(("earthing", "fault_type"), [("solid", "AG"), ("solid", "BC"), ("resistor", "CAG")])
def test_a_short_circuit_that_is_on_from_the_first_sample_is_located(earthing, fault_type):
    line, record = simulated(earthing, fault_type)
    assert_located(faultloc.locate(line, from_within_the_fault(record)), fault_type)
    found = faultloc.inspect(from_within_the_fault(record), line)
    assert (found.fault_type, found.inception_s) == (fault_type, 0)


def test_a_fault_behind_that_is_on_from_the_first_sample_has_its_own_phases():
    line, record = simulated("solid", "BC", "S")
    answer = faultloc.locate(line, from_within_the_fault(record))
    assert (answer.verdict, answer.fault_type) == ("external", "BC")


@pytest.mark.parametrize("grows", [False, True])
def test_an_unbalance_from_the_first_sample_is_load_unless_it_grows(grows):
    _, record = simulated("solid", "AG")
    healthy = record.time_s < 0.09
    channels = [
        replace(channel, values=np.tile(channel.values[healthy][64:256], 4)) for channel in record.channels
    ]
    time_s = np.arange(768) / 3200
    channels[3] = replace(channels[3], values=channels[3].values * (1.4 + 2 * grows * time_s))
    unbalanced = replace(record, channels=tuple(channels), time_s=time_s, status=(), trigger_s=None)
    assert bool(faultloc.inspect(unbalanced).fault_type) == grows


def test_two_phases_to_earth_are_no_earth_fault():
    found = faultloc.inspect(simulated("coil", "ABG")[1])
    assert (found.fault_type, found.earth_fault) == ("ABG", None)


@pytest.mark.parametrize("phase", range(3))
@pytest.mark.parametrize(
    ("spans", "times_s"),
    [(((0.1, 0.2),), (0.1, 0.2)), (((0, 9),), (0, None)), (((0.05, 0.1), (0.16, 0.24)), (0.05, 0.24))],
    ids=["brief", "standing", "restriking"],
)
def test_the_voltages_alone_give_an_earth_faults_phase_and_times(phase, spans, times_s):
    voltages = waves(PEAK_V * TURNS, -PEAK_V * TURNS[phase] * np.ones(3), spans=spans)
    found = faultloc.inspect(record_of(named("V{}", "V", voltages)))
    assert (found.fault_type, found.earth_fault) == ("ABC"[phase] + "G", EarthFault("ABC"[phase], "unknown"))
    assert (found.inception_s, found.clearing_s) == pytest.approx(times_s, abs=0.011)
    assert found.prefault_kv == pytest.approx(PEAK_V / np.sqrt(2e6), rel=0.01)


def test_a_blown_vt_fuse_is_no_earth_fault():
    voltages = waves(PEAK_V * TURNS, -PEAK_V * np.array([1, 0, 0]), spans=LASTING)
    assert faultloc.inspect(record_of(named("V{}", "V", voltages))).earth_fault is None


def inrush_a():
    """Each limb draws current only while its flux, offset by the closing, is past the knee."""
    after_s = np.maximum(TIME_S - 0.18, 0)
    flux = -(TURNS[:, None] * np.exp(100j * np.pi * after_s)).real + TURNS.real[:, None] * np.exp(
        -after_s / 2
    )
    magnetising_a = 3000 * np.sign(flux) * np.maximum(np.abs(flux) - 1.15, 0)
    return (magnetising_a * np.exp(-after_s / 0.2) + amperes(share=0)) * (after_s > 0)


@pytest.mark.parametrize("has_voltages", [True, False])
def test_an_inrush_is_no_fault(has_voltages):
    voltages = named("V{}", "V", volts("ABC", 0.3, spans=((0.18, 9),))) * has_voltages
    found = faultloc.inspect(record_of(voltages, named("I{}", "A", inrush_a())))
    assert found.fault_type is None
    assert "inrush" in found.warnings[-1]


@pytest.mark.parametrize(("end_s", "fault_type"), [(9, None), (0.8, "ABC")], ids=["motor", "slow trip"])
def test_a_balanced_current_that_goes_on_is_a_motor_unless_it_is_tripped(end_s, fault_type):
    timing = {"time_s": np.arange(1000) / 1000, "spans": ((0.1, end_s),)}
    sets = named("V{}", "V", volts("ABC", 0.5, **timing)), named("I{}", "A", amperes("ABC", 0.5, **timing))
    assert faultloc.inspect(record_of(*sets, time_s=timing["time_s"])).fault_type == fault_type


@pytest.mark.parametrize(
    "change_a", [[-6, 0, 6], [0, 100 * TURNS[2], -100 * TURNS[2]]], ids=["slight", "lost"]
)
def test_an_unbalance_that_draws_no_current_is_no_fault(change_a):
    currents = waves(300 * TURNS, np.array(change_a), spans=LASTING)
    record = record_of(named("V{}", "V", volts(share=0)), named("I{}", "A", currents))
    assert faultloc.inspect(record).fault_type is None


def test_a_benchs_earth_fault_is_printed_in_volts(tmp_path, capsys):
    _, record = simulated("isolated", "CG")
    channels = tuple(replace(channel, values=channel.values / 50) for channel in record.channels)
    write_comtrade(replace(record, channels=channels), tmp_path / "x.cfg")
    assert main(["inspect", str(tmp_path / "x.cfg")]) == 0
    printed = capsys.readouterr().out
    assert "phase C, in front of the CTs" in printed
    assert " V to ground" in printed


@pytest.mark.skipif(not BENCH.is_dir(), reason="../shared/bench is absent")
@pytest.mark.parametrize(
    ("command", "fault_type", "phase"),
    [
        ("medium_voltage/earth1.cfg", "CG", "C"),
        ("medium_voltage/impedance_earthed.cfg", "AG", "A"),
        ("medium_voltage/switching2.cfg", None, None),
        ("medium_voltage/motor.cfg", None, None),
        ("medium_voltage/inrush.cfg", None, None),
        ("test_lab/c26_B.cfg", None, None),
        ("staged/005.csv --line staged/line.toml", "AG", None),
    ],
)
def test_real_records(command, fault_type, phase, capsys, monkeypatch):
    """The earth faults' phases are model-labelled."""
    monkeypatch.chdir(BENCH)
    assert main(["inspect", *command.split(), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["fault_type"], (found["earth_fault"] or {}).get("phase")) == (fault_type, phase)
