"""What one terminal measured of one disturbance, and the message that carries it to a peer."""

import struct
from array import array

from ufault.model import track
from ufault.model.value import Value
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ufault.model.neutral import Neutral

STOPPED = const(0.05)  # of a phase's current: the most that is left of it when its pole has opened
_SAME_EVENT_S = const(0.05)  # by which two terminals' inceptions may differ
SAMPLES_PER_CYCLE = 32
CHANNELS = ("VA", "VB", "VC", "IA", "IB", "IC", "IA2", "IB2", "IC2")

# Flags
CLEARED = 1  # the current stopped, or the disturbance went away
EVOLVED = 2  # the fault changed while it lasted; the phasors are of one state
SHORT = 4  # too little of the fault was left to fit
PICKED_UP = 8  # the sample path called it a fault
OPENED = 16  # a pole at this terminal interrupted the current
BY_DFT = 32  # the phasors are one cycle's DFT, and not the fit's
SOON_AFTER = 64  # it began while the line still rang from the clearing of another fault

# Version 2 is version 1 with a track in front of it.
MESSAGE_VERSION = const(2)
_HEAD = "<BBBBHHqfhhhhh"
_HEAD_SIZE = const(30)
_TRACK_HEAD = "<BB13f"
_TRACK_HEAD_SIZE = const(54)
_STEP_SIZE = const(24)
_MOST_SIZE = const(760)  # what one frame between two relays holds


class Measurement(Value):
    """RMS phasors in primary volts and amperes, in the order of `CHANNELS`, against cos(ωt) from `time_ns`.

    `time_ns` is the inception by the terminal's own clock, and ω is that of `frequency_hz`. `noise` is
    each fault phasor's standard error. Other times count samples from the inception.
    """

    # Measured only on a feeder or an unearthed line, and not sent to a peer.
    neutral: "Neutral | None" = None
    second_harmonic_a = 0.0  # summed over the phases

    def __init__(
        self,
        terminal: str,
        time_ns: int,
        frequency_hz: float,
        pre: list[complex] | None,
        fault: list[complex],
    ) -> None:
        self.terminal = terminal
        self.time_ns = time_ns
        self.frequency_hz = frequency_hz
        self.pre = pre
        self.fault = fault
        self.noise = [0.0] * len(fault)
        self.pre_window = (0, 0)
        self.window = (0, 0)
        self.duration = 0
        self.flags = 0
        self.saturated = 0  # a bit for each channel whose CT saturated
        self.clipped = 0  # a bit for each channel that reached its full scale
        self.track: track.Track | None = None

    def noise_floor(self, first_channel: int) -> float:
        """What noise alone can show in three channels. A DFT's error is the fault's own doing."""
        return 0.0 if self.flags & BY_DFT else max(self.noise[first_channel : first_channel + 3])

    def is_cleared(self) -> bool:
        return bool(self.flags & CLEARED)

    def size_a(self) -> float:
        """How far the most changed current moved. One that only fell away counts for nothing."""
        pre = self.pre or [0j] * 6
        return max(min(abs(self.fault[k] - pre[k]), abs(self.fault[k])) for k in (3, 4, 5))

    def encode(self) -> bytes:
        name = self.terminal.encode()
        values = list(self.noise)
        for phasor in self.fault + (self.pre or []):
            values += [phasor.real, phasor.imag]
        head = (1, len(self.fault), bool(self.pre), self.flags, self.saturated, self.clipped)
        times = (self.time_ns, self.frequency_hz) + self.pre_window + self.window + (self.duration,)
        message = struct.pack(_HEAD, *(head + times)) + struct.pack(f"<{len(values)}f", *values) + name
        if not self.track:
            return message
        steps = min(self.track.steps, (_MOST_SIZE - _TRACK_HEAD_SIZE - len(message)) // _STEP_SIZE)
        values = [self.track.frequency_pu]
        for scale in self.track.scales:
            values += [scale.real, scale.imag]
        counts = bytes(self.track.counts)[: steps * _STEP_SIZE]
        return struct.pack(_TRACK_HEAD, MESSAGE_VERSION, steps, *values) + counts + message


# Of the messages that wait in one place, only so many keep their tracks, which are four fifths of each.
WITH_TRACKS = const(2)


def version_1(message: bytes) -> bytes:
    """A message less its track, as a relay that knows no later version takes it."""
    if len(message) > 1 and message[0] == MESSAGE_VERSION:
        return message[_TRACK_HEAD_SIZE + message[1] * _STEP_SIZE :]
    return message


def decode(whole: bytes) -> Measurement:
    """Raises ValueError for anything that `Measurement.encode` cannot have made."""
    message = version_1(whole)
    if len(message) < _HEAD_SIZE or message[0] != 1 or message[1] not in (6, 9):
        raise ValueError("not a phasor message of version 1 or 2")
    head = struct.unpack_from(_HEAD, message)
    channels = head[1]
    count = channels * (5 if head[2] else 3)
    if len(message) <= _HEAD_SIZE + 4 * count:
        raise ValueError("the phasor message is cut short")
    values = struct.unpack_from(f"<{count}f", message, _HEAD_SIZE)
    scales = struct.unpack_from(_TRACK_HEAD, whole)[2:] if whole[0] == MESSAGE_VERSION else ()
    if not (40 < head[7] < 70 and all(abs(value) < 1e9 for value in values + scales)):
        raise ValueError("the phasor message holds an impossible value")
    phasors = [complex(values[k], values[k + 1]) for k in range(channels, count, 2)]
    name = bytes(message[_HEAD_SIZE + 4 * count :]).decode()
    found = Measurement(name, head[6], head[7], phasors[channels:] or None, phasors[:channels])
    found.noise = list(values[:channels])
    found.flags, found.saturated, found.clipped = head[3:6]
    found.pre_window, found.window, found.duration = (head[8], head[9]), (head[10], head[11]), head[12]
    if scales and whole[1]:
        counts = array("H", whole[_TRACK_HEAD_SIZE : len(whole) - len(message)])
        found.track = track.Track(counts, [complex(*scales[k : k + 2]) for k in range(1, 13, 2)], scales[0])
    return found


def channel_names(bits: int) -> str:
    return ", ".join(name for k, name in enumerate(CHANNELS) if bits >> k & 1)


def apart_s(a: Measurement, b: Measurement) -> float:
    """Seconds from `a`'s inception to `b`'s, less the whole quarter hours that time zones add."""
    quarter_ns = 900_000_000_000
    return ((b.time_ns - a.time_ns + quarter_ns // 2) % quarter_ns - quarter_ns // 2) / 1e9


def stopped(
    before: "Sequence[complex] | None", after: "Sequence[complex] | None", least_a: float = 0
) -> bool:
    """Whether some phase's current, of more than `least_a`, has gone between two sets of phasors."""
    if not (before and after):
        return False
    return any(abs(before[k]) > least_a and abs(after[k]) < STOPPED * abs(before[k]) for k in (3, 4, 5))


def same_event(offsets_s: list[float]) -> int | None:
    """Which of some disturbances, each that far from ours, is the same one. None if all are too far."""
    near = [k for k, offset_s in enumerate(offsets_s) if abs(offset_s) <= _SAME_EVENT_S]
    return min(near, key=lambda k: abs(offsets_s[k])) if near else None
