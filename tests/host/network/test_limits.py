"""No model and no set of readings may crash or hang the command."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from faultloc import load_network, locate_on_network
from faultloc.network import ModelError, feeder_file_text
from faultloc.network.estimator import prefault
from faultloc.network.model import child, circuit
from faultloc.network.readings import thinning
from faultloc_cli.examples import EXAMPLES
from host.network.truth import FEEDER, Short, covers, error_m, readings

READINGS = EXAMPLES / "feeder.csv"
ENDLESS = ("Set miniterations=2000000000 maxiterations=2000000000", "Solve")

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory limit and /proc")


@pytest.fixture
def forked(monkeypatch):
    """So that the child has the limits that a test sets."""
    if sys.platform != "linux":
        pytest.skip("needs Linux's fork")
    monkeypatch.setattr(child, "_can_fork", lambda: True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("New Transformer.z windings=0", "line 2: (OpenDSS crashed|.*Windings)"),
        pytest.param("New Loadshape.s npts=2000000000 mult=[1 2]", "line 2: OpenDSS", marks=on_linux),
        pytest.param("New Line.big bus1=sub bus2=zz phases=20000", "line 2: OpenDSS", marks=on_linux),
        ("New Line.big bus1=x bus2=y phases=17", "line.big has 17 conductors"),
        ("Edit Transformer.main windings=60", "transformer.main has 60 terminals"),
        ("Edit Load.school vlowpu=nan", "load.school: .* no number"),
        ("Edit Line.orchard r1=1e300", "line.orchard: an impedance"),
    ],
)
def test_an_absurd_model_is_refused_with_its_place(edited, line, message):
    for read in (load_network, feeder_file_text):
        with pytest.raises(ModelError, match=message):
            read(edited(line))


def test_a_rating_beyond_the_arithmetic_is_refused(edited):
    with pytest.raises(ModelError, match="too large or too small"):
        locate_on_network(edited("Edit Generator.solar mva=1e30"), READINGS)


def test_too_many_nodes_are_refused(forked, monkeypatch):
    monkeypatch.setattr(circuit, "MOST_NODES", 10)
    with pytest.raises(ModelError, match="nodes, over the limit of 10"):
        load_network(FEEDER)


def test_a_solution_without_end_is_stopped(forked, edited, monkeypatch):
    monkeypatch.setattr(child, "ALLOWED_S", 0.2)
    with pytest.raises(ModelError, match="line 3: OpenDSS did not finish"):
        load_network(edited(*ENDLESS))


def test_a_pipe_that_stays_silent_is_given_up(forked, edited, tmp_path, monkeypatch):
    monkeypatch.setattr(child, "MOST_IDLE_S", 0.1)
    os.mkfifo(tmp_path / "pipe.dss")
    with pytest.raises(ModelError, match="line 2: OpenDSS waited for input"):
        load_network(edited("Redirect pipe.dss"))


def test_a_fresh_interpreter_serves_where_a_fork_cannot(feeder, monkeypatch):
    monkeypatch.setattr(child, "_can_fork", lambda: False)
    assert load_network(FEEDER).volts == pytest.approx(feeder.volts)


@on_linux
def test_ctrl_c_ends_a_solution_and_leaves_nothing(edited, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    command = [sys.executable, "-m", "faultloc_cli.main", "init", "--from", edited(*ENDLESS), "new.toml"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        while not any(b"edited.dss, line 3" in place.read_bytes() for place in scratch.glob("*/place")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read()) == (130, b"")
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    assert not list(scratch.iterdir())


def comb(path: Path, teeth: int) -> Path:
    """A trunk with a like lateral at each bus. Only a lateral's own meter tells it from the trunk."""
    rows = [
        "New Circuit.c bus1=b0 basekv=12.47 mvasc3=200 mvasc1=180",
        "New LineCode.h nphases=3 units=km r1=.12 x1=.35 r0=.4 x0=1.2 c1=10 c0=5",
    ]
    for k in range(1, teeth + 1):
        rows.append(f"New Line.trunk{k} bus1=b{k - 1} bus2=b{k} linecode=h length=0.3 units=km")
        rows.append(f"New Line.tooth{k} bus1=b{k} bus2=t{k} linecode=h length=0.5 units=km")
        rows.append(f"New Load.d{k} bus1=t{k} kv=12.47 kw=50 model=2")
    path.write_text("\n".join(rows))
    return path


def test_of_many_meters_those_around_the_fault_place_it(tmp_path, monkeypatch):
    monkeypatch.setattr(thinning, "KEPT_NUMBERS", 96)
    model, short = comb(tmp_path / "comb.dss", 30), Short("tooth19", 0.2, "BG")
    meters = "V:b0 I:Line.trunk1 " + " ".join(f"V:b{k} V:t{k}" for k in range(1, 31))
    result = locate_on_network(model, readings(model, [short], meters, sigma_percent=0.05, noisy=True))
    assert result.verdict == "internal"
    assert [place.line for place in result.faults[0].candidates] == ["tooth19"]
    assert covers(result, short)
    assert error_m(result, short) < 20
    assert result.warnings[-1].startswith("Of 62 meters, 8 were used")


def test_untried_positions_of_the_switches_are_mentioned(edited, monkeypatch):
    model = load_network(edited("New Line.spare bus1=works bus2=harbour switch=yes enabled=no"))
    assert not locate_on_network(model, READINGS).warnings
    monkeypatch.setattr(prefault, "MOST_SWITCH_CHANGES", 2)
    assert "other positions of the switches" in locate_on_network(model, READINGS).warnings[0]
