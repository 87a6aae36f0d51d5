"""`emulate --line`, `watch` and `calibrate`, on live relays in real time."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pymodbus.client import ModbusSerialClient

from faultloc import LinkError, load_line
from faultloc.analysis.request import Request
from faultloc.lines.line import Terminal
from faultloc.simulator import Case, Fault, Source, Trip, simulate
from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main
from faultloc_hil.boards.setup import Setup, load_calibration, relay_settings
from faultloc_hil.commissioning import wiring
from faultloc_hil.commissioning.calibration import CalibrationRefused, KnownSource, calibrated
from faultloc_hil.commissioning.events import stored_events
from faultloc_hil.commissioning.reading import measure
from faultloc_hil.deploy.room import prove_room
from faultloc_hil.link.transport import PATIENCE_S
from faultloc_hil.targets import unix_port
from faultloc_hil.targets.connecting import EMULATORS, connect_when_ready
from faultloc_hil.targets.live import inputs, relays
from ufault.settings import Settings

pytestmark = pytest.mark.skipif(
    unix_port.wheel_folder() is None, reason=f"the wheel {unix_port.WHEEL} is not installed"
)

LINE_FILE = str(EXAMPLES / "line.toml")
LINE = load_line(LINE_FILE)
DOCUMENT = relay_settings(LINE, "S", "pico-ad7606", Setup(614, 20))
SOURCE = KnownSource(230_940, 1500, lag_deg=15)
DOCS = Path(__file__).parents[3] / "docs"


def answer(capsys, *words, status=0):
    assert main([*map(str, words), "--json"]) == status
    return json.loads(capsys.readouterr().out)


def wait_for(done):
    deadline = time.monotonic() + 60
    while not (found := done()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """The manual's command, once its fault has been located: four ports and the folder."""
    folder = tmp_path_factory.mktemp("live")
    shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
    words = re.search(r"^faultloc (emulate --line .*)", (DOCS / "service.md").read_text(), re.M)[1].split()
    command = [sys.executable, "-m", "faultloc_cli.main", *words]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            ports = [process.stdout.readline().strip() for _ in range(4)]
            for port in ports[::2]:
                wait_for(lambda port=port: any(len(e.result.terminals) == 2 for e in stored_events(port)))
            yield *ports, folder / "relay"
        finally:
            process.terminate()


def test_both_relays_answer_over_modbus(pair):
    for port in (pair[1], pair[3]):
        with closing(ModbusSerialClient(port, baudrate=19200, timeout=5)) as scada:
            words = scada.read_input_registers(200, count=14).registers
            km = scada.convert_from_registers(words[2:4], scada.DATATYPE.FLOAT32)
        assert (words[1], km, words[13]) == (1, pytest.approx(108.7, abs=0.05), 2)


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
def test_the_manuals_mbpoll_command_reads_the_distance(pair):
    words = re.search(r"^mbpoll .*", (DOCS / "modbus.md").read_text(), re.M)[0].split()
    printed = subprocess.check_output([*words[:-1], pair[1]], text=True, timeout=30)
    assert float(re.search(r"\[202\]:\s+(\S+)", printed)[1]) == pytest.approx(108.7, abs=0.05)


def test_watch_shows_the_records_load_and_the_fault_without_a_pause(pair, capsys):
    seen = answer(capsys, "watch", "--port", pair[0], "--once")
    (event,) = stored_events(pair[0])
    load = np.array(event.phasors.pre) * abs(event.phasors.pre[0]) / event.phasors.pre[0]
    assert list(seen["phasors"]) == ["va", "vb", "vc", "ia", "ib", "ic"]
    sizes, degrees = np.array(list(seen["phasors"].values())).T
    assert sizes * np.exp(1j * np.radians(degrees)) == pytest.approx(load, rel=2e-3)
    assert complex(seen["mw"], seen["mvar"]) == pytest.approx(3e-6 * load[0] * load[3].conjugate(), rel=2e-3)
    assert (seen["findings"], seen["event"]["fault_type"]) == ([], "CG")
    assert (seen["health"]["mode"], seen["health"]["samples_lost"]) == ("live", 0)
    assert answer(capsys, "watch", "--port", pair[2], "--settings")["settings"]["terminal"] == "R"


