"""What an answer must say about the route that gave its tower."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from faultloc.lines.line import Section
from faultloc.result import Finding
from faultloc.routes.direction import End, runs_backwards
from faultloc.routes.draft import Draft, Mark
from faultloc.routes.route import USUAL_STRETCH, Route


def route_findings(route: Route, section: Section, stations: Mapping[str, str]) -> Iterator[Finding]:
    """`stations` has the station that each terminal's record names, which the line file may lack."""
    if abs(route.surveyed_km / section.length_km - 1) > USUAL_STRETCH:
        text = (
            f"the route of {section.name} is {route.surveyed_km:.1f} km long and the section "
            f"{section.length_km:.1f} km, so the towers may be off; check that the route is whole"
        )
        yield Finding("route-length", None, text)
    doubts = list(route.doubts)
    start, end = (End((stations.get(node, ""),)) for node in (section.start, section.end))
    towers = [Mark(tower.name, None) for tower in route.towers]
    if runs_backwards(Draft("", route, (), (towers[:1], towers[-1:])), start, end):
        doubts.append(
            "by the records' stations it runs backwards, so the tower is wrong; give each terminal's "
            "`station` in the line file"
        )
    for doubt in doubts:
        yield Finding("route-position", None, f"the route of {section.name}: {doubt}")
