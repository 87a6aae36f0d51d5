"""A line, converters and cables for stations to run on, in simulated time. Runs on MicroPython.

Time passes only as samples are taken. It starts just short of where a board's millisecond counter wraps.
"""

import random
from array import array
from cmath import rect
from math import pi

import micropython

from ufault import ports

RATE_HZ = 1600
LENGTH_KM = 100
Z1_OHM_PER_KM = 0.03 + 0.3j
SOURCE_OHM = 1 + 20j
GAINS = [10.0] * 3 + [1.0] * 3
_EMF_V = 230e3 * (2 / 3) ** 0.5

now = [0]  # in samples
ports.ticks_ms = lambda: (now[0] * 1000 // RATE_HZ - 5000) & 0x3FFFFFFF


def settings(terminal: str) -> dict:
    section = {"from": "S", "to": "R", "length_km": LENGTH_KM, "c1_nf_per_km": 0, "c0_nf_per_km": 0}
    section.update(z1_ohm_per_km=[Z1_OHM_PER_KM.real, Z1_OHM_PER_KM.imag], z0_ohm_per_km=[0.3, 1])
    line = {"frequency_hz": 50, "voltage_kv": 230, "section": [section]}
    return {"version": 1, "terminal": terminal, "line": line, "channels": [{"gain": gain} for gain in GAINS]}


def cycle(current_a: complex, volts: complex | None = None) -> array:
    """32 balanced rows, from peak phasors. By default the voltage is what the source leaves."""
    volts = _EMF_V - SOURCE_OHM * current_a if volts is None else volts
    values = [
        (phasor * rect(1, 2 * pi * (n / 32 - k / 3))).real / gain
        for n in range(32)
        for phasor, gain in ((volts, GAINS[0]), (current_a, GAINS[3]))
        for k in range(3)
    ]
    return array("H", [round(value) & 0xFFFF for value in values])


def fault(km: float) -> array:
    """A bolted three-phase fault `km` in front of the terminal."""
    return cycle(_EMF_V / (SOURCE_OHM + km * Z1_OHM_PER_KM))


def fault_behind() -> array:
    return cycle(-_EMF_V / (SOURCE_OHM + LENGTH_KM * Z1_OHM_PER_KM), 0.05 * _EMF_V + 0j)


@micropython.viper
def _copy(block: object, rows: object, first: int, count: int) -> int:
    target = ptr16(block)  # noqa: F821
    source = ptr16(rows)  # noqa: F821
    for n in range(count):
        at = ((first + n) & 31) * 6
        for k in range(6):
            target[6 * n + k] = source[at + k]
    return count


class Converter:
    """Plays `healthy`, except for `changes`, which lists (first sample, stop sample, cycle) in order."""

    def __init__(self, ring_rows: int = 512) -> None:
        self.healthy = cycle(0j)
        self.changes = []
        self.ring_rows = ring_rows
        self.faults = self.taken = 0
        self.running = self.dead = False

    def start(self, settings: object) -> None:
        self.taken, self.running = now[0], True

    def stop(self) -> None:
        self.running = False

    def read(self, block: array, rows: int) -> int:
        first = self.taken
        ready = now[0] - first if self.running and not self.dead else 0
        if ready > self.ring_rows:
            self.taken += ready
            return -ready
        count, wave = min(rows, ready), self.healthy
        for start, stop, changed in self.changes:
            if first < stop:
                if first >= start:
                    wave = changed
                # A block holds one wave, so a short read at each edge puts the edge on its exact sample.
                count = min(count, (stop if first >= start else start) - first)
                break
        self.taken += count
        return _copy(block, wave, first, count)


class Cable:
    """One end of a serial cable. `alter` may change or drop each write."""

    def __init__(self, far: "Cable | None" = None) -> None:
        self.far, self.waiting, self.alter = far, b"", None
        if far:
            far.far = self

    def read(self, timeout_ms: int) -> bytes:
        data, self.waiting = self.waiting, b""
        return data

    def write(self, data: bytes) -> None:
        if self.far:
            self.far.waiting += self.alter(data) if self.alter else data


class Radio:
    """One end. A byte is lost by chance, or in half duplex if the far end speaks as it is sent or arrives."""

    def __init__(self, baud: int, delay_s: float, loss: float) -> None:
        self.baud, self.delay, self.loss = baud, delay_s * RATE_HZ, loss
        self.flying, self.spoke, self.collided, self.far = [], [[0, 0]], 0, None

    def write(self, data: bytes) -> None:
        if now[0] > self.spoke[-1][1]:
            self.spoke = self.spoke[-6:] + [[now[0], now[0]]]
        for byte in data:
            self.spoke[-1][1] += 10 * RATE_HZ / self.baud
            self.flying.append((self.spoke[-1][1], byte))

    def read(self, timeout_ms: int) -> bytes:
        far, arrived = self.far, b""
        while far.flying and far.flying[0][0] + far.delay <= now[0]:
            sent, byte = far.flying.pop(0)
            if self.baud < 115200 and any(
                a < at < b for a, b in self.spoke for at in (sent, sent + far.delay)
            ):
                self.collided += 1
            elif random.random() >= far.loss:
                arrived += bytes([byte])
        return arrived


def radios(baud: int, delays_s: tuple[float, float], loss: float) -> tuple[Radio, Radio]:
    near, far = (Radio(baud, delay_s, loss) for delay_s in delays_s)
    near.far, far.far = far, near
    return near, far
