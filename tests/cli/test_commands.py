"""`demo`, `locate` and `inspect` as a user runs them."""

import json
import shlex
import subprocess
import sys

import pytest

import faultloc
import faultloc_hil
from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main

LINE, S, R = str(EXAMPLES / "line.toml"), f"S={EXAMPLES / 'S.cfg'}", f"R={EXAMPLES / 'R.cfg'}"
TRUE_KM = pytest.approx(108.7, abs=0.03)


@pytest.fixture
def as_json(capsys):
    def run(*words):
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_the_demo_runs_from_any_folder(tmp_path):
    command = [sys.executable, "-m", "faultloc_cli.main", "demo"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    rows = [line.split()[:4] for line in done.stdout.splitlines()]
    assert ["relay", "internal", "CG", "S-R"] in rows
    assert ["reference", "internal", "CG", "S-R"] in rows
    assert list(tmp_path.iterdir()) == []


def test_a_lone_record_needs_no_terminal(as_json):
    found = as_json("locate", LINE, S[2:])
    assert (found["method"], found["distance_km"], found["warnings"]) == ("one-end", TRUE_KM, [])


def test_distances_run_from_the_sections_start_whichever_end_is_recorded(as_json):
    assert as_json("locate", LINE, R)["distance_km"] == TRUE_KM


def test_the_relay_beside_the_reference(as_json):
    found = as_json("locate", LINE, S, R, "--on", "emulator", "--compare")
    assert (found["distance_km"], found["reference"]["distance_km"]) == (TRUE_KM, TRUE_KM)
    assert 0 < abs(found["difference_km"]) < 0.02


@pytest.mark.parametrize("target", ["host", "emulator"])
def test_all_methods_side_by_side(as_json, target):
    found = as_json("locate", LINE, S, R, "--method", "all", "--on", target)["methods"]
    assert [result["method"] for result in found] == [one for one in faultloc.METHODS if one != "radial"]
    assert all(result["interval_km"][0] < 108.7 < result["interval_km"][1] for result in found)


def test_the_answer_reads_at_a_glance(capsys):
    assert main(["locate", LINE, S, R]) == 0
    assert capsys.readouterr().out.startswith("CG fault 108.70 km from S on S-R\n")


def test_typed_readings(as_json):
    found = as_json("locate", LINE, "--reading", "S=2.76,31.5,5000", "--reading", "R=5.52,63,2800")
    assert (found["method"], found["distance_km"]) == ("relay-impedances", pytest.approx(100, abs=0.01))


def test_inspect(as_json):
    found = as_json("inspect", S[2:])
    assert (found["fault_type"], found["frequency_hz"], found["channels"]["ic"]) == ("CG", 50, "IC")
    assert found["prefault_kv"] == pytest.approx(400 / 3**0.5, rel=0.05)


@pytest.mark.parametrize(
    "words, message",
    [
        ([], "No record"),
        ([S, S], "given twice"),
        ([S[2:], S[2:]], "two records are from terminal S"),
        (["X" + S[1:]], "not a terminal"),
        ([S, "--method", "magic"], "no such method"),
        ([S, R, "--method", "synchronized"], "Did you mean 'synchronised'?"),
        ([S, R, "--on", "emulater"], "Did you mean 'emulator'?"),
        ([S, "--report", S[2:]], "End the name in .html"),
        ([S, "--map", "fault.kml"], "a map needs positions"),
        ([S, "--method", "synchronised"], "two terminals"),
        (["--reading", "S=1,2"], "three numbers"),
    ],
)
def test_bad_requests_exit_with_2(capsys, words, message):
    assert main(["locate", LINE, *words]) == 2
    out, error = capsys.readouterr()
    assert out == "" and message in error


@pytest.mark.parametrize("package", [faultloc, faultloc_hil])
def test_every_public_name_exists(package):
    assert all(getattr(package, name) for name in package.__all__)


def test_bench_gives_a_speed_beside_its_baseline(as_json):
    assert set(as_json("bench")) == {"times_real_time", "reference_times_real_time"}


def test_a_warning_beside_other_methods_names_its_own(capsys):
    assert main(["locate", LINE, S, R, "--method", "all"]) == 0
    assert "second-place" in capsys.readouterr().out


@pytest.mark.parametrize(
    "words, hint",
    [
        (["locate", S, LINE], ["locate", LINE, S]),
        (["locate", S[2:]], ["locate", "LINE.toml", S[2:]]),
        (["inspect", LINE], ["inspect", "RECORD", "--line", LINE]),
        (["scan", LINE, "--line", str(EXAMPLES)], ["scan", str(EXAMPLES), "--line", LINE]),
    ],
)
def test_swapped_arguments_get_the_right_command(capsys, words, hint):
    assert main(words) == 2
    assert shlex.join(["faultloc", *hint]) in capsys.readouterr().err


def test_readings_name_no_phase(capsys):
    assert main(["locate", LINE, "--reading", "S=2.76,31.5,5000", "--reading", "R=5.52,63,2800"]) == 0
    assert capsys.readouterr().out.startswith("Fault 100.0 km from S")


def test_all_methods_leaves_out_those_that_do_not_apply(as_json):
    storm = EXAMPLES / "storm"  # its clocks are minutes apart, and its line file has no sources
    found = as_json(
        "locate", str(storm / "line.toml"), *map(str, storm.glob("*/*/0914.cfg")), "--method", "all"
    )
    listed = {result["method"]: result["verdict"] for result in found["methods"]}
    assert set(faultloc.METHODS) - set(listed) == {"eriksson", "voltages", "synchronised", "radial"}
    assert set(listed.values()) == {"internal"}
