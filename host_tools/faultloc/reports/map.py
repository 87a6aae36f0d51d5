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
from faultloc.reports.wording import Wording
from faultloc.result import Result
from faultloc.routes.reading import routes_of
from faultloc.routes.route import Position

_SUFFIXES = (".kml", ".geojson", ".json")
_RED = "ff005ed5"  # KML's order is alpha, blue, green, red


@dataclass(frozen=True)
class _Mark:
    """A point, or with several positions a path."""

    role: str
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


def _marks(words: Wording) -> list[_Mark]:
    result = words.result
    route = routes_of(words.line).get(result.section or "")
    others = _other_searches(words) if result.verdict == "internal" else []
    if not (route and result.route and result.interval_km and result.distance_km is not None):
        return others
    if not (position := route.position(result.distance_km)):
        return others
    lines = [*map(": ".join, words.facts()), *(f"Warning: {text}" for text in words.warnings())]
    towers = route.towers_around(*result.interval_km)
    return [
        _Mark("fault", words.headline(), [position], "\n".join(lines)),
        _Mark("search", f"Search {words.search()}", route.path_between(*result.interval_km)),
        *others,
        *(_Mark("tower", tower.name, [tower.position]) for tower in towers if tower.position),
    ]


def _other_searches(words: Wording) -> list[_Mark]:
    routes, marks = routes_of(words.line), []
    for place in words.result.other_places:
        if (route := routes.get(place.section)) and route.path:
            name = f"Then search {words.other_search(place)}"
            marks.append(_Mark("search", name, route.path_between(*place.interval_km)))
    return marks


def _geojson(title: str, marks: list[_Mark]) -> str:
    features = []
    for mark in marks:
        places = [[round(longitude, 6), round(latitude, 6)] for latitude, longitude in mark.positions]
        kind, coordinates = ("LineString", places) if len(places) > 1 else ("Point", places[0])
        features.append(
            {
                "type": "Feature",
                "properties": {"role": mark.role, "name": mark.name, "description": mark.description},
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
            SubElement(style, "color").text = _RED
            SubElement(style, size).text = "5" if mark.role == "search" else "1.5"
        shape = SubElement(placemark, "LineString" if len(mark.positions) > 1 else "Point")
        SubElement(shape, "coordinates").text = " ".join(
            f"{lon:.6f},{lat:.6f}" for lat, lon in mark.positions
        )
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True).decode() + "\n"
