"""Whole emulated boards: from volts at the converter's pins to a distance over Modbus."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from pymodbus.client import ModbusSerialClient

from faultloc.analysis.request import Request
from faultloc.lines.file import load_line
from faultloc.lines.line import Mov, SeriesCapacitor
from faultloc.simulator import Case, Fault, Instruments, simulate
from faultloc_cli.examples import EXAMPLES
from faultloc_hil.commissioning.events import stored_events
from faultloc_hil.deploy import Setup
from faultloc_hil.rig import Rig
from faultloc_hil.targets.radio import LinkQuality
from faultloc_hil.targets.rp2040.image import cache_folder
from faultloc_hil.targets.rp2040.measure import LINK_UP_S, measure_board
from host.simulator.lines import SERIES

pytest.importorskip("rp2040py", reason="rp2040py is not installed: pip install '.[rp2040]'")
from faultloc_hil.targets.rp2040.board import Board  # noqa: E402

LINE = load_line(EXAMPLES / "line.toml")
INPUTS = {"*": Instruments(rate_hz=12800, anti_alias_hz=500)}
SETUP = Setup(full_scale_kv=500, full_scale_ka=16)


def _records(*faults, cycles=40):
    case = Case(faults[0], faults[1:], instruments=INPUTS, cycles_before=2, cycles_after=cycles)
    return simulate(LINE, [case])[0]


def _scada(board):
    client = ModbusSerialClient("emulated", baudrate=19200, parity="E", timeout=120, retries=0)
    client.socket = board.modbus_port()
    return client


def _newest_fault(board):
    scada = _scada(board)
    words = scada.read_input_registers(200, count=14).registers
    km = scada.convert_from_registers(words[2:4], scada.DATATYPE.FLOAT32)
    return {"number": words[1], "km": km, "verdict": words[10], "loop": words[11], "ends": words[13]}


def _expected(number, km, loop, ends, within_km):
    return {
        "number": number,
        "km": pytest.approx(km, abs=within_km),
        "verdict": 1,
        "loop": loop,
        "ends": ends,
    }


def test_volts_at_the_mcp3208_become_a_distance_over_modbus(image):
    # Without the skew's correction, this fault reads 1.8 km short.
    records = _records(Fault("AG", "S-R", 120, ohm=30, duration_s=0.08))
    board = Board("pico-mcp3208", LINE, "S", records["S"], SETUP, image)
    board.boot()
    scada = _scada(board)
    live = scada.convert_from_registers(
        scada.read_input_registers(100, count=12).registers, scada.DATATYPE.FLOAT32
    )
    assert live[0::2] == pytest.approx(
        [abs(records["S"].channels[0].values[:256]).max() * 707.1] * 3, rel=1e-3
    )
    assert live[1::2] == pytest.approx([0, -120, 120], abs=0.05)

    inception_s = board.play()
    board.run_until(lambda: board.forward_s[1:], 2, "capture")
    assert inception_s < board.forward_s[0] < inception_s + 0.02 < board.forward_s[1]

    # Polls come while the fault is located, so a reply is on the wire when the event is due to be stored.
    erases = board.flash.erases
    while board.flash.erases == erases:
        assert scada.read_input_registers(200, count=125).registers
        assert np.diff(board.modbus.received_s[-255:]).max() < (1 + 1.5) * 11 / 19200
    assert _newest_fault(board) == _expected(1, 120, loop=1, ends=1, within_km=0.5)


def test_micropython_1_28_turns_volts_into_a_distance(image):
    newer = cache_folder() / "rp2040-1.28.uf2"
    if not newer.exists():
        pytest.skip(f"{newer}: the RPI_PICO image of MicroPython 1.28 is not there")
    records = _records(Fault("BC", "S-R", 90, ohm=2, duration_s=0.06), cycles=8)
    board = Board("pico-ad7606", LINE, "S", records["S"], SETUP, newer)
    board.boot()
    board.play()
    board.run_until(lambda: board.answers_s, 2, "answer")
    assert _newest_fault(board) == _expected(1, 90, loop=5, ends=1, within_km=0.3)
    client = board.connect()
    assert client.hello.runtime_version.startswith("1.28")
    assert [client.health()[key] for key in ("errors", "samples_lost")] == [0, 0]
    assert len(board.forward_s) == 2 and board.pico.stack_bytes < 8192


def test_back_to_back_faults_behind_a_series_capacitor_lose_no_sample(image):
    # The hardest case: the longest start, the longest solution, and the deepest stack under the timer.
    bank = SeriesCapacitor(at_km=150, x_ohm=66.15, mov=Mov(v_ref_kv=150, i_ref_ka=1, exponent=23))
    figures = measure_board(
        replace(LINE, sections=(replace(LINE.sections[0], series_capacitor=bank),)), image
    )
    assert figures.samples_lost == 0 and figures.flash_erases > 0
    assert figures.error_km == pytest.approx((0, 0), abs=1.5)
    assert 0 < figures.pick_up_ms[0] < 10  # half a cycle, in emulated time
    assert figures.polls_answered == figures.polls
    assert 3000 < figures.stack_bytes < 8192  # at 8192 it has run into the heap


def test_two_boards_locate_together_and_alone_once_the_cable_is_cut(image):
    records = _records(
        Fault("BG", "S-R", 200, ohm=20, duration_s=0.08),
        Fault("CA", "S-R", 60, ohm=5, time_s=1.1, duration_s=0.08),
        cycles=100,
    )
    near, far = (Board("pico-ad7606", LINE, name, records[name], SETUP, image) for name in "SR")
    near.link_to(far)
    near.boot()
    near.run_until(lambda: near.peer.received and far.peer.received, 1.5, "heartbeat")
    near.run(LINK_UP_S)
    inception_s = near.play()
    near.run(inception_s + 0.9 - near.pico.time_s)
    for board in (near, far):
        assert _newest_fault(board) == _expected(1, 200, loop=2, ends=2, within_km=0.1)

    near.unlink()
    answers = len(near.answers_s)
    near.run_until(lambda: len(near.answers_s) > answers, 1.5, "answer")
    assert _newest_fault(near) == _expected(2, 60, loop=6, ends=1, within_km=0.2)
    together, alone = stored_events(near.connect())
    assert together.result.method in ("synchronised", "unsynchronised")
    assert alone.result.method == "one-end"
    assert any("peer" in warning for warning in alone.result.warnings)


def test_the_pin_ignores_a_fault_behind_and_the_watchdog_ends_a_hang(image):
    records = _records(Fault("AG", "S", 0, duration_s=0.06), cycles=12)
    board = Board("pico-ad7606", LINE, "S", records["S"], SETUP, image)
    board.boot()
    board.play()
    board.run_until(lambda: board.answers_s, 2, "answer")
    assert board.forward_s == []
    assert _newest_fault(board)["verdict"] == 2

    # The processor sleeps with every interrupt disabled, and the conversion clock stops.
    board.pico.mcu.write_uint32(0xE000E180, 0xFFFFFFFF)
    board.pico.mcu.write_uint32(0x400500A0, 0)
    board.run(7)
    assert board.pico.resets == 0
    board.run(1.1)
    assert board.pico.resets == 1
    board.run_until(lambda: board.converter.held_s[0][-1] > board.pico.time_s - 0.001, 4, "restart")
    health = board.connect().health()
    assert (health["reset_cause"], health["mode"]) == ("watchdog", "live")

    board.pico.enter_raw_repl()
    board.pico.send(b"import machine; machine.reset()\x04")
    board.run_until(lambda: board.pico.resets == 2, 1, "reset")
    board.pico.enter_raw_repl()
    assert board.pico.execute("import ufault_pico; print(ufault_pico._reset_cause())") == "software\n"


def test_a_fed_board_has_the_stack_for_a_series_capacitor(image):
    """The station locates each injected fault for its log, and an overrun of the stack corrupts the heap."""
    fault = Fault("BG", "S-R", 150, 1)
    with closing(Rig(["rp2040"], image)) as rig, rig.clients(1) as (client,):
        result = rig.answer(Request(SERIES, simulate(SERIES, [Case(fault)])[0]["S"]))
        health = client.health()
        rig.restart()
        assert [client.health()[key] for key in ("last_event", "disturbances")] == [1, 0]
    assert result.distance_km == pytest.approx(fault.km, abs=1.2)
    assert (health["last_event"], health["last_error"]) == (1, None)


def test_two_boards_pair_over_a_radio_at_1200_baud(image):
    records, setup = _records(Fault("BG", "S-R", 60, 5, duration_s=0.08)), replace(SETUP, link_baud=1200)
    near, far = (Board("pico-ad7606", LINE, name, records[name], setup, image) for name in "SR")
    near.link_to(far, LinkQuality(1200, 100))
    near.boot()
    inception_s = near.play()
    near.run_until(lambda: near.answers_s[1:], 20, "a revised answer")
    assert near.answers_s[0] - inception_s < 0.5
    assert _newest_fault(near) == _expected(1, 60, 2, 2, 0.2)
    assert np.diff(near.peer.received_s).min() == pytest.approx(10 / 1200, rel=0.02)
