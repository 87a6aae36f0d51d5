"""Campaigns on feeders and on benches: their cases, their truth, and how an answer is judged."""

from dataclasses import replace

import pytest

from faultloc.errors import InputError
from faultloc.lines.line import Terminal
from faultloc.result import EarthFault, Finding, OtherPlace, Result
from faultloc.simulator import FAULT_TYPES, BrokenConductor, Case, Fault, Feeder, check_case
from faultloc_hil.campaign import Sweep, Tolerances, wording
from faultloc_hil.campaign.rows import compared
from faultloc_hil.campaign.trials import Trial
from faultloc_hil.campaign.truth import truth_of
from host.simulator.lines import FEEDER, PLAIN

COIL = Feeder(earthing="coil")
UNKNOWN = Result("unknown", "radial")
FEEDER_FILE = """
frequency_hz = 50
voltage_kv = 20
radial = true
z1_ohm_per_km = [0.3, 0.36]
z0_ohm_per_km = [0.45, 1.56]
c1_nf_per_km = 10.2
c0_nf_per_km = 4.3
section = [
    { from = "S", to = "J", length_km = 4 },
    { from = "J", to = "R", length_km = 7 },
    { from = "X", to = "J", length_km = 6 },
]
"""


def judged(case, result, **tolerances):
    row = compared(0, Trial("1", FEEDER, {}, truth_of(FEEDER, case)), result, UNKNOWN)
    return row, Tolerances(**tolerances).failures(row)


def test_a_lateral_gets_the_types_that_it_has_conductors_for():
    expected = {(place, kind) for place in ("S-J", "J-R") for kind in FAULT_TYPES}
    expected |= {("X-J", "AG"), ("X-J", "CG"), ("X-J", "CA"), ("X-J", "CAG"), ("X-Y", "CG")}
    grid = Sweep(FEEDER, grid=2, ohm="1", angle_deg="0")
    for sweep in (Sweep(FEEDER, cases=200), grid):
        faults = [sweep.case(number).fault for number in range(len(sweep))]
        assert {(fault.place, fault.type) for fault in faults} == expected
    assert len(set(faults)) == len(grid) == 2 * len(expected)


def test_every_mixture_of_conditions_is_a_possible_case():
    types = "all,load,motor,capacitor,cold-load,broken"
    sweep = Sweep(FEEDER, types=types, earthing="solid,coil", faults="all", breakers="all", effects="all")
    for number in range(150):
        check_case(FEEDER, sweep.case(number))


def test_a_benchs_cases_are_a_lines_at_a_thousandth():
    line = replace(PLAIN, rating_a=None, terminals={"S": Terminal(), "R": Terminal()})
    options = {"types": "AG,load", "far_end": "load", "faults": "arc", "effects": "ct"}
    big, small = (Sweep(one, **options) for one in (line, replace(line, voltage_kv=0.4)))

    def sizes(sweep):
        arcing, step = sweep.case(0), sweep.case(1).events[0]
        powers_mw = [arcing.sources["R"].radial_load_mw, step.mw]
        return [arcing.fault.arc_kv, arcing.instruments["S"].ct_knee_ka, *(mw**0.5 for mw in powers_mw)]

    assert [1000 * size for size in sizes(small)] == pytest.approx(sizes(big))


@pytest.mark.parametrize(
    ("case", "verdict", "earth_fault", "finding"),
    [
        (Case(Fault("BG", "J-R", 2, 50)), "internal", None, None),
        (Case(Fault("BG", "J-R", 2, 50), feeder=COIL), "internal|unknown", "B forward", None),
        (Case(Fault("CG", "S", 2, 50), feeder=COIL), "external", "C reverse", None),
        (Case(Fault("CG", "J-R", 2, 1e5), feeder=COIL), "internal|unknown|none", "C forward", None),
        (Case(Fault("BC", "J-R", 2), feeder=COIL), "internal", None, None),
        (Case(Fault("BC", "S", 2)), "external", None, None),
        (Case(Fault("BC", "S", 2, 100)), "none|external", None, None),
        (Case(Fault("ABC", "J-R", 2, 100)), "internal|none", None, None),
        (Case(events=(BrokenConductor("B", "S-J", 2),)), "unknown", None, "open-conductor"),
        (Case(events=(BrokenConductor("B", "J-R", 9.9),)), "unknown|none", None, None),
    ],
)
def test_the_right_answer(case, verdict, earth_fault, finding):
    truth = truth_of(FEEDER, case)
    assert (truth.verdict, truth.earth_fault, truth.finding) == (verdict, earth_fault, finding)


