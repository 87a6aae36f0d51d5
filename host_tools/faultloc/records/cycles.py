"""A coarse view of raw channels: their frequency, and a phasor for each cycle.

It needs no even time axis and only four samples a cycle. It serves to compare channels, never to locate.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloc.records.record import Floats, Record, Terms
from faultloc.records.units import si_factor

Phasors = NDArray[np.complex128]

# Over this long, 50 and 60 Hz are orthogonal.
_FREQUENCY_WINDOW_S = 0.1
# A line may be live for no longer than this: before the trigger, or between closing and tripping.
_TWO_CYCLES_S, _ONE_CYCLE_S = 0.04, 0.022
# Longer than the dead time before a reclose.
_SEARCHED_S = 5
# What two cycles of load leave unexplained, at 0.5 Hz off nominal and with 4 % of harmonics. Ringing is
# seldom so near to 50 or 60 Hz, and it beats and decays.
_MIDWAY_HZ, _MIDWAY_SHARE = 55, 0.1
_STEADY_SHARE = 0.003
_OFF_NOMINAL_HZ = 3
_LEAST_SAMPLES = 4
# Windows overlap by half, so one this far back holds nothing of what a later one has only begun to see.
LOOK_BACK = 4


def signal_hz(time_s: Floats, signals: Sequence[Floats], stated_hz: float | None = None) -> int | None:
    """50 or 60: that of a steady opening, or the stated one if any part shows it, or the first shown.

    A line with shunt reactors rings below its system's frequency once it is opened, and the ringing may
    fill most of the record.
    """
    if steady := _shown_hz(time_s, signals, time_s[0], _TWO_CYCLES_S, _STEADY_SHARE):
        return steady
    if system_hz(stated_hz) and _opens_midway(time_s, signals):
        return None
    starts_s = time_s[0] + (time_s[-1] - time_s[0]) * np.array([0, 0.25, 0.5])
    windows = [(starts_s[0], _TWO_CYCLES_S), *((start_s, _FREQUENCY_WINDOW_S) for start_s in starts_s)]
    shown = next(filter(None, (_shown_hz(time_s, signals, *window) for window in windows)), None)
    stated = system_hz(stated_hz)
    if shown is None or stated in (None, shown):
        return shown
    starts_s = np.arange(time_s[0], min(time_s[-1], time_s[0] + _SEARCHED_S), _TWO_CYCLES_S / 2)
    windows = [(time_s[0], _ONE_CYCLE_S), *((start_s, _TWO_CYCLES_S) for start_s in starts_s)]
    return stated if any(_shown_hz(time_s, signals, *window) == stated for window in windows) else shown


def system_hz(frequency_hz: float | None) -> int | None:
    """50 or 60, for a header that gives either that or the frequency that was measured."""
    return next((hz for hz in (50, 60) if abs((frequency_hz or 0) - hz) < _OFF_NOMINAL_HZ), None)


def _shown_hz(
    time_s: Floats, signals: Sequence[Floats], start_s: float, span_s: float, most_left: float = 0.5
) -> int | None:
    first, stop = np.searchsorted(time_s, [start_s, start_s + span_s])
    if stop - first < max(2, 50 * span_s) * _LEAST_SAMPLES or not signals:
        return None
    votes = _votes(time_s[first:stop], np.array([signal[first:stop] for signal in signals]), most_left)
    return max(votes, key=votes.__getitem__) if votes[50] != votes[60] else None


def _left_over(time_s: Floats, values: Floats) -> tuple[Floats, dict[int, Floats]]:
    """Each signal's energy, and what a wave of each frequency leaves of that."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    values = values / np.maximum(np.abs(values).max(axis=1, keepdims=True), 1e-300)
    weights = np.sqrt(np.diff(time_s, append=time_s[-1]))
    values = (values - values.mean(axis=1, keepdims=True)) * weights
    whole, left = np.sum(values**2, axis=1), {}
    for hz in (50, _MIDWAY_HZ, 60):
        angle = 2 * np.pi * hz * (time_s - time_s[0])
        basis = np.linalg.qr((np.array([np.ones_like(angle), np.cos(angle), np.sin(angle)]) * weights).T)[0]
        left[hz] = np.abs(whole - np.sum((values @ basis) ** 2, axis=1))
    return whole, left


