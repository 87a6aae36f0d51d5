"""The whole reference, on simulated records."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from faultloc import reference
from faultloc.records.comtrade_writer import write_comtrade
from faultloc.records.recordings import Recordings
from faultloc.simulator import FAULT_TYPES, Case, Close, Fault, Instruments, LoadStep, Source, Trip, simulate
from host.network.at_the_head import waveforms
from host.simulator.lines import DOUBLE, FLAT, MIXED, PLAIN, SERIES, TAPPED, on_tower
from host.simulator.phasor_solution import Solution

FAULT = Fault("BG", "S-R", 130, 10, angle_deg=40)


def recorded(line, case):
    return Recordings(line, next(iter(simulate(line, [case])))).waveforms


@cache
def plain():
    return recorded(PLAIN, Case(FAULT))


def located(line, case, ends=None, method="auto"):
    records = dict(list(recorded(line, case).items())[:ends])
    return reference.locate(replace(line, tolerance_percent=0), records, method)


def changed(record, change):
    return replace(record, samples=change(record.samples))


def assert_found(result, fault, within_km=0.05):
    assert (result.verdict, result.fault_type, result.section) == ("internal", fault.type, fault.place)
    assert result.distance_km == pytest.approx(fault.km, abs=within_km)
    assert result.interval_km[0] <= fault.km <= result.interval_km[1]


def assert_declined(result, word):
    assert (result.verdict, result.distance_km) == ("unknown", None)
    assert any(one.code == "no-reference" and word in one.text for one in result.findings)


@pytest.mark.parametrize("kind", FAULT_TYPES)
@pytest.mark.parametrize(("ends", "method"), [(1, "one-end"), (2, "synchronised")])
def test_every_type_is_named_and_placed_in_a_narrow_interval(kind, ends, method):
    fault = replace(FAULT, type=kind)
    result = located(PLAIN, Case(fault), ends)
    assert_found(result, fault)
    assert result.method == method
    assert result.resistance_ohm == pytest.approx(10, rel=0.01)
    assert np.ptp(result.interval_km) < 0.4


@pytest.mark.parametrize(
    ("line", "fault", "ends"),
    [
        (MIXED, Fault("AG", "J-R", 5, 2), 2),
        (TAPPED, Fault("CA", "P-R", 20, 300), 3),
        (TAPPED, Fault("AG", "S-P", 30, 5), 1),
        (DOUBLE, Fault("CG", "S-R", 160, 20), 1),
        (SERIES, Fault("AG", "S-R", 50, 10), 2),
        (SERIES, Fault("BC", "S-R", 120, 5), 2),
        (on_tower(FLAT, transposed_at_km=(70,)), Fault("AB", "S-R", 150, 5), 2),
    ],
)
def test_each_kind_of_line(line, fault, ends):
    assert_found(located(line, Case(fault), ends), fault, within_km=0.15)


def test_the_phasors_are_rms_from_the_inception_at_the_measured_frequency():
    records = next(iter(simulate(PLAIN, [Case(FAULT, events=(Trip(0.08),), frequency_offset_hz=0.4)])))
    found = reference.locate(PLAIN, records).terminals["S"]
    before, during = (Solution(PLAIN, faults, offset_hz=0.4).at("S") for faults in ((), [FAULT]))
    assert found.frequency_hz == pytest.approx(50.4, abs=1e-3)
    assert found.time_ns == pytest.approx(records["S"].start_ns + records["S"].trigger_s * 1e9, abs=2e6)
    assert abs(found.pre[0]) == pytest.approx(abs(before[0]) / np.sqrt(2), rel=1e-3)
    assert np.divide(found.fault, found.pre[0]) == pytest.approx(during / before[0], rel=0.01)
    assert found.cleared and 124 <= found.duration <= 146 and found.window[1] <= found.duration


@pytest.mark.parametrize(
    ("late_s", "method"),
    [(3 * 3600, "synchronised"), (0.0031, "unsynchronised"), (77.7071, "unsynchronised")],
)
def test_a_time_zone_or_a_wrong_clock_does_not_move_the_place(late_s, method):
    far = replace(plain()["R"], start_ns=plain()["R"].start_ns + round(late_s * 1e9))
    result = reference.locate(PLAIN, plain() | {"R": far})
    assert_found(result, FAULT)
    assert result.method == method


@pytest.mark.parametrize(
    "case",
    [
        Case(FAULT, events=(Trip(0.04, reclose_s=0.15),), cycles_after=14),
        Case(FAULT, events=(Trip(0.05, terminal="R"), Trip(0.1, terminal="S"))),
        Case(FAULT, sources={"R": Source(breaker_open=True)}, instruments={"R": Instruments(bus_vts=True)}),
        Case(replace(FAULT, ohm=200, final_ohm=5)),
        Case(Fault("AG", "S", ohm=5), events=(replace(FAULT, time_s=0.05, angle_deg=None),), cycles_after=9),
        Case(
            replace(FAULT, angle_deg=None),
            events=(Close("S", 0.01),),
            sources={"*": Source(breaker_open=True)},
        ),
    ],
    ids=["reclose", "far end first", "far end open", "growing", "from outside", "closed onto"],
)
def test_faults_that_are_not_steady_or_not_fed_from_both_ends(case):
    assert_found(located(PLAIN, case), FAULT, within_km=0.4)


def test_a_saturated_ct_is_read_only_while_its_flux_is_low():
    fault = Fault("AG", "S-R", 40, 1, angle_deg=0)
    result = located(PLAIN, Case(fault, instruments={"S": Instruments(ct_knee_ka=12)}))
    assert_found(result, fault, within_km=0.4)


@pytest.mark.parametrize(
    ("line", "case", "ends", "verdict"),
    [
        (PLAIN, Case(), 2, "none"),
        (PLAIN, Case(events=(LoadStep("R", 200),)), 2, "none"),
        (PLAIN, Case(events=(LoadStep("R", 200),)), 1, "none"),
        (PLAIN, Case(Fault("ABC", "R", ohm=5)), 2, "external"),
        (PLAIN, Case(Fault("AG", "S", ohm=5)), 1, "external"),
        (PLAIN, Case(Fault("AG", "R", km=20)), 1, "external"),
        (PLAIN, Case(Fault("AG", "S"), instruments={"S": Instruments(ct_knee_ka=2)}), 2, "external"),
        (DOUBLE, Case(replace(FAULT, circuit=2)), 1, "external"),
        (DOUBLE, Case(replace(FAULT, circuit=2)), 2, "external"),
    ],
)
def test_what_is_not_on_the_line_gets_no_place(line, case, ends, verdict):
    result = located(line, case, ends)
    assert (result.verdict, result.distance_km) == (verdict, None)


def test_more_load_on_a_long_line_is_no_fault_though_its_far_end_sags():
    """A bench's 110 ohms feed a load of 800 ohms, and then one of 430."""
    section = replace(PLAIN.sections[0], z1_ohm_per_km=0.1 + 0.55j, c1_nf_per_km=0, c0_nf_per_km=0)
    line_ohm, balanced = section.z1_ohm_per_km * section.length_km, np.exp(-2j * np.pi / 3 * np.arange(3))
    amperes = [230 / (line_ohm + load_ohm) for load_ohm in (800, 430)]
    states = [np.outer([230 - 4j * one, one], balanced).ravel() for one in amperes]
    assert reference.locate(replace(PLAIN, sections=(section,)), waveforms(*states, 50)).verdict == "none"


