"""`relay-test` and `trip --compare` pass a sound relay, and fail one with a planted bug."""

import json
import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest

from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main
from faultloc_hil.boards.bundle import FIRMWARE_ROOT
from faultloc_hil.targets import unix_port
from on_micropython import needs_micropython

LINE, PROTECTION = str(EXAMPLES / "line.toml"), str(EXAMPLES / "protection.toml")
MORE = """
[overcurrent."<b>&high"]
pick_up_a = 900
inrush_block_percent = 15
[overcurrent.unbalance]
pick_up_a = 100
measures = "negative"
direction = "reverse"
delay_s = 0.1
"""


def run(capsys, *words):
    status = main([*map(str, words), "--json"])
    return status, json.loads(capsys.readouterr().out)


@contextmanager
def bugged(folder, file, right, wrong):
    shutil.copytree(FIRMWARE_ROOT / "ufault", folder / "ufault")
    path = folder / "ufault" / "elements" / file
    assert path.read_text("utf-8").count(right) == 1
    path.write_text(path.read_text("utf-8").replace(right, wrong), "utf-8")
    with unix_port.start(f"sys.path[:] = [{str(folder)!r}]" + unix_port.SERVE) as emulator:
        yield emulator.address


def test_a_sound_relay_passes_and_its_reports_say_so(tmp_path, capsys):
    (tmp_path / "p.toml").write_text((EXAMPLES / "protection.toml").read_text() + MORE)
    outputs = ["--junit", tmp_path / "r.xml", "--report", tmp_path / "r.html"]
    status, found = run(
        capsys, "relay-test", LINE, "--protection", tmp_path / "p.toml", "--compare", *outputs
    )
    assert (status, found["failed"]) == (0, 0)
    tests = {"pick-up", "drop-off", "time", "reach", "speed", "holds back", "reference"}
    assert {one["test"] for one in found["checks"] if not one["skipped"]} == tests
    cases = ElementTree.parse(tmp_path / "r.xml").findall("*/testcase")
    assert len(cases) == len(found["checks"]) and not any(case.findall("failure") for case in cases)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.count("<img") == 3 and "&lt;b&gt;&amp;high" in page and "<b>" not in page


@pytest.mark.parametrize("earthing", ["isolated", "coil"])
def test_so_does_an_earth_fault_element(tmp_path, capsys, earthing):
    feeder = (EXAMPLES / "feeder" / "feeder.toml").read_text()
    lines = [f'earthing = "{earthing}"' if one.startswith("earthing") else one for one in feeder.splitlines()]
    (tmp_path / "f.toml").write_text("\n".join(one for one in lines if not one.startswith("phases")))
    (tmp_path / "p.toml").write_text("[earth_fault]\ndelay_s = 0.2\npick_up_a = 2")
    status, found = run(
        capsys, "relay-test", tmp_path / "f.toml", "--protection", tmp_path / "p.toml", "--compare"
    )
    assert (
        status == 0
        and sum(one["measured"] is not None and one["test"] == "time" for one in found["checks"]) == 4
    )


@needs_micropython
@pytest.mark.parametrize(
    ("file", "right", "wrong", "missed"),
    [
        ("building.py", '["reach_percent"] / 100', '["reach_percent"] / 92', "reach"),
        ("building.py", "/ line_ohm - 1) / 3", "/ line_ohm - 1) / 4", "reach"),
        ("limits.py", "(13.5, 1, 0)", "(14.5, 1, 0)", "time"),
        ("building.py", 'table["reset_ratio"]', "0.88", "drop-off"),
        ("building.py", "layout.GAINS + (number == layout.AMPERES)", "layout.GAINS", "pick-up"),
        ("building.py", '"forward": layout.FORWARD', '"forward": 0', "holds back"),
        (
            "building.py",
            'self._samples(table["delay_s"]), least_delay',
            'self._samples(table["delay_s"]), 60',
            "speed",
        ),
    ],
)
def test_a_planted_bug_is_a_miss(tmp_path, capsys, file, right, wrong, missed):
    with bugged(tmp_path, file, right, wrong) as port:
        words = ["relay-test", LINE, "--protection", PROTECTION, "--on", port, "--junit", tmp_path / "r.xml"]
        status, found = run(capsys, *words)
    assert status == 1 and missed in {one["test"] for one in found["checks"] if not one["passed"]}
    assert len(ElementTree.parse(tmp_path / "r.xml").findall("*/*/failure")) == found["failed"]


@needs_micropython
@pytest.mark.parametrize(
    ("file", "right", "wrong", "stage"),
    [
        ("building.py", '["reach_percent"] / 100', '["reach_percent"] / 200', "distance.zone1"),
        ("building.py", "return round(seconds * self._inputs.rate_hz)", "return 0", "distance.zone2"),
        ("distance.py", "const(0x563421)", "const(0x563241)", "distance.zone1 phases"),
    ],
)
def test_the_reference_disagrees_with_a_planted_bug(tmp_path, capsys, file, right, wrong, stage):
    with bugged(tmp_path, file, right, wrong) as port:
        status, found = run(
            capsys,
            "trip",
            LINE,
            f"S={EXAMPLES / 'S.cfg'}",
            "--protection",
            PROTECTION,
            "--compare",
            "--on",
            port,
        )
    assert status == 1 and stage in [one["name"] for one in found["stages"] if not one["agree"]]


def test_every_target_without_a_relay_trips_too(tmp_path, capsys):
    words = ["trip", LINE, f"S={EXAMPLES / 'S.cfg'}", "--protection", PROTECTION]
    on_relay = run(capsys, *words, "--report", tmp_path / "t.html")[1]["trips"]
    assert run(capsys, *words, "--on", "host")[1]["trips"] == on_relay
    for trips in (on_relay, run(capsys, *words, "--on", "reference")[1]["trips"]):
        (trip,) = [one for one in trips if one["trip_s"]]
        assert (trip["element"], trip["phases"]) == ("distance.zone1", "CG")
    assert "<li>S distance.zone1 trip</li>" in (tmp_path / "t.html").read_text("utf-8")


def test_a_record_below_its_line_s_voltage_is_warned_of(tmp_path, capsys):
    (tmp_path / "line.toml").write_text(
        (EXAMPLES / "line.toml").read_text().replace("voltage_kv = 400", "voltage_kv = 550")
    )
    found = run(
        capsys, "trip", tmp_path / "line.toml", f"S={EXAMPLES / 'S.cfg'}", "--protection", PROTECTION
    )[1]
    assert found["trips"] == [] and "failed VT" in found["warnings"][-1]
