"""`faultloc deploy` against an emulated Pico behind a real serial port, and what it refuses beforehand."""

import json
import os
import subprocess
import sys
import time

import pytest

from faultloc.analysis.request import Request
from faultloc.errors import InputError, LinkError
from faultloc.lines.file import load_line
from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main
from faultloc_hil.boards import bundle
from faultloc_hil.boards.bundle import architecture_for, compiled, read_sources
from faultloc_hil.boards.setup import load_calibration, relay_settings
from faultloc_hil.commissioning.events import stored_events
from faultloc_hil.deploy import Setup, steps
from faultloc_hil.deploy.files import update_files
from faultloc_hil.injection.locating import on_relays
from faultloc_hil.link import repl
from faultloc_hil.targets.connecting import connect_emulator, connect_when_ready
from faultloc_hil.targets.rp2040.flash import installed_flash
from faultloc_hil.targets.rp2040.image import read_image
from faultloc_hil.targets.rp2040.process import start

LINE_FILE = str(EXAMPLES / "line.toml")
LINE = load_line(LINE_FILE)
RATIOS = ["--front-end", "1a", "--ct-ratio", "2000:1", "--vt-ratio", "400000:110"]


def _deploy(capsys, port, board, *options, terminal="S"):
    status = main(
        ["deploy", LINE_FILE, "--terminal", terminal, "--board", board, "--port", port, "--json", *options]
    )
    printed, error = capsys.readouterr()
    return json.loads(printed) if status == 0 else (status, error)


def test_a_running_relay_is_replaced_and_keeps_its_events_and_calibration(
    image, tmp_path, capsys, monkeypatch
):
    tried = []  # the trial itself takes the emulator long, and runs in test_walk_through.py
    monkeypatch.setattr(steps, "prove_room", lambda client, line, terminal, *_: tried.append(terminal) or [])
    calibration = tmp_path / "calibration.toml"
    calibration.write_text("ia = { gain = 1.01, offset = -7, phase_deg = 0.5 }")
    left_by_mip = {"lib/ufault_sampler.py": b"raise SystemExit"}
    with start(flash=installed_flash("generic", image, left_by_mip)) as emulator:
        with connect_emulator(emulator) as client:
            assert "viper" in client.hello.abilities and "float64" not in client.hello.abilities
            result = on_relays([client], Request(LINE, {"S": EXAMPLES / "S.cfg"}), "auto")
            assert result.distance_km == pytest.approx(108.7, abs=0.1)

        options = ["--full-scale-ka", "20", "--calibration", str(calibration), "--modbus-address", "7"]
        done = _deploy(capsys, emulator.address, "pico-ad7606", *options)
        # The board's own five files, and the one that holds the firmware's digest.
        assert (done["changes"]["written"], done["changes"]["removed"], done["last_event"]) == (6, 1, 1)
        assert any("converter does not answer" in warning for warning in done["warnings"])
        assert any("strapped for serial" in warning for warning in done["warnings"])

        done = _deploy(capsys, emulator.address, "pico-ad7606", "--settings-only", terminal="R")
        assert (done["changes"], done["full_scale_ka"], done["modbus_address"]) == (None, 20, 7)
        status, error = _deploy(capsys, emulator.address, "generic", "--settings-only")
        assert status == 2 and "is pico-ad7606, not generic" in error

        with connect_emulator(emulator) as client:
            settings, health = client.stored_settings(), client.health()
            (event,) = stored_events(client)
        assert settings["terminal"] == "R" and tried == ["S", "R"]
        assert settings["channels"][3] == {
            "gain": pytest.approx(20200 / 32768),
            "offset": -7,
            "phase_deg": 0.5,
        }
        assert health["time_ns"] / 1e9 == pytest.approx(time.time(), abs=600)
        assert event.result.distance_km == pytest.approx(result.distance_km)

        enabled = "import machine; print('watchdog', machine.mem32[0x40058000] >> 30 & 1)"
        command = [sys.executable, "-m", "mpremote", "connect", emulator.address, "exec", enabled]
        assert "watchdog 0" in subprocess.run(command, capture_output=True, text=True, timeout=120).stdout


