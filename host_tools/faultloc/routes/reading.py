"""From a section's `route` key to its route."""

from __future__ import annotations

import functools
import os
from dataclasses import replace
from pathlib import Path

from faultloc.files.tables import Table
from faultloc.lines.line import Line, Section
from faultloc.routes.direction import End, mentions, oriented, runs_backwards
from faultloc.routes.draft import Draft
from faultloc.routes.drawn import read_drawn
from faultloc.routes.headings import titles
from faultloc.routes.map_files import SUFFIXES
from faultloc.routes.misnamed import with_checked_names
from faultloc.routes.missing import missing_towers
from faultloc.routes.names import some_of
from faultloc.routes.route import MOST_STRETCH, Route, RouteError
from faultloc.routes.table import read_towers, tables_of_towers


def routes_of(line: Line) -> dict[str, Route]:
    """By section, for those that have one. Raises `InputError` for a route that cannot be used."""
    return {section.name: route for section in line.sections if (route := read_route(line, section))}


def read_route(line: Line, section: Section) -> Route | None:
    """The route, from the section's start and stretched to its length."""
    draft = _draft_of(line, section)
    if draft is None:
        return None
    start, end = (_end(line, section, node) for node in (section.start, section.end))
    return _finished(draft, section.length_km, start, end)


def _names(line: Line, node: str) -> tuple[str, ...]:
    station = line.terminals[node].station if node in line.terminals else None
    return (station, node) if station else (node,)


def _end(line: Line, section: Section, node: str) -> End:
    others = (one for one in line.sections if one is not section and node in (one.start, one.end))
    paths = [draft.route.path for one in others if (draft := _draft_of(line, one))]
    ends = [point.position for path in paths for point in path[:1] + path[-1:] if point.position]
    return End(_names(line, node), tuple(ends))


def _draft_of(line: Line, section: Section) -> Draft | None:
    if section.route is None:
        return None
    start, end = (End(_names(line, node)) for node in (section.start, section.end))
    changed_s = os.path.exists(section.route) and os.path.getmtime(section.route)
    return _read(section.route, changed_s, section.length_km, start, end)


@functools.lru_cache(maxsize=256)
def _finished(draft: Draft, length_km: float, start: End, end: End) -> Route:
    route = oriented(replace(draft, route=with_checked_names(draft.route)), start, end)
    return replace(route, doubts=(*route.doubts, *missing_towers(route, length_km))).stretched(length_km)


@functools.lru_cache(maxsize=256)
def _read(path: Path, changed_s: float, length_km: float, start: End, end: End) -> Draft:
    """A scan asks for each event. `changed_s` only keeps an edited file from being served stale."""
    if path.suffix.lower() in SUFFIXES:
        return _of_length(read_drawn(path, length_km), length_km)
    sheets = {table.name.removeprefix(f"{path}, sheet "): table for table in tables_of_towers(path)}
    titled = {title: table for title, table in sheets.items() if _is_titled(title, start, end)}
    drafts = _fitting(titled or sheets, length_km)
    named = [title for title, draft in drafts.items() if runs_backwards(draft, start, end) is not None]
    title, *others = named or drafts
    if others:
        raise RouteError(
            f"{path}: the sheets {some_of([title, *others])} could each be this section's. "
            f"Name its sheet '{start.names[0]}-{end.names[0]}', or save it as a file of its own."
        )
    return replace(drafts[title], titles=titles(path, sheets[title]))


def _is_titled(title: str, start: End, end: End) -> bool:
    """Whether a sheet is named after both ends of the section."""
    parts = [title, *title.split("-")]
    return all(any(mentions(part, one) for part in parts) for one in (start, end))


def _fitting(sheets: dict[str, Table], length_km: float) -> dict[str, Draft]:
    """The sheets that are as long as the section. One that cannot be read might be the right one, so stops
    the choice."""
    drafts = {title: read_towers(table, length_km) for title, table in sheets.items()}
    nearest = min(drafts.values(), key=lambda draft: abs(draft.route.surveyed_km - length_km))
    _of_length(nearest, length_km)
    return {title: draft for title, draft in drafts.items() if _fits(draft, length_km)}


def _fits(draft: Draft, length_km: float) -> bool:
    return abs(draft.route.surveyed_km / length_km - 1) <= MOST_STRETCH


def _of_length(draft: Draft, length_km: float) -> Draft:
    if not _fits(draft, length_km):
        raise RouteError(
            f"{draft.source}: {draft.route.surveyed_km:.1f} km long, but its section is {length_km:.1f} km. "
            "Check the units of both, such as a length in miles typed as kilometres, and that it holds the "
            "whole section with the towers in order."
        )
    return draft
