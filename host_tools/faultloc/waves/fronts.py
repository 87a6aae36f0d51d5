"""Finds the first front of each disturbance in a record, and times its foot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from faultloc.records.record import Floats
from faultloc.waves import filters
from faultloc.waves.echoes import Echo, find_echoes
from faultloc.waves.filters import LASTING_US, LONGEST_RISE_US, STEP_FILTER_US, WIDE_FILTER_US
from faultloc.waves.signals import Signals

# A front is timed three times, at these shares of its disturbance. A weak wave ahead of the fault's own may
# pass one of them at one end and not at the other, and is then outvoted.
LEVELS = (0.1, 0.2, 0.4)
LEAD_US = 3 * LASTING_US  # of quiet, that a record needs before its front

_QUIET_PERCENTILE = 10  # most of a short record may lie after the fault
_LEAST_DISTURBANCE = 4  # times the quiet level
_LEAST_OF_LARGEST = 0.1  # a disturbance under this share of the record's largest is passed over
_APART_US = 5000  # of quiet between two disturbances: more than between one's echoes
_MOST_FRONTS = 8
_NOISE_PEAK = 4  # times the step filter's median
_LEAST_FRONT = 2  # times that peak
_LEAST_SWING = 0.08  # of the front's largest step
_STILL_RINGING = 0.5  # of the disturbance that a level asks for, if that much stood before the foot
_KEPT_BEFORE_US = 400


@dataclass(frozen=True, eq=False)
class Front:
    """`feet_ns` has the foot's time at each of `LEVELS`. `pattern` is each phase's share of the step, with
    its sign. `signals` holds the samples around the front."""

    feet_ns: tuple[int, ...]
    error_us: float
    size: float
    pattern: Floats
    echoes: tuple[Echo, ...]
    signals: Signals
    filter_us: float

    @property
    def time_ns(self) -> int:
        return sorted(self.feet_ns)[len(LEVELS) // 2]


@dataclass(frozen=True)
class _Edge:
    """In samples. `rise` is from a quarter of its height to three quarters."""

    foot: float
    rise: float
    top: int


def find_fronts(signals: Signals, echoes_us: float) -> list[Front]:
    """In order of time, each with its echoes within `echoes_us`."""
    if signals.values.shape[1] <= signals.count(LEAD_US):
        return []
    disturbance = filters.disturbance(signals)
    quiet = np.percentile(disturbance[signals.count(LEAD_US) :], _QUIET_PERCENTILE)
    floor = _LEAST_DISTURBANCE * max(quiet, signals.resolution / 2)
    loud = np.flatnonzero(disturbance > max(floor, _LEAST_OF_LARGEST * disturbance.max()))
    if not len(loud):
        return []
    bursts = np.split(loud, np.flatnonzero(np.diff(loud) > signals.count(_APART_US)) + 1)
    fronts = []
    for burst in bursts[:_MOST_FRONTS]:
        heights = disturbance[burst]
        noticed = [int(burst[(heights >= level * heights.max()).argmax()]) for level in LEVELS]
        # In a record that starts too late, an echo would pass for the first front.
        if noticed[0] <= signals.count(LEAD_US):
            continue
        tried = (
            _front(signals, disturbance, noticed, echoes_us, width_us)
            for width_us in (STEP_FILTER_US, WIDE_FILTER_US)
        )
        if front := next(filter(None, tried), None):
            fronts.append(front)
    return fronts


def _front(
    whole: Signals, disturbance: Floats, noticed: list[int], echoes_us: float, width_us: float
) -> Front | None:
    """`noticed` has the sample at which the disturbance reaches each of `LEVELS`."""
    first = max(noticed[0] - whole.count(_KEPT_BEFORE_US), 0)
    signals = whole.part(first, noticed[-1] + whole.count(echoes_us + LEAD_US))
    steps = filters.steps(signals, width_us)
    sizes = filters.size(steps)
    before = signals.count(LASTING_US + width_us)
    after = signals.count(LONGEST_RISE_US + width_us - STEP_FILTER_US)
    noise = _NOISE_PEAK * max(float(np.median(sizes[: noticed[0] - first - before])), signals.resolution / 4)
    sharp: list[_Edge] = []
    for level, sample in zip(LEVELS, noticed, strict=True):
        start = sample - first - before
        window = sizes[start : start + before + after]
        if window.max() <= _LEAST_FRONT * noise:
            continue
        inside = start + int((window > max(level * window.max(), noise)).argmax())
        edge = _first_edge(sizes, inside, max(_LEAST_SWING * window.max(), noise), signals)
        # A disturbance may swell as the station rings. That is no new front.
        is_ringing = (
            sharp and disturbance[first + max(int(edge.foot), 0)] > _STILL_RINGING * disturbance[sample]
        )
        if edge.rise * signals.step_us < LONGEST_RISE_US and not is_ringing:
            sharp.append(edge)
    if not sharp:
        return None
    sharp = sharp[:1] * (len(LEVELS) - len(sharp)) + sharp
    edge = sorted(sharp, key=lambda one: one.foot)[len(LEVELS) // 2]
    return Front(
        feet_ns=tuple(signals.time_ns(one.foot) for one in sharp),
        error_us=max(edge.rise, 1.0) / 2 * signals.step_us,
        size=float(sizes[edge.top : edge.top + after].max()),
        pattern=steps[:, edge.top] / sizes[edge.top],
        echoes=find_echoes(steps, edge.foot, signals, echoes_us) if width_us == STEP_FILTER_US else (),
        signals=signals,
        filter_us=width_us,
    )


def _first_edge(sizes: Floats, inside: int, least: float, signals: Signals) -> _Edge:
    """A ringing transformer's first swing may be its smallest. So go back for as long as the swings touch."""
    above = np.flatnonzero(sizes[: inside + 1] > least)
    pauses = np.flatnonzero(np.diff(above) > signals.count(STEP_FILTER_US / 2))
    return _edge(sizes, int(above[pauses[-1] + 1 if len(pauses) else 0]))


def _edge(sizes: Floats, inside: int) -> _Edge:
    """The rise that holds the sample `inside`. Its foot is where its slope, carried on downwards, meets zero.

    A line's losses round a front's top more than they delay its foot.
    """
    top = inside + int(np.append(np.diff(sizes[inside:]) < 0, True).argmax())
    low, high = (_last_crossing(sizes[: top + 1], share * sizes[top]) for share in (0.25, 0.75))
    return _Edge(low - (high - low) / 2, high - low, top)


def _last_crossing(sizes: Floats, level: float) -> float:
    below = np.flatnonzero(sizes[:-1] < level)
    if not len(below):
        return 0.0
    k = below[-1]
    return float(k + (level - sizes[k]) / (sizes[k + 1] - sizes[k]))
