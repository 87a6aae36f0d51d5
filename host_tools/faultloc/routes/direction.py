"""Which way a route runs. One that is read backwards names the tower as far from the other end."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from faultloc.records.stations import same_name
from faultloc.routes.draft import Draft, Mark
from faultloc.routes.geometry import Position, apart_km, between_km, in_space
from faultloc.routes.names import numbering
from faultloc.routes.route import Route, RouteError

# What people add to a station's name, in a line file or on a map.
_ADDED_WORD = re.compile(
    r"sub|substation|station|ss|stn|switchyard|switching|yard|gantry|portal|terminal|end|tower|grid|gis"
    r"|power|uw|пс"
)
# A bay is named after the station at the line's other end.
_POINTS_AWAY = re.compile(r"(?i)\b(to|towards?|from|bay|line|circuit|feeder|road)\b")
_ADDED_MARK = re.compile(r"(?i)\d[\d/.]{0,15} ?(kv|кв)|\bs/s\b")
_FROM_A_PLACE = re.compile(r"(?i)\bfrom\b(.+?)(?=\b(?:to|towards?)\b|$)")
_FIRST_OF_TWO = re.compile(r"(?i)(.+?)(?:\bto\b|[-–—/>→])")
_SHORTEST_NAME, _LONGEST_LABEL = 3, 100
_NEAR_AN_END = 0.15  # of the route's length
_AT_THE_JOINT_KM = 0.5


@dataclass(frozen=True)
class End:
    """One end of a section: its station's and its node's names, and the ends of the routes that join it."""

    names: tuple[str, ...]
    neighbours: tuple[Position, ...] = ()


def oriented(draft: Draft, start: End, end: End) -> Route:
    """From the section's start. With nothing to go by, the file is taken to run that way."""
    backwards = runs_backwards(draft, start, end)
    if backwards is not None:
        route = draft.route.reversed() if backwards else draft.route
        if runs_backwards(replace(draft, origin=""), start, end) in (backwards, None):
            return route
        return _doubted(
            route, "went by the distances' heading, but the names or joints say the opposite; check it"
        )
    remedy = f"a point or a row named {start.names[0]!r} at that end"
    if draft.undirected:
        raise RouteError(f"{draft.source}: {draft.undirected}. Add {remedy}.")
    if numbering([tower.name for tower in draft.route.towers]) < 0:
        sign = f"the towers' numbers fall from {start.names[0]}"
    elif draft.origin:
        sign = f"its distances count from {draft.origin!r:.40}, which is neither end's station"
    elif _title_starts_at(draft, start, end, _FROM_A_PLACE) == end:
        doubt = (
            f"its title says that it runs from {end.names[0]}, so read it that way; add a row named so there"
        )
        return _doubted(draft.route.reversed(), doubt)
    elif _title_starts_at(draft, start, end, _FIRST_OF_TWO) == end:
        sign = f"its title names {end.names[0]} first"
    else:
        return draft.route
    return _doubted(draft.route, f"{sign}, so it may run backwards; add {remedy}")


def _doubted(route: Route, doubt: str) -> Route:
    return replace(route, doubts=(*route.doubts, doubt))


def _title_starts_at(draft: Draft, start: End, end: End, pattern: re.Pattern[str]) -> End | None:
    places = (found[1] for title in draft.titles for found in pattern.finditer(title))
    # Words such as "line" mean in a title no more than they say.
    ends = (_named(Mark(_POINTS_AWAY.sub(" ", place), None), start, end) for place in places)
    return next(filter(None, ends), None)


def runs_backwards(draft: Draft, start: End, end: End) -> bool | None:
    """By its distances' heading, the stations named at its ends, or the joints. None if they do not tell."""
    if draft.origin and (origin := _named(Mark(draft.origin, None), start, end)):
        return origin == end
    first, last = ({_named(mark, start, end) for mark in marks} for marks in _at_its_ends(draft))
    # A name that is at both ends is the line's, and says nothing.
    first, last = first - last, last - first
    forwards, backwards = start in first or end in last, end in first or start in last
    if forwards == backwards and draft.route.path:
        head, tail = draft.route.path[0].position, draft.route.path[-1].position
        forwards, backwards = (
            _meets(head, start) or _meets(tail, end),
            _meets(head, end) or _meets(tail, start),
        )
    return backwards if forwards != backwards else None


def mentions(text: str, end: End) -> bool:
    return bool(_longest_match(text, end, alone=False))


def _meets(position: Position | None, end: End) -> bool:
    return position is not None and any(apart_km(position, one) < _AT_THE_JOINT_KM for one in end.neighbours)


def _at_its_ends(draft: Draft) -> tuple[list[Mark], list[Mark]]:
    """The marks near its first end and near its last. A table's end rows count if they are near neither."""
    ends = [point.position for point in draft.route.path[:1] + draft.route.path[-1:] if point.position]
    near: tuple[list[Mark], list[Mark]] = [], []
    mapped = [mark for mark in draft.marks if mark.position and ends]
    if mapped:
        places = in_space([mark.position for mark in mapped if mark.position])
        away_km = between_km(places[:, None], in_space(ends))
        for k in np.flatnonzero(away_km.min(axis=1) < _NEAR_AN_END * draft.route.surveyed_km):
            near[int(away_km[k].argmin())].append(mapped[k])
    first, last = ([row for row in rows if row not in near[0] + near[1]] for rows in draft.end_rows)
    return near[0] + first, near[1] + last


def _named(mark: Mark, start: End, end: End) -> End | None:
    """The end that a mark is named after. A remark must be that name alone."""
    for text, alone in ((mark.name, False), *((remark, True) for remark in mark.remarks)):
        if _POINTS_AWAY.search(text) and not any(same_name(text, name) for name in start.names + end.names):
            continue
        of_start, of_end = (_longest_match(text, one, alone) for one in (start, end))
        # Where Northfield East is named, so is Northfield. Two unlike names are the line's.
        if of_start != of_end and (of_start in of_end or of_end in of_start):
            return start if len(of_start) > len(of_end) else end
    return None


def _longest_match(text: str, end: End, alone: bool) -> str:
    """The end's name as `text` holds it, folded, or "". A letter or a number counts only as a whole name."""
    words = _own_words(text) if len(text) < _LONGEST_LABEL else []
    whole, found = "".join(words), []
    for name in ("".join(_own_words(name)) for name in end.names):
        is_short = (len(name) < _SHORTEST_NAME and name.isascii()) or name.isdecimal()
        if name == whole and not (alone and is_short):
            found.append(name)
        elif name in whole and not (alone or is_short):
            runs = ("".join(words[first:stop]) for first, stop in combinations(range(len(words) + 1), 2))
            found += [name] * (name in runs)
    return max(found, key=len, default="")


def _own_words(text: str) -> list[str]:
    """Without those that people add to any station's name, unless there are no others."""
    words = re.findall(r"[^\W_]+", _ADDED_MARK.sub(" ", text).casefold())
    return [word for word in words if not _ADDED_WORD.fullmatch(word)] or words
