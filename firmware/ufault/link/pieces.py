"""Messages that cross a lossy link in pieces, one message at a time."""

from ufault.ports import since_ms, ticks_ms
from ufault.runtime import const

_KEPT = const(6)
_MOST_PIECES = const(16)  # one bit for each in an acknowledgement


class Outbox:
    """`serial` numbers the first of `messages`. `given_up` counts those that were never delivered."""

    def __init__(self) -> None:
        self.messages: list[tuple[int, bytes]] = []  # each with the time at which it came
        self.serial = self.given_up = 0
        self._sent = 0  # a bit for each piece that is on its way, or has arrived
        self._sent_ms = ticks_ms()

    def add(self, message: bytes) -> None:
        if len(self.messages) == _KEPT:
            self._give_up()
        self.messages.append((ticks_ms(), message))

    def expire(self, age_ms: int) -> None:
        if self.messages and since_ms(self.messages[0][0]) > age_ms:
            self._give_up()

    def _give_up(self) -> None:
        self.given_up += 1
        self.advance()

    def advance(self) -> None:
        """On to the next message."""
        del self.messages[:1]
        self.serial, self._sent = (self.serial + 1) & 0xFF, 0

    def clear(self) -> None:
        self.messages.clear()
        self.advance()

    def has_news(self, piece_bytes: int) -> bool:
        return bool(self.messages) and self._sent != (1 << self._count(piece_bytes)) - 1

    def _count(self, piece_bytes: int) -> int:
        return -(-len(self.messages[0][1]) // piece_bytes)

    def take(self, piece_bytes: int, most: int) -> list[tuple[int, bytes]]:
        """Up to `most` pieces that are due. Each comes with its label, and begins with how many there are."""
        pieces: list[tuple[int, bytes]] = []
        count = self._count(piece_bytes) if self.messages else 0
        for k in range(count):
            if not self._sent >> k & 1 and len(pieces) < most:
                self._sent, self._sent_ms = self._sent | 1 << k, ticks_ms()
                piece = self.messages[0][1][k * piece_bytes : (k + 1) * piece_bytes]
                pieces.append((self.serial << 8 | k, bytes((count,)) + piece))
        return pieces

    def acknowledged(self, serial: int, held: int, piece_bytes: int, age_ms: int) -> None:
        """The far end `held` those pieces of that message, when it had heard all up to `age_ms` ago."""
        held = held if serial == self.serial else 0
        if self.messages and held == (1 << self._count(piece_bytes)) - 1:
            self.advance()
        elif age_ms <= since_ms(self._sent_ms):
            self._sent = held


class Assembly:
    """`held` has a bit for each piece of the message `serial` that has come."""

    def __init__(self) -> None:
        self.serial = self.held = self._count = 0
        self._pieces: dict[int, bytes] = {}

    def add(self, label: int, data: bytes) -> bytes | None:
        """Gives the message once, when its last piece comes."""
        serial, k = label >> 8, label & 0xFF
        if not (data and k < data[0] <= _MOST_PIECES):
            return None
        if (serial, data[0]) != (self.serial, self._count):
            self.serial, self.held, self._count, self._pieces = serial, 0, data[0], {}
        if self.held >> k & 1:
            return None
        self.held |= 1 << k
        self._pieces[k] = data[1:]
        if not self.is_whole(serial):
            return None
        return b"".join(self._pieces.pop(k) for k in range(self._count))

    def is_whole(self, serial: int) -> bool:
        return serial == self.serial and 0 < self.held == (1 << self._count) - 1
