"""Live relays on the real MicroPython image: emulated Picos, with a line on their converters' inputs.

They run in this process, and only inside `Bench.step`. Their time is emulated, and slower than the wall's.
"""

import os
import select
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from faultloc.errors import InputError
from faultloc.lines.line import Line
from faultloc.records.record import Channel, Record
from faultloc.records.waveforms import CHANNELS, SAMPLES_PER_CYCLE, Waveforms
from faultloc_hil.boards.setup import Setup
from faultloc_hil.link.client import Hello
from faultloc_hil.targets.live.inputs import LOAD_ROWS
from faultloc_hil.targets.radio import CABLE, LinkQuality
from faultloc_hil.targets.rp2040.image import find_image
from faultloc_hil.targets.rp2040.process import SLICE_S, pass_output
from faultloc_hil.targets.unix_port import serial_port

if TYPE_CHECKING:
    from faultloc_hil.targets.rp2040.board import Board

_FINER = 8  # steps to a sample; straight lines between them miss a crest by under 0.01 %
_LOAD_CYCLES = LOAD_ROWS // SAMPLES_PER_CYCLE
_PAST_THE_RAIL = 1e15  # volts or amperes


def _as_signal(waveforms: Waveforms) -> Record:
    """The waveforms as a smooth signal that ends on its load. What the recorder lost is past the rail."""
    from scipy.signal import resample_poly

    count = waveforms.samples.shape[1]
    rows = np.arange(count + -count % LOAD_ROWS + 3 * LOAD_ROWS)
    rows = np.where(rows < count, rows, rows % LOAD_ROWS)
    fine = resample_poly(waveforms.samples[:, rows], _FINER, 1, axis=1, window=("kaiser", 10), padtype="wrap")
    usable = np.repeat(waveforms.usable[:, rows], _FINER, axis=1)
    fine = np.where(usable, fine, np.copysign(_PAST_THE_RAIL, fine))
    channels = tuple(
        Channel(name, "kV", values / 1000) if name[0] == "v" else Channel(name, "A", values)
        for name, values in zip(CHANNELS, fine, strict=False)
    )
    return Record("the line", channels, np.arange(fine.shape[1]) / (_FINER * waveforms.rate_hz))


@dataclass(frozen=True)
class BenchRelay:
    """`port` and `modbus_port` are serial ports, and `ends` the descriptors of the board's side of them."""

    terminal: str
    port: str
    modbus_port: str
    hello: Hello
    board: "Board"
    ends: tuple[int, int]


class Bench:
    """One board, or two with a cable between them. `duration_s` is how long a play lasts."""

    def __init__(self, relays: list[BenchRelay], inputs: Mapping[str, Waveforms]) -> None:
        self.relays = relays
        self._inputs = inputs
        self.on_line = True  # false while a test set has the inputs
        waveforms = inputs[relays[0].terminal]
        self.duration_s = (waveforms.samples.shape[1] + 3 * LOAD_ROWS) / waveforms.rate_hz

    @property
    def time_s(self) -> float:
        return self.relays[0].board.pico.time_s

    def play(self) -> None:
        self.relays[0].board.play()

    def connect_line(self) -> None:
        """Every board's inputs go back to the line's load."""
        self.on_line = True
        for relay in self.relays:
            relay.board.apply(_as_signal(self._inputs[relay.terminal]), _LOAD_CYCLES)

    def connect_test_set(self, phasors: NDArray[np.complex128]) -> None:
        """Every board's inputs get these steady RMS phasors, in primary volts and amperes."""
        self.on_line = False
        turning = np.exp(2j * np.pi * np.arange(LOAD_ROWS) / SAMPLES_PER_CYCLE)
        samples = np.sqrt(2) * (phasors[:, None] * turning).real
        for relay in self.relays:
            steady = replace(self._inputs[relay.terminal], samples=samples, usable=np.isfinite(samples))
            relay.board.apply(_as_signal(steady), _LOAD_CYCLES)

    def step(self, watched: Sequence[int] = ()) -> bool:
        """Runs the boards for a moment and serves their ports. True if one of `watched` can be read."""
        began = time.monotonic()
        self.relays[0].board.run(SLICE_S)
        takers: dict[int, Callable[[bytes], None]] = {}
        for relay in self.relays:
            (console, modbus), board = relay.ends, relay.board
            pass_output(board.pico.output, console)
            pass_output(board.modbus.received, modbus)
            board.forget_history()
            takers |= {console: board.pico.send, modbus: board.modbus.send}
        # A sleeping chip would race ahead of the clock on the wall.
        ready, _, _ = select.select([*takers, *watched], [], [], max(0, began + SLICE_S - time.monotonic()))
        for descriptor in takers.keys() & ready:
            with suppress(BlockingIOError):
                takers[descriptor](os.read(descriptor, 4096))
        return any(descriptor in ready for descriptor in watched)


def _commissioned(stack: ExitStack, terminal: str, board: "Board", ahead_s: float) -> BenchRelay:
    client = board.connect()
    client.set_clock(time.time_ns() + round(1e9 * ahead_s))
    console, port = stack.enter_context(serial_port())
    modbus, modbus_port = stack.enter_context(serial_port())
    return BenchRelay(terminal, port, modbus_port, client.hello, board, (console.fileno(), modbus.fileno()))


@contextmanager
def start(
    line: Line,
    inputs: Mapping[str, Waveforms],
    kind: str,
    setup: Setup,
    image: Path | None = None,
    quality: LinkQuality = CABLE,
    peer_clock_s: float = 0,
) -> Iterator[Bench]:
    """A deployed board of that `kind` for each of one or two terminals, on its inputs' load until `play`.

    The full scales in `setup` are those of the emulated front end, and of the board's first settings.
    """
    if os.name == "nt":
        raise InputError("`--on rp2040` needs a pseudo-terminal, which Windows lacks. Run it under WSL.")
    image = find_image(image)
    from faultloc_hil.targets.rp2040.board import Board

    boards = {}
    for terminal, waveforms in inputs.items():
        signal = _as_signal(waveforms)
        boards[terminal] = Board(kind, line, terminal, signal, replace(setup, link_baud=quality.baud), image)
        boards[terminal].apply(signal, _LOAD_CYCLES)
    near, *others = boards.values()
    for far in others:
        near.link_to(far, quality)
    near.boot()
    with ExitStack() as stack:
        relays = [_commissioned(stack, *one, k * peer_clock_s) for k, one in enumerate(boards.items())]
        yield Bench(relays, inputs)
