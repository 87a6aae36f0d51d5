"""The relay: samples in, events out.

`feed` is the sample path. It works in integers, allocates nothing, and may interrupt `poll` and `report`,
which do the float work once for each disturbance.
"""

from ufault import methods
from ufault.model.measurement import Measurement, decode
from ufault.phasors.measure import measure
from ufault.pipeline import reports
from ufault.pipeline.answering import answerer
from ufault.runtime import TYPE_CHECKING, Packed, const, micropython, ptr32
from ufault.sampling.capture import Capture
from ufault.sampling.detector import Detector
from ufault.sampling.dft import POSITION, POSITION_MASK, RING_ROWS, SlidingDft, advance, copy
from ufault.settings import Settings

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CAPTURES = 2
_DUE = const(20)  # dft.DUE: viper looks an imported name up on every use


def _method(settings: Settings) -> "methods.Method | None":
    """None for `auto`. A user's method is run here, and not when its settings are merely read."""
    if settings.method_source is not None:
        from ufault.methods.user import from_source

        return from_source(settings.method, settings.method_source)
    return None if settings.method == "auto" else methods.named(settings.method)


class Relay:
    protection: "Any" = None  # a `ProtectedRelay` has one

    def __init__(self, settings: Settings, dft: SlidingDft | None = None) -> None:
        """`dft` is an earlier relay's, to be used again."""
        self.settings = settings
        self.dft = (
            dft if dft and dft.channels == settings.channel_count else SlidingDft(settings.channel_count)
        )
        self._state, self._ring = self.dft.state, self.dft.ring
        self.detector = Detector(settings, self.dft, self._captured)
        self._captures = [Capture(settings.channel_count) for _ in range(_CAPTURES)]
        self.method = _method(settings)
        self.answer = answerer(settings.line, self.method)
        self._measure, self._expects_peers = measure, False
        self.neutral = None
        if settings.line.radial or settings.line.unearthed:
            from ufault.elements.earth_fault import NeutralVoltage
            from ufault.phasors.feeder import measure_feeder

            self._measure = measure_feeder
            self.neutral = NeutralVoltage(settings, self.dft)
            self.detector.standing = self.neutral.is_displaced
        self.start(0)

    def start(self, time_ns: int) -> None:
        """Forgets all samples and events. The next sample is taken at `time_ns`."""
        self.dft.clear()
        self.detector.clear()
        for capture in self._captures:
            capture.ready = False
        self.start_ns = time_ns
        self._wraps = self._filling = self._measuring = self.captures_lost = 0
        self._skipped = self._wraps_at_gap = 0  # `_skipped` is what gaps add to the DFT's sample number
        self.events: list[Measurement] = []
        self.earth_fault: Any = None  # one that stands, as the event log follows it
        self._peers: dict[str, list[Measurement]] = {}

    @micropython.viper
    def feed(self, block: object, count: int) -> object:
        """Takes `count` rows of little-endian int16, as bytes or in an array("H")."""
        state = self._state
        row = 0
        while row < count:
            row = int(advance(state, self._ring, block, row << 16 | count))
            if ptr32(state)[_DUE] == 0 and int(self.detector.look()) == 0:
                self._wrapped()
        return None

    def _wrapped(self) -> None:
        self._wraps += 1

    def finish(self) -> None:
        """The samples have ended: whatever was being captured is complete."""
        self.detector.finish()

    def skip(self, count: int) -> None:
        """`count` samples were lost. The clock passes over them, and the detector starts afresh, so that it
        cannot take the joint for a fault. Allocates nothing."""
        self.detector.finish()
        skipped = self._skipped + self._state[POSITION] + count
        self._wraps += skipped // (POSITION_MASK + 1)
        self._skipped, self._wraps_at_gap = skipped & POSITION_MASK, self._wraps
        self.dft.clear()
        self.detector.clear()

    def is_settled(self) -> bool:
        """Whether the DFT holds a whole cycle since the start or the last gap."""
        return self._state[POSITION] >= 32 or self._wraps != self._wraps_at_gap

    def is_timing(self) -> bool:
        """Whether an element is on its way to a trip, which a write to flash could delay."""
        return False

    def _captured(self, first: int, trigger: int, count: int, flags: int) -> None:
        capture = self._captures[self._filling]
        if capture.ready:
            self.captures_lost += 1
            return
        if self.earth_fault and self._captures[self._filling - 1].ready and not self.detector.rose_far():
            return  # restrikes come faster than they can be measured, and a short circuit needs this capture
        channels = self.dft.channels
        for k in range(channels):
            copy(self._ring, channels, (first & (RING_ROWS - 1)) * channels + k, count, capture.channels[k])
        capture.position = first + self._skipped
        capture.wraps = self._wraps - (first > self._state[POSITION])
        capture.trigger, capture.count, capture.flags = trigger, count, flags
        capture.ready = True
        self._filling = (self._filling + 1) % _CAPTURES

    def _time_ns(self, wraps: int, position: int) -> int:
        samples = wraps * (POSITION_MASK + 1) + position
        return self.start_ns + samples * 1_000_000_000 // self.settings.rate_hz

    def now_ns(self) -> int:
        """The next sample's time. Reads again if `feed` or `skip` came in between."""
        while True:
            wraps, skipped = self._wraps, self._skipped
            position = self._state[POSITION]
            if wraps == self._wraps and skipped == self._skipped:
                return self._time_ns(wraps, position + skipped)

    def set_clock(self, time_ns: int) -> None:
        self.start_ns += time_ns - self.now_ns()

    def waiting(self, skip: int = 0) -> Capture | None:
        """The oldest finished capture, or a later one. `feed` leaves them alone until `release`."""
        capture = self._captures[(self._measuring + skip) % _CAPTURES]
        return capture if capture.ready and skip < _CAPTURES else None

    def first_ns(self, capture: Capture) -> int:
        return self._time_ns(capture.wraps, capture.position)

    def measure(self, capture: Capture) -> Measurement:
        first_ns = self.first_ns(capture)
        measured = self._measure(capture, self.settings, first_ns)
        if self.settings.phasors == "dft":
            from ufault.phasors.dft_window import by_dft

            return by_dft(measured, capture, self.settings, first_ns)
        return measured

    def release(self) -> None:
        self._captures[self._measuring].ready = False
        self._measuring = (self._measuring + 1) % _CAPTURES

    def poll(self, use: "Callable[[Measurement, Capture], None] | None" = None) -> bytes | None:
        """Measures the next finished capture, if any, and returns its phasor message for the peers.

        `use` sees the waveform before it is released.
        """
        capture = self.waiting()
        if not capture:
            return None
        try:
            measured = self.measure(capture)
            if use:
                use(measured, capture)
        finally:
            self.release()
        self._keep(self.events, measured)
        return measured.encode()

    def _keep(self, kept: list[Measurement], measured: Measurement) -> None:
        from ufault.pipeline.pairing import keep  # only an injection's measurements are kept

        keep(kept, measured, self.settings.line.rating_a)

    def expect_peers(self) -> None:
        """Loads the code for several ends. A relay that never hears of a peer does without it."""
        if not self._expects_peers:
            self._expects_peers = True
            with Packed():
                answerer(self.settings.line, self.method, True)

    def from_peer(self, message: bytes) -> Measurement:
        """Decodes a phasor message. Raises ValueError unless it is from another terminal."""
        measured, settings = decode(message), self.settings
        if measured.terminal == settings.terminal or measured.terminal not in settings.line.terminals:
            raise ValueError(f"{measured.terminal} is not another terminal of this line")
        if len(measured.fault) != settings.channel_count:
            raise ValueError("the peer has another number of channels")
        return measured

    def receive(self, message: bytes) -> None:
        measured = self.from_peer(message)
        self.expect_peers()
        self._keep(self._peers.setdefault(measured.terminal, []), measured)

    def with_peers(self, event: Measurement) -> list[Measurement]:
        """One of `events`, and each peer's measurement of the same disturbance."""
        from ufault.pipeline.pairing import with_partners  # a live relay pairs as messages come

        return with_partners(event, self.events, self._peers)

    def report(self, event: Measurement) -> "dict[str, Any]":
        measured = self.with_peers(event)
        return reports.worded(
            reports.report(self.answer(self.settings.line, measured, self.method), measured)
        )

    def health(self) -> "dict[str, Any]":
        return {
            "time_ns": self.now_ns(),
            "events": len(self.events),
            "captures_lost": self.captures_lost,
            "picked_up": self.detector.picked_up,
            "forward": self.detector.forward,
        }