def test_a_folder_serves_one_relay_at_a_time_and_keeps_its_events(pair, tmp_path, capsys):
    assert main(["emulate", "--line", LINE_FILE, "--folder", str(pair[4])]) == 2
    assert "another emulated relay uses it" in capsys.readouterr().err
    with relays.start(LINE, inputs.on_load(LINE, ["S"]), shutil.copytree(pair[4], tmp_path / "copy")) as live:
        assert [event.number for event in stored_events(live.relays[0].emulator.address)] == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--play", "S.cfg"], "Give --line as well"),
        (["--line", LINE_FILE, "--terminal", "T"], "not a terminal"),
        (["--line", LINE_FILE, "--peer", "S"], "Name another terminal"),
        (["--line", LINE_FILE, "--peer", "R", "--play", "S.cfg"], "--peer-play"),
        (["--line", LINE_FILE, "--load-mw", "150W", "--play", "S.cfg"], "brings its own load"),
        (["--line", LINE_FILE, "--load-mw=-150W"], "terminal R: radial_load_mw is -0.00015"),
        (["--line", LINE_FILE, "--on", "ulab"], "or with --on rp2040"),
        (["--line", LINE_FILE, "--on", "rp2040", "--folder", "relay"], "Leave out --folder"),
        (["--line", LINE_FILE, "--board", "pico-mcp3208"], "Give --on rp2040"),
        (["--line", LINE_FILE, "--folder", LINE_FILE], "cannot hold a relay's files"),
        (["--line", LINE_FILE, "--play", str(EXAMPLES / "S.cfg"), "--every", "0.01"], "a play takes"),
    ],
)
def test_emulate_explains_bad_options(capsys, options, message):
    assert main(["emulate", *options]) == 2
    assert message in capsys.readouterr().err


def test_records_with_a_reclose_are_aligned_by_their_first_shots():
    # Only S closes again, onto a fault that is now closer, so its second shot is its larger.
    closer = Fault("ABC", "S-R", 20, time_s=0.25)
    events = (
        Trip(0.06, terminal="S", reclose_s=0.3),
        Trip(0.06, terminal="R"),
        closer,
        Trip(0.38, terminal="S"),
    )
    [records] = simulate(LINE, [Case(Fault("AG", "S-R", 200, ohm=10), events, cycles_after=24)])
    first, *later = Request(LINE, records).measured("S")
    assert max(one.size_a() for one in later) > first.size_a()
    played = Request(LINE, inputs.from_records(LINE, records))
    s, r = (played.waveforms[name].row(played.measured(name)[0].time_ns) for name in "SR")
    assert abs(s - r) <= 1


def waves(phasors, frequency_hz=50.0, rows=128):
    turning = np.exp(2j * np.pi * frequency_hz * np.arange(rows) / 1600)
    return np.sqrt(2) * (np.asarray(phasors)[:, None] * turning).real


def reading(phasors, frequency_hz=50.0, added_counts=0):
    settings = Settings(DOCUMENT)
    noise = np.random.default_rng(1).normal(0, 1, (128, 6))
    counts = waves(phasors, frequency_hz).T / settings.gains + noise + added_counts
    return measure(np.clip(np.rint(counts), -32768, 32767), settings)


@contextmanager
def relay_on(phasors, folder=None):
    sampled = replace(inputs.on_load(LINE, ["S"])["S"], samples=waves(phasors, rows=inputs.LOAD_ROWS))
    with relays.start(LINE, {"S": sampled}, folder) as live:
        yield live.relays[0].emulator


LOAD = SOURCE.phasors(6)
IC_ONLY = np.eye(6)[5]