def test_an_mcp3208_is_scaled_from_its_ratios_and_gets_its_own_advice(image, capsys, monkeypatch):
    monkeypatch.setattr(steps, "prove_room", lambda *_: [])
    with start(flash=installed_flash("pico-mcp3208", image)) as emulator:
        with connect_when_ready(emulator.address) as client:
            client.link.patience_s = repl.SLOW_S
            client.install(relay_settings(LINE, "S", "pico-mcp3208", Setup(614, 20, {"ia": {"gain": 1.01}})))
        options = ["--settings-only", *RATIOS, "--ct-ratio", "1000/1"]
        done = _deploy(capsys, emulator.address, "pico-mcp3208", *options)
    assert (done["full_scale_kv"], done["full_scale_ka"]) == pytest.approx((674.1, 27.89), rel=2e-4)
    assert (done["front_end"], done["largest_fault_ka"]) == ("1a", pytest.approx(15.34, abs=0.01))
    clips, cleared, silent = done["warnings"]
    assert "draws 15.3 kA and would clip" in clips and "Calibrate again" in cleared
    assert "MCP3208's DOUT" in silent and "AD7606" not in silent and "strap" not in silent


def test_a_bare_board_gets_its_files_and_a_failed_start_is_explained(image):
    with start(flash=read_image(image)) as emulator, repl.open_repl(emulator.address) as board:
        board.run("with open('main.py', 'w') as file: file.write('# mine')")
        sources = {"lib/ufault/__init__.py": "", "lib/ufault/methods/big.py": f"x = {bytes(range(256)) * 9}"}
        changes = update_files(board, compiled({**sources, "main.py": "import ufault.absent"}, "armv6m"))
        assert (changes.written, changes.backup) == (3, "main.py.1")
        assert board.value("open('main.py.1').read()") == "# mine"
        board.run("from ufault.methods.big import x")
        assert board.value("x") == bytes(range(256)) * 9
        with pytest.raises(LinkError, match="did not start.*no module named 'ufault.absent'"):
            board.start_relay()


def test_a_board_of_another_version_is_left_as_it_was(image, monkeypatch, capsys):
    monkeypatch.setattr(bundle, "mpy_cross", lambda *_: "MicroPython v2.0.0; mpy-cross emitting mpy v7.0")
    with start(flash=read_image(image)) as emulator:
        status, error = _deploy(capsys, emulator.address, "generic")
        assert status == 2 and "mpy-cross 2.0 writes 7.0" in error and "Flash MicroPython 2.0" in error
        with repl.open_repl(emulator.address) as board:
            assert board.value("__import__('os').listdir()") == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal")
def test_a_port_without_micropython_is_named(monkeypatch, capsys):
    monkeypatch.setattr(repl, "_SILENCE_S", 0.2)
    ends = os.openpty()
    status, error = _deploy(capsys, os.ttyname(ends[1]), "generic")
    for end in ends:
        os.close(end)
    assert status == 1 and "no MicroPython prompt" in error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--terminal", "T"], "no terminal 'T'"),
        (["--full-scale-kv", "230"], "would clip"),
        (["--full-scale-ka", "nan"], "--full-scale-ka is nan"),
        (["--ct-ratio", "2000:1"], "--ct-ratio needs --front-end"),
        (["--front-end", "5a", "--vt-ratio", "3636"], "--front-end needs --ct-ratio"),
        (["--front-end", "1a", "--ct-ratio", "2000"], "--front-end needs --vt-ratio"),
        ([*RATIOS, "--full-scale-ka", "20"], "set the same thing"),
        ([*RATIOS, "--ct-ratio", "nan"], "--ct-ratio is nan"),
        ([*RATIOS, "--vt-ratio", "400:110"], "both sides of --vt-ratio in volts"),
        ([*RATIOS, "--board", "generic"], "generic has no converter"),
        (["--modbus-address", "0"], "Give 1 to 247"),
        (["--calibration", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_input_is_refused_before_the_port_is_opened(capsys, tmp_path, options, message):
    status, error = _deploy(capsys, str(tmp_path / "no-port"), "pico-ad7606", *options)
    assert status == 2 and message in error


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ia = { gain = 1,01 }", "not valid TOML"),
        ("ia = { phase = 1 }", "Did you mean 'phase_deg'"),
        ("ia = { phase_deg = 180 }", "from -30 to 30"),
        ("in = { gain = 1 }", "unknown key 'in'"),
        ("version = 2", "version is 2"),
    ],
)
def test_a_bad_calibration_names_its_place(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=f"c.toml.*{message}"):
        load_calibration(tmp_path / "c.toml")


def test_another_converters_scaling_is_not_inherited():
    stored = relay_settings(LINE, "S", "pico-ad7606", Setup(600, 20))
    assert Setup(full_scale_ka=8).over(stored, "pico-ad7606") == Setup(600, 8)
    assert Setup(full_scale_ka=8).over(stored, "pico-mcp3208") == Setup(None, 8)


@pytest.mark.parametrize(
    ("mpy", "message"),
    [
        (0x1206, "version 6.2.*\nFlash MicroPython"),
        (0x1007, "version 7.0.*\nInstall the mpy-cross"),
        (0, "does not say"),
    ],
)
def test_a_version_mismatch_is_explained(mpy, message):
    with pytest.raises(InputError, match=f"the board .*{message}"):
        architecture_for(mpy, "the board")


