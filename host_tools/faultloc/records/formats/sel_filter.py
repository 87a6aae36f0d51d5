"""Tells an SEL relay's filtered report from a raw one. Nothing in the file says which it is.

The relay's filter spans one cycle, and passes neither a constant nor any harmonic. A raw fault has them all
in the cycles around its inception, since it begins with a step or a kink.
"""

from __future__ import annotations

import numpy as np

from faultloc.records.naming import phase_sets
from faultloc.records.record import Floats, Record

# Reports of up to the first number of samples a cycle are always filtered, and over the second never.
_ALWAYS_FILTERED, _NEVER_FILTERED = 8.5, 64.5
_ABOVE_NOISE = 20
_ONSET = 0.2  # of the largest departure from a sine
# The share of a disturbance that lies at the harmonics is about 1 when raw, and about 0.1 when filtered.
_MOST_HARMONICS = 0.35


def is_filtered(record: Record, per_cycle: float) -> bool:
    if per_cycle < _ALWAYS_FILTERED or per_cycle > _NEVER_FILTERED:
        return per_cycle < _ALWAYS_FILTERED
    channels = (record.channels[index] for found in phase_sets(record) for index in found.indices)
    shares = [_harmonic_share(np.nan_to_num(channel.values), round(per_cycle)) for channel in channels]
    shown = [share for share in shares if share is not None]
    return bool(shown) and float(np.median(shown)) < _MOST_HARMONICS


def _harmonic_share(values: Floats, cycle: int) -> float | None:
    """In the two cycles around the first disturbance. None if there is no clear one."""
    if len(values) < 3 * cycle:
        return None
    # This is nil for a steady sine.
    departure = values[2:] - 2 * np.cos(2 * np.pi / cycle) * values[1:-1] + values[:-2]
    size = np.abs(departure)
    first = int((size > _ONSET * size.max()).argmax()) - cycle // 2
    around = departure[max(first, 0) : first + 2 * cycle]
    if first < 0 or len(around) < 2 * cycle or size.max() <= _ABOVE_NOISE * np.median(size[: first + 1]):
        return None
    harmonics = np.delete(np.fft.fft(around[:cycle] + around[cycle:]), [1, -1])
    return float(np.sum(np.abs(harmonics) ** 2) / cycle / np.sum(around**2))
