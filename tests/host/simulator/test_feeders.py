"""Radial feeders: against ngspice, and against what a textbook gives for each earthing."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultloc.errors import InputError
from faultloc.lines.line import EARTHINGS, TappedLoad, Terminal
from faultloc.simulator import (
    BrokenConductor,
    CapacitorStep,
    Case,
    Fault,
    Feeder,
    Instruments,
    LoadStep,
    Source,
    Trip,
    case_from_json,
    case_to_json,
    simulate,
)
from host.simulator import spice
from host.simulator.lines import FEEDER, PLAIN, TRUNK, phasors, samples, worst_error

PHASE_V = 20e3 / math.sqrt(3)
GIVEN = Feeder(load_mw=3, other_feeders_a=40)
LISTED = replace(
    FEEDER,
    sections=tuple(replace(s, tapped_loads=(TappedLoad(2, 0.75, 0.2),)) for s in FEEDER.sections),
)
STRIKING = Fault("AG", "J-R", 3, 30, time_s=0.0025, duration_s=0.01, strikes=2, restrike_s=0.03)


def head(line, case, start_s=0.08, end_s=0.12):
    """RMS phasors."""
    return phasors(simulate(line, [case])[0]["S"], 50, start_s, end_s) / math.sqrt(2)


@spice.needs_ngspice
@pytest.mark.parametrize(
    ("line", "earthing", "events", "details"),
    [
        (FEEDER, "solid", [Fault("CA", "X-J", 4, 10)], {}),
        (FEEDER, "four-wire", [Fault("CG", "X-Y", 1, 10)], {}),
        (LISTED, "four-wire", [BrokenConductor("B", "S-J", 3)], {}),
        (TRUNK, "resistor", [Fault("BG", "J-R", 4, 20)], {"neutral_ohm": 40}),
        (FEEDER, "isolated", [Fault("AG", "S", 2, 20)], {}),
        (TRUNK, "coil", [Fault("AG", "J-R", 4, 50), Fault("BC", "S-J", 5, 2, time_s=0.02)], {}),
        (TRUNK, "coil", [STRIKING], {"detuning_percent": -15, "damping_percent": 8}),
        (TRUNK, "resistor", [LoadStep("R", 0.5, 0.25), CapacitorStep("J", 3, 0.02)], {"neutral_ohm": 40}),
    ],
)
def test_waveforms_match_ngspice(tmp_path, line, earthing, events, details):
    line, feeder = replace(line, earthing=earthing), replace(GIVEN, **details)
    sources = {"S": Source(angle_deg=-30)}
    case = Case(None, tuple(events), sources, cycles_before=1, cycles_after=2, feeder=feeder)
    true, _ = spice.run_case(tmp_path, line, case, pi_km=5, steps_per_cycle=256)
    [made] = simulate(line, [replace(case, steps_per_cycle=1024)])
    assert max(spice.differences(made["S"], true["S"])) < 0.01
    # The residual current is what an earth-fault relay reads, and is small beside the load.
    found, wanted = (spice.sampled(one["S"], true["S"])[3:].sum(axis=0) for one in (made, true))
    if any(fault.grounded for fault in case.faults):
        assert abs(found - wanted).max() < 0.01 * abs(wanted).max()


@pytest.mark.parametrize("other_feeders_a", [10, 60])
def test_an_isolated_feeders_residual_is_the_other_feeders_charging_current(other_feeders_a):
    line, feeder = replace(TRUNK, earthing="isolated"), Feeder(other_feeders_a=other_feeders_a)
    own_a = 3 * PHASE_V * math.tau * 50 * 4.5e-9 * 18
    for place, residual_a in (("S-J", other_feeders_a), ("S", -own_a)):
        found = head(line, Case(Fault("AG", place, 0.1, 1), feeder=feeder))
        # In front, the residual current lags the neutral's voltage by 90 degrees.
        assert found[3:].sum() / found[:3].mean() == pytest.approx(-1j * residual_a / PHASE_V, rel=0.01)


@pytest.mark.parametrize("detuning_percent", [-20, 0, 10])
def test_a_coil_leaves_its_detuning_and_its_losses_in_the_fault(detuning_percent):
    feeder = Feeder(other_feeders_a=50, detuning_percent=detuning_percent, damping_percent=6)
    case = Case(Fault("AG", "S-J", 0.1, 1, angle_deg=90), feeder=feeder)
    found = head(replace(TRUNK, earthing="coil"), case)
    own_a = 3 * PHASE_V * math.tau * 50 * 4.5e-9 * 18
    in_the_fault_a = (50 + own_a) * complex(6, -detuning_percent) / 100
    assert -found[3:].sum() / found[:3].mean() * PHASE_V == pytest.approx(
        in_the_fault_a - 1j * own_a, abs=0.1
    )


@pytest.mark.parametrize("earthing", EARTHINGS)
@pytest.mark.parametrize(
    "line", [FEEDER, replace(LISTED, sections=LISTED.sections[:3])], ids=["spread", "listed"]
)
def test_the_head_supplies_the_load_that_was_asked_for(line, earthing):
    found = head(replace(line, earthing=earthing), Case(feeder=Feeder(load_mw=0.1, other_feeders_a=1)))
    assert (found[:3] @ found[3:].conj()).real == pytest.approx(0.1e6, rel=0.01)


def test_a_long_feeders_typical_load_leaves_it_its_voltage():
    line = replace(TRUNK, rating_a=600, sections=tuple(replace(s, length_km=50) for s in TRUNK.sections))
    found = head(line, Case())
    whole_ohm = sum(abs(section.z1_ohm_per_km) * section.length_km for section in line.sections)
    assert 0.03 < abs(found[3]) * whole_ohm / 2 / PHASE_V < 0.05


def test_two_hundred_sections_answer_as_the_two_that_they_were_cut_from():
    names = ["S", *(f"N{k}" for k in range(1, 201))]
    pieces = [replace(s, length_km=s.length_km / 100) for s in TRUNK.sections for _ in range(100)]
    cut = tuple(replace(s, start=names[k], end=names[k + 1]) for k, s in enumerate(pieces))
    whole = Case(Fault("BG", "J-R", 5.05, 5, arc_kv=0.2), cycles_before=1, cycles_after=1)
    piece = replace(whole, fault=replace(whole.fault, place="N150-N151", km=0.05))
    [true], [found] = simulate(TRUNK, [whole]), simulate(replace(TRUNK, sections=cut), [piece])
    assert worst_error(samples(found["S"]), samples(true["S"])) < 0.005


@settings(max_examples=5)
@given(
    st.sampled_from(EARTHINGS),
    st.sampled_from(["AG", "BC", "CAG"]),
    st.floats(0, 100),
    st.sampled_from([1e-3, 20]),
)
def test_scaling_the_voltage_scales_the_whole_record(earthing, kind, ohm, scale):
    """With every default: the source, the load, the earthing, the arc's knee, the noise and the breaker."""

    def record(scale):
        line = replace(FEEDER, voltage_kv=20 * scale, terminals={"S": Terminal()}, earthing=earthing)
        instruments = {"S": Instruments(noise_percent=0.2, ct_knee_ka=2 * scale)}
        fault = Fault(kind, "J-R", 4, ohm, 60, arc_kv=0.3 * scale)
        case = Case(fault, (Trip(0.02),), instruments=instruments, cycles_before=1, cycles_after=2)
        return samples(simulate(line, [case])[0]["S"]) / scale

    assert worst_error(record(scale), record(1)) < 1e-4


