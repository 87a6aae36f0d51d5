"""What is no short circuit on a feeder: earth faults with little current, broken conductors and switching."""

from dataclasses import replace

import numpy as np
import pytest

from faultloc import inspect, load_line
from faultloc.records.recordings import Recordings
from faultloc.result import EarthFault
from faultloc.simulator import (
    BrokenConductor,
    CapacitorStep,
    Case,
    Close,
    Fault,
    Feeder,
    Instruments,
    LoadStep,
    Source,
    simulate,
)
from faultloc_cli.examples import EXAMPLES
from host.network.at_the_head import is_covered
from host.simulator.lines import FEEDER, MIXED, TRUNK
from on_micropython import needs_micropython

pytestmark = needs_micropython

CLASS_05 = {"*": Instruments(ratio_error_percent=(0.4, -0.3, 0.1, -0.5, 0.3, 0.2), noise_percent=0.02)}
BOARD_RANGE_A = 15_000  # holds the busbar's short circuit


def unearthed(earthing):
    return replace(TRUNK, earthing=earthing)


def codes(result):
    return [finding.code for finding in result.findings]


def side_of(fault):
    return EarthFault(fault.type[0], "reverse" if fault.place == "S" else "forward")


def answers(relay, line, cases, **options):
    return [relay.locate(line, records, **options) for records in simulate(line, cases)]


@pytest.mark.parametrize("earthing", ["isolated", "coil"])
def test_an_earth_fault_has_its_phase_and_side_and_no_place(relay, earthing):
    faults = [
        Fault("AG", "J-R", 4, 1, angle_deg=90),
        Fault("BG", "S-J", 2, 1000, angle_deg=10),
        Fault("CG", "S", 3, 1, angle_deg=0),
        Fault("AG", "S", 3, 1000, angle_deg=200),
    ]
    results = answers(relay, unearthed(earthing), [Case(one, instruments=CLASS_05) for one in faults])
    assert [result.earth_fault for result in results] == [side_of(fault) for fault in faults]
    assert [result.verdict for result in results] == ["unknown", "unknown", "external", "external"]
    assert all(result.distance_km is None for result in results)


@pytest.mark.parametrize("detuning_percent", [-20, 0, 20])
def test_the_side_is_right_however_the_coil_is_tuned(relay, detuning_percent):
    faults = [Fault("BG", "J-R", 4, 300, angle_deg=30), Fault("BG", "S", 4, 300, angle_deg=30)]
    cases = [
        Case(one, instruments=CLASS_05, feeder=Feeder(detuning_percent=detuning_percent)) for one in faults
    ]
    results = answers(relay, unearthed("coil"), cases)
    assert [result.earth_fault for result in results] == [side_of(fault) for fault in faults]


@pytest.mark.parametrize("earthing", ["isolated", "coil"])
def test_an_arc_that_restrikes_is_one_fault_with_its_phase_and_never_the_wrong_side(relay, earthing):
    faults = [
        Fault(kind, place, 3, 10, angle_deg=angle, duration_s=0.002, strikes=3, restrike_s=0.06)
        for kind, place, angle in (("AG", "J-R", 90), ("BG", "S", 265), ("CG", "S-J", 280))
    ]
    results = answers(relay, unearthed(earthing), [Case(one, cycles_after=9) for one in faults])
    for fault, result in zip(faults, results, strict=True):
        assert result.earth_fault in (side_of(fault), EarthFault(fault.type[0], "unknown"))
        assert "another-fault" not in codes(result)
    assert sum(result.earth_fault.direction != "unknown" for result in results) >= 2


@pytest.mark.parametrize("earthing", ["isolated", "coil"])
@pytest.mark.parametrize("adc_bits", [16, 12])
def test_at_a_boards_fixed_range_the_side_is_right_or_unknown(relay, earthing, adc_bits):
    """Behind the relay, the only current is this feeder's own 7 A, and a step of 12 bits is 7 A too."""
    line = replace(load_line(EXAMPLES / "feeder/feeder.toml"), earthing=earthing)
    faults = [Fault("CG", place, 3, 1000, angle) for angle in (90, 175) for place in ("cross-harbour", "S")]
    cases = [Case(one, instruments=CLASS_05, cycles_after=10) for one in faults]
    results = answers(relay, line, cases, full_scale_a=BOARD_RANGE_A, adc_bits=adc_bits)
    for fault, result in zip(faults, results, strict=True):
        is_too_faint = adc_bits == 12 and fault.place == "S"
        assert result.earth_fault in [side_of(fault)] + [EarthFault("C", "unknown")] * is_too_faint


def test_a_short_circuit_is_located_while_an_earth_fault_stands(relay):
    case = Case(Fault("AG", "J-R", 4, 5), (Fault("BC", "S-J", 6, 1, time_s=0.3),), cycles_after=21)
    [result] = answers(relay, unearthed("coil"), [case])
    assert (result.fault_type, result.section) == ("BC", "S-J")
    assert result.distance_km == pytest.approx(6, abs=0.1)
    assert result.earth_fault == EarthFault("A", "forward")


@pytest.mark.parametrize("stated", ["isolated", None])
def test_an_earth_fault_on_an_unearthed_line_with_two_ends_is_never_none(relay, stated):
    line = replace(MIXED, voltage_kv=33, sections=MIXED.sections[:1], terminals={"S": MIXED.terminals["S"]})
    line = replace(line, terminals=line.terminals | {"J": MIXED.terminals["R"]}, earthing=stated)
    [records] = simulate(line, [Case(Fault("BG", "S-J", 10, 5), sources={"*": Source(z0_ohm=1e5 + 0j)})])
    result = relay.locate(line, {"S": records["S"]})
    assert result.verdict == "unknown"
    assert not stated or result.earth_fault.phase == "B"


