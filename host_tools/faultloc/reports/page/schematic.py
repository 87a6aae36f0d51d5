"""The line to scale, for the top of the page. It is plain SVG, so it is printed and needs no script."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from faultloc.reports.diagram import drawn_part, lay_out
from faultloc.reports.places import Place
from faultloc.reports.wording import Wording

_ROW_PX, _TOP_PX = 52, 26
_NAME_ABOVE_PX, _RANK_BELOW_PX = 13, 22
_EDGE_PERCENT = 10
_PHONE_PX, _SCREEN_PX = 330, 900  # the least width of the drawing, on each side of page.css's break
_LETTER_PX = 8


@dataclass(frozen=True)
class Branch:
    """Here and below, x is in percent of the width and y in pixels."""

    start_x: float
    end_x: float
    parent_y: int
    y: int


@dataclass(frozen=True)
class Search:
    low_x: float
    high_x: float
    x: float
    y: int


@dataclass(frozen=True)
class Node:
    name: str
    x: float
    y: int
    is_terminal: bool


@dataclass(frozen=True)
class Label:
    """`kind` is name or rank."""

    kind: str
    text: str
    x: float
    y: int

    @property
    def anchor(self) -> str:
        """At the edges a label runs towards the middle, so that none leaves the drawing."""
        if _EDGE_PERCENT <= self.x <= 100 - _EDGE_PERCENT:
            return "middle"
        return "start" if self.x < _EDGE_PERCENT else "end"

    def span_px(self, width_px: int) -> tuple[float, float]:
        length_px = _LETTER_PX * (len(self.text) + 1)
        left_px = self.x * width_px / 100 - length_px * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        return left_px, left_px + length_px


@dataclass(frozen=True)
class Schematic:
    """`on_phone` and `on_screen` are the labels that have room there."""

    height_px: int
    branches: list[Branch]
    searches: list[Search]
    nodes: list[Node]
    on_phone: list[Label]
    on_screen: list[Label]
    sections_left_out: int


def schematic(words: Wording, places: Sequence[Place]) -> Schematic:
    line = drawn_part(words.line, [place.section for place in places])
    strokes = {stroke.section.name: stroke for stroke in lay_out(line)}
    percent = 100 / max(one.x_km + one.section.length_km for one in strokes.values())

    def y(row: int) -> int:
        return _TOP_PX + _ROW_PX * row

    branches, nodes = [], [Node(words.named(next(iter(line.terminals))), 0, y(0), True)]
    for stroke in strokes.values():
        end_x = percent * (stroke.x_km + stroke.section.length_km)
        branches.append(Branch(percent * stroke.x_km, end_x, y(stroke.from_row), y(stroke.row)))
        nodes.append(Node(words.named(stroke.far), end_x, y(stroke.row), stroke.far in line.terminals))

    searches = []
    for place in places:
        stroke = strokes[place.section.name]
        within_km = (min(max(km, 0), place.section.length_km) for km in place.found.interval_km)
        low_x, high_x = sorted(percent * stroke.at(km) for km in within_km)
        x = percent * stroke.at(place.found.distance_km)
        searches.append(Search(low_x, high_x, x, y(stroke.row)))

    measured_from = {words.named(place.section.start) for place in places}
    nodes.sort(key=lambda node: (not node.is_terminal, node.name not in measured_from))
    labels = [Label("name", node.name, node.x, node.y - _NAME_ABOVE_PX) for node in nodes]
    if len(places) > 1:
        labels += [
            Label("rank", str(place.rank), (one.low_x + one.high_x) / 2, one.y + _RANK_BELOW_PX)
            for place, one in zip(places, searches, strict=True)
        ]
    return Schematic(
        max(branch.y for branch in branches) + _TOP_PX,
        branches,
        searches,
        nodes,
        _with_room(labels, _PHONE_PX),
        _with_room(labels, _SCREEN_PX),
        len(words.line.sections) - len(line.sections),
    )


def _with_room(labels: Sequence[Label], width_px: int) -> list[Label]:
    """Of labels that would overlap, the first is kept."""
    kept: list[Label] = []
    for label in labels:
        left_px, right_px = label.span_px(width_px)
        taken = (other.span_px(width_px) for other in kept if other.y == label.y)
        if all(right_px <= start_px or end_px <= left_px for start_px, end_px in taken):
            kept.append(label)
    return kept
