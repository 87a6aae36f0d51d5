"""The link between two relays: phasor messages with retries, heartbeats, and pairing in real time.

Every frame carries its sender's clock, from which the receiver follows the offset between the two. So
disturbances pair up whether the clocks are set, unset or adrift, and however late a message comes.
"""

import struct
from binascii import crc32

from ufault.link import protocol
from ufault.link.frames import Decoder, Frame
from ufault.model.measurement import MESSAGE_VERSION, same_event, version_1
from ufault.ports import since_ms, ticks_ms
from ufault.runtime import TYPE_CHECKING, const

if TYPE_CHECKING:
    from ufault.link.responder import Port
    from ufault.relay import Relay

_BEAT_MS = const(1000)
_SILENT_MS = const(3500)
_RETRY_MS = const(100)
_GIVE_UP_MS = const(60000)
_WIRE_MS = const(5)  # a frame's delay apart from its data, of which 115200 baud carries
_BYTES_A_MS = const(10)
_KEPT = const(6)


class Peer:
    """`by_arrival` is False where a host feeds the samples, since the clock then stands still in between."""

    def __init__(self, port: "Port", by_arrival: bool) -> None:
        self._port, self._by_arrival = port, by_arrival
        self._decoder = Decoder()
        port.read(0)  # what came before the relay had settings is stale
        self.alive = self.has_news = self._clock_set = self._takes_tracks = False
        self.damaged = self.refused = self.undelivered = 0
        self._polled_ms = self._heard_ms = self._sent_ms = self._retried_ms = ticks_ms()
        self._offset_ns = 0  # their clock less ours
        self.attach(None)

    def attach(self, relay: "Relay | None") -> None:
        """With None the link falls silent, and the far end answers alone."""
        self._relay = relay
        self.alive = self.alive and bool(relay)
        self._outbox: list[tuple[int, bytes]] = []
        self._seen: list[int] = []
        # The message, and each time by our clock at which its disturbance may have begun.
        self._inbox: list[tuple[bytes, list[int]]] = []

    def send(self, message: bytes) -> None:
        if len(self._outbox) == _KEPT:
            self._give_up()
        self._outbox.append((ticks_ms(), message))
        self._offer(message)

    def _offer(self, message: bytes) -> None:
        """In the latest version that the peer has said it takes."""
        message = message if self._takes_tracks else version_1(message)
        self._write(protocol.PEER_PHASORS, crc32(message), message)
        self._retried_ms = ticks_ms()

    def partner(self, time_ns: int) -> bytes | None:
        """The peer's message of the disturbance that began at `time_ns`. Each is given out only once."""
        # The offset seen on the link outranks the stamps: clocks that were set once drift apart.
        for rank in (0, -1):
            index = same_event([(times_ns[rank] - time_ns) / 1e9 for _, times_ns in self._inbox])
            if index is not None:
                return self._inbox.pop(index)[0]
        return None

    def step(self, clock_set: bool) -> None:
        self._clock_set = clock_set
        began_ms, relay = ticks_ms(), self._relay
        received = self._port.read(0)
        if received and relay:
            for frame in self._decoder.feed(received):
                if frame is None or len(frame.data) < 8:
                    self.damaged += 1
                elif frame.total != relay.settings.line.terminals.index(relay.settings.terminal):
                    self._take(relay, frame)
                else:  # an echo, or two relays set to one terminal
                    self.refused += 1
        self._polled_ms = began_ms
        if since_ms(self._heard_ms) > _SILENT_MS:
            self.alive = False
        if self._outbox and since_ms(self._retried_ms) >= (_RETRY_MS if self.alive else _BEAT_MS):
            self._retry()
        elif relay and since_ms(self._sent_ms) >= _BEAT_MS:
            self._write(protocol.PEER_BEAT, 0)

    def _retry(self) -> None:
        queued_ms, message = self._outbox[0]
        if since_ms(queued_ms) > _GIVE_UP_MS:
            self._give_up()
        else:
            self._offer(message)

    def _give_up(self) -> None:
        self._outbox.pop(0)
        self.undelivered += 1

    def _write(self, kind: int, crc: int, message: bytes = bytes((MESSAGE_VERSION,))) -> None:
        assert self._relay
        settings = self._relay.settings
        data = struct.pack("<q", self._relay.now_ns()) + message
        sender = settings.line.terminals.index(settings.terminal)
        self._port.write(Frame(kind, crc & 0xFFFF, self._clock_set, sender, data).encode())
        self._sent_ms = ticks_ms()

    def _take(self, relay: "Relay", frame: Frame) -> None:
        self.alive, self._heard_ms = True, ticks_ms()
        # The frame left between now and one frame's length before the last poll, which bounds the offset.
        # Moving the estimate no further than into those bounds keeps it good while the loop is busy.
        least = struct.unpack_from("<q", frame.data)[0] - relay.now_ns()
        most = least + (since_ms(self._polled_ms) + _WIRE_MS + len(frame.data) // _BYTES_A_MS) * 1000000
        self._offset_ns = min(max(self._offset_ns, least), most)
        relay.expect_peers()
        if frame.kind != protocol.PEER_PHASORS:
            self._takes_tracks = len(frame.data) > 8 and frame.data[8] >= MESSAGE_VERSION
        if frame.kind == protocol.PEER_ACK:
            for one in self._outbox:
                if frame.sequence in (crc32(one[1]) & 0xFFFF, crc32(version_1(one[1])) & 0xFFFF):
                    self._outbox.remove(one)
                    break
        elif frame.kind == protocol.PEER_PHASORS:
            self._write(protocol.PEER_ACK, frame.sequence)
            self._keep(relay, frame.data[8:], self._clock_set and bool(frame.offset))

    def _keep(self, relay: "Relay", message: bytes, both_set: bool) -> None:
        crc = crc32(version_1(message))
        if crc in self._seen:
            return
        self._seen = self._seen[1 - _KEPT :] + [crc]
        try:
            time_ns = relay.from_peer(message).time_ns
        except ValueError:
            self.refused += 1
            return
        times = [time_ns - self._offset_ns * self._by_arrival] + [time_ns] * both_set
        self._inbox = self._inbox[1 - _KEPT :] + [(message, times)]
        self.has_news = True
