"""Find the samples that a recorder clipped.

The header's range says nothing: many writers scale each peak to full scale, and many inputs saturate
short of it. Clipping shows in the shape, as a flat top with steep sides at the channel's extreme.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from faultloc.records.record import Channel, Floats

# Two equal samples may just straddle a peak.
_LEAST_RUN = 3
# Rounding flattens a smooth peak too. If n samples of a parabola lie within one step, then n samples
# beyond them it has fallen by at most ((3n + 1) / (n - 1))^2 steps, which is 25 at n = 3.
_LEAST_FALL_STEPS = 40
# That fall is 8 times the depth cut off, so this lets pass a cut of under 0.25 %, as noise can fake one.
_LEAST_FALL_OF_PEAK = 0.02
# An extreme this near to zero is a dead channel's rest, not a converter's rail.
_LEAST_RAIL_OF_PEAK = 0.1
_OFF_THE_GRID = 0.05  # of a step, from the table's own rounding


def clipped(channel: Channel) -> NDArray[np.bool_]:
    """True for each sample at an extreme where the channel has a flat top."""
    mask = np.zeros(len(channel.values), dtype=bool)
    peak = np.fmax.reduce(np.abs(channel.values), initial=0)
    for values in (channel.values, -channel.values):
        rail = np.fmax.reduce(values, initial=0)
        at_rail = values == rail
        if rail <= _LEAST_RAIL_OF_PEAK * peak or at_rail.sum() < _LEAST_RUN:
            continue
        floor = rail - max(_LEAST_FALL_STEPS * _step(channel), _LEAST_FALL_OF_PEAK * peak)
        runs = np.flatnonzero(np.diff(at_rail, prepend=False, append=False)).reshape(-1, 2)
        runs = runs[runs[:, 1] - runs[:, 0] >= _LEAST_RUN]
        if any(_is_steep(values, start, end, floor) for start, end in runs):
            mask |= at_rail
    return mask


def _is_steep(values: Floats, start: int, end: int, floor: float) -> bool:
    length = end - start
    before, after = values[max(start - length, 0) : start], values[end : end + length]
    return bool((before < floor).any() and (after < floor).any())


def _step(channel: Channel) -> float:
    """The converter's step. It is several counts where a 12-bit converter fills a 16-bit file, and no whole
    number of them where the samples were scaled again to fill it."""
    step = _step_between_levels(channel.values)
    if not channel.resolution:
        return step
    counts = np.diff(channel.values[np.isfinite(channel.values)]) / channel.resolution
    common = np.gcd.reduce(np.rint(np.clip(counts, -1e15, 1e15)).astype(np.int64))
    return max(step, channel.resolution * float(common))


def _step_between_levels(values: Floats) -> float:
    """Samples keep their converter's levels through a table or a new scale. 0 if they show none."""
    gaps = np.diff(np.unique(values[np.abs(values) < 1e30]))
    if not len(gaps):
        return 0.0
    steps = gaps / gaps.min()
    return float(gaps.min()) if np.median(np.abs(steps - np.rint(steps))) < _OFF_THE_GRID else 0.0
