"""Bewley's lattice diagram: the waves that the answer's place would send out, beside those that were seen."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from faultloc.files.outputs import printable
from faultloc.lines.line import Line
from faultloc.reports.figures import BLUE, GREY, INK, RED
from faultloc.reports.wording import km_per_unit
from faultloc.result import Result
from faultloc.waves import METHOD
from faultloc.waves.paths import Range, WavePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_REFLECTIONS = 12  # of one wave; those after it are too faint to find
_MOST_TRAVELS_APART = 4  # fronts further apart than this would flatten the diagram

Ray = tuple[float, float, float]
"""When it leaves, from where and to where. A place is given as a wave's time to it from the first end."""


def rays(fault_us: float, travel_us: float, until_us: float) -> list[Ray]:
    """A bus sends a wave back. The fault sends part of it back, and lets the rest through."""
    found: dict[tuple[float, ...], Ray] = {}
    leaving_us = [0.0]
    for _ in range(_MOST_REFLECTIONS // 2):
        returns_us = []
        for start_us in leaving_us:
            for bus_us in (0.0, travel_us):
                way_us = abs(bus_us - fault_us)
                for ray in ((start_us, fault_us, bus_us), (start_us + way_us, bus_us, fault_us)):
                    found[tuple(np.round(ray, 3))] = ray
                returns_us.append(start_us + 2 * way_us)
        leaving_us = returns_us
    return [ray for ray in found.values() if ray[0] < until_us]


def draw_lattice(axes: Axes, line: Line, result: Result) -> None:
    """Time runs down from the fault's instant, or from the first front if the waves gave no place."""
    waves, scale = result.waves, km_per_unit(line)
    assert waves
    path = WavePath.between(line, *waves.between)
    if waves.measured:
        path = path.with_travel(Range.around(waves.travel_us, 0))
    nodes_km = [0.0, *(leg.end_km for leg in path.legs)]
    nodes_us = [path.us_to(km).likely for km in nodes_km]
    buses_us = {path.start: 0.0, path.end: waves.travel_us}
    fronts = {name: waves.fronts[name] for name in buses_us if name in waves.fronts}

    def draw(ray: Ray, **style: Any) -> None:
        start_us, here_us, there_us = ray
        joints_us = [us for us in nodes_us if min(here_us, there_us) < us < max(here_us, there_us)]
        places_us = np.array(sorted([here_us, *joints_us, there_us]))
        distances = np.interp(places_us, nodes_us, nodes_km) / scale
        axes.plot(distances, start_us + np.abs(places_us - here_us), **style)

    first = min(fronts, key=lambda name: fronts[name].after_us, default=path.start)
    arrivals_us = {name: one.after_us - fronts[first].after_us for name, one in fronts.items()}
    until_us = 2.1 * waves.travel_us
    fault_km = (
        path.km_of((result.section or "", result.distance_km or 0)) if result.method == METHOD else None
    )
    if fault_km is None:
        through = (0.0, buses_us[first], waves.travel_us - buses_us[first])
        draw(through, color=GREY, linestyle="--", label="a wave that runs the whole line")
        until_us = max(
            until_us, min(1.1 * max(arrivals_us.values(), default=0), _MOST_TRAVELS_APART * until_us)
        )
    else:
        fault_us = path.us_to(fault_km).likely
        lead_us = abs(buses_us[first] - fault_us)
        arrivals_us = {name: us + lead_us for name, us in arrivals_us.items()}
        until_us += lead_us
        for ray in rays(fault_us, waves.travel_us, until_us):
            draw(ray, color=BLUE, linewidth=1.6 if ray[0] == 0 else 0.7)
        axes.axvline(fault_km / scale, color=RED, linewidth=1, label="fault")
    for name, front in fronts.items():
        at, is_first = np.interp(buses_us[name], nodes_us, nodes_km) / scale, name == first
        echoes_us = [us for delay_us in front.echoes_us if (us := arrivals_us[name] + delay_us) < until_us]
        if arrivals_us[name] < until_us:
            axes.plot(at, arrivals_us[name], "o", color=INK, clip_on=False, label="front" * is_first)
        marks: dict[str, Any] = {
            "color": INK,
            "markerfacecolor": "white",
            "markersize": 4,
            "label": "echo" * is_first,
        }
        axes.plot([at] * len(echoes_us), echoes_us, "o", **marks)
    for km in nodes_km:
        axes.axvline(km / scale, color=GREY, linewidth=0.6, zorder=0)
    axes.set_ylim(until_us, -0.03 * until_us)
    axes.set_title("Lattice diagram")
    axes.set_xlabel(printable(f"{line.unit} from {path.start} towards {path.end}"))
    axes.set_ylabel(f"µs from the {'first front' if fault_km is None else 'fault'}")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, handlelength=1.5, columnspacing=1)