def test_it_says_why_it_has_no_answer():
    assert_declined(located(SERIES, Case(FAULT), 1), "series capacitor")
    assert_declined(located(TAPPED, Case(Fault("AG", "P-R", 10)), 1), "tap")
    assert_declined(located(PLAIN, Case(events=(Trip(0, "A", "S"),))), "lost its current")


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (lambda x: x * np.array([[1, 1, 1, -1, -1, -1]]).T, "currents before"),
        (lambda x: x * np.array([[1, 1, 1, 1, -1, 1]]).T, "currents at R"),
        (lambda x: x * np.array([[1, 1, 1, 0, 0, 0]]).T, "currents before"),
        (lambda x: x * np.array([[2, 2, 2, 1, 1, 1]]).T, "voltages before"),
        (lambda x: x[[0, 2, 1, 3, 4, 5]], "voltages at R"),
        (lambda x: x[[1, 2, 0, 4, 5, 3]], "different phases"),
        (lambda x: x[:, :50], "shorter"),
    ],
)
def test_a_miswired_or_short_record_is_declined(change, word):
    assert_declined(reference.locate(PLAIN, plain() | {"R": changed(plain()["R"], change)}), word)


@pytest.mark.parametrize("kind", ["AG", "ABC"])
def test_a_record_that_lies_within_a_fault_is_not_called_healthy(kind):
    whole = recorded(PLAIN, Case(Fault(kind, "S-R", 60), cycles_after=30))["S"]
    late = replace(whole, samples=whole.samples[:, -200:], usable=whole.usable[:, -200:])
    assert reference.locate(PLAIN, late).verdict == "unknown"


