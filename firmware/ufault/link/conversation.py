"""The frames between two relays: who speaks when, how long the round trip takes, and what was lost.

A burst is some pieces of a message, and then a beat. A beat says what has arrived, and echoes the last beat
that was heard. On a fast link, either relay sends a burst whenever it likes. On a slow one, which may be half
duplex, they take turns: the leader sends a burst, and the other answers with one.
"""

import random
import struct

from ufault.link import protocol
from ufault.link.frames import Frame
from ufault.link.pieces import Assembly, Outbox
from ufault.ports import since_ms, ticks_ms
from ufault.runtime import const

_BEAT = "<qBBBBHHHBBBHB"
BEAT_BYTES = const(23)
_FRAME_BYTES = const(14)  # beside its data
_TURNAROUND_BYTES = const(4)  # of silence, before a half-duplex radio may speak
_MESSAGE_VERSION = const(2)  # where a released relay looks for it
# A beat's flags.
_ECHOES = const(1)
_ASKS = const(2)  # for an answer at once
IS_BUSY = const(4)  # a disturbance has been captured, and its message is yet to come

_PAUSE_MS = const(1000)  # between two beats, when there is nothing to say
_RETRY_MS = const(100)
_LONGEST_TRIP_MS = const(4500)  # two seconds each way
_THINKING_MS = const(2500)  # for which locating and storing a fault may keep a relay from its link
_OLDEST_ECHO_MS = const(30000)  # an echo's times wrap after 65 s
_FAST_PIECE_BYTES = const(256)
_SLOW_PIECE_BYTES = const(48)  # at one byte lost in a thousand, one such piece in sixteen is
_BURST_PIECES = const(4)  # which fit a UART's buffer, so that writing never waits
_COUNTED_FRAMES = const(200)


class Beat:
    """What the far end said. `waiting` of its messages are not yet acknowledged, from the one `serial` on.
    `losses` changes whenever it has lost a disturbance. `spread_ms` is None unless the beat echoes ours."""

    def __init__(self, data: bytes) -> None:
        fields = struct.unpack_from(_BEAT, data)
        self.clock_ns, _, self.epoch, self.flags, self.echoed_epoch = fields[:5]
        self.sent_ms, self.echoed_ms, self.held_ms, self.serial, self.waiting = fields[5:10]
        self.acknowledged, self.held_pieces, self.losses = fields[10:]
        self.spread_ms: int | None = None


