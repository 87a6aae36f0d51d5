"""A route as its file has it, before anything has said which end is which."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from faultloc.routes.geometry import Position
from faultloc.routes.names import in_one_series, some_of
from faultloc.routes.route import Point, Route, RouteError

MOST_POINTS = 5_000
_ROOM_FOR_A_TOWER = 1.4  # usual spans
_SPANS_AROUND = 5


@dataclass(frozen=True)
class Mark:
    """What a file says of one point. `remarks` are its other cells, where a station may be named."""

    name: str
    position: Position | None
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Draft:
    """`source` is the file or sheet. `end_rows` are a table's first and last rows, if its order held.
    `undirected` says why the file's own direction means nothing, if it does not. `origin` is the place
    that a heading counts the distances from, and `titles` are the lines above the headings."""

    source: str
    route: Route
    marks: Sequence[Mark]
    end_rows: tuple[Sequence[Mark], Sequence[Mark]] = ((), ())
    undirected: str = ""
    origin: str = ""
    titles: tuple[str, ...] = ()


def check_count(source: str, points: int) -> None:
    if points > MOST_POINTS:
        raise RouteError(f"{source}: over the limit of {MOST_POINTS:,} towers. Export this section alone.")


def with_gaps_filled(
    names: Sequence[str], kms: Sequence[float | None], towers: Container[int] = ()
) -> list[float | None]:
    """The distances of towers in turn. Those that have none are spread between their neighbours, where those
    leave room. At an end, each adds a span if it is known to be among the `towers`, or carries on its
    neighbour's series. The rest stay None."""
    known = [k for k, km in enumerate(kms) if km is not None]
    known_km = np.array([km for km in kms if km is not None])
    spans_km, filled = np.diff(known_km) / np.diff(known), list(kms)
    for is_lacking, group in groupby(range(len(kms)), key=lambda k: kms[k] is None):
        run = list(group)
        if not is_lacking or len(known) < 2:
            continue
        after = int(np.searchsorted(known, run[0]))
        usual_km = float(np.median(spans_km[max(after - _SPANS_AROUND, 0) : after + _SPANS_AROUND]))
        if 0 < after < len(known):
            if abs(known_km[after] - known_km[after - 1]) > _ROOM_FOR_A_TOWER * abs(usual_km):
                filled[run[0] : run[-1] + 1] = np.interp(run, known, known_km).tolist()
            continue
        end = min(after, len(known) - 1)
        for k in run:
            if k in towers or in_one_series(names[k], names[known[end]]):
                filled[k] = float(known_km[end]) + (k - known[end]) * usual_km
    return filled


def route_through(points: Sequence[Point], doubts: Sequence[str], is_mapped: bool = True) -> Route:
    """From towers and bends in turn, whose distances count from the route's start."""
    path = tuple(point for point in points if point.position and is_mapped)
    towers = tuple(point for point in points if point.name)
    return Route(towers, path if len(path) > 1 else (), points[-1].km, tuple(doubts))


def misplaced(replaced: Sequence[str], left_out: Sequence[str]) -> list[str]:
    """The doubts about towers whose positions are missing or do not fit."""
    fates = ((replaced, "went by the towers on each side"), (left_out, "left it out"))
    return [
        f"no position in line with the others for {some_of(names)}, so {fate}; check the coordinates"
        for names, fate in fates
        if names
    ]
