"""The plugin as a user meets it: their test file, run by a pytest of its own."""

import os
import re
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from faultloc import LinkError, load_line
from faultloc.analysis.request import Request
from faultloc.simulator import Case, Fault, LoadStep, simulate
from faultloc_cli.examples import EXAMPLES
from faultloc_hil.rig import Rig
from faultloc_hil.targets import connecting as targets

LINE = EXAMPLES / "line.toml"
DOCS = Path(__file__).parents[2] / "docs" / "testing.md"


@pytest.fixture(scope="module")
def records():
    return simulate(load_line(LINE), [Case(Fault("BC", "S-R", 75, 5))])[0]


@pytest.fixture
def users_pytest(tmp_path):
    """Runs the test that the manual prints."""
    (tmp_path / "test_mine.py").write_text(re.search(r"```python\n(.*?)```", DOCS.read_text(), re.S)[1])
    (tmp_path / "line.toml").write_text(LINE.read_text())

    def run(*options):
        command = [sys.executable, "-m", "pytest", "-q", "-rs", "-p", "no:hypothesispytest", *options]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        return f"{done.stdout}{done.stderr}status {done.returncode}"

    return run


def test_the_manuals_test_runs_unchanged_on_the_emulator_and_on_ports(users_pytest):
    assert "1 passed" in users_pytest()
    with targets.EMULATORS["emulator"](None) as near, targets.EMULATORS["emulator"](None) as far:
        assert "1 passed" in users_pytest(f"--relay={near.address}", f"--relay={far.address}")
        output = users_pytest(f"--relay={near.address}")
    assert "1 skipped" in output
    assert "2 records need 2 relays" in output


def test_a_port_that_does_not_exist_fails_the_run(users_pytest, tmp_path):
    output = users_pytest(f"--relay={tmp_path / 'ttyACM9'}")
    assert "ttyACM9: cannot open the port" in output and output.endswith("status 4")


def test_a_failure_shows_the_serial_log(users_pytest, tmp_path):
    test = tmp_path / "test_mine.py"
    test.write_text(test.read_text().replace("- 42.5", "- 50"))
    output = users_pytest()
    assert "1 failed" in output and '< CONFIGURE {"version":1' in output and "> DONE {" in output


def test_the_fixture_times_the_pick_up(relay, records):
    assert 0 < relay.pick_up_ms(LINE, records) < 10
    assert relay.pick_up_ms(LINE, simulate(load_line(LINE), [Case(Fault("ABC", "S"))])[0]) is None  # behind
    assert relay.pick_up_ms(LINE, simulate(load_line(LINE), [Case(events=(LoadStep("R", 100),))])[0]) is None


def test_a_restart_keeps_the_events_and_nothing_else(relay, records):
    result = relay.locate(LINE, records)
    relay.restart()
    with relay.rig.clients(1) as (client,):
        assert client.health()["disturbances"] == 0
    assert relay.events()[-1].result.distance_km == result.distance_km
    assert relay.events(1, waveforms=True)[-1].record.name == "R"


def test_loading_the_plugin_imports_nothing_heavy():
    code = "import sys, faultloc_hil.pytest_plugin; print({'numpy', 'serial', 'ufault'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_fixture_takes_one_record_or_all(relay, records):
    for given, method in ((records["S"], "one-end"), (records, "synchronised")):
        result = relay.locate(LINE, given)
        assert (result.method, result.fault_type) == (method, "BC")
        assert result.distance_km == pytest.approx(75, abs=0.3)


def test_relays_are_kept_until_one_dies_and_then_restarted(records, monkeypatch):
    started, start = [], targets.connect_emulator
    monkeypatch.setattr(targets, "connect_emulator", lambda one: started.append(one) or start(one))
    with closing(Rig()) as rig:
        first = rig.answer(Request(LINE, records))
        assert rig.answer(Request(LINE, records)) == first
        assert len(started) == 2
        os.kill(started[1].process.pid, signal.SIGKILL)
        with pytest.raises(LinkError, match="the emulator ended"):
            rig.answer(Request(LINE, records))
        assert rig.answer(Request(LINE, records)) == first
    assert [one.process.returncode is not None for one in started] == [True] * 4