class Conversation:
    """`epoch` changes whenever our clock is set. `index` is our terminal's, and the lower one leads."""

    def __init__(self, baud: int, index: int) -> None:
        self.outbox, self.assembly = Outbox(), Assembly()
        self.epoch = (random.getrandbits(8) ^ ticks_ms()) & 0xFF
        self.round_trip_ms: int | None = None
        self.heard: Beat | None = None
        self._frames = self._lost = self._last_number = self._number = 0
        self._heard_ms = self._sent_ms = self._noise_ms = ticks_ms()
        self._owes_answer = self._was_answered = False
        self._piece_wire_bytes = 0  # of the pieces that went either way in this round trip
        self.tune(baud, index)

    def tune(self, baud: int, index: int) -> None:
        self._baud, self._index, self._leads = baud, index, True
        self.takes_turns = baud < protocol.FAST_BAUD
        self._piece_bytes = _SLOW_PIECE_BYTES if self.takes_turns else _FAST_PIECE_BYTES
        self.beat_wire_ms = self._wire_ms(BEAT_BYTES + _FRAME_BYTES - 1) if self.takes_turns else 0
        self._talking_ms = 0

    def _wire_ms(self, count: int) -> int:
        return 10000 * count // self._baud

    def turn_ms(self) -> int:
        """The longest that an answer can take to begin."""
        return (_LONGEST_TRIP_MS if self.round_trip_ms is None else 2 * self.round_trip_ms) + _THINKING_MS

    def loss_percent(self) -> float:
        """Of the far end's latest frames."""
        return round(100 * self._lost / max(self._frames, 1), 1)

    def hear_noise(self) -> None:
        """Any bytes at all: the far end is speaking."""
        self._noise_ms = ticks_ms()

    def count(self, frame: Frame) -> None:
        """Frames are numbered, so a gap shows how many were lost. A long one is a restart's."""
        missed = (frame.sequence - self._last_number - 1) & 0xFFFF
        missed = missed if self._frames and missed < _COUNTED_FRAMES else 0
        self._last_number = frame.sequence
        if frame.kind == protocol.PEER_PIECE:
            self._piece_wire_bytes += len(frame.data) + _FRAME_BYTES
        self._frames, self._lost = self._frames + missed + 1, self._lost + missed
        if self._frames > _COUNTED_FRAMES:
            self._frames, self._lost = self._frames // 2, self._lost // 2

    def hear(self, frame: Frame) -> Beat:
        beat, last = Beat(frame.data), self.heard
        if last and (beat.epoch != last.epoch or beat.clock_ns < last.clock_ns):
            self.assembly = Assembly()
        self.heard, self._heard_ms, self._leads = beat, ticks_ms(), self._index < frame.total
        age_ms = (ticks_ms() - beat.echoed_ms) & 0xFFFF
        if beat.flags & _ECHOES and beat.echoed_epoch == self.epoch:
            beat.spread_ms = max(age_ms - beat.held_ms - 2 * self.beat_wire_ms, 0)
            self.outbox.acknowledged(beat.acknowledged, beat.held_pieces, self._piece_bytes, age_ms)
            self._was_answered = beat.echoed_ms == self._sent_ms & 0xFFFF
            if self._was_answered or not self.takes_turns:
                self._time(max(beat.spread_ms - self._wire_ms(self._piece_wire_bytes), 0))
        self._piece_wire_bytes = 0
        self._owes_answer = not self._leads if self.takes_turns else bool(beat.flags & _ASKS)
        return beat

    def _time(self, trip_ms: int) -> None:
        """A busy relay makes a trip seem long, so the figure rises only slowly."""
        known_ms = self.round_trip_ms
        self.round_trip_ms = (
            trip_ms if known_ms is None or trip_ms < known_ms else known_ms + (trip_ms - known_ms + 7) // 8
        )

    def is_due(self, is_alive: bool, knows_offset: bool) -> bool:
        """Whether to send a burst now. A fast link beats often until it `knows_offset` between the clocks."""
        quiet_ms, has_mail = since_ms(self._sent_ms), is_alive and bool(self.outbox.messages)
        if self.takes_turns and since_ms(self._noise_ms) < self._wire_ms(_TURNAROUND_BYTES):
            return False
        if self._owes_answer:
            return True
        if not self.takes_turns:
            if is_alive and self.outbox.has_news(self._piece_bytes):
                return True
            is_pressed = has_mail or (is_alive and not knows_offset)
            return quiet_ms >= (_RETRY_MS + (self.round_trip_ms or 0) if is_pressed else _PAUSE_MS)
        if self._leads and self._was_answered:
            is_pressed = has_mail or bool(self.heard and self.heard.waiting)
            return is_pressed or since_ms(self._heard_ms) >= _PAUSE_MS
        if not self._number:
            return self._index == 0 or quiet_ms > self._index * _LONGEST_TRIP_MS
        # Our turn was lost, or the far end is silent. Two that call out must not keep doing so together.
        silent_ms = min(quiet_ms - self._talking_ms, since_ms(self._noise_ms))
        return silent_ms > self.turn_ms() * (1 if self._leads else 3) + self._index * _THINKING_MS

    def burst(self, clock_ns: int, clock_set: bool, with_pieces: bool, flags: int, losses: int) -> bytes:
        pieces = self.outbox.take(self._piece_bytes, _BURST_PIECES) if with_pieces else []
        frames = [self._frame(protocol.PEER_PIECE, label, data) for label, data in pieces]
        heard, held_ms, outbox = self.heard, since_ms(self._heard_ms), self.outbox
        self._piece_wire_bytes = sum(map(len, frames))
        flags |= _ECHOES if heard and held_ms < _OLDEST_ECHO_MS else 0
        flags |= _ASKS if pieces or not self._was_answered and self.round_trip_ms is None else 0
        self._sent_ms, self._owes_answer, self._was_answered = ticks_ms(), False, False
        own = (
            clock_ns,
            _MESSAGE_VERSION,
            self.epoch,
            flags,
            heard.epoch if heard else 0,
            self._sent_ms & 0xFFFF,
        )
        echo = (heard.sent_ms if heard else 0, held_ms & 0xFFFF)
        mail = (outbox.serial, len(outbox.messages), self.assembly.serial, self.assembly.held, losses & 0xFF)
        frames.append(self._frame(protocol.PEER_BEAT, clock_set, struct.pack(_BEAT, *(own + echo + mail))))
        data = b"".join(frames)
        self._talking_ms = self._wire_ms(len(data))
        return data

    def _frame(self, kind: int, offset: int, data: bytes) -> bytes:
        self._number = self._number % 0xFFFF + 1
        return Frame(kind, self._number, offset, self._index, data).encode()
