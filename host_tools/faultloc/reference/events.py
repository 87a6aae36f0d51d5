"""Finds a record's first main disturbance: when it starts, how long it holds, when it ends."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from faultloc.records.waveforms import SAMPLES_PER_CYCLE as CYCLE
from faultloc.records.waveforms import Waveforms
from faultloc.reference.components import NoAnswer
from faultloc.reference.phasors import Reals, Window, fit

_ABOVE_NOISE = 3  # times the largest change in a quiet cycle
_LEAST_CHANGE = 3e-4  # of the peak voltage: about ten steps of a 16-bit recorder
_NOTABLE = 0.02  # of the record's largest change; less is a precursor or a distant event
_MAIN = 0.2  # of the strongest disturbance's current, as a reclose may draw more
LONGEST = 12 * CYCLE  # of a disturbance that is read; protection acts sooner
_OPEN_POLE = 0.15  # of the pole's last half wave
_CARRYING = 0.03  # of the largest phase's current; a pole with less shows no opening
_GONE_OUT = 0.25  # of the most that the disturbance added to the currents
# Transients only decay, so a change that grows by this factor is another event ...
_GROWTH = 3
_NEW_EVENT = 0.1  # ... if it is also this share of the disturbance's own change
_WORST_FREQUENCY = 0.1  # of nominal


@dataclass(frozen=True)
class Event:
    """`steady` and `duration` count samples: until anything else happens, and until it ends."""

    time_ns: int
    steady: int
    duration: int
    cleared: bool
    peak_a: float  # of the current that it adds


def frequency_hz(waveforms: Waveforms, time_ns: int, window: Window) -> float:
    """From how far the voltages' phasors turn between the window's start and its end."""
    first, stop = window
    length = max((stop - first) // 2, CYCLE)
    apart_s = (stop - first - length) / waveforms.rate_hz
    found_hz = nominal_hz = float(waveforms.frequency_hz)
    for _ in range(3 if apart_s > 0 else 0):
        early = fit(waveforms, time_ns, found_hz, (first, first + length))
        late = fit(waveforms, time_ns, found_hz, (stop - length, stop))
        turn = np.nansum(late[:3] * early[:3].conj())
        found_hz += float(np.angle(turn)) / (2 * np.pi * apart_s)
    return found_hz if abs(found_hz / nominal_hz - 1) < _WORST_FREQUENCY else nominal_hz


def cycle_change(samples: Reals, period: float) -> Reals:
    """Each sample less the wave one period before. Zero where there is none before."""
    whole, part = int(period), period % 1
    step = 2 * np.pi / period
    # Unlike a straight line, these weights interpolate a sinusoid exactly.
    earlier = np.sin((1 - part) * step) * samples[:, 1:-whole]
    earlier += np.sin(part * step) * samples[:, : -whole - 1]
    change = np.zeros_like(samples)
    change[:, whole + 1 :] = samples[:, whole + 1 :] - earlier / np.sin(step)
    return change


def _swing(samples: Reals) -> Reals:
    """Peak to peak in the cycle that starts at each sample, which no offset disturbs."""
    padded = np.pad(samples, ((0, 0), (0, CYCLE // 2)), mode="edge")
    return np.ptp(sliding_window_view(padded, CYCLE, axis=1), axis=2)


def _added(samples: Reals, row: int, period: float) -> Reals:
    """The samples from `row` on, less the cycle before it continued."""
    rows = np.arange(row - CYCLE, min(row + LONGEST + CYCLE, samples.shape[1]))
    turns = np.exp(2j * np.pi * rows / period)
    before = 2 * samples[:, rows[:CYCLE]] @ turns[:CYCLE].conj() / CYCLE
    return (samples[:, rows] - np.outer(before, turns).real)[:, CYCLE:]


def _first(flags: np.ndarray, otherwise: int) -> int:
    return int(np.argmax(flags)) if flags.any() else otherwise


def _onsets(change: Reals, peak_v: float) -> list[int]:
    """The rows at which a change rises out of the noise, after a cycle without one."""
    cycle_peaks = sliding_window_view(change[CYCLE + 2 :], CYCLE // 2).max(axis=1)
    noise = min(cycle_peaks[0], np.median(cycle_peaks))
    least = max(_ABOVE_NOISE * noise, _LEAST_CHANGE * peak_v)
    notable = np.flatnonzero(change > max(least, _NOTABLE * change.max()))
    onsets = notable[np.diff(notable, prepend=-CYCLE) > CYCLE]
    # A change starts a little before it becomes notable.
    return [int(row) - _first(change[row - 1 :: -1][:CYCLE] <= least, 0) for row in onsets]


def _duration(currents: Reals, added: Reals) -> int | None:
    """Until a pole opens, or the currents return to what they were. At least a cycle."""
    swing = _swing(currents)
    before, after = swing[:, CYCLE // 2 : -CYCLE // 2], swing[:, CYCLE:]
    opened = (after < _OPEN_POLE * before) & (before > _CARRYING * swing.max())
    # The fundamental, since the first cycle's ringing can be far more than the fault adds.
    turns = np.exp(2j * np.pi * np.arange(CYCLE) / CYCLE)
    peaks = 2 * np.abs(sliding_window_view(added, CYCLE, axis=1) @ turns).max(axis=0) / CYCLE
    most = np.maximum.accumulate(np.pad(peaks, (0, CYCLE // 2)))
    gone_out = _swing(added).max(axis=0) < _GONE_OUT * 2 * most
    ended = opened.any(axis=0) | gone_out[CYCLE:]
    return CYCLE + _first(ended, 0) if ended.any() else None


def _steady(change: Reals) -> int:
    """Until a second change, such as the far breaker's opening or the fault's spreading."""
    first = CYCLE + CYCLE // 2 + CYCLE // 4
    for row in range(first, len(change)):
        lately = change[row - CYCLE * 3 // 4 : row - CYCLE // 4].max()
        if change[row] > max(_GROWTH * lately, _NEW_EVENT * change[:CYCLE].max()):
            return row - CYCLE // 8
    return len(change)


def first_main_event(waveforms: Waveforms, line_ohm: float) -> Event | None:
    """None if nothing happens. A current counts as the voltage that it drops along the line."""
    if waveforms.samples.shape[1] < 3 * CYCLE:
        raise NoAnswer("a record is shorter than three cycles")
    period = waveforms.rate_hz / frequency_hz(waveforms, waveforms.start_ns, (0, 2 * CYCLE))
    samples = waveforms.samples.copy()
    samples[3:] *= line_ohm
    change = np.abs(cycle_change(samples, period)).max(axis=0)
    onsets = _onsets(change, np.abs(samples[:3]).max())
    if not onsets:
        return None

    strengths = np.array([np.abs(_added(samples[3:], row, period)).max() for row in onsets])
    row = onsets[_first(strengths >= _MAIN * strengths.max(), 0)]
    added = _added(samples[3:], row, period)
    length = added.shape[1]
    if length < 3 * CYCLE // 2:
        raise NoAnswer("a record ends too soon after the disturbance")
    duration = _duration(samples[3:, row : row + length], added)
    steady = min(_steady(change[row : row + length]), duration or length, LONGEST)
    time_ns = waveforms.start_ns + round(row * 1e9 / waveforms.rate_hz)
    peak_a = float(np.abs(added).max() / line_ohm)
    return Event(time_ns, steady, duration or length, duration is not None, peak_a)
