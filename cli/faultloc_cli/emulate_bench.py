"""What is typed at `faultloc emulate --on rp2040 --line`: it stands for the hands at a test set."""

import math
import os
import sys
from collections.abc import Sequence

from faultloc.errors import InputError
from faultloc.quantities import read_quantity
from faultloc_hil.commissioning.calibration import KnownSource
from faultloc_hil.targets.live.on_rp2040 import Bench

ADVICE = "Type `source VOLTS AMPERES` for a test set, `load` for the line again, or `play` for the record."
_SETTLING_S = 0.5  # the relay takes a change of inputs for a disturbance, which must be over first


class Operator:
    """Plays the record at `first_play_s` from now, then each `every_s`, and whenever told to."""

    def __init__(self, bench: Bench, first_play_s: float, every_s: float | None) -> None:
        self._bench = bench
        self._has_record = math.isfinite(first_play_s)
        self._every_s = every_s or math.inf
        self._play_at_s = bench.time_s + first_play_s
        self._free_at_s = 0.0  # until then the inputs are still changing
        self._typed = b""
        self._has_keyboard = sys.stdin is not None

    def serve_forever(self) -> None:
        while True:
            if self._bench.step(self._keyboard()):
                typed = os.read(sys.stdin.fileno(), 4096)
                self._typed += typed or b"\n"
                self._has_keyboard = bool(typed)
            if self._bench.time_s < self._free_at_s:
                continue
            if b"\n" in self._typed:
                line, _, self._typed = self._typed.partition(b"\n")
                try:
                    self._obey(line.decode(errors="replace").split())
                except InputError as error:
                    print(f"faultloc: {error}", file=sys.stderr)
            elif self._bench.on_line and self._bench.time_s >= self._play_at_s:
                self._play()

    def _keyboard(self) -> list[int]:
        """A background job that read its terminal would be stopped."""
        if not self._has_keyboard:
            return []
        descriptor = sys.stdin.fileno()
        try:
            in_background = os.tcgetpgrp(descriptor) != os.getpgrp()
        except OSError:
            in_background = False  # a pipe or a file
        return [] if in_background else [descriptor]

    def _obey(self, words: Sequence[str]) -> None:
        match words:
            case []:
                pass
            case ["play"] if not self._has_record:
                raise InputError("There is no record to play. Start again with --play.")
            case ["play"] if not self._bench.on_line:
                raise InputError("The test set has the inputs. Type `load` first.")
            case ["play"]:
                self._play()
            case ["load"]:
                self._bench.connect_line()
                self._settle("The inputs have the line's load.")
            case ["source", volts, amperes]:
                source = _source(volts, amperes)
                self._bench.connect_test_set(source.phasors(6))
                self._settle(f"The inputs have {source.volts:g} V and {source.amperes:g} A, in phase.")
            case _:
                raise InputError(f"{' '.join(words)!r} is not a command. {ADVICE}")

    def _settle(self, news: str) -> None:
        settled_s = self._bench.time_s + _SETTLING_S
        while self._bench.time_s < settled_s:
            self._bench.step()
        print(news, file=sys.stderr)

    def _play(self) -> None:
        self._bench.play()
        self._free_at_s = self._bench.time_s + self._bench.duration_s
        self._play_at_s = self._bench.time_s + self._every_s
        print("Playing the record.", file=sys.stderr)


def _source(volts: str, amperes: str) -> KnownSource:
    try:
        return KnownSource(read_quantity(volts, "V"), read_quantity(amperes, "A"))
    except (ValueError, InputError):
        raise InputError(
            f"source {volts} {amperes}: give primary RMS volts to ground and amperes, both above 0."
        ) from None
