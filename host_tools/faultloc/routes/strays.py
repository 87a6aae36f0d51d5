"""Finds the points of a chain that cannot be where they are said to be.

A mistyped position shows as a leap out and back, and adds kilometres that move every tower after it. A line
that truly turns back, as into a station, does so by ordinary spans.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from faultloc.routes.geometry import Floats, between_km, spans_km
from faultloc.routes.route import GROUND_SHARE, USUAL_STRETCH

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

# The way out and back, over the way past. An angle tower that turned the line by 120° would give this.
_DOUBLING_BACK = 2
_LEAST_DETOUR_KM = 0.1  # a gantry and its terminal tower may stand in either order
_LONGEST_RUN = 30  # points
_MOST_RUNS = 25
# Times a long span: the leap to one last point, and to several, which a river's crossing does not reach.
_LEAP_TO_ONE, LEAP_TO_SEVERAL = 3, 10
_ORDINARY_SPAN = 2  # usual spans, at most


def usual_span_km(points: Floats) -> float:
    spans = spans_km(points)
    return float(np.median(spans[spans > 0])) if spans.any() else 0.0


def sound_spans(points: Floats, is_confirmed: Flags) -> Flags:
    """The spans of ordinary length, of those that something besides these positions confirms."""
    is_sound = is_confirmed & (spans_km(points) <= _ORDINARY_SPAN * usual_span_km(points))
    # Two neighbours with each other's positions make a zigzag of short spans.
    turns = _turns(points)
    is_sound[turns[:-1][np.diff(turns) == 1]] = False
    return is_sound


def doubles_back(points: Floats, is_sound: Flags) -> Indices:
    """The points at which the chain turns back, other than between two sound spans."""
    turns = _turns(points)
    return turns[~(is_sound[turns - 1] & is_sound[turns])]


def _turns(points: Floats) -> Indices:
    """The points at which the chain turns by over 120°."""
    spans, lengths_km = np.diff(points, axis=0), spans_km(points)
    kept = np.flatnonzero(lengths_km > min(_LEAST_DETOUR_KM, usual_span_km(points) / 2))
    headings = spans[kept] / lengths_km[kept, None]
    return kept[1:][(headings[1:] * headings[:-1]).sum(axis=1) < -0.5]


def in_place(points: Floats, length_km: float, is_sound: Flags) -> Indices:
    """The points that are no strays, for a section of that length."""
    every = kept = np.arange(len(points))
    if not spans_km(points).any() or length_km <= 0:
        return every
    for _ in range(_MOST_RUNS):
        still_sound = is_sound[kept[:-1]] & (np.diff(kept) == 1)
        run = _excursion(points[kept], still_sound) or _far_end(points[kept], length_km)
        if run is None:
            break
        kept = np.delete(kept, run)
    return every if cuts_too_much(points, points[kept], length_km) else kept


def cuts_too_much(before: Floats, after: Floats, length_km: float) -> bool:
    """A route of few points may truly have a hairpin. Then the section's length needs it."""
    before_share, after_share = (spans_km(points).sum() / length_km for points in (before, after))
    return bool(abs(before_share - 1) < USUAL_STRETCH < 1 - after_share)


def _excursion(points: Floats, is_sound: Flags) -> range | None:
    """The run of points that makes the longest detour for each of them."""
    spans, best, most_km = spans_km(points), None, 0.0
    for count in range(1, min(_LONGEST_RUN, len(points) // 2, len(points) - 2) + 1):
        out_and_back_km = spans[:-count] + spans[count:]
        past_km = between_km(points[: -count - 1], points[count + 1 :])
        detour_km = out_and_back_km - past_km
        detour_km *= (out_and_back_km > _DOUBLING_BACK * past_km) & (detour_km > _LEAST_DETOUR_KM)
        detour_km *= ~(is_sound[:-count] & is_sound[count:])
        before = int(detour_km.argmax())
        if detour_km[before] / count > most_km:
            best, most_km = range(before + 1, before + 1 + count), detour_km[before] / count
    return best


def _far_end(points: Floats, length_km: float) -> range | None:
    """The first or last few points, if a leap to them makes the chain longer than its section."""
    spans = spans_km(points)
    leap = int(spans.argmax())
    run = min(range(leap + 1), range(leap + 1, len(points)), key=len)
    long_span_km = np.quantile(spans, 0.9, method="lower")
    is_outsized = spans[leap] > (_LEAP_TO_ONE if len(run) == 1 else LEAP_TO_SEVERAL) * long_span_km
    if not is_outsized or len(run) > min(_LONGEST_RUN, len(points) // 4):
        return None
    whole_km, rest_km = spans.sum(), spans_km(np.delete(points, run, axis=0)).sum()
    ground_km = GROUND_SHARE * length_km
    return run if whole_km > length_km and abs(rest_km - ground_km) < whole_km - ground_km else None
