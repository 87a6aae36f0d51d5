"""A relay's peer: sends it each disturbance's phasors, and pairs its disturbances with ours.

The link itself shows the offset between the two clocks. So disturbances pair up whether the clocks are set,
unset or adrift, and however late a message comes.
"""

from ufault.link import protocol
from ufault.link.conversation import BEAT_BYTES, IS_BUSY, Conversation
from ufault.link.far_clock import FarClock
from ufault.link.frames import Decoder, Frame
from ufault.model.measurement import WITH_TRACKS, Measurement, same_event, version_1
from ufault.ports import since_ms, ticks_ms
from ufault.runtime import TYPE_CHECKING, const
from ufault.service.sighting import Sighting

if TYPE_CHECKING:
    from typing import Any

    from ufault.link.responder import Port
    from ufault.relay import Relay
    from ufault.service.old_peer import OldPeer

_SILENT_MS = const(3500)
_SILENT_TURNS = const(4)
_GIVE_UP_MS = const(60000)
_KEPT = const(8)  # of each end's disturbances
# An offset known so well pairs by the nearest time. No two faults come so close.
_SHARP_NS = const(60_000_000)
_TRACK_BAUD = const(9600)  # below it, a message goes without its track, which is four fifths of it
_CAPTURE_NS = const(200_000_000)  # from an inception until the relay has surely begun to capture it


