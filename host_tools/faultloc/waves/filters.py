"""What the fronts are sought in. Every filter is causal, so its output starts to rise at a front's foot."""

from __future__ import annotations

import numpy as np

from faultloc.records.record import Floats
from faultloc.waves.signals import Signals

STEP_FILTER_US = 4.0
WIDE_FILTER_US = 16.0  # for a front that is faint, or that a cable or a transformer has rounded
LONGEST_RISE_US = 12.0  # of a front, after some hundred km of line
LASTING_US = 40.0  # many times a corona pulse


def aerial(phases: Floats) -> Floats:
    """Without the earth mode, which is slower, and carries most of a substation's interference."""
    return phases - phases.mean(axis=0) if len(phases) == 3 else phases


def steps(signals: Signals, width_us: float = STEP_FILTER_US) -> Floats:
    """Each phase's mean over the last half of `width_us`, less its mean over the half before."""
    half = signals.count(width_us / 2)
    means = _trailing_mean(aerial(signals.values), half)
    found = np.zeros_like(means)
    found[:, half:] = means[:, half:] - means[:, :-half]
    return found


def size(phases: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ps,ps->s", phases, phases)))


def disturbance(signals: Signals) -> Floats:
    """How far the phases have strayed from their course, on average over the last `LASTING_US`.

    A fault's front leaves a lasting change or ringing. A corona pulse as high as the front gives little.
    """
    count = signals.count(LASTING_US)
    squares = np.zeros(signals.values.shape[1])
    for phase in aerial(signals.values):
        without_level = phase - _trailing_mean(phase, count)
        without_slope = without_level - _trailing_mean(without_level, count)
        squares += without_slope**2
    # Until both means have filled, the power frequency's own slope would pass for a disturbance.
    squares[: 2 * count] = 0
    return _trailing_mean(np.sqrt(squares), count)


def _trailing_mean(values: Floats, count: int) -> Floats:
    """Along the last axis. Before the first sample, the values are taken to have stood still."""
    first = values[..., :1]
    sums = np.cumsum(values - first, axis=-1)
    sums[..., count:] -= sums[..., :-count].copy()
    return np.asarray(sums / count + first)
