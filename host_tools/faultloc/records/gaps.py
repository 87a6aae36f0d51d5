"""Fills the short gaps that a logger leaves when it drops a few rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from faultloc.records.record import Floats, Record

_LONGEST_CYCLES = 0.4
_MOST_GAPS = 100  # more are a slow sampling rate


def with_gaps_filled(record: Record, frequency_hz: int, least_rate_hz: float, warnings: list[str]) -> Record:
    """Each gap takes the sine wave that fits the half cycle on either side, moved to meet its edges."""
    time_s, period_s = record.time_s, 1 / frequency_hz
    steps_s = np.diff(time_s)
    slow = steps_s * least_rate_hz > 1
    lone = slow & ~np.append(slow[1:], True) & ~np.append(True, slow[:-1])
    gaps = np.flatnonzero(lone & (steps_s < _LONGEST_CYCLES * period_s))
    if not 0 < len(gaps) <= _MOST_GAPS:
        return record
    step_s = float(np.median(steps_s[~slow]))
    fills_s = [np.linspace(time_s[k], time_s[k + 1], int(np.ceil(steps_s[k] / step_s)) + 1) for k in gaps]
    rows = np.repeat(gaps + 1, [len(fill_s) - 2 for fill_s in fills_s])

    def filled(values: Floats) -> Floats:
        return np.insert(values, rows, np.concatenate([_fill(time_s, values, s, period_s) for s in fills_s]))

    places = ", ".join(f"{time_s[k]:.3f}" for k in gaps[:5]) + ", ..." * (len(gaps) > 5)
    warnings.append(f"{record.name}: rows are missing at {places} s; filled them from the wave around.")
    return replace(
        record,
        channels=tuple(replace(channel, values=filled(channel.values)) for channel in record.channels),
        time_s=np.insert(time_s, rows, np.concatenate([fill_s[1:-1] for fill_s in fills_s])),
        status=(),
    )


def _fill(time_s: Floats, values: Floats, at_s: Floats, period_s: float) -> Floats:
    """The values between the first and the last of `at_s`, which are the gap's edges."""
    first, stop = np.searchsorted(time_s, [at_s[0] - period_s / 2, at_s[-1] + period_s / 2])
    time_s, values = time_s[first:stop], values[first:stop]
    if not np.isfinite(values).all():
        return np.full(len(at_s) - 2, np.nan)

    def waves(times_s: Floats) -> Floats:
        angle = 2 * np.pi * (times_s - at_s[0]) / period_s
        return np.column_stack([np.cos(angle), np.sin(angle), np.ones_like(angle)])

    wave = waves(at_s) @ np.linalg.lstsq(waves(time_s), values, rcond=None)[0]
    misses = np.interp(at_s[[0, -1]], time_s, values) - wave[[0, -1]]
    return (wave + np.linspace(misses[0], misses[1], len(at_s)))[1:-1]
