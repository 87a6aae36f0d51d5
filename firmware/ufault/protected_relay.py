"""A relay that also trips. One with no protection in its settings loads none of this."""

import json

from ufault.elements.phasors import read_phasors
from ufault.elements.protection import Protection
from ufault.elements.timers import run_timers
from ufault.operations import Operation, collect
from ufault.relay import Relay
from ufault.runtime import TYPE_CHECKING, borrowed, const, forget, micropython, ptr32
from ufault.sampling.detector import LONGEST
from ufault.sampling.dft import POSITION, POSITION_MASK, SlidingDft, advance
from ufault.settings import Settings

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ufault.model.measurement import Measurement
    from ufault.sampling.capture import Capture

# From layout.py.
_HAS_NEWS = const(171)
_WRITTEN = const(172)
_READ = const(173)
_LOST = const(174)

_DUE = const(20)  # dft.DUE
_FIRST_LOOK = const(40)  # samples: a cycle for the DFT, and the sample before it for the mimic


class ProtectedRelay(Relay):
    def __init__(self, settings: Settings, dft: SlidingDft | None = None) -> None:
        if not (dft and dft.channels == settings.channel_count):
            dft = SlidingDft(settings.channel_count)
        assert settings.protection
        building = borrowed("ufault.elements.building")
        forget("ufault.elements.limits")
        self.protection: Protection = building.build(settings, dft, json.loads(settings.protection))
        self._words, self._stages = self.protection.words, self.protection.stages
        del building
        super().__init__(settings, dft)

    def start(self, time_ns: int) -> None:
        super().start(time_ns)
        self.protection.start()
        self._operations: list[Operation] = []
        self._until_look = _FIRST_LOOK

    @micropython.viper
    def feed(self, block: object, count: int) -> object:
        """As `Relay.feed`, but the kernel also stops for each of the elements' looks. They come first."""
        state, ring = self._state, self._ring
        until_look = int(self._until_look)
        row = 0
        while row < count:
            stop = row + until_look if row + until_look < count else count
            reached = int(advance(state, ring, block, row << 16 | stop))
            until_look -= reached - row
            row = reached
            if until_look == 0:
                words = self._words
                read_phasors(words, state, ring, self._skipped)
                for stage in self._stages:
                    stage(words)
                until_look = int(run_timers(words))
                if ptr32(words)[_HAS_NEWS]:
                    self.protection.announce()
            if ptr32(state)[_DUE] == 0 and int(self.detector.look()) == 0:
                self._wrapped()
        self._until_look = until_look
        return None

    def skip(self, count: int) -> None:
        self.protection.skip((self._state[POSITION] + self._skipped) & POSITION_MASK, count)
        super().skip(count)
        self._until_look = _FIRST_LOOK

    def finish(self) -> None:
        """With no samples, no pulse could ever end."""
        super().finish()
        self.protection.lower()

    def is_timing(self) -> bool:
        return self.protection.is_timing()

    def samples_so_far(self) -> int:
        return self.sample_at(self.now_ns())

    def sample_at(self, time_ns: int) -> int:
        """The number of the nearest sample, from the start."""
        return ((time_ns - self.start_ns) * self.settings.rate_hz + 500_000_000) // 1_000_000_000

    def time_at(self, sample: int) -> int:
        return self._time_ns(0, sample)

    def operations(self) -> list[Operation]:
        """The latest ones, oldest first."""
        if self._words[_READ] != self._words[_WRITTEN]:
            collect(self._operations, self._words, self.samples_so_far)
        return self._operations

    def unstored_trip(self) -> Operation | None:
        """One that its event lacks. Or one with no event, once no capture can claim it any more."""
        for one in self.operations():
            if one.is_news and one.trip is not None:
                is_past = self.samples_so_far() > one.trip + LONGEST or not self.detector.is_capturing()
                if one.event or (is_past and not self.waiting()):
                    return one
        return None

    def trips(self) -> "list[dict[str, Any]]":
        return [one.report(self.protection) for one in self.operations()]

    def poll(self, use: "Callable[[Measurement, Capture], None] | None" = None) -> bytes | None:
        self.operations()  # an injection could otherwise fill the recorder
        return super().poll(use)

    def protection_status(self) -> "dict[str, Any]":
        protection = self.protection
        names, (picked_up, tripped, output, vt_failed) = protection.names, protection.states()
        return {
            "elements": names,
            "picked_up": [name for k, name in enumerate(names) if picked_up >> k & 1],
            "tripped": [name for k, name in enumerate(names) if tripped >> k & 1],
            "output": bool(output),
            "vt_failed": vt_failed,
            "changes_lost": self._words[_LOST],
        }
