"""A feeder with poles, on which one fault fits three branches."""

import functools
from dataclasses import replace

from geographiclib.geodesic import Geodesic

import faultloc
from faultloc.analysis.request import Request
from faultloc.lines.line import Line, Section, Terminal
from faultloc.simulator import Case, Fault, simulate

SPAN_KM = 0.1
# Each section's length and bearing. Its poles are named by its far end's initial, and count from 0.
WAYS = {
    ("S", "mill"): (2, 90),
    ("mill", "cross"): (6, 80),
    ("cross", "harbour"): (7, 60),
    ("cross", "farm"): (3, 150),
    ("mill", "quarry"): (9, 170),
}
SECTIONS = tuple(Section(*ends, km, 0.31 + 0.36j, 0.46 + 1.55j, 10, 4.5) for ends, (km, _) in WAYS.items())
TREE = Line(50, 20, SECTIONS, {"S": Terminal(0.2 + 2j)}, radial=True, earthing="resistor")
SHORT_CIRCUIT = Case(Fault("BC", "cross-farm", 1.5, 3))


def position(section, km):
    start, end = section.split("-")
    before = [(f"{near}-{far}", length_km) for (near, far), (length_km, _) in WAYS.items() if far == start]
    origin = position(*before[0]) if before else (54.2, -2.9)
    found = Geodesic.WGS84.Direct(*origin, WAYS[start, end][1], 1000 * km)
    return found["lat2"], found["lon2"]


def with_poles(folder, without=()):
    sections = []
    for section in SECTIONS:
        rows = [
            "{}{},{:.7f},{:.7f}".format(section.end[0].upper(), k, *position(section.name, k * SPAN_KM))
            for k in range(round(section.length_km / SPAN_KM) + 1)
        ]
        path = folder / f"{section.end}.csv"
        path.write_text("\n".join(["tower,latitude,longitude", *rows]))
        sections.append(section if section.name in without else replace(section, route=path))
    return replace(TREE, sections=tuple(sections))


def located(line, records):
    return Request(line, records), faultloc.locate(line, records)


@functools.cache
def short_circuit():
    return simulate(TREE, [SHORT_CIRCUIT])[0]
