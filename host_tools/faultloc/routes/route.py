"""A section's towers and its path on the ground, by distance along the conductors."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace

from faultloc.errors import InputError
from faultloc.result import RoutePlace
from faultloc.routes.geometry import Position as Position

# Sag and hills make conductors a few per cent longer than their route. More casts doubt on the towers.
USUAL_STRETCH = 0.06
GROUND_SHARE = 0.98  # of a section's length, as a rule
# A route that is further off lacks a part or is in other units, and would name the wrong tower.
MOST_STRETCH = 0.25


class RouteError(InputError):
    """A route's file is unreadable or implausible."""


@dataclass(frozen=True)
class Point:
    """A tower, or with no name a bend in the path."""

    name: str
    km: float
    position: Position | None


@dataclass(frozen=True)
class Route:
    """Both lists run from the section's `from` end, and either may be empty. `surveyed_km` is the length
    that the file gave, before it was stretched. `doubts` say what in the file was mended or may be wrong."""

    towers: tuple[Point, ...]
    path: tuple[Point, ...]
    surveyed_km: float
    doubts: tuple[str, ...] = ()

    def reversed(self) -> Route:
        """From its other end, before it is stretched."""
        towers, path = (
            tuple(replace(point, km=self.surveyed_km - point.km) for point in points[::-1])
            for points in (self.towers, self.path)
        )
        return replace(self, towers=towers, path=path)

    def stretched(self, length_km: float) -> Route:
        """Conductors sag and climb, so they are longer than the ground that they cover."""
        towers, path = (
            tuple(replace(point, km=point.km * length_km / self.surveyed_km) for point in points)
            for points in (self.towers, self.path)
        )
        return replace(self, towers=towers, path=path)

    def position(self, km: float) -> Position | None:
        if not self.path:
            return None
        from geographiclib.geodesic import Geodesic

        after = min(max(bisect_left(self.path, km, key=_km), 1), len(self.path) - 1)
        start, end = self.path[after - 1 : after + 1]
        assert start.position and end.position
        share = min(max((km - start.km) / (end.km - start.km or 1), 0), 1)
        span = Geodesic.WGS84.InverseLine(*start.position, *end.position)
        found = span.Position(share * span.s13)
        return found["lat2"], found["lon2"]

    def towers_around(self, low_km: float, high_km: float) -> tuple[Point, ...]:
        """From the last tower before the stretch to the first one after it."""
        first = max(bisect_right(self.towers, low_km, key=_km) - 1, 0)
        return self.towers[first : bisect_left(self.towers, high_km, key=_km) + 1]

    def path_between(self, low_km: float, high_km: float) -> list[Position]:
        bends = [point.position for point in self.path if low_km < point.km < high_km]
        return [found for found in (self.position(low_km), *bends, self.position(high_km)) if found]

    def place(self, km: float, interval_km: tuple[float, float]) -> RoutePlace:
        latitude, longitude = self.position(km) or (None, None)
        if not self.towers:
            return RoutePlace(None, None, latitude, longitude)
        nearest = min(self.towers, key=lambda tower: abs(tower.km - km))
        around = self.towers_around(*interval_km)
        return RoutePlace(nearest.name, (around[0].name, around[-1].name), latitude, longitude)


def _km(point: Point) -> float:
    return point.km
