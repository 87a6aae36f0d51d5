"""The reference on radial feeders: against the simulator's waveforms, and Ohm's law."""

from dataclasses import replace

import numpy as np
import pytest

from faultloc import reference
from faultloc.errors import InputError
from faultloc.lines.line import TappedLoad
from faultloc.records.recordings import Recordings
from faultloc.result import EarthFault
from faultloc.simulator import BrokenConductor, CapacitorStep, Case, Fault, Feeder, LoadStep, simulate
from host.network.at_the_head import is_covered, stretches, waveforms
from host.simulator.lines import FEEDER, PLAIN

BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))
ON_A_LATERAL = Case(Fault("CG", "X-J", 1, 10))


def feeder(earthing):
    return replace(FEEDER, earthing=earthing, tolerance_percent=1)


def recorded(earthing, case):
    [records] = simulate(feeder(earthing), [case])
    return Recordings(feeder(earthing), records).waveforms["S"]


def located(earthing, case, change=lambda samples: samples):
    record = recorded(earthing, case)
    return reference.locate(feeder(earthing), replace(record, samples=change(record.samples)))


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.mark.parametrize(
    ("earthing", "fault"),
    [
        ("four-wire", Fault("CG", "S-J", 3.5, 100)),
        ("solid", Fault("ABC", "J-R", 9, 2)),
        ("resistor", Fault("BG", "J-R", 6, 10)),
        ("isolated", Fault("ABG", "J-R", 2, 2)),
        ("coil", Fault("BC", "S-J", 0.5, 8)),
    ],
)
def test_a_short_circuit_is_named_and_placed_with_each_earthing(earthing, fault):
    result = located(earthing, Case(fault))
    assert (result.verdict, result.method, result.fault_type) == ("internal", "radial", fault.type)
    assert (result.section, result.distance_km) == (fault.place, pytest.approx(fault.km, abs=0.05))
    assert is_covered(result, fault.place, fault.km)
    assert result.resistance_ohm == (None if earthing == "isolated" else pytest.approx(fault.ohm, rel=0.03))


def test_each_branch_that_has_the_phase_and_fits_is_a_place():
    result = located("four-wire", ON_A_LATERAL)
    places = {one.section: one for one in stretches(result)}
    assert places.keys() == {"J-R", "X-J"}
    # The lateral is written towards the head, so 1 km from its start is 3 km from the joint.
    assert (places["X-J"].distance_km, places["X-J"].substation_km) == pytest.approx((1, 11), abs=0.05)
    assert places["J-R"].distance_km == pytest.approx(3, abs=0.3)
    assert [one.section for one in stretches(located("four-wire", Case(Fault("BG", "J-R", 3, 10))))] == [
        "J-R"
    ]


def test_a_listed_load_before_the_fault_by_ohms_law():
    """8 km of line, a load of 200 ohms a phase at 2 km, and a fault of 5 ohms a phase at 6 km."""
    section = replace(FEEDER.sections[0], c1_nf_per_km=0, c0_nf_per_km=0, tapped_loads=(TappedLoad(2, 1, 0),))
    z, supply_v, source_ohm = section.z1_ohm_per_km, 11_500, 2j
    branch_ohm = 4 * z + 5
    before_a, during_a = (
        supply_v / (source_ohm + 2 * z + ohm) for ohm in (200, 1 / (1 / 200 + 1 / branch_ohm))
    )
    states = [np.outer([supply_v - source_ohm * one, one], BALANCED).ravel() for one in (before_a, during_a)]
    result = reference.locate(replace(FEEDER, sections=(section,)), waveforms(*states, 50))
    assert (result.distance_km, result.resistance_ohm) == pytest.approx((6, 5), abs=0.01)
    assert result.fault_current_a == pytest.approx(abs(during_a * 200 / (200 + branch_ohm)), rel=1e-3)


@pytest.mark.parametrize(
    ("earthing", "case", "verdict", "expected"),
    [
        ("isolated", Case(Fault("AG", "J-R", 2, 1000)), "unknown", EarthFault("A", "forward")),
        ("isolated", Case(Fault("BG", "S", 3, 1)), "external", EarthFault("B", "reverse")),
        ("coil", Case(Fault("CG", "S", 3, 500)), "external", EarthFault("C", "reverse")),
        (
            "coil",
            Case(Fault("BG", "S-J", 2, 2000), feeder=Feeder(detuning_percent=20, other_feeders_a=50)),
            "unknown",
            EarthFault("B", "forward"),
        ),
        # The laterals' asymmetry holds this small network's neutral far out before the fault.
        (
            "coil",
            Case(Fault("AG", "J-R", 6, 2), feeder=Feeder(other_feeders_a=10)),
            "unknown",
            EarthFault("A", "forward"),
        ),
    ],
)
def test_an_earth_fault_has_a_phase_and_a_direction_but_no_place(earthing, case, verdict, expected):
    result = located(earthing, case)
    assert (result.verdict, result.earth_fault, result.distance_km) == (verdict, expected, None)


