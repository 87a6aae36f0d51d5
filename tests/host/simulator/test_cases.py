"""Cases as JSON, and impossible ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultloc.errors import InputError
from faultloc.lines.line import Terminal
from faultloc.simulator import (
    Case,
    Close,
    Fault,
    Instruments,
    LoadStep,
    Source,
    Trip,
    case_from_json,
    case_to_json,
    simulate,
)
from host.simulator.lines import PLAIN, TAPPED, phasors, two_ended

NUMBERS = st.floats(-1e9, 1e9)
FAULTS = st.builds(Fault, km=NUMBERS, angle_deg=st.none() | NUMBERS, circuit=st.integers())
SOURCES = st.builds(
    Source, z1_ohm=st.none() | st.builds(complex, NUMBERS, NUMBERS), harmonics=st.just(((5, 2),))
)
INSTRUMENTS = st.builds(Instruments, st.none() | NUMBERS, ratio_error_percent=st.lists(NUMBERS).map(tuple))
EVENTS = FAULTS | st.builds(Trip, NUMBERS, terminal=st.none() | st.text()) | st.builds(LoadStep, mw=NUMBERS)


@given(
    st.builds(
        Case,
        st.none() | FAULTS,
        st.lists(EVENTS, max_size=3).map(tuple),
        st.dictionaries(st.text(), SOURCES, max_size=2),
        st.dictionaries(st.text(), INSTRUMENTS, max_size=2),
        NUMBERS,
    )
)
def test_json_round_trip(case):
    assert case_from_json(case_to_json(case)) == case


def test_json_takes_numpy_numbers():
    case = Case(Fault("AG", "S-R", np.float64(1.5)), seed=np.int64(3))
    assert case_to_json(case) == '{"version":1,"fault":{"type":"AG","place":"S-R","km":1.5},"seed":3}'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[]", "an object in braces"),
        ('{"version": 2}', "Upgrade"),
        ('{"falt": {}}', "Did you mean 'fault'"),
        ('{"fault": {"type": "AG"}}', "case.fault has no place"),
        ('{"fault": {"type": "AG", "place": "S-R", "km": "4"}}', "case.fault.km is '4'. Give a number"),
        ('{"events": [{"time_s": 1}]}', "fault, trip, load_step"),
        ('{"sources": {"S": {"z1_ohm": [1]}}}', "case.sources.S.z1_ohm"),
        ('{"sources": {"S": {"breaker_open": 1}}}', "true or false"),
        ('{"seed": 1.5}', "whole number"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_json_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        case_from_json(text)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (Case(Fault("AG", "S-P", 90.1)), "on S-P is 90.1. Give a number from 0 to 90"),
        (Case(Fault("AG", "S-P", math.nan)), "is nan"),
        (Case(Fault("AG", "P", 3)), "from 0 to 0"),
        (Case(Fault("AG", "P-S", 3)), "measure from S"),
        (Case(Fault("AG", "S-Q", 3)), "no section or bus 'S-Q'"),
        (Case(Fault("AN", "S-P", 3)), "AG BG CG"),
        (Case(Fault("AG", "S-P", 3, -1)), "resistance in ohms is -1"),
        (Case(Fault("AG", "S-P", 3, circuit=2)), "the line has one"),
        (Case(events=(Trip(0.5),)), "more cycles_after"),
        (Case(events=(Trip(0.05, reclose_s=0.04),)), "no later than the trip"),
        (Case(events=(Trip(0.05, "AN"),)), "poles"),
        (Case(events=(Trip(0.05, terminal="P"),)), "no terminal 'P'"),
        (Case(events=(LoadStep("R", 0),)), "load step"),
        (Case(Fault("AG", "S-P", 3, arc_kv=2000)), "arc_kv is 2000"),
        (Case(Fault("AG", "S-P", 3, final_ohm=1, change_s=0)), "change_s is 0"),
        (Case(events=(Close("S"),)), "does not start open"),
        (Case(sources={"R": Source(radial_load_mw=5, inverter_mw=5)}), "Keep one"),
        (Case(sources={"*": Source(radial_load_mw=5)}), "Leave one a source"),
        (Case(sources={"*": Source(breaker_open=True), "R": Source(inverter_mw=5)}), "nothing makes one"),
        (Case(sources={"X": Source()}), "no terminal 'X'"),
        (Case(sources={"R": Source(z1_ohm=-1 + 5j)}), "terminal R: the resistance"),
        (Case(sources={"R": Source(harmonics=((1, 5),))}), "order"),
        (Case(instruments={"*": Instruments(rate_hz=100)}), "rate_hz is 100"),
        (Case(instruments={"T": Instruments(ct_remanence=(0.5, 0, 0))}), "ct_knee_ka too"),
        (Case(instruments={"T": Instruments(ratio_error_percent=(0,) * 7)}), "ratio errors"),
        (Case(instruments={"T": Instruments(1e6)}, cycles_after=600), "over the limit"),
    ],
)
def test_an_impossible_case_is_refused_before_any_work(monkeypatch, case, message):
    monkeypatch.setattr("faultloc.simulator.batch.Run", None)
    with pytest.raises(InputError, match=f"case 2: .*{message}"):
        simulate(TAPPED, [Case(), case])


def test_a_source_with_no_sensible_default_is_asked_for():
    line = replace(PLAIN, terminals=PLAIN.terminals | {"R": Terminal(source_z0_ohm=9j)})
    with pytest.raises(InputError, match=r"terminal R has no source_z1_ohm.*\[terminal.R\]"):
        simulate(line, [Case()])
    assert list(simulate(line, [Case(sources={"R": Source(z1_ohm=5j)})])[0]) == ["S", "R"]


def test_a_missing_source_feeds_twenty_times_the_rating():
    line = replace(PLAIN, rating_a=1000, terminals={"S": Terminal(), "R": Terminal()})
    (records,) = simulate(line, [Case(Fault("ABC", "S-R", 0), cycles_after=25)])
    assert abs(phasors(records["S"], 50, 0.46, 0.5)[3:]) == pytest.approx(20e3 * math.sqrt(2), rel=1e-4)


def test_a_line_of_many_wavelengths_is_refused():
    with pytest.raises(InputError, match="wavelengths"):
        simulate(two_ended(length_km=3000, c1_nf_per_km=2000), [Case()])
