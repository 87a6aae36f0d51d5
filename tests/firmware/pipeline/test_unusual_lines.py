"""Lines and events that differ from their files are neither refused needlessly nor misplaced."""

import cmath
import math
from dataclasses import replace

import pytest

import faultloc
from faultloc.lines.line import Line, Section, Terminal
from faultloc.reports.wording import Wording
from faultloc.simulator import Case, Close, Fault, Instruments, LoadStep, Source, Trip, simulate
from firmware.methods.exact import answer, measure, scale
from host.simulator.lines import CABLE, ENDS, MIXED, OVERHEAD, PLAIN, two_ended


def codes(result):
    return [finding.code for finding in result.findings]


def searched(result, section, km):
    stretches = [
        (result.section, result.interval_km),
        *((p.section, p.interval_km) for p in result.other_places),
    ]
    return any(name == section and low <= km <= high for name, (low, high) in stretches)


@pytest.mark.parametrize("order", ["SR", "RS"])
def test_reactors_that_the_file_lacks_are_no_voltage_mismatch(order):
    sheet = two_ended(length_km=380)
    built = replace(
        sheet, terminals={name: replace(end, shunt_reactor_mvar=100) for name, end in ENDS.items()}
    )
    result = answer(sheet, measure(built, Fault("BG", "S-R", 110, 20), terminals=order), tolerance=1)
    assert (result.verdict, searched(result, "S-R", 110)) == ("internal", True), result.warnings


def test_a_wrong_vt_ratio_is_still_one_on_such_a_line():
    line = two_ended(length_km=380)
    measured = measure(line, Fault("BG", "S-R", 110, 20))
    scale(measured[1], dict.fromkeys((0, 1, 2), 1.1))
    assert "voltage-mismatch" in codes(answer(line, measured, tolerance=1))


def test_a_search_runs_on_past_each_joint_in_ohms():
    """The cable has a third of the line's reactance to ground, and so takes three times the kilometres."""
    sections = (
        replace(OVERHEAD, end="J", length_km=40),
        replace(CABLE, end="K", length_km=2),
        replace(OVERHEAD, start="K", length_km=30),
    )
    line = replace(MIXED, sections=sections)
    result = answer(line, measure(line, Fault("AG", "S-J", 38, 0), terminals="S"), "one-end", tolerance=5)
    cable, beyond = result.other_places
    over_ohm = (result.interval_km[1] - 40) * (2 * 0.32 + 1.0) / 3
    assert (cable.section, cable.interval_km, beyond.section) == ("J-K", (0, 2), "K-R")
    assert beyond.interval_km == pytest.approx(
        (0, (over_ohm - 2 * (2 * 0.14 + 0.3) / 3) / ((2 * 0.32 + 1.0) / 3))
    )
    first, second = [text for label, text in Wording(line, result).facts() if label == "Then search"]
    assert "from J on J-K" in first and "from K on K-R" in second


def test_a_search_within_one_section_has_no_other_places():
    assert (
        answer(MIXED, measure(MIXED, Fault("AG", "S-J", 10, 0)), tolerance=1).as_dict()["other_places"] == []
    )


@pytest.mark.parametrize("ohm", [20, 30, 40])
@pytest.mark.parametrize("size, degrees", [(0.75, 1), (1, 1), (1, 2), (1.3, 2), (1.3, 3)])
def test_one_end_does_not_misplace_a_resistive_fault_in_a_far_cable(ohm, size, degrees):
    """A small error in the far source moves the equation's nearer root tens of kilometres up the line."""
    overhead = Section("S", "J", 50, 0.12 + 0.4j, 0.35 + 1.2j, 9, 5)
    cable = Section("J", "R", 11, 0.035 + 0.13j, 0.17 + 0.16j, 190, 190)
    sheet, true = (
        Line(
            50,
            132,
            (overhead, cable),
            {"S": Terminal(0.8 + 7.5j, 1 + 10j), "R": Terminal((0.8 + 11j) * off, (1.2 + 13j) * off)},
        )
        for off in (1, cmath.rect(size, math.radians(degrees)))
    )
    result = answer(sheet, measure(true, Fault("CG", "J-R", 9, ohm), terminals="S"), tolerance=0.5)
    assert result.verdict == "unknown" or searched(result, "J-R", 9)


@pytest.mark.parametrize("method", ["auto", "voltages", "takagi", "synchronised"])
def test_a_load_step_is_no_fault_by_any_method(method):
    line = replace(PLAIN, terminals={name: Terminal() for name in ENDS})
    [records] = simulate(PLAIN, [Case(events=(LoadStep("R", 150),))])
    assert [faultloc.locate(one, records, method).verdict for one in (PLAIN, line)] == ["none", "none"]


def test_a_breaker_that_opens_on_load_is_no_fault_at_either_end():
    case = Case(
        events=(Trip(0, terminal="R"),),
        sources={"R": Source(angle_deg=-8)},
        instruments={"R": Instruments(bus_vts=True)},
    )
    assert faultloc.locate(PLAIN, simulate(PLAIN, [case])[0]).verdict == "none"


def test_closing_a_long_line_onto_a_heavy_load_is_no_fault():
    """The load turns the far voltage by over ten degrees, and hardly lowers it."""
    far = Source(breaker_open=True, radial_load_mw=600)
    [records] = simulate(PLAIN, [Case(events=(Close("R"),), sources={"R": far})])
    assert faultloc.locate(replace(PLAIN, terminals=ENDS | {"R": Terminal()}), records).verdict == "none"


def test_each_end_s_reclose_is_timed_by_its_own_current():
    trips = (Trip(0.05, "A", "S", 0.42), Trip(0.05, "A", "R", 0.40), Trip(0.5))
    [records] = simulate(PLAIN, [Case(Fault("AG", "S-R", 30, 2), trips, cycles_after=30)])
    result = faultloc.locate(PLAIN, records)
    assert [result.ends[name].reclose_ms for name in "SR"] == pytest.approx([420, 400], abs=3)
    assert "another-fault" not in codes(result)


@pytest.mark.parametrize(("later_ohm", "is_fault"), [(70, True), (120, False)])
def test_a_fault_from_before_the_record_is_gone_only_if_its_unbalance_fell(later_ohm, is_fault):
    """A tree that burns a little further into the line adds less current than an open pole would."""
    [before] = measure(PLAIN, Fault("AG", "S-R", 30, 80), terminals="S")
    [later] = measure(PLAIN, Fault("AG", "S-R", 30, later_ohm), terminals="S")
    later.pre = before.fault
    result = answer(PLAIN, [later], tolerance=1)
    assert "unbalanced-before" in codes(result)
    assert (result.verdict != "none") == is_fault
