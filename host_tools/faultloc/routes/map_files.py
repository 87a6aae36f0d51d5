"""Reads a KML, KMZ or GeoJSON file."""

from __future__ import annotations

import html
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from faultloc.files.contents import check_unpacked, decode, read_bytes
from faultloc.routes.route import RouteError
from faultloc.routes.shapes import Cells, Shapes

SUFFIXES = (".kml", ".kmz", ".geojson", ".json")
_MAX_BYTES = 20_000_000
_MOST_NESTING = 50
_GEOJSON_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Point", "LineString", "Polygon")
# Some programs keep a layer's columns only as a table in each placemark's description.
_DESCRIBED = re.compile(
    r"(?i)<t[dh][^<>]{0,200}>([^<>]{1,40})</t[dh]>\s{0,200}<td[^<>]{0,200}>([^<>]{1,80})</td>"
)


def read_shapes(path: Path) -> Shapes:
    content, suffix = read_bytes(path, _MAX_BYTES, RouteError), path.suffix.lower()
    shapes, kind = Shapes(str(path)), "KML" if suffix in (".kml", ".kmz") else "GeoJSON"
    try:
        if kind == "GeoJSON":
            _add_geojson(shapes, json.loads(decode(content)), {})
        else:
            for document in _unzipped(path, content) if suffix == ".kmz" else [content]:
                _add_kml(shapes, ElementTree.fromstring(decode(document).lstrip()), {}, 0)
    except RouteError:
        raise
    except (ElementTree.ParseError, ValueError, RecursionError, OverflowError) as cause:
        raise RouteError(f"{path}: cannot be read as {kind}: {cause}. Export it again.") from None
    except (TypeError, LookupError, AttributeError):
        raise RouteError(f"{path}: is not laid out as {kind}. Export it again.") from None
    return shapes


def _unzipped(path: Path, content: bytes) -> list[bytes]:
    """Every KML file in it, since the main one may only link to the layers beside it."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = [one for one in archive.infolist() if _is_a_layer(one.filename)]
            size = sum(entry.file_size for entry in entries)
            check_unpacked(str(path), len(content), size, _MAX_BYTES, RouteError)
            documents = [archive.open(entry).read(entry.file_size) for entry in entries]
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError):
        documents = []
    if not documents:
        raise RouteError(f"{path}: holds no KML that can be unzipped. Save the route as .kml.")
    return documents


def _is_a_layer(name: str) -> bool:
    return name.lower().endswith(".kml") and not name.startswith("__MACOSX/")


def _add_kml(shapes: Shapes, element: ElementTree.Element, cells: Cells, depth: int) -> None:
    if depth > _MOST_NESTING:
        raise ValueError(f"it is nested over the limit of {_MOST_NESTING} levels")
    tag = element.tag.rpartition("}")[2]
    if tag == "Placemark":
        cells = {heading: " ".join(text.split()) for heading, text in _kml_cells(element)}
    if tag == "Point":
        for coordinates in _kml_coordinates(element):
            shapes.add_point(cells, coordinates)
    elif tag == "LineString":
        shapes.add_path(_kml_coordinates(element))
    elif tag == "LinearRing":
        for corner in _kml_coordinates(element)[:1]:
            shapes.add_area(cells, corner)
    elif tag not in ("Region", "Style", "ExtendedData"):
        for child in element:
            _add_kml(shapes, child, cells, depth + 1)


def _kml_coordinates(element: ElementTree.Element) -> list[list[str]]:
    text = " ".join(element.findtext("{*}coordinates", "").split())
    return [word.split(",") for word in text.replace(" ,", ",").replace(", ", ",").split()]


def _kml_cells(mark: ElementTree.Element) -> Iterator[tuple[str, str]]:
    for heading, text in _DESCRIBED.findall(mark.findtext("{*}description", "")):
        yield heading, html.unescape(text)
    for data in mark.iterfind("{*}ExtendedData/{*}SchemaData/{*}SimpleData"):
        yield data.get("name", ""), data.text or ""
    for data in mark.iterfind("{*}ExtendedData/{*}Data"):
        yield data.get("name", ""), data.findtext("{*}value", "")
    if name := mark.findtext("{*}name"):
        yield "<name>", name  # apart from any column of that name


def _add_geojson(shapes: Shapes, item: dict[str, Any], cells: Cells) -> None:
    kind = item["type"]
    if kind.removeprefix("Multi") not in _GEOJSON_TYPES:
        raise ValueError(f"{kind!r:.40} is not one of its types")
    if kind == "Feature":
        cells = _geojson_cells(item.get("properties") or {})
    for part in item.get("features") or item.get("geometries") or filter(None, [item.get("geometry")]):
        _add_geojson(shapes, part, cells)
    parts: list[Any] = item["coordinates"] if kind.startswith("Multi") else [item.get("coordinates")]
    for part in parts:
        if kind.endswith("Point"):
            shapes.add_point(cells, part)
        elif kind.endswith("LineString"):
            shapes.add_path(part)
        elif kind.endswith("Polygon") and part and part[0]:
            shapes.add_area(cells, part[0][0])


def _geojson_cells(properties: dict[str, Any]) -> Cells:
    """OpenStreetMap's exports may keep a point's tags one level down. A GIS writes the number 91 as 91.0."""
    tags = properties.get("tags")
    stated = properties | (tags if isinstance(tags, dict) else {})
    return {
        heading: " ".join(value.split()) if isinstance(value, str) else str(value).removesuffix(".0")
        for heading, value in stated.items()
        if isinstance(value, str | int | float)
    }
