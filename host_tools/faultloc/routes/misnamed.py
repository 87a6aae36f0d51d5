"""Holds the towers' names against the order in which the line passes them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from faultloc.routes.names import by_number, numbers_in, ranks_of, series_of, some_of
from faultloc.routes.route import Point, Route
from faultloc.routes.strays import Flags

_SAME_TOWER_KM = 0.1  # a table may list a tower once for each circuit
_LEAST_RUN = 5  # towers in turn, for them to be a numbering of their own, as after a tee
_MOST_SKIPPED = 3  # numbers, within such a run
_MOST_EXCHANGED = 0.2  # of the towers, beyond one pair


def with_checked_names(route: Route) -> Route:
    """With the names that are certainly wrong mended, and a doubt for each slip."""
    towers = _each_once(route.towers)
    names, doubts = [tower.name for tower in towers], []
    if unsorted := _before_a_sort_as_text(names):
        names = unsorted
        doubts.append(
            "the names are sorted as text but their places are not, so numbered the towers in turn from "
            f"{some_of([min(names, key=numbers_in)])}; check the names, and which end that is"
        )
    for series in series_of(names):
        mended, in_doubt = _checked([names[k] for k in series])
        doubts += in_doubt
        for k, name in zip(series, mended, strict=True):
            names[k] = name
    if not doubts:
        return route
    renamed = tuple(replace(tower, name=name) for tower, name in zip(towers, names, strict=True))
    return replace(route, towers=renamed, doubts=(*route.doubts, *doubts))


def _each_once(towers: Sequence[Point]) -> list[Point]:
    others = (b for a, b in pairwise(towers) if a.name != b.name or b.km - a.km > _SAME_TOWER_KM)
    return [*towers[:1], *others]


def _before_a_sort_as_text(names: list[str]) -> list[str] | None:
    """T1, T10, T100, T11 along a line is a column that was sorted without its rows."""
    numbered = [names[k] for k in by_number(names)]
    if len(numbered) < max(len(names), _LEAST_RUN) or names in (numbered, numbered[::-1]):
        return None
    as_text = sorted(names, key=str.casefold)
    return numbered if names == as_text else numbered[::-1] if names == as_text[::-1] else None


def _checked(names: list[str]) -> tuple[list[str], list[str]]:
    """One series of names as it should be, and the doubts about it."""
    mended = _exchanged_back(names)
    counts, out_of_turn = Counter(mended), _repeated(mended)
    for stretch in _between_runs(mended):
        if not _is_out_of_turn(mended, stretch, counts):
            continue
        is_one_between_two = len(stretch) == 1 and 0 < stretch.start < len(mended) - 1
        is_a_copy = is_one_between_two and counts[mended[stretch[0]]] > 1
        if is_a_copy and (name := _name_between(mended[stretch.start - 1], mended[stretch.stop])):
            mended[stretch[0]] = name
        else:
            out_of_turn += [mended[k] for k in stretch]
    doubts = []
    if changes := [f"{old} as {new}" for old, new in zip(names, mended, strict=True) if old != new]:
        doubts.append(f"went by the numbers on each side, and read {some_of(changes)}; check the names")
    if out_of_turn:
        doubts.append(f"the numbers are out of turn at {some_of(out_of_turn)}; check the names")
    return mended, doubts


def _exchanged_back(names: list[str]) -> list[str]:
    """In turn, if exchanging a few pairs of names is all that it takes."""
    ranks, places = ranks_of(names), np.arange(len(names))
    for way in (1, -1):
        order = np.argsort(way * ranks, kind="stable")
        is_moved = order != places
        are_pairs = all(order[order] == places) and not any(is_moved[2:] & is_moved[1:-1] & is_moved[:-2])
        are_few = is_moved.sum() <= min(2 + _MOST_EXCHANGED * len(names), len(names) - _LEAST_RUN)
        # An inserted T14/1 may stand on either side of T14.
        are_alike = all(len(numbers_in(names[k])) == len(numbers_in(names[order[k]])) for k in places)
        if are_pairs and are_few and are_alike:
            return [names[k] for k in order]
    return list(names)


def _repeated(names: list[str]) -> list[str]:
    """The names that two neighbours share. Two numberings that meet at a tee may end alike."""
    ranks = ranks_of(names)
    return [
        names[k]
        for k in range(1, len(names) - 2)
        if names[k] == names[k + 1] and ranks[k - 1] != ranks[k + 2]
    ]


def _between_runs(names: list[str]) -> Iterator[range]:
    """The stretches of towers that are in no long run of rising or falling numbers."""
    steps = np.diff(ranks_of(names))
    in_a_run = np.zeros(len(names), dtype=bool)
    for way in (1, -1):
        for run in _stretches((way * steps >= 0) & (way * steps <= 1 + _MOST_SKIPPED)):
            in_a_run[run.start : run.stop + 1] |= len(run) + 1 >= _LEAST_RUN
    return _stretches(~in_a_run)


def _stretches(flags: Flags) -> Iterator[range]:
    for is_set, group in groupby(range(len(flags)), key=flags.__getitem__):
        if is_set:
            places = list(group)
            yield range(places[0], places[-1] + 1)


def _is_out_of_turn(names: list[str], stretch: range, counts: Counter[str]) -> bool:
    numbers = [numbers_in(name) for name in names[max(stretch.start - 1, 0) : stretch.stop + 1]]
    is_at_an_end = stretch.start == 0 or stretch.stop == len(names)
    if is_at_an_end and len(stretch) == 1:  # its number belongs further along
        ranks = ranks_of(names)
        run = np.delete(ranks, stretch[0])
        return len(run) >= _LEAST_RUN and bool(run.min() < ranks[stretch[0]] < run.max())
    if numbers in (sorted(numbers), sorted(numbers, reverse=True)):
        return False
    if is_at_an_end:
        # A short numbering of its own may end a line, and a database's keys never had an order.
        is_gapless = max(numbers)[0] - min(numbers)[0] < len(stretch)
        return len(stretch) > 2 * _LEAST_RUN and is_gapless and not names[0].isdecimal()
    # Towers that were built later may have new numbers, between two that are still in turn.
    are_new = all(counts[names[k]] == 1 for k in stretch)
    advance = abs(numbers[-1][0] - numbers[0][0])
    is_restart = advance > len(stretch) + 1 + _MOST_SKIPPED and len(stretch) > 1
    return not (is_restart or (are_new and advance <= 1))


def _name_between(before: str, after: str) -> str | None:
    """T41, for T40 and T42."""
    one, other = (re.fullmatch(r"(.*\D|)(\d{1,9})", name) for name in (before, after))
    if not (one and other) or one[1] != other[1] or abs(int(one[2]) - int(other[2])) != 2:
        return None
    return one[1] + str((int(one[2]) + int(other[2])) // 2).zfill(min(len(one[2]), len(other[2])))
