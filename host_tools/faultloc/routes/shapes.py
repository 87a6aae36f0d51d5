"""The points and paths that a map's file holds, whatever its format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from faultloc.routes.draft import Mark, check_count
from faultloc.routes.geometry import Position
from faultloc.routes.names import tower_names
from faultloc.routes.route import RouteError

MOST_BENDS = 50_000
Cells = dict[str, str]
"""What a file says of a shape, by heading."""
Coordinates = Sequence[Any]
"""A longitude and a latitude, as both KML and GeoJSON order them, and perhaps a height."""


@dataclass
class Shapes:
    """In the file's order. An area is no tower, but may be a station's fence."""

    source: str
    points: list[tuple[Cells, Position]] = field(default_factory=list)
    paths: list[list[Position]] = field(default_factory=list)
    areas: list[Mark] = field(default_factory=list)
    _bends: int = 0

    def add_point(self, cells: Cells, coordinates: Coordinates) -> None:
        check_count(self.source, len(self.points) + len(self.areas) + 1)
        self.points.append((cells, _position(coordinates)))

    def add_area(self, cells: Cells, corner: Coordinates) -> None:
        check_count(self.source, len(self.points) + len(self.areas) + 1)
        self.areas.append(Mark("", _position(corner), tuple(cells.values())))

    def add_path(self, bends: Sequence[Coordinates]) -> None:
        self._bends += len(bends)
        if self._bends > MOST_BENDS:
            raise RouteError(
                f"{self.source}: over the limit of {MOST_BENDS:,} points in its paths. Simplify them, and "
                "export this section alone."
            )
        self.paths.append([_position(bend) for bend in bends])

    def marks(self) -> list[Mark]:
        names = tower_names([cells for cells, _ in self.points])
        return [
            Mark(name, at, tuple(cells.values()))
            for name, (cells, at) in zip(names, self.points, strict=True)
        ]


def _position(numbers: Coordinates) -> Position:
    if len(numbers) not in (2, 3, 4) or not (abs(float(numbers[0])) <= 180 and abs(float(numbers[1])) <= 90):
        raise ValueError(f"{numbers!r:.60} is not a longitude and a latitude in degrees (WGS 84)")
    return float(numbers[1]), float(numbers[0])
