"""Elapsed time, and byte streams that wait for a bounded time. `read` gives b"" when nothing came."""

import select
import time

from ufault.runtime import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_READ_BYTES = const(800)
_WRITE_TIMEOUT_MS = const(100)
_FAST_BAUD = const(115200)
_TICKS_MASK = const(0x3FFFFFFF)  # where ticks wrap on a 32-bit board, after 12 days

ticks_ms: "Any" = getattr(time, "ticks_ms", None) or (lambda: time.monotonic_ns() // 1000000)


def since_ms(then_ms: int) -> int:
    return (ticks_ms() - then_ms) & _TICKS_MASK


def _poller(stream: "Any", event: int) -> "Any":
    poller = select.poll()
    poller.register(stream, event)
    return poller


class StreamPort:
    """A stream that never blocks: a UART with `timeout=0`, or the emulator's pty."""

    def __init__(self, stream: "Any") -> None:
        self._stream = stream
        self._readable = _poller(stream, select.POLLIN)
        self._writable = _poller(stream, select.POLLOUT)
        self._stalled = self._is_slow = False

    def read(self, timeout_ms: int) -> bytes:
        for _ in self._readable.ipoll(timeout_ms):
            return self._stream.read(self._stream.any() if self._is_slow else _READ_BYTES) or b""
        return b""

    def write(self, data: bytes) -> None:
        """Drops what nobody takes, so that a dead host cannot stall the relay. A live one asks again."""
        while data and self._writable.poll(0 if self._stalled else _WRITE_TIMEOUT_MS):
            data = data[self._stream.write(data) or 0 :]
        self._stalled = bool(data)

    def set_baud(self, baud: int) -> None:
        """Of a UART. Its `read` would wait out a slow frame, so from here on it takes only what has come."""
        if hasattr(self._stream, "txdone"):
            self._stream.init(baudrate=baud)
            self._is_slow = baud < _FAST_BAUD

    def drain(self) -> None:
        """Waits until a UART has sent its last bit. That would take a slow one seconds."""
        while not self._is_slow and hasattr(self._stream, "txdone") and not self._stream.txdone():
            time.sleep(0.001)