class Peer:
    """`by_arrival` is False where a host feeds the samples, since the clock then stands still in between."""

    def __init__(self, port: "Port", by_arrival: bool) -> None:
        self._port, self._by_arrival = port, by_arrival
        self._decoder, self._talk = Decoder(), Conversation(protocol.FAST_BAUD, 0)
        self._old: OldPeer | None = None
        port.read(0)  # what came before the relay had settings is stale
        self.alive = self.has_news = self._clock_set = self._is_busy = self._had_theirs = False
        self.damaged = self.refused = self._losses = self._forgotten = 0
        self._own: list[Sighting] = []
        self._theirs: list[Sighting] = []
        self._baud = protocol.FAST_BAUD
        self._polled_ms = self._heard_ms = ticks_ms()
        self.attach(None)

    def attach(self, relay: "Relay | None") -> None:
        """Our times so far mean nothing from here on. With None the link falls silent, and the far end
        answers alone."""
        self._relay, talk = relay, self._talk
        self.alive = self.alive and bool(relay)
        talk.epoch = (talk.epoch + 1) & 0xFF
        talk.outbox.clear()
        self._forgotten += bool(self._own or self._theirs)
        self._own.clear()
        self._forget_theirs()
        if relay:
            settings = relay.settings
            if settings.link_baud != self._baud and hasattr(self._port, "set_baud"):
                self._port.set_baud(settings.link_baud)
            self._baud, self._index = settings.link_baud, settings.line.terminals.index(settings.terminal)
            talk.tune(self._baud, self._index)

    def _forget_theirs(self) -> None:
        self._theirs.clear()
        self._far = FarClock()
        self._stamps_serve = False
        # By our clock, we hold all that either end saw from the first time on. By theirs, up to the second.
        self._complete_from_ns = self._complete_until_ns = -(1 << 62)

    def status(self) -> "dict[str, Any]":
        talk = self._talk
        trip_ms = None if self._old else talk.round_trip_ms
        return {
            "alive": self.alive,
            "damaged": self.damaged,
            "refused": self.refused,
            "undelivered": talk.outbox.given_up,
            "baud": self._baud,
            "delay_ms": None if trip_ms is None else trip_ms // 2,
            "loss_percent": None if trip_ms is None else talk.loss_percent(),
        }

    def is_prompt(self) -> bool:
        """Whether its phasors are worth holding an answer back for."""
        return self.alive and not self._talk.takes_turns and self._sharp_offset_ns() is not None

    def send(self, measured: Measurement, message: bytes) -> None:
        assert self._relay
        sighting = Sighting(self._relay.settings.line, measured)
        self._keep(self._own, sighting)
        if sighting.could_be_a_fault or not self._talk.takes_turns:
            outbox = self._talk.outbox
            has_room = self._baud >= _TRACK_BAUD and len(outbox.messages) < WITH_TRACKS
            outbox.add(message if has_room else version_1(message))
            self._speak(self._relay, True)

    def _keep(self, kept: list[Sighting], sighting: Sighting) -> None:
        kept.append(sighting)
        for older in kept[:-WITH_TRACKS]:
            older.message = older.message and version_1(older.message)
        if len(kept) > _KEPT:
            lost = kept.pop(0)
            bounds_ns = self._far.bounds_ns
            time_ns = lost.time_ns - (bounds_ns[0] if bounds_ns and kept is self._theirs else 0)
            self._complete_from_ns = max(self._complete_from_ns, time_ns)

    def _sharp_offset_ns(self) -> int | None:
        if not self._by_arrival:
            return 0
        if self._old:
            return self._old.offset_ns
        bounds_ns = self._far.bounds_ns
        return sum(bounds_ns) // 2 if bounds_ns and bounds_ns[1] - bounds_ns[0] <= _SHARP_NS else None

    def partner(self, time_ns: int) -> bytes | None:
        """The peer's message of the disturbance that began at `time_ns`. Each is given out only once."""
        offset_ns = self._sharp_offset_ns()
        found = self._only_partner(time_ns) if offset_ns is None else self._nearest(time_ns + offset_ns)
        if not found and self._old and self._stamps_serve:
            found = self._nearest(time_ns)  # second best: clocks that were set once drift apart
        if not found:
            return None
        message, found.message = found.message, None
        return message

    def _nearest(self, their_ns: int) -> Sighting | None:
        unpaired = [one for one in self._theirs if one.message]
        index = same_event([(one.time_ns - their_ns) / 1e9 for one in unpaired])
        return None if index is None else unpaired[index]

    def _only_partner(self, time_ns: int) -> Sighting | None:
        """None also until both ends have been quiet for a while, and the peer has sent all that it saw."""
        bounds_ns, relay = self._far.bounds_ns, self._relay
        found = [one for one in self._own if one.time_ns == time_ns]
        if not (bounds_ns and relay and found) or self._is_busy:
            return None
        from ufault.service.matching import doubt_ns, only_partner, run_of  # a fast link does without

        gap_ns = doubt_ns(bounds_ns)
        run = run_of(found[0], self._own, gap_ns)
        until_ns = run[-1] + gap_ns + _CAPTURE_NS
        is_over = relay.now_ns() > until_ns and self._complete_until_ns > until_ns + bounds_ns[1]
        if not (is_over and run[0] - 2 * gap_ns > self._complete_from_ns):
            return None
        return only_partner(found[0], self._own, self._theirs, bounds_ns)

    def step(self, clock_set: bool, is_busy: bool) -> None:
        """`is_busy` says that a disturbance has been captured, and is yet to be sent."""
        self._clock_set, self._is_busy = clock_set, is_busy
        began_ms, relay, talk = ticks_ms(), self._relay, self._talk
        received = self._port.read(0)
        if received and relay:
            talk.hear_noise()
            for frame in self._decoder.feed(received):
                if frame is None:
                    self.damaged += 1
                elif frame.total == self._index:  # an echo, or two relays set to one terminal
                    self.refused += 1
                else:
                    self._take(relay, frame)
        self._polled_ms = began_ms
        patience_ms = _SILENT_TURNS * talk.turn_ms() if talk.takes_turns else _SILENT_MS
        if since_ms(self._heard_ms) > patience_ms:
            self.alive = False
        talk.outbox.expire(_GIVE_UP_MS + _SILENT_TURNS * (patience_ms - _SILENT_MS))
        if relay:
            self._speak(relay, is_busy)

    def _speak(self, relay: "Relay", is_busy: bool) -> None:
        talk, old = self._talk, self._old
        if old and talk.outbox.messages:
            self._port.write(old.offer((relay.now_ns(), self._clock_set), self.alive))
        knows_pieces = self.alive and not old
        if talk.is_due(knows_pieces, self._sharp_offset_ns() is not None):
            losses = talk.outbox.given_up + relay.captures_lost + self._forgotten
            if losses != self._losses:
                self._losses, self._complete_from_ns = losses, relay.now_ns()
            self._port.write(
                talk.burst(relay.now_ns(), self._clock_set, knows_pieces, IS_BUSY * is_busy, losses)
            )

    def _take(self, relay: "Relay", frame: Frame) -> None:
        message = None
        if frame.kind == protocol.PEER_PIECE:
            self._talk.count(frame)
            message = self._talk.assembly.add(frame.offset, frame.data)
        elif frame.kind == protocol.PEER_BEAT and len(frame.data) >= BEAT_BYTES:
            self._talk.count(frame)
            self._take_beat(relay, frame)
        elif len(frame.data) >= 8:
            message = self._take_old(relay, frame)
        else:
            self.damaged += 1
            return
        self.alive, self._heard_ms = True, ticks_ms()
        relay.expect_peers()
        if message:
            try:
                self._keep(self._theirs, Sighting(relay.settings.line, relay.from_peer(message), message))
                self.has_news = True
            except ValueError:
                self.refused += 1

    def _take_beat(self, relay: "Relay", frame: Frame) -> None:
        talk, now_ns = self._talk, relay.now_ns()
        self._old, last, assembly = None, talk.heard, talk.assembly
        beat = talk.hear(frame)
        has_gap = bool(last and beat.losses != last.losses)
        if assembly is not talk.assembly and self._by_arrival:  # its clock was set, or it has restarted
            has_gap = has_gap or self._had_theirs
            self._forget_theirs()
        self._had_theirs = bool(self._theirs)  # a message after this beat may be of its next epoch
        if has_gap:
            self._complete_from_ns = now_ns
        if beat.spread_ms is not None:
            least_ns = beat.clock_ns - now_ns + talk.beat_wire_ms * 1_000_000
            if not self._far.narrow(least_ns, least_ns + beat.spread_ms * 1_000_000):
                self._complete_from_ns = now_ns
        has_sent_all = beat.waiting == 0 or (beat.waiting == 1 and talk.assembly.is_whole(beat.serial))
        if has_sent_all and not beat.flags & IS_BUSY:
            self._complete_until_ns = beat.clock_ns
        self.has_news = self.has_news or any(one.message for one in self._theirs)

    def _take_old(self, relay: "Relay", frame: Frame) -> bytes | None:
        if not self._old:
            from ufault.service.old_peer import OldPeer

            self._old = OldPeer(self._talk.outbox, self._index)
        self._stamps_serve = self._clock_set and bool(frame.offset)
        answer, message = self._old.hear(frame, (relay.now_ns(), self._clock_set), since_ms(self._polled_ms))
        self._port.write(answer)
        return message