@pytest.mark.parametrize(("mpy", "number"), [(0x1F06, 7), (0x2B06, 10), (0x2F06, 11), (0x306, 0)])
def test_the_generic_board_compiles_for_other_architectures(mpy, number):
    built = compiled(read_sources("generic"), architecture_for(mpy, "the board"))
    assert built["lib/ufault/sampling/kernel.mpy"][2] >> 2 & 15 == number


@pytest.mark.parametrize(
    ("owner", "step", "argument", "state", "installed"),
    [
        (steps, "relay_settings", "", "not touched", False),
        (repl.Repl, "run", "f.write(", "its files are as they were", False),
        (repl.Repl, "run", "os.rename(", "part old and part new", False),
        (repl.Repl, "start_relay", "", "new firmware is in place", True),
    ],
)
def test_ctrl_c_says_what_state_the_board_is_in(
    image, monkeypatch, capsys, owner, step, argument, state, installed
):
    carry_on = getattr(owner, step)

    def interrupt(*arguments):
        if argument in str(arguments):
            raise KeyboardInterrupt
        return carry_on(*arguments)

    monkeypatch.setattr(owner, step, interrupt)
    monkeypatch.setattr(steps, "read_sources", lambda _: {"lib/ufault/__init__.py": "", "main.py": "pass"})
    with start(flash=read_image(image)) as emulator:
        status, error = _deploy(capsys, emulator.address, "generic")
        assert status == 130 and f"{emulator.address}: interrupted" in error and state in error
        with repl.open_repl(emulator.address) as board:
            assert ("main.py" in board.value("__import__('os').listdir()")) == installed


def test_a_user_s_method_and_the_dft_are_deployed_and_kept(image, tmp_path, capsys):
    (tmp_path / "mine.py").write_text("def locate(fault):\n    return fault.estimate(km=108, within_km=2)\n")
    method = f"{tmp_path / 'mine.py'}:locate"
    with start(flash=installed_flash("generic", image)) as emulator:
        _deploy(
            capsys, emulator.address, "generic", "--settings-only", "--method", method, "--phasors", "dft"
        )
        (tmp_path / "mine.py").unlink()
        done = _deploy(capsys, emulator.address, "generic", "--settings-only")
        assert (done["method"], done["phasors"]) == (method, "dft")
        with connect_emulator(emulator) as client:
            settings = client.stored_settings()
            waveforms = Request(LINE, EXAMPLES / "S.cfg").waveforms["S"]
            gains = [[channel["gain"]] for channel in settings["channels"]]
            counts = (waveforms.samples / gains).T.round().astype("<i2")
            client.start(waveforms.start_ns)
            for first in range(0, len(counts), 128):
                client.feed(counts[first : first + 128].tobytes())
            client.finish()
            [event] = stored_events(client)
    assert (settings["version"], event.result.distance_km, event.result.phasors) == (3, 108, "dft")


def test_a_method_that_does_not_load_is_refused_before_the_port_is_opened(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("def locate(fault)\n")
    status, error = _deploy(
        capsys, str(tmp_path / "no-port"), "generic", "--method", f"{tmp_path / 'mine.py'}:locate"
    )
    assert (status, "mine.py, line 1: SyntaxError" in error) == (2, True)


def test_protection_and_the_link_s_rate_are_kept_until_they_are_removed(image, capsys, monkeypatch):
    monkeypatch.setattr(steps, "prove_room", lambda *_: [])  # that runs in boards/test_tripping.py
    protection = ["--protection", str(EXAMPLES / "protection.toml")]
    with start(flash=installed_flash("pico-ad7606", image)) as emulator:

        def deployed(*options):
            return _deploy(capsys, emulator.address, "pico-ad7606", "--settings-only", *options)

        status, error = deployed(*protection)
        assert status == 2 and "true scaling" in error
        done = deployed(*protection, *RATIOS, "--link-baud", "2400")
        assert done["elements"] == ["distance.zone1", "distance.zone2", "overcurrent.earth"]
        assert any("no room for a peer" in warning for warning in done["warnings"])
        assert deployed("--modbus-address", "9")["elements"] == done["elements"]
        status, error = deployed("--front-end", "1a", "--ct-ratio", "10", "--vt-ratio", "400000:110")
        assert status == 2 and "stored protection" in error and "cannot" in error
        assert deployed("--no-protection")["elements"] == []
        with connect_emulator(emulator) as client:
            health = client.health()
        assert health["protection"] is None and health["peer"]["baud"] == 2400