@pytest.mark.parametrize("earthing", ["four-wire", "resistor", "coil"])
def test_a_broken_conductor_is_named_with_its_phase(relay, earthing):
    breaks = [BrokenConductor("A", "S-J", 1), BrokenConductor("B", "J-R", 1)]
    cases = [Case(events=(one,), instruments=CLASS_05) for one in breaks]
    for broken, result in zip(breaks, answers(relay, unearthed(earthing), cases), strict=True):
        assert (result.verdict, codes(result)) == ("unknown", ["open-conductor"])
        assert f"phase {broken.phases} " in result.warnings[0]


@pytest.mark.parametrize("earthing", ["four-wire", "coil"])
def test_a_motor_a_capacitor_and_cold_load_are_no_fault(relay, earthing):
    cases = [
        Case(events=(LoadStep("J", 0.8, power_factor=0.25),)),
        Case(events=(CapacitorStep("J", 1.2),)),
        Case(events=(LoadStep("R", -0.8),)),
        Case(events=(Close("S"),), sources={"S": Source(breaker_open=True)}, feeder=Feeder(load_mw=6)),
    ]
    assert [one.verdict for one in answers(relay, replace(FEEDER, earthing=earthing), cases)] == ["none"] * 4


def test_a_transformers_inrush_is_no_fault(relay):
    """Each core saturates for a third of a cycle, on one side only, and less each time."""
    line = replace(FEEDER, earthing="resistor")
    [records] = simulate(line, [Case()])
    healthy = Recordings(line, records).waveforms["S"]
    rows = np.arange(healthy.samples.shape[1]) - 5 * 32
    flux = np.cos(2 * np.pi * (rows / 32 - np.arange(3)[:, None] / 3) + np.pi)
    saturated = np.maximum(np.array([[1], [-1], [-1]]) * flux - 0.5, 0) * (rows > 0) * np.exp(-rows / 400)
    winding_a = np.array([[900], [-400], [-300]]) * saturated
    samples = healthy.samples.copy()
    samples[3:6] += winding_a - np.roll(winding_a, 1, axis=0)
    assert relay.locate(line, {"S": replace(healthy, samples=samples)}).verdict == "none"


def test_a_second_earth_fault_nearer_the_head_is_searched_for_too(relay):
    case = Case(Fault("AG", "J-R", 3), (Fault("BG", "S-J", 4, 1, time_s=0.3),), cycles_after=21)
    [result] = answers(relay, unearthed("coil"), [case])
    assert result.fault_type == "ABG" and "two-earth-faults" in codes(result)
    assert is_covered(result, "J-R", 3) and is_covered(result, "S-J", 4)


def test_a_conductor_that_falls_on_the_source_side_is_never_none(relay):
    falls = [Fault("BG", "S-J", 2.9, ohm, time_s=0.01) for ohm in (150, 200, 300, 500)]
    cases = [Case(events=(BrokenConductor("B", "S-J", 3), fall)) for fall in falls]
    assert {one.verdict for one in answers(relay, unearthed("solid"), cases)} <= {"internal", "unknown"}


def test_a_conductor_that_falls_on_the_load_side_keeps_its_name(relay):
    events = (BrokenConductor("B", "S-J", 3), Fault("BG", "S-J", 3.1, 50, time_s=0.3))
    [result] = answers(relay, unearthed("coil"), [Case(events=events, cycles_after=24)])
    assert result.earth_fault.phase == "B"


def test_a_slow_earth_fault_is_seen_off_the_nominal_frequency(relay):
    cases = [Case(Fault("BG", "S-J", 3, 1500), frequency_offset_hz=offset) for offset in (-0.5, 0.5)]
    for result in answers(relay, unearthed("coil"), cases):
        assert result.earth_fault in (EarthFault("B", "forward"), EarthFault("B", "unknown"))


def test_a_faint_earth_fault_has_its_phase_though_the_earthing_is_not_stated(relay):
    [records] = simulate(unearthed("isolated"), [Case(Fault("BG", "S-J", 3, 2500, angle_deg=90))])
    assert relay.locate(TRUNK, records).earth_fault.phase == "B"


@pytest.mark.parametrize("line", [None, unearthed("coil")], ids=["alone", "with its line"])
def test_inspect_takes_a_broken_conductor_for_no_short_circuit(line):
    [records] = simulate(unearthed("coil"), [Case(events=(BrokenConductor("B", "J-R", 1),))])
    found = inspect(records["S"], line)
    assert found.fault_type is None and "broken conductor" in found.warnings[-1]


def test_a_cvts_ringing_does_not_turn_the_direction(relay):
    line = load_line(EXAMPLES / "feeder/feeder.toml")
    faults = [Fault("BG", place, 3, 1, angle) for place in ("cross-harbour", "S") for angle in (228, 269)]
    cases = [Case(one, instruments={"S": Instruments(cvt_burden=0.3)}) for one in faults]
    assert [one.earth_fault for one in answers(relay, line, cases)] == [side_of(one) for one in faults]


def test_a_break_that_evens_out_four_wires_load_is_named(relay):
    """Only phase C has the last lateral."""
    case = Case(events=(BrokenConductor("C", "X-Y", 0.1),))
    [result] = answers(relay, replace(FEEDER, earthing="four-wire"), [case])
    assert codes(result) == ["open-conductor"]
