"""Measures running boards from outside: at their pins, over Modbus and over their consoles."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from faultloc.errors import LinkError
from faultloc.lines.line import Line
from faultloc.simulator import Case, Fault, Instruments, simulate
from faultloc_hil.boards.setup import Setup
from faultloc_hil.targets.rp2040.image import find_image
from ufault.link.modbus import crc16

if TYPE_CHECKING:
    from faultloc_hil.targets.rp2040.board import Board

_FAULT_CYCLES = 4
_SECOND_FAULT_CYCLES = 14  # after the first began: the first is still being located or stored
_RECORD_CYCLES = 75
_POLL_S = 0.1
_POLL_TIMEOUT_S = 3.0  # as docs/modbus.md advises
_CHARACTER_S = 11 / 19200
_LONGEST_GAP_S = 1.5 * _CHARACTER_S  # a longer silence ends a Modbus RTU frame
_LIMIT_S = 12.0
_NEWEST_FAULTS = struct.pack(">BBHH", 1, 4, 200, 64)
_ENDS_AT = 3 + 2 * 13  # in the reply: how many terminals the newest answer is from
_BEFORE_THE_ERASE_S = 0.002  # too late for any element to have picked up
_DEFAULT_SETUP = Setup()
LINK_UP_S = 0.8  # from the first heartbeats, to load the code for two ends and time a round trip
_STORE_S = 0.3  # for an event to reach the flash


@dataclass(frozen=True)
class BoardFigures:
    """Times are emulated. Each tuple has an entry for each of two back-to-back faults.

    `pick_up_ms` runs from inception to the output pin's rise. `locate_ms` runs from the pin's fall, which is
    the end of the window, to the published location. `heap_kb` is what is live afterwards, code included.
    """

    pick_up_ms: tuple[float, ...]
    locate_ms: tuple[float, ...]
    error_km: tuple[float, ...]
    samples_lost: int
    heap_kb: float
    polls: int
    polls_answered: int
    flash_erases: int
    stack_bytes: int
    trip_ms: tuple[float, ...] = ()  # from inception to the trip pin's rise


@dataclass(frozen=True)
class PairFigures:
    """The worse of two linked boards. `locate_ms` ends at the answer that uses both ends' phasors."""

    locate_ms: float
    samples_lost: int
    heap_kb: float
    stack_bytes: int


def _faults(line: Line) -> tuple[Fault, Fault]:
    section, cycle_s = line.sections[0], 1 / line.frequency_hz
    first, second = (
        Fault(
            kind,
            section.name,
            share * section.length_km,
            0.01,
            None,
            cycles * cycle_s,
            _FAULT_CYCLES * cycle_s,
        )
        for kind, share, cycles in (("AG", 0.3, 0), ("BC", 0.7, _SECOND_FAULT_CYCLES))
    )
    return first, second


def _boards(
    line: Line, terminals: Sequence[str], faults: Sequence[Fault], name: str, image: Path | None, setup: Setup
) -> "list[Board]":
    find_image(image)
    from faultloc_hil.targets.rp2040.board import Board

    inputs = Instruments(rate_hz=256 * line.frequency_hz, anti_alias_hz=500)
    case = Case(
        faults[0], tuple(faults[1:]), instruments={"*": inputs}, cycles_before=2, cycles_after=_RECORD_CYCLES
    )
    records = simulate(line, [case])[0]
    return [Board(name, line, terminal, records[terminal], setup, image) for terminal in terminals]


def measure_board(
    line: Line, image: Path | None = None, board_name: str = "pico-ad7606", setup: Setup = _DEFAULT_SETUP
) -> BoardFigures:
    """Two bolted faults on the line's first section, while a Modbus client polls ten times a second."""
    faults = _faults(line)
    (board,) = _boards(line, [line.sections[0].start], faults, board_name, image, setup)
    board.boot()
    board.run(0.1)

    erases, trigger_s = board.flash.erases, board.play()
    replies = _poll_until_answered(board, len(faults))
    board.run(2 * _STORE_S)
    health = board.connect().health()
    rises_s, falls_s = board.forward_s[0::2], board.forward_s[1::2]
    if not len(rises_s) == len(board.answers_s) == len(faults) or health["errors"]:
        raise LinkError(
            f"The emulated relay met {len(faults)} faults with {len(rises_s)} pick-ups and "
            f"{len(board.answers_s)} answers. Its last error: {health['last_error']}"
        )
    found_km = [struct.unpack_from(">f", replies[-1], 3 + 64 * k + 4)[0] for k in (1, 0)]
    return BoardFigures(
        pick_up_ms=tuple(1000 * (s - trigger_s - f.time_s) for s, f in zip(rises_s, faults, strict=True)),
        locate_ms=tuple(1000 * (s - end_s) for s, end_s in zip(board.answers_s, falls_s, strict=True)),
        error_km=tuple(km - fault.km for km, fault in zip(found_km, faults, strict=True)),
        samples_lost=health["samples_lost"],
        heap_kb=health["heap_used_bytes"] / 1000,
        polls=len(replies),
        polls_answered=sum(map(bool, replies)),
        flash_erases=board.flash.erases - erases,
        stack_bytes=board.pico.stack_bytes,
        trip_ms=tuple(
            1000 * (s - trigger_s - f.time_s) for s, f in zip(board.trip_s[::2], faults, strict=False)
        ),
    )


