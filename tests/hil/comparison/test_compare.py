"""`--compare` as a user runs it: what it checks, what it says that it did not, and what a converter costs."""

import json
import re
from dataclasses import replace

import pytest

from faultloc.simulator import BrokenConductor, Case, Fault, LoadStep, simulate
from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main
from host.simulator.lines import DOUBLE, FEEDER, MIXED, PLAIN, SERIES, TAPPED

LOCATE = ["locate", str(EXAMPLES / "line.toml"), *(f"{name}={EXAMPLES / name}.cfg" for name in "SR")]
STAGES = (
    "counts dft pick-up direction inception phasors conditioning "
    "type verdict place distance interval resistance"
)


def as_json(capsys, *options):
    status = main([*LOCATE, *options, "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_a_sound_relay_agrees_at_every_stage(capsys):
    status, found = as_json(capsys, "--compare")
    assert (status, found["agree"], found["checked"], found["not_checked"]) == (0, True, True, [])
    assert [stage["name"] for stage in found["stages"]] == STAGES.split()
    assert all(stage["difference"] <= stage["limit"] and "unit" in stage for stage in found["stages"])
    assert 0 < abs(found["difference_km"]) < 0.02


def test_the_printed_comparison_names_the_first_stage_that_differs(capsys):
    assert main([*LOCATE[:3], "--compare", "--adc-bits", "8", "--full-scale-a", "50000"]) == 1
    assert "The first stage that differs is `distance`" in capsys.readouterr().out


def test_each_bit_fewer_doubles_the_counts_error(capsys):
    errors = []
    for bits in ("12", "10"):
        _, found = as_json(capsys, "--compare", "--adc-bits", bits)
        errors.append(found["stages"][0]["difference"])
    assert errors == pytest.approx([100 / 2**12, 100 / 2**10], rel=0.05)


def test_a_range_that_is_too_small_clips(capsys):
    _, found = as_json(capsys, "--full-scale-a", "3000")
    assert "clipped" in [finding["code"] for finding in found["findings"]]


def test_the_reference_answers_alone(capsys):
    status, found = as_json(capsys, "--on", "reference")
    assert (status, found["fault_type"], found["distance_km"]) == (0, "CG", pytest.approx(108.7, abs=0.02))


@pytest.mark.parametrize(
    "options, words",
    [
        ("--compare --on host", "name a relay"),
        ("--compare --on reference", "name a relay"),
        ("--adc-bits 7", "Give 8 to 16"),
        ("--adc-bits 17", "Give 8 to 16"),
        ("--full-scale-a nan", "from 0.001 to 1e7"),
        ("--on reference --phasors dft", "Leave them out"),
    ],
)
def test_an_impossible_request_is_explained(capsys, options, words):
    assert main([*LOCATE, *options.split()]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    "line, fault, ends",
    [
        (MIXED, Fault("BG", "J-R", 5, 3), "SR"),
        (TAPPED, Fault("AB", "P-R", 20, 1), "STR"),
        (DOUBLE, Fault("CAG", "S-R", 30, 2), "S"),
        (SERIES, Fault("AG", "S-R", 150, 1), "SR"),
        (PLAIN, Fault("BC", "S", 10, 1), "SR"),
    ],
)
def test_the_fixture_compares_every_kind_of_line(relay, line, fault, ends):
    [records] = simulate(line, [Case(fault)])
    comparison = relay.compare(replace(line, tolerance_percent=0.1), {name: records[name] for name in ends})
    assert (comparison.checked, comparison.first_difference) == (True, None)


def test_a_load_step_agrees_as_no_fault(relay):
    [records] = simulate(PLAIN, [Case(events=(LoadStep("R", 100),))])
    comparison = relay.compare(PLAIN, records)
    assert (comparison.relay.verdict, comparison.checked, comparison.agree) == ("none", True, True)


def test_what_the_reference_cannot_answer_is_reported_as_not_checked(relay):
    [records] = simulate(SERIES, [Case(Fault("AG", "S-R", 150, 1))])
    found = relay.compare(SERIES, {"S": records["S"]}).as_dict()
    assert (found["verdict"], found["checked"]) == ("internal", False)
    assert {"verdict", "place", "distance"} <= {one["name"] for one in found["not_checked"]}


@pytest.mark.parametrize(
    "earthing, case, stages",
    [
        ("solid", Case(Fault("CG", "X-J", 1, 10)), {"place", "branches", "substation", "current"}),
        ("coil", Case(Fault("AG", "J-R", 2, 100)), {"verdict", "earth-fault"}),
        ("resistor", Case(events=(BrokenConductor("B", "S-J", 3),)), {"verdict", "open-conductor"}),
    ],
)
def test_a_feeder_has_stages_of_its_own(relay, earthing, case, stages):
    line = replace(FEEDER, earthing=earthing, tolerance_percent=1)
    [records] = simulate(line, [case])
    comparison = relay.compare(line, records)
    assert (comparison.checked, comparison.first_difference) == (True, None)
    assert stages <= {stage.name for stage in comparison.stages}


def test_a_feeders_other_places_are_printed_side_by_side(tmp_path, capsys):
    line = str(tmp_path / "line.toml")
    assert main(["init", line, "--feeder"]) == 0
    assert main(["simulate", line, "--type", "BC", "--at", "cross-farm:1.5", "--out", str(tmp_path)]) == 0
    assert main(["locate", line, str(tmp_path / "S.cfg"), "--compare"]) == 0
    assert re.search(r"reference also searches\n.* on cross-\w+ .* on cross-\w+", capsys.readouterr().out)
