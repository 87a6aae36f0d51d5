"""A route from a table of towers."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from faultloc.files.tables import Column, Row, Table, TableError, read_tables
from faultloc.lines.units import KM_PER_MILE
from faultloc.routes.draft import Draft, Mark, check_count, misplaced, route_through, with_gaps_filled
from faultloc.routes.geometry import Position, in_space, spans_km
from faultloc.routes.headings import FROM_A_STATION, LENGTHS, with_distances_from_a_station
from faultloc.routes.listed import END_ROWS, through_towers
from faultloc.routes.names import NAME_HEADING, by_number, tower_names
from faultloc.routes.route import MOST_STRETCH, USUAL_STRETCH, Point, RouteError
from faultloc.routes.strays import in_place

_DEGREES = {"deg": 1, "degrees": 1, "°": 1, "dd": 1, "wgs84": 1, "wgs 84": 1}
_COLUMNS = (
    Column("tower", pattern=NAME_HEADING),
    Column("km", ("distance", "chainage"), required=False, units=LENGTHS),
    Column("mi", ("miles",), required=False, units={}),
    FROM_A_STATION,
    Column("latitude", ("lat",), required=False, units=_DEGREES),
    Column("longitude", ("lon", "long", "lng"), required=False, units=_DEGREES),
    # As a GIS exports them. They count only in a table that has nothing else.
    Column("x", required=False, units={}),
    Column("y", required=False, units={}),
)
_HEADINGS_NEEDED = "Head the towers' names tower. Head their places km, or latitude and longitude."
_PART = r"(\d{1,3}(?:[.,]\d{1,15})?)"
_WITH_HEMISPHERE = re.compile(rf"{_PART}(?:[°º ] ?{_PART}(?:['′’ ] ?{_PART})?)?[°º'′’\"″” ]{{0,3}}")
# The first tower stands within a long span of the station. A greater distance may count from elsewhere.
_FIRST_SPAN_KM = 1.0
# Between two towers further apart, a straight line would put a crew off the route.
_LONGEST_UNMAPPED_KM = 2.0
_SPAN_ERROR_KM = 0.15  # distances are often rounded to 0.1 km


def tables_of_towers(path: Path) -> Iterator[Table]:
    """Each sheet that gives places for towers."""
    found = False
    try:
        for table in read_tables(path, _COLUMNS):
            if _distance_column(table) or _position_columns(table):
                found = True
                yield table
    except TableError as error:
        # The reader lists every column, but a route needs only some.
        raise TableError(re.sub(r"Head the columns .*", _HEADINGS_NEEDED, str(error))) from None
    if not found:
        raise RouteError(f"{path}: gives no place for its towers. Add km, or latitude and longitude.")


def read_towers(table: Table, length_km: float) -> Draft:
    check_count(table.name, len(table.rows))
    names, columns = tower_names([row.by_heading for row in table.rows]), _position_columns(table)
    marks = [
        Mark(name, _position(row, *columns) if columns else None, tuple(row.by_heading.values()))
        for name, row in zip(names, table.rows, strict=True)
    ]
    column = _distance_column(table)
    if column == FROM_A_STATION.name:
        table, origin = with_distances_from_a_station(table)
        return replace(_by_distances(table, "km", marks, length_km), origin=origin)
    if column:
        return _by_distances(table, column, marks, length_km)
    return through_towers(table.name, marks, length_km, is_table=True)


def _distance_column(table: Table) -> str | None:
    names = "km", "mi", FROM_A_STATION.name
    return next((name for name in names if any(row.optional_text(name) for row in table.rows)), None)


def _position_columns(table: Table) -> tuple[str, str] | None:
    if {"latitude", "longitude"} <= table.units.keys():
        return "latitude", "longitude"
    return ("y", "x") if {"x", "y"} <= table.units.keys() and not _distance_column(table) else None


def _position(row: Row, latitude: str, longitude: str) -> Position | None:
    if not (row.optional_text(latitude) or row.optional_text(longitude)):
        return None
    return _degrees(row, latitude, "NS", 90), _degrees(row, longitude, "EW", 180)


def _degrees(row: Row, column: str, hemispheres: str, most: float) -> float:
    """From -2.9, 2.9 W or 2°54'00"W."""
    cell = row.text(column).upper()
    letter = next((letter for letter in hemispheres if letter in (cell[0], cell[-1])), None)
    if letter and (parts := _WITH_HEMISPHERE.fullmatch(cell.strip(f" {letter}"))):
        degrees = sum(float(part.replace(",", ".")) / 60**k for k, part in enumerate(parts.groups("0")))
        if degrees <= most:
            return float(degrees if letter == hemispheres[0] else -degrees)
    return row.number(column, -most, most)


