"""`init --bench` and `init --feeder` write files that work as they stand."""

import re

import pytest

import faultloc
from faultloc.simulator import Case, Fault, simulate
from faultloc_cli.main import main


@pytest.mark.parametrize(
    ("option", "fault"),
    [("--bench", Fault("AG", "S-R", 150, 4.7)), ("--feeder", Fault("BC", "mill-cross", 4, 1))],
)
def test_a_fault_is_found_on_the_file_and_its_commented_keys_load(tmp_path, option, fault):
    path = tmp_path / "line.toml"
    assert main(["init", str(path), option]) == 0
    line = faultloc.load_line(path)
    [records] = simulate(line, [Case(fault)])
    result = faultloc.locate(line, records)
    assert (result.section, result.distance_km) == (fault.place, pytest.approx(fault.km, rel=0.02))

    (tmp_path / "poles.csv").touch()
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[terminal)", "", path.read_text()))
    assert faultloc.load_line(path).terminals["S"].channels


def test_a_head_needs_a_model(tmp_path, capsys):
    assert main(["init", str(tmp_path / "line.toml"), "--feeder", "--head", "a"]) == 2
    assert "Add --from MODEL.dss" in capsys.readouterr().err