def _votes(time_s: Floats, values: Floats, most_left: float) -> dict[int, int]:
    """How many signals a wave of each frequency explains far the better, leaving under `most_left`."""
    if time_s[-1] - time_s[0] < 1 / 50:
        return {50: 0, 60: 0}
    whole, left = _left_over(time_s, values)
    return {
        hz: int(np.sum(left[hz] < np.minimum(most_left * whole, 0.4 * left[110 - hz]))) for hz in (50, 60)
    }


def _opens_midway(time_s: Floats, signals: Sequence[Floats]) -> bool:
    """Within about a hertz of 55 Hz, as either system may be when a relay is tested off its frequency."""
    stop = np.searchsorted(time_s, time_s[0] + _TWO_CYCLES_S)
    if stop < 2 * _LEAST_SAMPLES or not signals:
        return False
    _, left = _left_over(time_s[:stop], np.array([signal[:stop] for signal in signals]))
    return bool(np.all(left[_MIDWAY_HZ] < _MIDWAY_SHARE * np.minimum(left[50], left[60])))


class Cycles:
    """Least-squares RMS phasors in windows of one cycle, half a cycle apart, centred on `time_s`."""

    def __init__(self, record: Record, frequency_hz: float) -> None:
        self.record, self.frequency_hz = record, frequency_hz
        turns = (record.time_s - record.time_s[0]) * frequency_hz
        halves = np.floor(2 * turns + 1e-6)
        self._starts = np.flatnonzero(np.diff(halves, prepend=-1))
        self._basis = np.array([np.cos(2 * np.pi * turns), -np.sin(2 * np.pi * turns), np.ones_like(turns)])
        gram = np.array([[self._sums(a * b) for a in self._basis] for b in self._basis]).transpose(2, 0, 1)
        counts, firsts = gram[:, 2, 2], halves[self._starts]
        # Samples spread evenly round the cycle give a determinant of n³ / 4.
        spread = np.linalg.det(gram) > 0.15 * counts**3
        self._whole = spread & (counts >= _LEAST_SAMPLES) & (np.diff(firsts) == 1)
        self._solvers = np.linalg.inv(gram[self._whole])[:, :2] / np.sqrt(2)
        self.time_s = record.time_s[0] + (firsts[:-1][self._whole] + 1) / (2 * frequency_hz)
        self._known: dict[int, Phasors] = {}

    def _sums(self, values: Floats) -> Floats:
        halves = np.add.reduceat(values, self._starts)
        return halves[:-1] + halves[1:]

    def values(self, index: int) -> Floats:
        """A channel's samples in volts or amperes, with zeros for the lost ones."""
        channel = self.record.channels[index]
        return np.nan_to_num(channel.values, posinf=0, neginf=0) * si_factor(channel)

    def residue(self, index: int) -> Floats:
        """The RMS in each window of what is neither constant nor the fundamental."""
        values = self.values(index)
        count, total, squares = (self._sums(values**power)[self._whole] for power in range(3))
        return np.sqrt(
            np.maximum(squares / count - (total / count) ** 2 - np.abs(self._of_channel(index)) ** 2, 0)
        )

    def noise(self, index: int) -> float:
        """The residue in the quieter windows, since a fault has harmonics of its own."""
        return float(np.quantile(self.residue(index), 0.25))

    def touching(self, samples: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The windows that hold any of the marked samples."""
        return self._sums(samples.astype(float))[self._whole] > 0

    def _of_channel(self, index: int) -> Phasors:
        if index not in self._known:
            values = self.values(index)
            sums = np.array([self._sums(wave * values)[self._whole] for wave in self._basis])
            real, imaginary = np.einsum("wij,jw->iw", self._solvers, sums)
            self._known[index] = real + 1j * imaginary
        return self._known[index]

    def phasors(self, indices: Sequence[int]) -> Phasors:
        """A row for each channel, in volts or amperes."""
        return np.array([self._of_channel(index) for index in indices])

    def of_terms(self, sums: Iterable[Terms]) -> Phasors:
        """A row for each sum of channels."""
        return np.array([sum(factor * self._of_channel(index) for factor, index in terms) for terms in sums])


def earlier(values: NDArray[Any]) -> NDArray[Any]:
    """For each window, the one `LOOK_BACK` before it, or else the first."""
    return values[..., np.maximum(np.arange(values.shape[-1]) - LOOK_BACK, 0)]


def rise(phasors: Phasors) -> Floats:
    """For each window, the most that any phase has grown."""
    return (np.abs(phasors) - np.abs(earlier(phasors))).max(axis=0)