def test_a_feeders_case_survives_json():
    events = (BrokenConductor("B", "S-J", 3), CapacitorStep("J", 1), LoadStep("R", 1, duration_s=0.05))
    case = Case(STRIKING, events, feeder=replace(GIVEN, earthing="coil", unbalance_percent=1))
    assert case_from_json(case_to_json(case)) == case


@pytest.mark.parametrize(
    ("line", "case", "words"),
    [
        (FEEDER, Case(Fault("AB", "X-J", 1)), "X-J has no conductor B, only AC"),
        (FEEDER, Case(Fault("AG", "Y")), "Y has no conductor A, only C"),
        (FEEDER, Case(events=(BrokenConductor("A", "X-Y", 1),)), "X-Y has no conductor A"),
        (FEEDER, Case(events=(BrokenConductor("A", "J-X", 1),)), "the line file has X-J"),
        (FEEDER, Case(events=(BrokenConductor("A", "S-J", 9),)), "from 0 to 8"),
        (FEEDER, Case(events=(CapacitorStep("X", 1),)), "X has no conductor B"),
        (FEEDER, Case(replace(STRIKING, duration_s=None)), "go out before it strikes again"),
        (FEEDER, Case(feeder=Feeder(earthing="coli")), "Did you mean 'coil'"),
        (FEEDER, Case(feeder=Feeder(detuning_percent=9)), "describes a coil, but the earthing is solid"),
        (PLAIN, Case(feeder=Feeder(load_mw=1)), "load_mw describes a feeder"),
    ],
)
def test_an_impossible_case_is_refused(line, case, words):
    with pytest.raises(InputError, match=words):
        simulate(line, [case])
