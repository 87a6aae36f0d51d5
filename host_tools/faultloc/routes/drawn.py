"""A route from what is drawn on a map: a path, the towers, or both."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from faultloc.routes.draft import Draft, Mark, misplaced, with_gaps_filled
from faultloc.routes.geometry import Floats, Position, between_km, chainage_km, in_space, onto_path
from faultloc.routes.listed import through_towers
from faultloc.routes.map_files import read_shapes
from faultloc.routes.names import by_number, numbering
from faultloc.routes.route import Point, Route, RouteError
from faultloc.routes.strays import Flags, in_place, sound_spans

# A hand-drawn path misses its towers, and its own pieces, by less. Anything further off is something else.
_ON_THE_PATH_KM = 0.2
_AT_A_TOWER_KM = 0.05
_IN_SERIES = 0.8  # of the towers, for their numbers to show which ones are out of place


def read_drawn(path: Path, length_km: float) -> Draft:
    shapes = read_shapes(path)
    marks, pieces = shapes.marks(), [piece for piece in shapes.paths if len(piece) > 1]
    if not pieces:
        draft = through_towers(str(path), marks, length_km, is_table=False)
        return Draft(draft.source, draft.route, [*marks, *shapes.areas], undirected=draft.undirected)
    drawn = _joined(path, pieces)
    points = in_space(drawn)
    is_sound = sound_spans(points, _joins_towers(points, marks))
    bends = [drawn[k] for k in in_place(points, length_km, is_sound)]
    kms = chainage_km(in_space(bends)).tolist()
    towers, doubts = _towers_on(in_space(bends), [mark for mark in marks if mark.name])
    if len(bends) < len(drawn):
        doubts.append(
            f"the path strays at {len(drawn) - len(bends)} of its points, so cut those off; check it"
        )
    is_listed_backwards = len(towers) > 1 and all(np.diff([tower.km for tower in towers]) < 0)
    line = tuple(Point("", km, bend) for km, bend in zip(kms, bends, strict=True))
    route = Route(tuple(sorted(towers, key=lambda tower: tower.km)), line, kms[-1], tuple(doubts))
    undirected = "its path and its list of towers run opposite ways" if is_listed_backwards else ""
    return Draft(str(path), route, [*marks, *shapes.areas], undirected=undirected)


def _joined(path: Path, pieces: list[list[Position]]) -> list[Position]:
    """A GIS may give each span as a path of its own, and draw it either way."""
    ends = in_space([end for piece in pieces for end in (piece[0], piece[-1])]).reshape(-1, 2, 3)
    whole, last = list(pieces[0]), ends[0, 1]
    if len(pieces) > 1 and between_km(ends[1], ends[0, 0]).min() < between_km(ends[1], last).min():
        whole, last = whole[::-1], ends[0, 0]
    for k, piece in enumerate(pieces[1:], 1):
        to_first_km, to_last_km = between_km(ends[k], last)
        if (gap_km := min(to_first_km, to_last_km)) > _ON_THE_PATH_KM:
            raise RouteError(
                f"{path}: path {k + 1} is {gap_km:.1f} km from the end of the one before. Export this "
                "section alone, as one path or as pieces in order."
            )
        whole += piece if to_first_km == gap_km else piece[::-1]
        last = ends[k, 1 if to_first_km == gap_km else 0]
    return whole


def _joins_towers(bends: Floats, marks: Sequence[Mark]) -> Flags:
    """For each span of a path, whether a tower stands at both its ends."""
    from scipy.spatial import KDTree

    towers = KDTree(in_space([mark.position for mark in marks if mark.position]))
    has_tower = np.isfinite(towers.query(bends, distance_upper_bound=_AT_A_TOWER_KM)[0])
    return np.asarray(has_tower[:-1] & has_tower[1:])


def _towers_on(bends: Floats, marks: Sequence[Mark]) -> tuple[list[Point], list[str]]:
    """In the file's order, and the doubts about them."""
    if not marks:
        return [], []
    along_km, aside_km = onto_path(in_space([mark.position for mark in marks if mark.position]), bends)
    towers = {
        k: Point(mark.name, float(along_km[k]), mark.position)
        for k, mark in enumerate(marks)
        if aside_km[k] <= _ON_THE_PATH_KM
    }
    replaced = _by_their_numbers(marks, towers)
    towers |= replaced
    return [towers[k] for k in sorted(towers)], misplaced([tower.name for tower in replaced.values()], [])


def _by_their_numbers(marks: Sequence[Mark], on_path: dict[int, Point]) -> dict[int, Point]:
    """The towers that stand off the path or out of turn, though the others leave a gap for their numbers."""
    along = sorted(on_path.values(), key=lambda tower: tower.km)
    way, known = numbering([tower.name for tower in along]), {tower.name for tower in along}
    # Another line's towers may have the same numbers.
    series = [
        k for k in by_number([mark.name for mark in marks]) if k in on_path or marks[k].name not in known
    ]
    standing = [k for k in series if k in on_path]
    in_turn = {standing[k] for k in _longest_rising([way * on_path[k].km for k in standing])}
    if not way or len(in_turn) < _IN_SERIES * len(standing):
        return {}
    kms = with_gaps_filled(
        [marks[k].name for k in series], [on_path[k].km if k in in_turn else None for k in series]
    )
    return {
        k: Point(marks[k].name, km, None)
        for k, km in zip(series, kms, strict=True)
        if k not in in_turn and km is not None and along[0].km < km < along[-1].km
    }


def _longest_rising(values: Sequence[float]) -> list[int]:
    """The indices of the most values that never fall, in reverse order."""
    tails: list[int] = []  # for each length, the index at which the lowest such run ends
    before: dict[int, int] = {}
    for k, value in enumerate(values):
        length = bisect_right(tails, value, key=values.__getitem__)
        if length:
            before[k] = tails[length - 1]
        tails[length : length + 1] = [k]
    run = tails[-1:]
    while run and run[-1] in before:
        run.append(before[run[-1]])
    return run
