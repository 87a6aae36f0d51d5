"""The first release's firmware and host, taken from git's history, work with today's."""

import io
import json
import os
import subprocess
import sys
import tarfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import faultloc
from faultloc.analysis.request import Request
from faultloc_cli.examples import EXAMPLES
from faultloc_hil import stored_events
from faultloc_hil.injection.counts import injection
from faultloc_hil.injection.locating import on_relays
from faultloc_hil.injection.playing import inject
from faultloc_hil.targets import unix_port
from faultloc_hil.targets.connecting import connect_emulator
from host.simulator.lines import FLAT, on_tower
from on_micropython import needs_micropython

pytestmark = needs_micropython
RELEASE = "704ed4a"
RECORDS = {name: EXAMPLES / f"{name}.cfg" for name in "SR"}
REQUEST = Request(EXAMPLES / "line.toml", RECORDS)
mixes = pytest.mark.parametrize("ages", ["old new", "new old", "new new"])


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return checked_out(RELEASE, tmp_path_factory.mktemp("release"))


def checked_out(commit, folder):
    try:
        command = ["git", "archive", commit, "firmware", "host_tools", "hil"]
        packed = subprocess.run(
            command, cwd=Path(__file__).parents[2], capture_output=True, check=True
        ).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and a clone whose history has commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def start(release):
    with ExitStack() as stack:

        def start(age, peer=None, old=release):
            code = f"sys.path[:] = [{str(old / 'firmware')!r}]" * (age == "old") + unix_port.SERVE
            if peer:
                code = code.replace("folder)", f"folder, peer=StreamPort(open({peer}, 'r+b')))")
            return stack.enter_context(unix_port.start(code, descriptors=[peer] if peer else []))

        start.connect = lambda emulator: stack.enter_context(connect_emulator(emulator))
        start.callback = stack.callback
        yield start


def assert_from_both_ends(answer):
    assert (answer["verdict"], answer["method"]) == ("internal", "synchronised")
    assert answer["distance_km"] == pytest.approx(108.7, abs=0.02)


@mixes
def test_today_s_host(start, ages):
    clients = [start.connect(start(age)) for age in ages.split()]
    assert ["track" in client.hello.abilities for client in clients] == [age == "new" for age in ages.split()]
    assert_from_both_ends(on_relays(clients, REQUEST, "auto").as_dict())


@mixes
def test_the_released_host(start, release, ages):
    ports = [word for age in ages.split() for word in ("--on", start(age).address)]
    records = [f"{name}={path}" for name, path in RECORDS.items()]
    roots = os.pathsep.join(str(release / root) for root in ("firmware", "host_tools", "hil"))
    command = [sys.executable, "-m", "faultloc_cli.main", "locate", str(EXAMPLES / "line.toml"), *records]
    done = subprocess.run(
        [*command, *ports, "--json"], env=os.environ | {"PYTHONPATH": roots}, capture_output=True
    )
    answer = json.loads(done.stdout)
    assert "findings" not in answer
    assert_from_both_ends(answer)


@pytest.mark.parametrize("commit", ["704ed4a", "d914a7a"])
@pytest.mark.parametrize("ages", ["old new", "new old"])
def test_a_cable_between_an_old_relay_and_a_new_one(start, tmp_path, commit, ages):
    import tty

    old, ends = checked_out(commit, tmp_path), os.openpty()
    tty.setraw(ends[1])
    for end in ends:
        start.callback(os.close, end)
        os.set_blocking(end, False)
    clients = [start.connect(start(age, end, old)) for age, end in zip(ages.split(), ends, strict=True)]
    for client, (name, waveforms) in zip(clients, REQUEST.waveforms.items(), strict=True):
        inject([client], [injection(REQUEST.line, name, waveforms)])
    deadline = time.monotonic() + 20
    for client in clients:
        while (result := stored_events(client)[0].result).method != "synchronised":
            assert time.monotonic() < deadline
        assert_from_both_ends(result.as_dict())
        assert client.health()["peer"]["refused"] == 0


def test_an_old_relay_refuses_a_line_that_it_cannot_model(start):
    with pytest.raises(faultloc.InputError, match="version must be 1; deploy firmware"):
        on_relays([start.connect(start("old"))], Request(on_tower(FLAT), RECORDS["S"]), "auto")


@pytest.mark.parametrize("commit", ["704ed4a", "d914a7a"])
def test_a_live_old_relay_and_a_new_one_pair_with_clocks_that_nobody_set(yard, tmp_path, commit):
    """Both run in one MicroPython. The old one's modules are put in place for each of its turns."""
    yard.do(f"""
        import sys
        cable = Cable(); s = boot(peer=cable); run(5004)
        new_path, new_modules, old_modules = sys.path[:], dict(sys.modules), {{}}
        def as_old(work):
            new_modules.update(sys.modules); sys.modules.clear(); sys.modules.update(old_modules)
            sys.path[:] = [{str(checked_out(commit, tmp_path) / "firmware")!r}]
            work()
            old_modules.update(sys.modules); sys.modules.clear(); sys.modules.update(new_modules)
            sys.path[:] = new_path
        def start_old():
            global r
            __import__("ufault.ports").ports.ticks_ms = ports.ticks_ms
            Store(folder + "/R").save_settings(json.dumps(settings("R")).encode())
            old = __import__("ufault.station").station
            r = old.Station(Cable(), folder + "/R", Converter(), Cable(cable))
        def run_both(samples):
            for _ in range(samples // 4):
                run(4)
                as_old(lambda: (r.pump.run(), r.step()))
        as_old(start_old); run_both(4000)
        for km, after in ((20, 400), (70, 880)):
            strike(s, fault(km), after); strike(r, fault(100 - km), after)
        run_both(3000)
    """)
    for station, store in (("s", "s.store"), ("r", "r.store")):
        reports = yard.get(f"[{store}.summary(number)[1] for number in (1, 2)]")
        assert [(len(one["terminals"]), round(one["distance_km"])) for one in reports] == [(2, 20), (2, 70)]
        assert yard.get(f"[{station}.errors, {station}.peer.refused]") == [0, 0]