def measure_pair(line: Line, image: Path | None = None) -> PairFigures:
    """One bolted fault between two boards whose peer UARTs are crossed, with nobody polling meanwhile."""
    near, far = pair = _boards(
        line, list(line.terminals), _faults(line)[:1], "pico-ad7606", image, _DEFAULT_SETUP
    )
    near.link_to(far)
    near.boot()
    near.run_until(lambda: near.peer.received and far.peer.received, _LIMIT_S, "heartbeat")
    near.run(LINK_UP_S)
    near.play()
    near.run_until(lambda: near.answers_s and far.answers_s, _LIMIT_S, "answer")
    # A relay that tired of waiting has answered alone, and answers again when the peer's phasors come.
    end_s = near.pico.time_s + _LIMIT_S
    while any(_poll(board)[_ENDS_AT : _ENDS_AT + 2] != b"\0\2" for board in pair):
        if near.pico.time_s > end_s:
            raise LinkError(f"The emulated relays gave no answer from both ends in {_LIMIT_S:g} s")
    near.run(_STORE_S)
    healths = [board.connect().health() for board in pair]
    return PairFigures(
        locate_ms=max(1000 * (board.answers_s[-1] - board.forward_s[1]) for board in pair),
        samples_lost=sum(health["samples_lost"] for health in healths),
        heap_kb=max(health["heap_used_bytes"] for health in healths) / 1000,
        stack_bytes=max(board.pico.stack_bytes for board in pair),
    )


def trip_ms_in_a_write(line: Line, setup: Setup, erase_s: float, image: Path | None = None) -> float:
    """From inception to the trip pin, for a fault that begins just as the flash is erased for an earlier one.

    The emulator repeats itself exactly, so a first run finds when that is.
    """

    def run(faults: Sequence[Fault], until: "Callable[[Board], object]") -> "tuple[Board, float]":
        (board,) = _boards(line, [line.sections[0].start], faults, "pico-ad7606", image, setup)
        board.boot()
        board.flash.erase_s = erase_s
        board.flash.erases_s.clear()
        trigger_s = board.play()
        board.run_until(lambda: until(board), _LIMIT_S, "write and trip")
        return board, trigger_s

    first = _faults(line)[0]
    board, trigger_s = run([first], lambda board: board.flash.erases_s)
    second = replace(first, time_s=board.flash.erases_s[0] - trigger_s - _BEFORE_THE_ERASE_S, duration_s=None)
    board, trigger_s = run([first, second], lambda board: board.trip_s[2:])
    return 1000 * (board.trip_s[2] - trigger_s - second.time_s)


def _poll(board: "Board") -> bytes:
    """The reply, as a strict master takes it: nothing if it is late or damaged, or has a gap inside."""
    began_s, received = board.pico.time_s, board.modbus.received
    received.clear()
    board.modbus.send(_NEWEST_FAULTS + struct.pack("<H", crc16(_NEWEST_FAULTS, 0, 6)))
    while len(received) < 5 + 128 and board.pico.time_s < began_s + _POLL_TIMEOUT_S:
        board.run(0.002)
    reply = bytes(received)
    gaps_s = np.diff(board.modbus.received_s[-len(reply) :]) - _CHARACTER_S
    board.run(began_s + _POLL_S - board.pico.time_s)
    return reply if reply and crc16(reply, 0, len(reply)) == 0 and all(gaps_s < _LONGEST_GAP_S) else b""


def _poll_until_answered(board: "Board", count: int) -> list[bytes]:
    """The last poll begins after the last answer."""
    replies, end_s, done = [], board.pico.time_s + _LIMIT_S, False
    while not done and board.pico.time_s < end_s:
        done = len(board.answers_s) >= count
        replies.append(_poll(board))
        done = done and bool(replies[-1])
    return replies
