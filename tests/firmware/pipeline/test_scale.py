"""A bench is a line with its volts and amperes divided by 1000, and gets the same answer."""

from dataclasses import replace
from functools import cache

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import faultloc
from faultloc.records.recordings import Recordings
from faultloc.simulator import FAULT_TYPES, BrokenConductor, Case, Fault, Instruments, LoadStep, simulate
from host.network.at_the_head import stretches
from host.simulator.lines import PLAIN, TRUNK
from on_micropython import needs_micropython

LINES = {
    "line": replace(PLAIN, rating_a=None),
    "four-wire": replace(TRUNK, earthing="four-wire"),
    "coil": replace(TRUNK, earthing="coil"),
}
NOISY = {"*": Instruments(noise_percent=0.05)}


@cache
def waveforms(name, event):
    case = (
        Case(event, instruments=NOISY)
        if isinstance(event, Fault)
        else Case(None, (event,), instruments=NOISY)
    )
    return Recordings(LINES[name], simulate(LINES[name], [case])[0]).waveforms


def answer(locate, name, event, ends, scale):
    line = replace(LINES[name], voltage_kv=LINES[name].voltage_kv * scale)
    used = list(waveforms(name, event).items())[:ends]
    return locate(line, {end: replace(one, samples=one.samples * scale) for end, one in used})


def named(result):
    sections = [one.section for one in stretches(result)]
    codes = [finding.code for finding in result.findings]
    return result.verdict, result.fault_type, result.method, result.earth_fault, sections, codes


def assert_alike(full, bench):
    assert named(bench) == named(full)
    for one, other in zip(stretches(bench), stretches(full), strict=True):
        assert (one.distance_km, *one.interval_km) == pytest.approx(
            (other.distance_km, *other.interval_km), abs=0.01
        )
    assert bench.fault_current_a == (
        full.fault_current_a and pytest.approx(full.fault_current_a / 1000, rel=1e-3)
    )


@st.composite
def events(draw):
    name = draw(st.sampled_from(sorted(LINES)))
    section = LINES[name].sections[-1]
    place = draw(st.sampled_from([section.name, section.name, "S"]))
    km = section.length_km * draw(st.floats(0.05, 0.95))
    return name, Fault(draw(st.sampled_from(FAULT_TYPES)), place, km, draw(st.floats(0.1, 100)))


@settings(max_examples=15)
@given(events(), st.integers(1, 2))
@example(("line", LoadStep("R", 100)), 2)
@example(("coil", BrokenConductor("B", "J-R", 1)), 1)
@example(("coil", Fault("AG", "J-R", 3, 500)), 1)
def test_a_thousandth_gives_the_same_answer(event, ends):
    assert_alike(*(answer(faultloc.locate, *event, ends, scale) for scale in (1, 1e-3)))


@needs_micropython
@pytest.mark.parametrize(("name", "place"), [("line", "S-R"), ("four-wire", "J-R")])
def test_a_relay_places_a_fault_at_a_thousandth(relay, name, place):
    full, bench = (answer(relay.locate, name, Fault("AG", place, 6, 2), 1, scale) for scale in (1, 1e-3))
    assert_alike(full, bench)
    assert (bench.section, bench.distance_km) == (place, pytest.approx(6, abs=0.05))
