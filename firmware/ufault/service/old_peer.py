"""The link to a relay whose firmware sends whole messages, and times no round trip. It must be fast.

Every frame carries its sender's clock, and is taken to come within a few milliseconds.
"""

import struct
from binascii import crc32

from ufault.link import protocol
from ufault.link.frames import Frame
from ufault.model.measurement import MESSAGE_VERSION, version_1
from ufault.ports import since_ms, ticks_ms
from ufault.runtime import TYPE_CHECKING, const

if TYPE_CHECKING:
    from ufault.link.pieces import Outbox

_RETRY_MS = const(100)
_SILENT_RETRY_MS = const(1000)
_WIRE_MS = const(5)  # a frame's delay apart from its data, of which 115200 baud carries
_BYTES_A_MS = const(10)
_REMEMBERED = const(6)


class OldPeer:
    """`offset_ns` is its clock less ours. `index` is our terminal's."""

    def __init__(self, outbox: "Outbox", index: int) -> None:
        self._outbox, self._index = outbox, index
        self.offset_ns = 0
        self._takes_tracks = False
        self._seen: list[int] = []
        self._offered, self._offered_ms = -1, ticks_ms()

    def _frame(self, kind: int, crc: int, clock: tuple[int, bool], rest: bytes) -> bytes:
        return Frame(kind, crc & 0xFFFF, clock[1], self._index, struct.pack("<q", clock[0]) + rest).encode()

    def offer(self, clock: tuple[int, bool], is_alive: bool) -> bytes:
        """The oldest message, if it is due. `clock` is our time, and whether it was set."""
        outbox = self._outbox
        is_new = outbox.serial != self._offered
        if not outbox.messages or not (
            is_new or since_ms(self._offered_ms) >= (_RETRY_MS if is_alive else _SILENT_RETRY_MS)
        ):
            return b""
        self._offered, self._offered_ms = outbox.serial, ticks_ms()
        message = outbox.messages[0][1]
        message = message if self._takes_tracks else version_1(message)
        return self._frame(protocol.PEER_PHASORS, crc32(message), clock, message)

    def hear(self, frame: Frame, clock: tuple[int, bool], unread_ms: int) -> tuple[bytes, bytes | None]:
        """Gives the answer to send, and the message if it is a new one.

        The frame left between now and one frame's length before the port was last read, which bounds the
        offset. Moving the estimate no further than into those bounds keeps it good while the loop is busy.
        """
        least_ns = struct.unpack_from("<q", frame.data)[0] - clock[0]
        most_ns = least_ns + (unread_ms + _WIRE_MS + len(frame.data) // _BYTES_A_MS) * 1000000
        self.offset_ns = min(max(self.offset_ns, least_ns), most_ns)
        rest = frame.data[8:]
        if frame.kind == protocol.PEER_PHASORS:
            crc, answer = (
                crc32(version_1(rest)),
                self._frame(protocol.PEER_ACK, frame.sequence, clock, bytes((MESSAGE_VERSION,))),
            )
            if crc in self._seen:
                return answer, None
            self._seen = self._seen[1 - _REMEMBERED :] + [crc]
            return answer, rest
        self._takes_tracks = bool(rest) and rest[0] >= MESSAGE_VERSION
        if frame.kind == protocol.PEER_ACK and self._outbox.messages:
            sent = self._outbox.messages[0][1]
            if frame.sequence in (crc32(sent) & 0xFFFF, crc32(version_1(sent)) & 0xFFFF):
                self._outbox.advance()
        return b"", None