def test_an_earth_fault_has_no_direction_without_its_start_or_a_residual_current():
    case = Case(Fault("BG", "S", 3, 1))
    whole = recorded("isolated", case)
    late = replace(whole, samples=whole.samples[:, -100:], usable=whole.usable[:, -100:])
    two_cts = located("isolated", case, lambda x: np.vstack([x[:4], -x[3] - x[5], x[5]]))
    for result in (reference.locate(feeder("isolated"), late), two_cts):
        assert (result.verdict, result.earth_fault) == ("unknown", EarthFault("B", "unknown"))


def test_a_fault_on_the_phase_with_no_ct_is_not_called_external():
    whole = recorded("solid", Case(Fault("BG", "J-R", 3, 1)))
    samples = whole.samples.copy()
    samples[4] = -samples[3] - samples[5]
    result = reference.locate(feeder("solid"), replace(whole, samples=samples, has_residual=False))
    assert (result.verdict, codes(result)) == ("unknown", ["no-reference"])


def test_an_earth_fault_too_faint_to_name_is_not_called_healthy():
    result = located("isolated", Case(Fault("CG", "X-Y", 1.5, 2000), feeder=Feeder(other_feeders_a=150)))
    assert (result.verdict, codes(result)) == ("unknown", ["no-reference"])


@pytest.mark.parametrize(
    ("earthing", "case", "verdict", "findings"),
    [
        ("four-wire", Case(Fault("AG", "S", 3, 2)), "external", []),
        ("resistor", Case(Fault("CG", "S", 3, 2)), "external", []),
        ("solid", Case(events=(LoadStep("J", 0.5, power_factor=0.25),)), "none", []),
        ("solid", Case(events=(LoadStep("J", -1),)), "none", []),
        ("coil", Case(events=(CapacitorStep("J", 1.2),)), "none", []),
        ("four-wire", Case(events=(BrokenConductor("B", "S-J", 7),)), "unknown", ["open-conductor"]),
        ("coil", Case(events=(BrokenConductor("A", "S-J", 3),)), "unknown", ["open-conductor"]),
    ],
)
def test_what_is_no_short_circuit_on_the_feeder(earthing, case, verdict, findings):
    result = located(earthing, case)
    assert (result.verdict, codes(result), result.section, result.earth_fault) == (
        verdict,
        findings,
        None,
        None,
    )


def test_inrush_is_told_from_a_fault_by_its_second_harmonic():
    load = np.outer([11_500, 60 - 20j], BALANCED).ravel()
    record = waveforms(load, load, 50)
    turns = np.arange(record.samples.shape[1]) / 32
    record.samples[3] += 900 * np.maximum(np.sin(2 * np.pi * turns) - 0.5, 0) * (turns > 5)
    assert reference.locate(feeder("four-wire"), record).verdict == "none"


def test_a_thousandth_of_the_volts_and_amperes_gives_the_same_answer():
    full, small = located("four-wire", ON_A_LATERAL), located("four-wire", ON_A_LATERAL, lambda x: x / 1000)
    assert (small.section, small.interval_km) == (full.section, pytest.approx(full.interval_km))
    assert small.fault_current_a == pytest.approx(full.fault_current_a / 1000)


def test_a_feeder_that_runs_a_c_b_keeps_its_laterals_own_phases():
    names = {"AC": "AB", "C": "B", None: None}
    sections = tuple(replace(one, phases=names[one.phases]) for one in FEEDER.sections)
    record = recorded("four-wire", ON_A_LATERAL)
    exchanged = replace(record, samples=record.samples[[0, 2, 1, 3, 5, 4]])
    result = reference.locate(replace(feeder("four-wire"), sections=sections), exchanged)
    assert result.fault_type == "BG" and is_covered(result, "X-J", 1)


def test_radial_is_for_feeders_and_is_their_only_method():
    record = recorded("four-wire", ON_A_LATERAL)
    assert reference.locate(feeder("four-wire"), record, "radial").verdict == "internal"
    assert codes(reference.locate(feeder("four-wire"), record, "takagi")) == ["no-reference"]
    with pytest.raises(InputError, match="radial = true"):
        reference.locate(PLAIN, record, "radial")


def test_a_small_balanced_change_that_fits_a_fault_is_not_called_none():
    assert located("solid", Case(Fault("ABC", "S-J", 0.3, 45), feeder=Feeder(load_mw=4))).verdict == "unknown"
