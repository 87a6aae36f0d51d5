"""Finds the fronts that follow the first: its reflections from the buses and the fault."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from faultloc.records.record import Floats
from faultloc.waves import filters
from faultloc.waves.filters import LONGEST_RISE_US, STEP_FILTER_US
from faultloc.waves.signals import Signals

ECHO_ERROR_US = 3.0  # an echo is rounder than its front, and rides on the ringing

_LOOK_BACK_US = 24
_LEAST_CONTRAST = 2.0
_CLEAR_CONTRAST = 4.0  # ringing seldom swells so fast
_LEAST_SIZE = 0.01
_MOST_ECHOES = 24
BLIND_US = _LOOK_BACK_US + 2 * LONGEST_RISE_US  # an earlier echo may be lost in the front's ringing


@dataclass(frozen=True)
class Echo:
    """`size` is a share of the first front's. `contrast` is how many times it exceeds the steps before it."""

    delay_us: float
    size: float
    contrast: float
    error_us: float

    @property
    def is_clear(self) -> bool:
        return self.contrast >= _CLEAR_CONTRAST


def find_echoes(steps: Floats, foot: float, signals: Signals, within_us: float) -> tuple[Echo, ...]:
    """The largest, in order of time. `steps` is the step filter's output, and `foot` the front's sample."""
    sizes = filters.size(steps)
    look_back, rise = signals.count(_LOOK_BACK_US), signals.count(LONGEST_RISE_US)
    first = round(foot)
    samples = np.arange(first + 2 * rise, min(first + signals.count(within_us), len(sizes) - 2 * rise))
    if not len(samples):
        return ()
    front_size = sizes[first : first + rise].max()
    largest_before = sliding_window_view(sizes, look_back).max(axis=1)[samples - rise // 2 - look_back]
    background = np.maximum(largest_before, _LEAST_SIZE * front_size / _LEAST_CONTRAST)
    echoes, free = [], 0
    for k in np.flatnonzero(sizes[samples] > _LEAST_CONTRAST * background):
        if samples[k] >= free:
            free = samples[k] + 2 * rise
            peak = sizes[samples[k] : free].max()
            delay_us = _delay(steps, first, samples[k], signals) * signals.step_us
            # If the match lies far from where the echo was noticed, either may be a swing of the ringing.
            noticed_us = (samples[k] - first) * signals.step_us
            error_us = max(ECHO_ERROR_US, float(abs(delay_us - noticed_us)))
            echoes.append(Echo(delay_us, float(peak / front_size), float(peak / background[k]), error_us))
    largest = sorted(echoes, key=lambda one: one.size)[-_MOST_ECHOES:]
    return tuple(sorted(largest, key=lambda one: one.delay_us))


def _delay(steps: Floats, first: int, near: int, signals: Signals) -> float:
    """An echo's own foot is buried in the ringing. So the first front is slid along to where it fits best."""
    lead, rise = signals.count(STEP_FILTER_US), signals.count(LONGEST_RISE_US)
    front = steps[:, first - lead : first + rise]
    earliest = near - rise // 2
    stretches = sliding_window_view(steps[:, earliest - lead : near + 2 * rise], front.shape[1], axis=1)
    matches = np.einsum("pls,ps->l", stretches, front)
    norms = np.sqrt(np.einsum("pls,pls->l", stretches, stretches))
    # The match alone would favour a large swing of any shape, and the match over the norm a faint one.
    return float(earliest + (matches**2 / np.maximum(norms, 1e-9 * norms.max())).argmax() - first)
