"""Sets a wave's flat tops beside the sine that its flanks describe.

That finds clipping which noise has roughened, as when a sensor saturates ahead of the converter. It also
rounds the tops again, so that resampling does not spread their error over the good samples beside them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from faultloc.records.record import Floats

Mask = NDArray[np.bool_]

# How far the noise may spread a top, in shares of the wave's swing. The widest that fits is taken.
_BANDS = (0.04, 0.02, 0.01, 0.005, 0.0025)
_LEAST_RUN, _LEAST_FITTED = 3, 7  # samples
_LONGEST_TOP, _FITTED_EACH_WAY = 0.45, 0.8  # cycles
_TRIED_RUNS, _MOST_ROUNDED = 5, 2000
_LEAST_DEPTH = 0.01  # of the swing
_DEPTH_OVER_NOISE = 6
# Harmonics flatten a top too. But they bend the flanks more than noise roughens the top, or they round the
# corners, and then a third harmonic fits the whole cycle as well as a sine fits its flanks.
_MISFIT_OVER_SCATTER, _SURE_DEPTH_OVER_MISFIT = 2, 20
_CORNERS_MISFIT = 1.3
_GOOD_FIT = 0.03  # of the flanks' swing


@dataclass(frozen=True)
class _Sine:
    """What a run of samples would be, from a fit to those `around` it, which leaves an RMS `misfit`."""

    values: Floats
    around: slice
    misfit: float


def flattened(values: Floats, time_s: Floats, frequency_hz: float) -> Mask:
    """True for each sample on a flat top or bottom."""
    mask, finite = np.zeros(len(values), dtype=bool), np.abs(values) < 1e30
    swing = np.ptp(values[finite]) if finite.any() else 0
    if not swing:
        return mask
    cycles = (time_s - time_s[0]) * frequency_hz
    for sign in (1, -1):
        shares = sign * np.where(finite, values, np.nan) / swing
        shares -= np.nanmin(shares)
        for band in _BANDS:
            top = shares > 1 - band
            runs = _runs(top, _LEAST_RUN, _TRIED_RUNS)
            flanks = (shares > band) & ~top
            if runs and 2 * sum(_is_cut(shares, cycles, run, flanks) for run in runs) >= len(runs):
                mask |= top
                break
    return mask


def rounded(values: Floats, time_s: Floats, frequency_hz: float, cut: Mask) -> tuple[Floats, Mask]:
    """With the samples that are `cut` taken from the sine, and a mask of those that no sine could give."""
    values, left = values.copy(), cut.copy()
    cycles, flanks = (time_s - time_s[0]) * frequency_hz, ~cut & (np.abs(values) < 1e30)
    for run in _runs(cut, 1, _MOST_ROUNDED):
        sine = _through_the_flanks(values, cycles, run, flanks)
        if sine and sine.misfit < _GOOD_FIT * np.ptp(values[sine.around][flanks[sine.around]]):
            values[run], left[run] = sine.values, False
    return values, left


def _runs(mask: Mask, least: int, most: int) -> list[slice]:
    """The `most` longest stretches of at `least` so many marked samples."""
    runs = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    longest = runs[np.argsort(runs[:, 0] - runs[:, 1], kind="stable")[:most]]
    return [slice(first, stop) for first, stop in longest if stop - first >= least]


def _is_cut(values: Floats, cycles: Floats, run: slice, flanks: Mask) -> bool:
    sine = _through_the_flanks(values, cycles, run, flanks)
    if sine is None:
        return False
    depth, scatter = sine.values.max() - values[run].max(), values[run].std(ddof=1)
    if depth < max(_DEPTH_OVER_NOISE * scatter, _DEPTH_OVER_NOISE * sine.misfit, _LEAST_DEPTH):
        return False
    if sine.misfit > max(_MISFIT_OVER_SCATTER * scatter, depth / _SURE_DEPTH_OVER_MISFIT):
        return False
    known = sine.around.start + np.flatnonzero(np.isfinite(values[sine.around]))
    _, with_harmonic = _fit(_basis(cycles[known] - cycles[run.start], (1, 3)), values[known])
    return with_harmonic > _CORNERS_MISFIT * sine.misfit


def _through_the_flanks(values: Floats, cycles: Floats, run: slice, flanks: Mask) -> _Sine | None:
    start, end = cycles[run.start], cycles[run.stop - 1]
    middle = (start + end) / 2
    around = slice(*np.searchsorted(cycles, [middle - _FITTED_EACH_WAY, middle + _FITTED_EACH_WAY]))
    fitted = around.start + np.flatnonzero(flanks[around])
    if end - start > _LONGEST_TOP or len(fitted) < _LEAST_FITTED or not fitted[0] < run.start < fitted[-1]:
        return None
    weights, misfit = _fit(_basis(cycles[fitted] - middle), values[fitted])
    return _Sine(_basis(cycles[run] - middle) @ weights, around, misfit)


def _basis(cycles: Floats, harmonics: tuple[int, ...] = (1,)) -> Floats:
    """The waves, and a constant and a slope for a decaying offset."""
    angles = 2 * np.pi * np.outer(cycles, harmonics)
    return np.column_stack([np.cos(angles), np.sin(angles), np.ones_like(cycles), cycles])


def _fit(basis: Floats, values: Floats) -> tuple[Floats, float]:
    weights = np.linalg.lstsq(basis, values, rcond=None)[0].astype(np.float64)
    return weights, float(np.linalg.norm(basis @ weights - values) / np.sqrt(len(values) - len(weights)))