def _by_distances(table: Table, column: str, marks: list[Mark], length_km: float) -> Draft:
    factor = KM_PER_MILE if column == "mi" else 1
    stated = [None if (km := row.optional_number(column, 0)) is None else km * factor for row in table.rows]
    order = _in_turn(table, column, [mark.name for mark in marks], stated)
    marks = [marks[k] for k in order]
    kms = with_gaps_filled([mark.name for mark in marks], [stated[k] for k in order])
    points = [
        Point(mark.name, km, mark.position) for mark, km in zip(marks, kms, strict=True) if km is not None
    ]
    first_km, last_km = points[0].km, points[-1].km
    counts_from_elsewhere = abs(last_km - first_km - length_km) < abs(last_km - length_km)
    if first_km < 0 or (first_km > _FIRST_SPAN_KM and counts_from_elsewhere):
        points = [replace(point, km=point.km - first_km) for point in points]
    is_mapped = _is_mapped(points)
    points, doubts = _with_checked_positions(points) if is_mapped else (points, [])
    route = route_through(points, doubts, is_mapped)
    return Draft(table.name, route, marks, (marks[:END_ROWS], marks[-END_ROWS:]))


def _in_turn(table: Table, column: str, names: list[str], kms: Sequence[float | None]) -> list[int]:
    """The rows by rising distance. They must be listed so either way, or be so by their towers' numbers."""

    def breaks(order: Sequence[int]) -> list[int]:
        known = [(k, km) for k in order if (km := kms[k]) is not None]
        way = known[-1][1] - known[0][1]
        return [k for (_, before), (k, km) in itertools.pairwise(known) if (km - before) * way < 0]

    given = {k: km for k, km in enumerate(kms) if km is not None}
    rows = list(range(len(kms)))
    if not breaks(rows):
        return rows if given[min(given)] <= given[max(given)] else rows[::-1]
    numbered = [k for k in by_number(names) if k in given]
    if len(set(names)) < len(names) or 2 * len(numbered) < len(names) or breaks(numbered):
        message = "out of order. List the towers in turn, with distances from one end."
        raise table.rows[breaks(rows)[0]].error(column, message)
    return sorted(given, key=given.__getitem__)


def _is_mapped(points: list[Point]) -> bool:
    mapped = [k for k, point in enumerate(points) if point.position]
    ends = itertools.pairwise([-1, *mapped, len(points)])
    gaps_km = (points[min(b, len(points) - 1)].km - points[max(a, 0)].km for a, b in ends if b - a > 1)
    return len(mapped) > 1 and max(gaps_km, default=0) <= _LONGEST_UNMAPPED_KM


def _with_checked_positions(points: list[Point]) -> tuple[list[Point], list[str]]:
    """Without the positions that the distances contradict."""
    mapped = np.array([k for k, point in enumerate(points) if point.position])
    places = in_space([point.position for point in points if point.position])
    kms = np.array([points[k].km for k in mapped])
    is_as_stated = abs(spans_km(places) - np.diff(kms)) < _SPAN_ERROR_KM
    kept = in_place(places, kms[-1] - kms[0], is_as_stated)
    # No span is longer over the ground than along the line, so one end of such a span is out of place.
    too_long = spans_km(places[kept]) > (1 + USUAL_STRETCH) * np.diff(kms[kept]) + _SPAN_ERROR_KM
    kept = kept[~(np.append(too_long, False) | np.append(False, too_long))]
    ground_km, stated_km = spans_km(places[kept]).sum(), np.diff(kms[kept]).sum()
    fits = (1 - MOST_STRETCH) * stated_km <= ground_km <= (1 + USUAL_STRETCH) * stated_km
    if not fits or 2 * len(kept) < len(mapped):
        doubt = (
            "the positions do not fit the distances, so gave none; check their signs, the distances' unit, "
            "and that latitude and longitude are not swapped"
        )
        return [replace(point, position=None) for point in points], [doubt]
    strays = set(np.delete(mapped, kept).tolist())
    checked = [replace(point, position=None) if k in strays else point for k, point in enumerate(points)]
    return checked, misplaced([points[k].name for k in sorted(strays)], [])
