"""Finds where a route lacks towers. A line may skip numbers, so the distances must show it too."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from faultloc.routes.names import in_one_series, numbers_in, some_of
from faultloc.routes.route import GROUND_SHARE, Point, Route
from faultloc.routes.strays import LEAP_TO_SEVERAL

_LEAST_MISSING = 3  # towers
_LEAST_ROOM = 0.7  # of the length that the missing towers' spans would usually have
_LEAST_TOWERS = 10  # to tell what is usual


def missing_towers(route: Route, length_km: float) -> Iterator[str]:
    """The doubts about a route that is not yet stretched to that length."""
    spans = [(one, other) for one, other in pairwise(route.towers) if other.km > one.km]
    if len(spans) < _LEAST_TOWERS:
        return
    spans_km = [other.km - one.km for one, other in spans]
    usual_km, long_km = np.quantile(spans_km, [0.5, 0.9], method="lower")
    steps = [_step(*span) for span in spans]
    # A list of angle towers skips numbers all along.
    lists_each = np.median(steps) == 1
    gaps = [
        f"{one.name:.18} and {other.name:.18}"
        for (one, other), span_km, step in zip(spans, spans_km, steps, strict=True)
        if span_km > LEAP_TO_SEVERAL * long_km
        or (lists_each and step > _LEAST_MISSING and span_km > _LEAST_ROOM * step * usual_km)
    ]
    if gaps:
        yield f"towers seem to be missing between {some_of(gaps)}, so the nearest may be another; add them"
    if lists_each:
        yield from _missing_first_towers(route, length_km, float(usual_km))


def _step(one: Point, other: Point) -> int:
    """How far the numbers advance, or 0 if the two are not numbered alike."""
    first, second = numbers_in(one.name), numbers_in(other.name)
    is_alike = in_one_series(one.name, other.name) and first[:-1] == second[:-1]
    return abs(second[-1] - first[-1]) if is_alike else 0


def _missing_first_towers(route: Route, length_km: float, usual_km: float) -> Iterator[str]:
    """A section may start at any number, unless the towers before it are what its length lacks."""
    for towers in (route.towers, route.reversed().towers):
        first = _lowest_at_the_start(towers)
        if first is None:
            continue
        lacking_km = (numbers_in(first.name)[0] - 1) * usual_km - first.km
        short_km = GROUND_SHARE * length_km - route.surveyed_km
        if lacking_km > _LEAST_ROOM * _LEAST_MISSING * usual_km and abs(short_km - lacking_km) < short_km:
            yield (
                f"it starts at {first.name:.40} and is {length_km - route.surveyed_km:.1f} km short, so the "
                "towers before that seem to be missing and the rest may be off by as much; add them"
            )


def _lowest_at_the_start(towers: Sequence[Point]) -> Point | None:
    numbered = [tower for tower in towers if len(numbers_in(tower.name)) == 1][:_LEAST_TOWERS]
    is_rising = len(numbered) > 1 and numbers_in(numbered[0].name) < numbers_in(numbered[-1].name)
    return numbered[0] if is_rising else None
