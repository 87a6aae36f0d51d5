"""An answer as KML or GeoJSON, for a crew's phone."""

from __future__ import annotations

import html
import json
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from faultloc.errors import InputError
from faultloc.files.outputs import printable, write_output
from faultloc.lines.line import Line
from faultloc.reports.places import Place, places
from faultloc.reports.wording import Wording
from faultloc.result import Result
from faultloc.routes.reading import routes_of
from faultloc.routes.route import Position

_SUFFIXES = (".kml", ".geojson", ".json")
_RED, _ORANGE = "ff005ed5", "ff009fe6"  # KML's order is alpha, blue, green, red


@dataclass(frozen=True)
class _Mark:
    """A point, or with several positions a path. `rank` is that of the place that it belongs to."""

    role: str
    rank: int
    name: str
    positions: list[Position]
    description: str = ""


def check_map(path: Path, line: Line) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: not a kind of map that is written. End the name in .kml or .geojson.")
    if not any(route.path for route in routes_of(line).values()):
        raise InputError(f"{path}: a map needs positions. Give the section a `route` with every tower's.")


def save_map(line: Line, result: Result, path: Path) -> bool:
    """Whether the map shows a place. One that does not is still written, so that no older map is sent."""
    check_map(path, line)
    words = Wording(line, result)
    marks = _marks(words)
    text = (_kml if path.suffix.lower() == ".kml" else _geojson)(words.headline(), marks)
    write_output(path, text.encode())
    return bool(marks)


def as_kml(words: Wording) -> str:
    return _kml(words.headline(), _marks(words))


def _marks(words: Wording) -> list[_Mark]:
    """Each place with its search, likeliest first, and then the towers."""
    found, marks = places(words), []
    for place in found:
        if place.position:
            marks += [_pin(words, place, place.position, len(found)), _search(words, place)]
    for place in found:
        marks += [
            _Mark("tower", place.rank, one.name, [one.position]) for one in place.towers if one.position
        ]
    return marks


def _pin(words: Wording, place: Place, position: Position, count: int) -> _Mark:
    """Each pin holds the whole answer, since the likeliest place's section may have no route."""
    answer = [*map(": ".join, words.facts()), *(f"Warning: {text}" for text in words.warnings())]
    number = f"{place.rank} of {count}: " if count > 1 else ""
    if place.rank == 1:
        return _Mark("fault", 1, number + words.headline(), [position], "\n".join(answer))
    lines = [*map(": ".join, place.facts(words)), "", f"Likeliest: {words.headline()}", *answer]
    return _Mark("other-place", place.rank, number + place.title(words), [position], "\n".join(lines))


def _search(words: Wording, place: Place) -> _Mark:
    name = f"Search {words.search()}" if place.rank == 1 else f"Then search {words.other_search(place.found)}"
    return _Mark("search", place.rank, name, list(place.path))


def _geojson(title: str, marks: list[_Mark]) -> str:
    features = []
    for mark in marks:
        points = [[round(longitude, 6), round(latitude, 6)] for latitude, longitude in mark.positions]
        kind, coordinates = ("LineString", points) if len(points) > 1 else ("Point", points[0])
        properties = {
            "role": mark.role,
            "name": mark.name,
            "description": mark.description,
            "rank": mark.rank,
        }
        features.append(
            {
                "type": "Feature",
                "properties": properties,
                "geometry": {"type": kind, "coordinates": coordinates},
            }
        )
    return json.dumps({"type": "FeatureCollection", "name": title, "features": features}, indent=1)


def _kml(title: str, marks: list[_Mark]) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = printable(title)
    for mark in marks:
        placemark = SubElement(document, "Placemark")
        SubElement(placemark, "name").text = printable(mark.name)
        # Viewers read a description as HTML, so it is escaped once for them and once more as XML.
        lines = (html.escape(printable(line)) for line in mark.description.split("\n"))
        SubElement(placemark, "description").text = "<br>".join(lines)
        if mark.role != "tower":
            kind, size = ("LineStyle", "width") if mark.role == "search" else ("IconStyle", "scale")
            style = SubElement(SubElement(placemark, "Style"), kind)
            SubElement(style, "color").text = _RED if mark.rank == 1 else _ORANGE
            SubElement(style, size).text = "5" if mark.role == "search" else "1.5"
        shape = SubElement(placemark, "LineString" if len(mark.positions) > 1 else "Point")
        SubElement(shape, "coordinates").text = " ".join(
            f"{lon:.6f},{lat:.6f}" for lat, lon in mark.positions
        )
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True).decode() + "\n"
