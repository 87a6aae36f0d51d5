"""The emulated board's ports, as pyserial shows ports. Waiting for bytes runs the emulator."""

from collections import deque
from collections.abc import Callable

from faultloc_hil.targets.rp2040.chip import Pico

_STEP_S = 0.002


class Wire:
    """What the board has sent lies in `received`. `run(seconds)` lets emulated time pass."""

    is_open = True

    def __init__(
        self, received: bytearray, send: Callable[[bytes], None], run: Callable[[float], None]
    ) -> None:
        self.received, self._send, self._run = received, send, run

    def write(self, data: bytes) -> int:
        self._send(data)
        return len(data)

    @property
    def in_waiting(self) -> int:
        self._run(_STEP_S)
        return len(self.received)

    def read(self, size: int = 1) -> bytes:
        data = bytes(self.received[:size])
        del self.received[:size]
        return data

    def close(self) -> None:
        self.received.clear()


class Uart:
    """Bytes reach the chip at its own baud rate, and overflow its FIFO if nobody empties that.

    `received_s` has the time at which each byte that the chip sent was complete.
    """

    def __init__(self, pico: Pico, number: int, bits_per_byte: int) -> None:
        self.received = bytearray()
        self.received_s: list[float] = []
        self._pico = pico
        self._onward: Callable[[bytes], None] | None = None
        self._uart, self._bits_per_byte = pico.mcu.uart[number], bits_per_byte
        self._uart.on_byte = self._transmitted
        self._queue: deque[int] = deque()
        self._arrival = pico.clock.create_alarm(self._deliver)

    def connect(self, onward: Callable[[bytes], None] | None) -> None:
        """Pass on what this chip sends, as to another chip's UART."""
        self._onward = onward

    def _transmitted(self, byte: int) -> None:
        self.received.append(byte)
        self.received_s.append(self._pico.time_s)
        if self._onward:
            self._onward(bytes([byte]))

    def send(self, data: bytes) -> None:
        was_idle = not self._queue
        self._queue.extend(data)
        if was_idle:
            self._await_next()

    def _await_next(self) -> None:
        if self._queue and self._uart.enabled:
            self._arrival.schedule(1e9 * self._bits_per_byte / self._uart.baud_rate)
        else:
            self._queue.clear()

    def _deliver(self) -> None:
        self._uart.feed_byte(self._queue.popleft())
        self._await_next()
