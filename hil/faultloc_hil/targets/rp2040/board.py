"""A whole emulated relay: the shipped board code, a converter on its pins, and a line on the converter's."""

import json
import math
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from faultloc.lines.line import Line
from faultloc.records.record import Record
from faultloc_hil.boards.setup import Setup, relay_settings
from faultloc_hil.link.client import RelayClient
from faultloc_hil.link.transport import LosslessLink
from faultloc_hil.targets.radio import CABLE, LinkQuality, Radio
from faultloc_hil.targets.rp2040.chip import Pico
from faultloc_hil.targets.rp2040.converters import Ad7606, Mcp3208
from faultloc_hil.targets.rp2040.flash import installed_flash
from faultloc_hil.targets.rp2040.flash_timing import FlashTiming
from faultloc_hil.targets.rp2040.wires import Uart, Wire
from ufault.service.store import Store

CONVERTERS: dict[str, type[Ad7606 | Mcp3208]] = {"pico-ad7606": Ad7606, "pico-mcp3208": Mcp3208}

_TRIP_PIN = 13
_ANSWER_PIN = 14
_FORWARD_PIN = 15
_LOCK_STEP_S = 0.001
_PATIENCE_S = 120.0


def _settings_file(settings: dict[str, Any]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="faultloc-") as folder:
        Store(folder).save_settings(json.dumps(settings).encode())
        return Path(folder, "settings").read_bytes()


class Board:
    """A relay at `terminal`, whose inputs repeat the first cycle of `record` until `play` lets it go on.

    After the record's end they repeat its last cycle. `record` is the simulator's, in kV and A, with a whole
    number of samples to a cycle. `forward_s` and `trip_s` list those pins' rises and falls, and
    `answers_s` the instants at which a location was published.
    """

    def __init__(
        self, name: str, line: Line, terminal: str, record: Record, setup: Setup, image: Path | None = None
    ) -> None:
        stored = {"faultloc/settings": _settings_file(relay_settings(line, terminal, name, setup))}
        self.pico = pico = Pico(installed_flash(name, image, stored))

        self._full_scales, self._cycle_s = setup.full_scales(line), 1 / line.frequency_hz
        self.converter = CONVERTERS[name](pico, self._input_v)
        self.apply(record)
        self.flash = FlashTiming(pico)
        self.peer, self.modbus = Uart(pico, 0, 10), Uart(pico, 1, 11)
        self.forward_s: list[float] = []
        self.trip_s: list[float] = []
        self.answers_s: list[float] = []
        pico.on_edge(_FORWARD_PIN, lambda _: self.forward_s.append(pico.time_s))
        pico.on_edge(_TRIP_PIN, lambda _: self.trip_s.append(pico.time_s))
        pico.on_edge(_ANSWER_PIN, lambda _: self.answers_s.append(pico.time_s))
        self._radio: Radio | None = None
        self._in_step: Sequence[Board] = [self]

    def apply(self, record: Record, cycles: int = 1) -> None:
        """Put another record on the inputs. So many `cycles` at its start, and at its end, repeat."""
        model, (kv, ka) = self.converter, self._full_scales
        self._volts = [
            (model.ZERO_V + channel.values / (kv if k < 3 else 1000 * ka) * model.FULL_SCALE_V).tolist()
            for k, channel in enumerate(record.channels)
        ]
        self._step_s = float(record.time_s[1])
        self._repeat_s = cycles * self._cycle_s
        self._repeat_steps = round(self._repeat_s / self._step_s)
        self._trigger_s = record.trigger_s or 0.0
        self._start_s: float | None = None

    def _input_v(self, number: int, time_s: float) -> float:
        if number >= len(self._volts):
            return 0.0
        volts, repeat = self._volts[number], self._repeat_steps
        at = (time_s - (self._start_s or 0.0)) / self._step_s
        last_repeat = len(volts) - 1 - repeat
        if self._start_s is None or at < 0:
            at %= repeat
        elif at >= last_repeat:
            at = last_repeat + (at - last_repeat) % repeat
        step = min(int(at), len(volts) - 2)
        return float(volts[step] + (at - step) * (volts[step + 1] - volts[step]))

    def link_to(self, other: "Board", quality: LinkQuality = CABLE) -> None:
        """Cross the peer UARTs. From here on, running either board runs both."""
        if quality == CABLE:
            self.peer.connect(other.peer.send)
            other.peer.connect(self.peer.send)
        else:
            radio = self._radio = other._radio = Radio(quality)
            self.peer.connect(lambda data: radio.send(0, data, self.pico.time_s))
            other.peer.connect(lambda data: radio.send(1, data, other.pico.time_s))
        self._in_step = other._in_step = [self, other]

    def unlink(self) -> None:
        """Cut the cable, and leave the other board frozen."""
        for board in self._in_step:
            board.peer.connect(None)
            board._in_step, board._radio = [board], None

    def run(self, duration_s: float) -> None:
        end_s = self.pico.time_s + duration_s
        while self.pico.time_s < end_s - 1e-9:
            until_s = min(self.pico.time_s + _LOCK_STEP_S, end_s)
            for side, board in enumerate(self._in_step):
                board.pico.run(until_s - board.pico.time_s)
                if self._radio and (arrived := self._radio.receive(side, until_s)):
                    board.peer.send(arrived)

    def run_until(self, done: Callable[[], object], limit_s: float, awaited: str) -> None:
        self.pico.run_until(done, limit_s, awaited, self.run)

    def boot(self) -> None:
        """Run until the relay has sampled the five cycles that it keeps from before a fault."""
        for board in self._in_step:
            held_s = board.converter.held_s[0]
            board.run_until(lambda: len(held_s) > 5 * 32, 20, "samples")  # noqa: B023

    def play(self, start_s: float | None = None) -> float:
        """Let the record go on from `start_s`, or the next whole cycle. Returns the time of its trigger."""
        if start_s is None:
            start_s = math.ceil(self.pico.time_s / self._repeat_s) * self._repeat_s
        for board in self._in_step:
            board._start_s = start_s
        return start_s + self._trigger_s

    def forget_history(self) -> None:
        """For a board that is left running, whose logs of samples and bytes would grow without end."""
        for log in (*self.converter.held_s, self.peer.received_s, self.modbus.received_s):
            log.clear()
        self.peer.received.clear()
        self.flash.erases_s.clear()
        self.flash.writes_s.clear()

    def modbus_port(self) -> Wire:
        return Wire(self.modbus.received, self.modbus.send, self.run)

    def connect(self) -> RelayClient:
        """Over the USB console."""
        port: Any = Wire(self.pico.output, self.pico.send, self.run)
        return RelayClient(LosslessLink(port, "the emulated RP2040", _PATIENCE_S))