def test_a_system_that_runs_a_c_b_keeps_its_own_names():
    records = {name: changed(one, lambda x: x[[0, 2, 1, 3, 5, 4]]) for name, one in plain().items()}
    result = reference.locate(PLAIN, records)
    assert_found(result, replace(FAULT, type="CG"))
    assert np.argmax(np.abs(result.terminals["S"].fault[3:])) == 2


@pytest.mark.parametrize("ends", ["S", "SR"])
def test_a_thousandth_of_the_volts_and_amperes_gives_the_same_answer(ends):
    full = reference.locate(PLAIN, {name: plain()[name] for name in ends})
    small = reference.locate(PLAIN, {name: changed(plain()[name], lambda x: x / 1000) for name in ends})
    assert_found(small, FAULT)
    assert small.interval_km == pytest.approx(full.interval_km)


def test_the_interval_holds_the_fault_when_the_line_data_is_off_by_its_tolerance():
    section = replace(PLAIN.sections[0], z1_ohm_per_km=1.04 * PLAIN.sections[0].z1_ohm_per_km)
    result = reference.locate(replace(PLAIN, sections=(section,)), {"S": plain()["S"]})
    assert abs(result.distance_km - FAULT.km) > 1
    assert_found(result, FAULT, within_km=5)


def test_a_search_runs_on_past_a_joint():
    result = reference.locate(MIXED, recorded(MIXED, Case(Fault("AG", "S-J", 39.5, 1))))
    [other] = result.other_places
    assert (result.section, result.interval_km[1]) == ("S-J", 40)
    assert other.section == "J-R" and other.interval_km[0] == 0 < other.interval_km[1]


def test_none_of_the_relays_code_is_loaded(tmp_path):
    (tmp_path / "line.toml").write_text(
        "frequency_hz = 50\nvoltage_kv = 400\nz1_ohm_per_km = [0.03, 0.32]\nz0_ohm_per_km = [0.26, 1.0]\n"
        '[[section]]\nfrom = "S"\nto = "R"\nlength_km = 200\n'
    )
    for name, record in next(iter(simulate(PLAIN, [Case(FAULT)]))).items():
        write_comtrade(record, tmp_path / f"{name}.cfg")
    script = (
        "import sys; from faultloc import reference\n"
        "from faultloc.reference.methods import METHODS\n"
        "for method in METHODS:\n"
        "    result = reference.locate('line.toml', {'S': 'S.cfg', 'R': 'R.cfg'}, method)\n"
        "print(result.verdict, [name for name in sys.modules if name.startswith('ufault')])"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "internal []\n", done.stderr