def test_any_listed_branch_may_hold_the_fault():
    case = Case(Fault("CA", "X-J", 1))
    first = Result("internal", "radial", "CA", "J-R", 3.0, (2.8, 3.2))
    row, failures = judged(case, replace(first, other_places=(OtherPlace("X-J", 1.045, (0.9, 1.2)),)))
    assert (failures, row.place_rank, row.places, row.true_substation_km) == ([], 2, 2, 11)
    assert ("Nearest", "place 2 at 1.045 km of X-J") in wording.details(row)
    assert (row.error_percent, row.search_km) == pytest.approx((100 * 0.045 / 18, 0.7))
    assert judged(case, first, max_error_percent=None)[1] == [
        "the fault is in none of the stretches to search"
    ]


@pytest.mark.parametrize(
    ("named", "failures", "if_unknown_is_allowed"),
    [
        (EarthFault("B", "forward"), 0, 0),
        (EarthFault("A", "forward"), 1, 1),
        (EarthFault("B", "reverse"), 1, 1),
        (EarthFault("B", "unknown"), 1, 0),
        (None, 1, 0),
    ],
)
def test_an_earth_fault_needs_its_phase_and_side_but_no_place(named, failures, if_unknown_is_allowed):
    case, result = Case(Fault("BG", "J-R", 2), feeder=COIL), replace(UNKNOWN, earth_fault=named)
    assert len(judged(case, result)[1]) == failures
    assert len(judged(case, result, allow_unknown=True)[1]) == if_unknown_is_allowed


def test_a_faint_earth_fault_may_go_unseen_but_not_be_misnamed():
    case = Case(Fault("CG", "J-R", 2, 1e5), feeder=COIL)
    assert judged(case, Result("none", "radial"))[1] == []
    misnamed = replace(UNKNOWN, earth_fault=EarthFault("A", "forward"))
    assert judged(case, misnamed)[1] == ["earth fault A forward, not C forward"]


def test_a_broken_conductor_must_be_named():
    case = Case(events=(BrokenConductor("B", "S-J", 2),))
    assert judged(case, UNKNOWN)[1] == ["no open-conductor finding"]
    assert judged(case, UNKNOWN.noting([Finding("open-conductor", "S", "B is open")]))[1] == []


@pytest.mark.parametrize(
    ("line", "options", "words"),
    [
        (FEEDER, {"far_end": "load"}, "--far-end needs a second terminal"),
        (FEEDER, {"detuning_percent": "5"}, "for a coil-earthed feeder"),
        (FEEDER, {"load_percent": "-5..5"}, "--load-percent is negative"),
        (FEEDER, {"types": "AB", "at": ["X-Y"]}, "X-Y has no conductors for AB"),
        (PLAIN, {"earthing": "coil"}, "--earthing is for a feeder"),
        (PLAIN, {"types": "cold-load"}, "cold-load is for a feeder"),
    ],
)
def test_an_option_that_does_not_suit_the_line_is_refused(line, options, words):
    with pytest.raises(InputError, match=words):
        Sweep(line, **options)


def test_the_command_runs_a_feeder_with_each_earthing(campaign, folder):
    (folder / "feeder.toml").write_text(FEEDER_FILE)
    options = "--on host --earthing all --grid 2 --types AG --at X-J:2 --ohm 5 --angle-deg 80"
    status, found, _ = campaign("feeder.toml", *options.split())
    assert (status, found["located"], found["in_interval"], found["earth_faults_named"]) == (0, 3, 3, 2)


def test_the_command_runs_a_bench_with_a_load_at_its_far_end(campaign, folder):
    text = (folder / "line.toml").read_text().partition("[terminal.S]")[0]
    (folder / "bench.toml").write_text(text.replace("voltage_kv = 400", "voltage_kv = 0.4"))
    status, found, _ = campaign("bench.toml", "--on", "host", "--far-end", "load", "--cases", "2")
    assert (status, found["located"]) == (0, 2)
    assert found["worst_cases"][0]["notes"].endswith(" W")
