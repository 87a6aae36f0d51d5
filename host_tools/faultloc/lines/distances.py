"""Distances along a line, between places on any of its sections."""

from __future__ import annotations

from faultloc.lines.line import Line

Place = tuple[str, float]  # a section, and km from its `from` end


def place_of(line: Line, terminal: str) -> Place:
    section = next(one for one in line.sections if terminal in (one.start, one.end))
    return section.name, 0.0 if terminal == section.start else section.length_km


def apart_km(line: Line, a: Place, b: Place) -> float:
    if a[0] == b[0]:
        return abs(a[1] - b[1])
    sections = {section.name: section for section in line.sections}
    first, last = sections[a[0]], sections[b[0]]
    way_km = {first.start: abs(a[1]), first.end: abs(first.length_km - a[1])}
    while last.start not in way_km and last.end not in way_km:
        for section in line.sections:
            for near, far in ((section.start, section.end), (section.end, section.start)):
                if near in way_km and section is not last:
                    way_km.setdefault(far, way_km[near] + section.length_km)
    if last.start in way_km:
        return way_km[last.start] + abs(b[1])
    return way_km[last.end] + abs(last.length_km - b[1])