@pytest.mark.parametrize(
    ("seen", "code", "words"),
    [
        (reading(LOAD * [1, -1, 1, 1, 1, 1]), "reversed-input", "VT of VB"),
        (reading(LOAD * [1, 1, 1, 1, 1, -1]), "reversed-input", "CT of IC"),
        (reading(LOAD[[0, 2, 1, 3, 5, 4]]), "acb-rotation", "ACB"),
        (reading(LOAD[[0, 1, 2, 4, 3, 5]]), "phases-swapped", "current"),
        (reading(LOAD[[0, 1, 2, 4, 5, 3]] * np.exp([0, 0, 0, 0.2j, 0.2j, 0.2j])), "power-factor", "0.55"),
        (reading(LOAD[[0, 0, 2, 3, 4, 5]]), "unbalanced-before", "two inputs"),
        (reading(LOAD * [1, 1, 0.93, 1, 1, 1]), "one-ratio", "VC reads 0.93"),
        (reading(LOAD * [1, 1, 1, 2, 1, 1]), "one-ratio", "IA reads 2.00"),
        (reading(LOAD * [0.577, 0.577, 0.577, 1, 1, 1]), "voltage-ratio", "0.58"),
        (reading(LOAD * [0, 1, 1, 1, 1, 1]), "dead-input", "VA"),
        (reading(LOAD * (1 - IC_ONLY), added_counts=40_000 * IC_ONLY), "stuck-input", "IC stands at 100 %"),
        (reading(LOAD * (1 + 11 * IC_ONLY)), "clipped", "IC"),
        (reading(LOAD, added_counts=np.outer(np.arange(128) % 2, 9000 * IC_ONLY)), "noisy-input", "IC"),
        (reading(0 * LOAD), "line-dead", "no voltage"),
        (reading(LOAD, 60), "frequency", "60.0 Hz"),
    ],
)
def test_each_wiring_mistake_is_named_alone(seen, code, words):
    (finding,) = wiring.findings(seen, Settings(DOCUMENT))
    assert finding.code == code and words in finding.text


@pytest.mark.parametrize("current", [1, -1, 0.1j, 0])
def test_a_sound_relay_off_frequency_has_no_finding(current):
    phasors = LOAD * np.repeat([1, current], 3)
    seen = reading(phasors, 49.3, added_counts=waves(LOAD / abs(LOAD), 5 * 49.3).T * [400, 400, 400, 9, 9, 9])
    assert wiring.findings(seen, Settings(DOCUMENT)) == []
    assert seen.frequency_hz == pytest.approx(49.3, abs=0.005)
    assert seen.phasors == pytest.approx(phasors, rel=5e-4, abs=0.5)


def test_watch_warns_of_the_wiring_and_says_why_it_has_no_values(capsys):
    with relay_on(LOAD * [1, 1, 1, -1, 1, 1]) as emulator:
        assert main(["watch", "--port", emulator.address, "--once"]) == 0
        assert "Warning: the CT of IA is reversed" in capsys.readouterr().out
    with EMULATORS["emulator"](None) as fed:
        seen = answer(capsys, "watch", "--port", fed.address, status=1)
    assert seen["phasors"] is None and "no converter" in seen["warnings"][0]


