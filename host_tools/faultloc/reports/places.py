"""Every stretch that an answer gives to search, likeliest first, for the page, the picture and the map."""

from __future__ import annotations

from dataclasses import dataclass

from faultloc.lines.line import Section
from faultloc.reports.wording import Wording
from faultloc.result import OtherPlace, Result
from faultloc.routes import Point, read_route
from faultloc.routes.route import Position


@dataclass(frozen=True)
class Place:
    """`rank` counts from 1. The last three fields are empty as far as the section's route lacks them."""

    rank: int
    section: Section
    found: OtherPlace
    position: Position | None = None
    path: tuple[Position, ...] = ()
    towers: tuple[Point, ...] = ()

    @property
    def nearest(self) -> str | None:
        return self.found.route.nearest if self.found.route else None

    def title(self, words: Wording) -> str:
        start = words.named(self.section.start)
        tower = f", near tower {self.nearest}" if self.nearest else ""
        return f"{words.distance(self.found.distance_km)} from {start} on {self.section.name}{tower}"

    def facts(self, words: Wording) -> list[tuple[str, str]]:
        """Less what is not known."""
        stretch = words.stretch(self.found.interval_km, self.section)
        rows = {
            "Substation": words.from_substation(self.found.substation_km),
            "Search": f"{stretch} of {words.length(self.section.length_km)}",
            "Towers": f"{self.towers[0].name} to {self.towers[-1].name}" if self.towers else "",
            "Position": degrees(self.position) if self.position else "",
        }
        return [(label, text) for label, text in rows.items() if text]


def degrees(position: Position) -> str:
    """To about a metre, as a map's search box takes it."""
    return "{:.5f}, {:.5f}".format(*position)


def is_on_the_line(result: Result) -> bool:
    """Whether a crew must go out. An earth fault in front and an open conductor have no place, but count."""
    in_front = result.earth_fault is not None and result.earth_fault.direction == "forward"
    is_open = any(finding.code == "open-conductor" for finding in result.findings)
    return result.verdict == "internal" or in_front or is_open


def places(words: Wording) -> list[Place]:
    """Empty unless the fault is on the line."""
    result = words.result
    if result.verdict != "internal" or result.section is None or result.distance_km is None:
        return []
    interval_km = result.interval_km or (result.distance_km, result.distance_km)
    first = OtherPlace(result.section, result.distance_km, interval_km, result.substation_km, result.route)
    return [_placed(words, rank, one) for rank, one in enumerate((first, *result.other_places), 1)]


def _placed(words: Wording, rank: int, found: OtherPlace) -> Place:
    [section] = [one for one in words.line.sections if one.name == found.section]
    route = read_route(words.line, section) if found.route else None
    if route is None:
        return Place(rank, section, found)
    path = tuple(route.path_between(*found.interval_km))
    towers = route.towers_around(*found.interval_km)
    return Place(rank, section, found, route.position(found.distance_km), path, towers)
