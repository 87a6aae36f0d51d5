"""The shipped board code on the emulated Pico 2, with the same models of the converters as on the first."""

import ast
import json
import struct
from types import SimpleNamespace

import numpy as np
import pytest

from boards.driver_bench import Bench, period_error
from faultloc.lines.file import load_line
from faultloc.simulator import Case, Fault, Instruments, simulate
from faultloc_cli.examples import EXAMPLES
from faultloc_hil.boards.bundle import BOARDS, compiled, read_sources
from faultloc_hil.boards.setup import Setup, relay_settings
from faultloc_hil.deploy import steps
from faultloc_hil.link.client import RelayClient
from faultloc_hil.link.transport import LosslessLink
from faultloc_hil.targets.rp2350.flash import pico2_at_prompt
from ufault.link.modbus import crc16
from ufault.service.store import Store

pytest.importorskip("rp2040py", reason="rp2040py is not installed: pip install '.[rp2040]'")
from faultloc_hil.targets.rp2040.converters import Ad7606, Mcp3208  # noqa: E402
from faultloc_hil.targets.rp2040.wires import Wire  # noqa: E402

DMA = 0x50000000
DMA_ENABLE, DMA_BUSY = 1, 1 << 26
WATCHDOG, WATCHDOG_ENABLE = 0x400D8000, 1 << 30


def _dma_control(pico, channel):
    return pico.read_word(DMA + 0x40 * channel + 0x10)


def test_the_ad7606_gives_each_code_on_an_exact_clock_and_its_faults_are_counted(pico2_image):
    volts = [0.0, 10 / 32768, -10 / 32768, 6.6665, -12.0, 12.0, 3.0, 4.0]
    with pico2_at_prompt("pico-ad7606", pico2_image) as pico:
        bench = Bench(pico, Ad7606, lambda k, _: volts[k])
        rows = bench.rows(0.01)
        assert len(rows) >= 19
        assert all(row == [0, 1, -1, 0x5555, -32768, 32767] for row in rows)
        assert period_error(bench.chip.held_s[0], 1920) < 20e-9

        # Bits 8 to 12 are the ring's, and 13 to 16 name the channel to start next.
        channels = "sorted(one.channel for one in converter.__dict__.values() if hasattr(one, 'channel'))"
        mover, rewinder = bench.value(channels)
        for channel in (mover, rewinder):
            assert _dma_control(pico, channel) >> 8 & 0x1FF == rewinder << 5

        # Unpowered, the chip costs the emulator little, so the ring can go round.
        bench.chip.powered = False
        began_s, lost = pico.time_s, 0
        for _ in range(2):
            lost -= sum(row for row in bench.rows(0.24) if isinstance(row, int))
        assert lost == pytest.approx((pico.time_s - began_s) * 1920, abs=20)
        bench.chip.powered = True
        assert bench.rows(0.02)[-1] == rows[0]

        pico.execute("converter.stop()")
        assert not (_dma_control(pico, mover) | _dma_control(pico, rewinder)) & (DMA_ENABLE | DMA_BUSY)


def test_the_mcp3208_spans_int16_with_the_skew_that_deploy_corrects(pico2_image):
    codes, kind = [0, 1, 0x555, 2048, 0xAAA, 4095], BOARDS["pico-mcp3208"]
    driver = {path: text for path, text in read_sources("pico-mcp3208").items() if "mcp3208" in path}
    with pico2_at_prompt("pico-ad7606", pico2_image) as pico:  # one build serves all these tests
        pico.write_files(compiled(driver, "armv7emsp"))
        bench = Bench(pico, Mcp3208, lambda k, _: codes[k] * 3.0 / 4096, rate_hz=1600)
        rows = np.array(bench.rows(0.01))
    assert rows.shape[0] >= 16
    assert np.abs(rows + 32768 - np.array(codes) / 2048 * kind.full_scale_counts).max() < 1
    held_s = np.array([instants[:16] for instants in bench.chip.held_s[:6]])
    assert np.diff(held_s, axis=0).mean(axis=1) == pytest.approx([kind.skew_s] * 5, abs=0.1e-6)
    assert period_error(held_s[0], 1600) < 1e-6