def test_a_calibration_is_stored_once_and_outlasts_new_settings(tmp_path, capsys):
    source = KnownSource(230_940, 1500, lag_deg=30, single_phase=True)
    errors = np.array([1.02, 0.99, 1, 0.95, 1.04, 1]) * np.exp(1j * np.radians([0, 1, -1, 3, 2, -2]))
    words = ["calibrate", "--volts", 230_940, "--amperes", 1500, "--lag-deg", 30, "--single-phase", "--port"]
    with relay_on(source.phasors(6) * errors, tmp_path) as emulator:
        port = emulator.address
        assert not answer(capsys, *words, port, "--dry-run")["stored"]
        assert answer(capsys, "watch", "--port", port)["phasors"]["ia"] == pytest.approx(
            [1425, -27], rel=1e-3
        )
        for _ in range(2):
            found = answer(capsys, *words, port, "--out", tmp_path / "c.toml")["calibration"]
            assert found["ia"] == pytest.approx({"gain": 1 / 0.95, "offset": 0, "phase_deg": -3}, abs=2e-3)
        assert load_calibration(tmp_path / "c.toml") == found
    with relay_on(source.phasors(6) * errors, tmp_path) as emulator:
        seen = answer(capsys, "watch", "--port", emulator.address)["phasors"]
    assert seen["ia"] == pytest.approx([1500, -30], rel=1e-3)


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ([reading(LOAD / 3**0.5)], "VA would need a gain of 1.73"),
        ([reading(LOAD * [1, 1, 1, 1, -1, 1])], "IB would need a phase_deg.*polarity"),
        ([reading(LOAD * (1 - IC_ONLY))], "IC reads too little"),
        ([reading(2 * LOAD)], "VA reaches the converter's rail"),
        ([reading(LOAD), reading(LOAD * (1 + 0.02 * IC_ONLY))], "IC is not steady"),
    ],
)
def test_a_source_that_is_not_as_described_is_refused(readings, message):
    with pytest.raises(CalibrationRefused, match=message):
        calibrated(DOCUMENT, readings, SOURCE)


def test_a_heap_that_takes_the_settings_and_not_the_worst_fault_is_refused(yard):
    yard.do("s = boot(); run(200)")
    with yard.host() as client:
        before = client.stored_settings()
        prove_room(client, LINE, "S", Setup())
        yard.do("""
            import gc
            taken = None
            while (gc.collect(), gc.mem_free())[1] > 50000:
                for _ in range(gc.mem_free() // 500):
                    taken = (taken, 0)
        """)
        client.configure(DOCUMENT)
        with pytest.raises(LinkError, match="(?s)too little memory.*Pico 2"):
            prove_room(client, LINE, "S", Setup())
        health = client.health()
        assert (health["mode"], health["last_event"], client.stored_settings()) == ("live", 0, before)


def test_a_feeder_with_no_source_data_can_be_tried(yard):
    section = replace(LINE.sections[0], length_km=8)
    feeder = replace(LINE, voltage_kv=11, sections=(section,), terminals=dict.fromkeys("SR", Terminal()))
    yard.do("s = boot(); run(200)")
    with yard.host() as client:
        prove_room(client, feeder, "R", Setup())
        assert (client.health()["mode"], client.health()["last_event"]) == ("live", 0)


def test_a_board_that_is_still_booting_is_waited_for(tmp_path):
    with EMULATORS["emulator"](None) as emulator:
        port, pid = tmp_path / "ttyACM0", emulator.process.pid
        os.kill(pid, signal.SIGSTOP)
        threading.Timer(0.3, port.symlink_to, [emulator.address]).start()
        threading.Timer(PATIENCE_S + 0.5, os.kill, [pid, signal.SIGCONT]).start()
        with connect_when_ready(str(port)) as client:
            assert client.health()["mode"] == "unconfigured"


def test_a_bench_on_a_load_is_watched_in_watts_and_milliamperes(capsys):
    bench = load_line(EXAMPLES / "bench/bench.toml")
    case = Case(sources={"R": Source(radial_load_mw=150e-6)})
    with relays.start(bench, inputs.on_load(bench, ["S"], case)) as live:
        wait_for(lambda: main(["watch", "--port", live.relays[0].emulator.address, "--once"]) == 0)
    shown = capsys.readouterr().out
    volts, milliamperes = map(float, re.search(r"VA +(\S+) V .* IA +(\S+) mA", shown).groups())
    watts, var = map(float, re.search(r"(\S+) W and (\S+) var", shown).groups())
    assert (volts, watts) == pytest.approx((231, 150), rel=0.05)
    assert 3 * volts * milliamperes / 1000 == pytest.approx(abs(complex(watts, var)), rel=0.01)
