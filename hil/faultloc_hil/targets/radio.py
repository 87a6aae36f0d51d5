"""An emulated link between two relays: slow, late, lossy, and half duplex below the fast rate."""

import random
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from faultloc.errors import InputError
from ufault.link.protocol import FAST_BAUD, SLOWEST_BAUD

_BITS_A_BYTE = 10
_STEP_S = 0.002
_LIMITS = {"baud": (SLOWEST_BAUD, FAST_BAUD), "delay_ms": (0, 2000), "loss_percent": (0, 100)}


@dataclass(frozen=True)
class LinkQuality:
    """The delay is each way, and the loss is of bytes."""

    baud: int = FAST_BAUD
    delay_ms: float = 0.0
    loss_percent: float = 0.0

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(f"--link-{name.replace('_', '-')} is {value:g}. Give {least} to {most}.")


CABLE = LinkQuality()


class Radio:
    """Its two sides are 0 and 1, and its time is the caller's.

    In half duplex, a byte is lost if the other side speaks while it is sent, or while it arrives.
    """

    def __init__(self, quality: LinkQuality, seed: int = 0) -> None:
        self._quality, self._random = quality, random.Random(seed)
        self._flying: tuple[deque[tuple[float, int]], ...] = (
            deque(),
            deque(),
        )  # each with the end of its sending
        self._spoke_s: tuple[deque[list[float]], ...] = (deque([[-1.0, -1.0]], 16), deque([[-1.0, -1.0]], 16))

    def send(self, side: int, data: bytes, now_s: float) -> None:
        spans = self._spoke_s[side]
        if now_s > spans[-1][1]:
            spans.append([now_s, now_s])
        for byte in data:
            spans[-1][1] += _BITS_A_BYTE / self._quality.baud
            self._flying[side].append((spans[-1][1], byte))

    def receive(self, side: int, now_s: float) -> bytes:
        """What has reached that side since the last call."""
        flying, delay_s, arrived = self._flying[1 - side], self._quality.delay_ms / 1000, bytearray()
        while flying and flying[0][0] + delay_s <= now_s:
            sent_s, byte = flying.popleft()
            collided = self._quality.baud < FAST_BAUD and any(
                start_s < at_s < stop_s
                for start_s, stop_s in self._spoke_s[side]
                for at_s in (sent_s, sent_s + delay_s)
            )
            if not collided and 100 * self._random.random() >= self._quality.loss_percent:
                arrived.append(byte)
        return bytes(arrived)


def _carry(radio: Radio, ends: list[socket.socket], stop: threading.Event) -> None:
    while not stop.is_set():
        ready, _, _ = select.select(ends, [], [], _STEP_S)
        for side, end in enumerate(ends):
            if end in ready:
                radio.send(side, end.recv(4096), time.monotonic())
            with suppress(BlockingIOError):  # a relay that does not read loses bytes
                end.send(radio.receive(side, time.monotonic()))


@contextmanager
def linked_sockets(quality: LinkQuality) -> Iterator[list[socket.socket]]:
    """One for each relay, in real time. None of them blocks."""
    with ExitStack() as stack:
        pairs = [[stack.enter_context(end) for end in socket.socketpair()] for _ in range(2)]
        for end in (*pairs[0], *pairs[1]):
            end.setblocking(False)
        if quality == CABLE:
            yield pairs[0]
            return
        stop = threading.Event()
        thread = threading.Thread(target=_carry, args=(Radio(quality), [pair[1] for pair in pairs], stop))
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        yield [pair[0] for pair in pairs]