def _newest_km(pico):
    request = struct.pack(">BBHH", 1, 4, 202, 2)
    pico.send_to_uart(1, request + struct.pack("<H", crc16(request, 0, 6)))
    pico.run_until(lambda: len(pico.uart_output[1]) >= 9, 1, "Modbus reply")
    return struct.unpack_from(">f", pico.uart_output[1], 3)[0]


def test_after_a_watchdog_reset_volts_become_a_distance_over_modbus(pico2_image, tmp_path):
    line, setup = load_line(EXAMPLES / "line.toml"), Setup(full_scale_kv=500, full_scale_ka=16)
    inputs = {"*": Instruments(rate_hz=12800, anti_alias_hz=500)}
    fault = Fault("AG", "S-R", 120, ohm=5, duration_s=0.06)
    record = simulate(line, [Case(fault, instruments=inputs, cycles_before=6, cycles_after=30)])[0]["S"]
    volts = [10 * channel.values / (500 if k < 3 else 16000) for k, channel in enumerate(record.channels)]
    Store(str(tmp_path)).save_settings(json.dumps(relay_settings(line, "S", "pico-ad7606", setup)).encode())
    files = {
        "main.py": read_sources("pico-ad7606")["main.py"].encode(),
        "faultloc/settings": (tmp_path / "settings").read_bytes(),
    }

    def input_v(k, time_s):
        return float(np.interp(time_s - chip.held_s[0][0], record.time_s, volts[k])) if k < 6 else 0.0

    with pico2_at_prompt("pico-ad7606", pico2_image) as pico:
        pico.write_files(files)
        chip, forward_s, answers = Ad7606(pico, input_v), [], []
        pico.on_edge(15, lambda _: forward_s.append(pico.time_s))
        pico.on_edge(14, answers.append)
        pico.execute("import machine; machine.WDT(timeout=100)")
        pico.run(0.09)
        assert pico.resets == 0
        pico.run_until(lambda: forward_s[1:], 3, "capture")
        assert 0 < forward_s[0] - chip.held_s[0][0] - record.trigger_s < 0.01
        assert period_error(chip.held_s[0], 1600) < 20e-9
        chip.powered = False  # the capture is whole, and each row costs the emulator dear

        client = RelayClient(LosslessLink(Wire(pico.output, pico.send, pico.run), "the Pico 2", 120))
        pico.run_until(lambda: answers, 1, "answer")
        assert _newest_km(pico) == pytest.approx(120, abs=0.3)
        health = client.health()
        assert (health["reset_cause"], health["mode"], pico.resets) == ("watchdog", "live", 1)
        assert health["errors"] == 0
        # Only the unpowered converter loses rows. Both counters run on while they are read in turn.
        assert health["samples_lost"] <= health["converter_faults"] <= client.health()["samples_lost"]
        assert [pico.baud_rate(0), pico.baud_rate(1)] == pytest.approx([115200, 19200], rel=0.002)

        assert pico.read_word(WATCHDOG) & WATCHDOG_ENABLE
        pico.enter_raw_repl()
        assert not pico.read_word(WATCHDOG) & WATCHDOG_ENABLE


def test_deploy_takes_a_pico_2_and_stops_its_watchdog(pico2_image, monkeypatch):
    monkeypatch.setattr(steps, "compiled", lambda sources, architecture: architecture)
    with pico2_at_prompt("pico-ad7606", pico2_image) as pico:
        pico.execute("import machine; machine.WDT(timeout=8000)")
        repl = SimpleNamespace(
            address="the Pico 2",
            run=pico.execute,
            value=lambda code: ast.literal_eval(pico.execute(f"print({code})").strip()),
        )
        assert steps._firmware_for(repl, "pico-mcp3208") == "armv7emsp"
        assert not pico.read_word(WATCHDOG) & WATCHDOG_ENABLE
