"""The line to scale, with the fault marked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from faultloc.lines.distances import apart_km, place_of
from faultloc.lines.line import Line, Section
from faultloc.lines.tree import outward
from faultloc.reports.figures import INK, RED
from faultloc.reports.wording import Wording, km_per_unit
from faultloc.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NUMBERED = 9  # places
_MOST_DRAWN = 20  # sections; more would crowd out those to search


@dataclass(frozen=True)
class Stroke:
    """A section on `row`. It runs to `far` from a node on `from_row`, `x_km` from the first terminal."""

    section: Section
    far: str
    x_km: float
    from_row: int
    row: int

    def at(self, km: float) -> float:
        """Where a distance from the section's `from` end is drawn."""
        return self.x_km + (km if self.far == self.section.end else self.section.length_km - km)


def lay_out(line: Line) -> list[Stroke]:
    """At a tap the longest way on keeps its row, and each other branch takes a new one."""
    strokes: list[Stroke] = []

    def onward(node: str, came: Section | None) -> list[tuple[Section, str]]:
        touching = (s for s in line.sections if s is not came and node in (s.start, s.end))
        return [(s, s.end if node == s.start else s.start) for s in touching]

    def reach_km(way: tuple[Section, str]) -> float:
        return way[0].length_km + max(map(reach_km, onward(way[1], way[0])), default=0)

    def walk(node: str, came: Section | None, x_km: float, row: int) -> None:
        for branch, (section, far) in enumerate(sorted(onward(node, came), key=reach_km, reverse=True)):
            own_row = 1 + max(stroke.row for stroke in strokes) if branch else row
            strokes.append(Stroke(section, far, x_km, row, own_row))
            walk(far, section, x_km + section.length_km, own_row)

    walk(next(iter(line.terminals)), None, 0.0, 0)
    return strokes


def _ways(line: Line, terminal: str) -> dict[str, list[Section]]:
    """The sections from a terminal to each node."""
    ways: dict[str, list[Section]] = {terminal: []}
    for section, near in outward(line, terminal):
        ways[section.end if near == section.start else section.start] = [*ways[near], section]
    return ways


def drawn_part(line: Line, searched: Sequence[Section]) -> Line:
    """The whole line, or of a large feeder only the ways to the sections to search."""
    if len(line.sections) <= _MOST_DRAWN or not searched:
        return line
    ways = _ways(line, next(iter(line.terminals)))
    kept = {one.name for section in searched for one in (*ways[section.start], *ways[section.end])}
    return replace(line, sections=tuple(one for one in line.sections if one.name in kept))


def way_km(line: Line, terminal: str, result: Result | None) -> tuple[list[Section], float | None]:
    """The sections from a terminal through the fault to a far end, and how far along them the fault lies.

    With no fault on the line, they lead to the furthest end.
    """
    fault = result and result.verdict == "internal" and result.section
    ways = _ways(line, terminal)
    way = max(
        ways.values(), key=lambda way: (any(s.name == fault for s in way), sum(s.length_km for s in way))
    )
    if not (result and fault):
        return way, None
    return way, apart_km(line, place_of(line, terminal), (fault, result.distance_km or 0))


def strokes_for(line: Line, result: Result) -> list[Stroke]:
    return lay_out(drawn_part(line, _searched(line, result)))


def _searched(line: Line, result: Result) -> list[Section]:
    names = {result.section, *(place.section for place in result.other_places)}
    return [one for one in line.sections if one.name in names]


def draw_line(axes: Axes, line: Line, result: Result) -> None:
    """Several places are numbered, likeliest first. Of many nodes, only the likeliest place's are named."""
    first, strokes, scale = next(iter(line.terminals)), strokes_for(line, result), km_per_unit(line)
    others = {place.section: (rank, place) for rank, place in enumerate(result.other_places, 2)}
    named = [
        one.section for one in strokes if len(strokes) <= _MOST_DRAWN or one.section.name == result.section
    ]
    names = {node for section in named for node in (section.start, section.end)}

    _node(axes, first, 0, 0, True)
    for stroke in strokes:
        section, row = stroke.section, stroke.row
        start, end = stroke.x_km / scale, (stroke.x_km + section.length_km) / scale
        axes.plot([start, start, end], [stroke.from_row, row, row], color=INK, linewidth=1.5)
        if stroke.far in names or stroke.far in line.terminals:
            _node(axes, stroke.far, end, row, stroke.far in line.terminals)
        if bank := section.series_capacitor:
            x = stroke.at(bank.at_km) / scale
            _label(axes, "capacitor", x, row, 10, INK)
            axes.plot(x, row, "s", markersize=8, color=INK, markerfacecolor="white")
        if section.name in others:
            rank, place = others[section.name]
            _search(axes, stroke, place.interval_km, scale)
            if rank <= MOST_NUMBERED:
                _label(axes, str(rank), stroke.at(sum(place.interval_km) / 2) / scale, row, -17, RED)
        if section.name == result.section and result.distance_km is not None:
            if result.interval_km:
                _search(axes, stroke, result.interval_km, scale)
            x = stroke.at(result.distance_km) / scale
            distance = Wording(line, result).distance(result.distance_km)
            axes.plot(x, row, "X", color=RED, markersize=11, label="fault")
            _label(axes, "1" if others else f"{distance} from {section.start}", x, row, -17, RED)
    axes.set_ylim(max(stroke.row for stroke in strokes) + 0.7, -0.7)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    kind = "feeder" if line.radial else "line"
    axes.set_title(f"The {kind}" if len(strokes) == len(line.sections) else "The ways to the places")
    axes.set_xlabel(f"Along the {kind} from {first} ({line.unit})")


def _search(axes: Axes, stroke: Stroke, interval_km: tuple[float, float], scale: float) -> None:
    span = [stroke.at(km) / scale for km in interval_km]
    axes.plot(span, [stroke.row] * 2, color=RED, linewidth=9, alpha=0.35, solid_capstyle="butt")


def _node(axes: Axes, name: str, x: float, row: int, is_terminal: bool) -> None:
    axes.plot(x, row, "|" if is_terminal else ".", color=INK, markersize=14 if is_terminal else 6, mew=3)
    _label(axes, name, x, row, 10, INK)


def _label(axes: Axes, text: str, x: float, row: int, rise: int, colour: str) -> None:
    axes.annotate(text, (x, row), (0, rise), textcoords="offset points", ha="center", color=colour)
