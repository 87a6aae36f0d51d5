"""A relay test's pictures: what the settings ask for as lines, and what was measured as points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from faultloc.protection.curves import operating_s
from faultloc.protection.settings import Overcurrent, Zone
from faultloc.reports.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, new_figure
from faultloc_hil.relay_tests.checks import Check
from faultloc_hil.relay_tests.distance import reach_ohm
from faultloc_hil.relay_tests.running import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", INK, "#8c6d1f", GREY)
_LOOPS = {"AG": "Phase to earth", "BC": "Between phases"}


def _measured(checks: Sequence[Check]) -> list[Check]:
    return [one for one in checks if one.measured is not None]


def _points(axes: Axes, checks: Sequence[Check], places: Sequence[complex], colour: str) -> None:
    for check, place in zip(checks, places, strict=True):
        axes.plot(
            place.real,
            place.imag,
            "o" if check.passed else "X",
            color=colour if check.passed else RED,
            ms=5 if check.passed else 9,
        )


def _finish(axes: Axes, x_label: str, y_label: str, title: str = "") -> None:
    axes.set(xlabel=x_label, ylabel=y_label, title=title)
    axes.grid(True, which="both", color="#e4e8ec", linewidth=0.5)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3)


def _time_current(outcome: Outcome, elements: Sequence[Overcurrent]) -> Figure:
    from matplotlib.ticker import LogLocator

    shortest_s = outcome.test_set.cycle_s / 4
    with new_figure(5) as figure:
        axes = figure.subplots()
        for element, colour in zip(elements, cycle(_COLOURS)):
            multiples = np.geomspace(1.1 if element.curve else 1.0001, 25 if element.curve else 6, 100)
            times_s = np.maximum(operating_s(element, multiples), max(element.delay_s, shortest_s))
            if not element.curve:
                multiples, times_s = np.append(1, multiples), np.append(10 * times_s[0], times_s)
            axes.loglog(
                multiples * element.pick_up_a,
                times_s,
                color=colour,
                label=f"{element.name} ({element.measures})",
            )
            timed = _measured(outcome.of(element.name, "time"))
            _points(axes, timed, [complex(one.at["amperes"], one.measured or 0) for one in timed], colour)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        _finish(axes, "Primary amperes", "Seconds to trip")
    return figure


def _r_x(outcome: Outcome, zones: Sequence[Zone]) -> Figure:
    test_set = outcome.test_set
    kinds = [kind for kind in _LOOPS if kind != "AG" or not test_set.line.unearthed]
    angles_deg = np.degrees(np.angle(test_set.line_ohm)) + np.linspace(-90, 90, 361)
    with new_figure(5) as figure:
        for axes, kind in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True):
            axes.plot([0, test_set.line_ohm.real], [0, test_set.line_ohm.imag], color=GREY, label="the line")
            for zone, colour in zip(zones, cycle(_COLOURS)):
                edge = [
                    reach_ohm(test_set, zone, kind, one) * np.exp(1j * np.radians(one)) for one in angles_deg
                ]
                axes.plot(np.real([0, *edge, 0]), np.imag([0, *edge, 0]), color=colour, label=zone.name)
                found = [
                    one
                    for one in _measured(outcome.of(zone.name, "reach"))
                    if (one.at["kind"] == "AG") == (kind == "AG")
                ]
                _points(
                    axes,
                    found,
                    [one.measured * np.exp(1j * np.radians(one.at["angle_deg"])) for one in found],
                    colour,
                )
            axes.set_aspect("equal", adjustable="datalim")
            _finish(axes, "R, primary ohms", "X, primary ohms", _LOOPS[kind])
    return figure


def _speed(outcome: Outcome, zone: Zone) -> Figure:
    timed = _measured(outcome.of(zone.name, "speed"))
    with new_figure(3.5) as figure:
        axes = figure.subplots()
        for sir, colour in zip(dict.fromkeys(one.at["sir"] for one in timed), cycle(_COLOURS)):
            own = [one for one in timed if one.at["sir"] == sir]
            places = [
                complex(one.at["percent"], (one.measured or 0) / outcome.test_set.cycle_s) for one in own
            ]
            axes.plot(np.real(places), np.imag(places), color=colour, label=f"SIR {sir:g}")
            _points(axes, own, places, colour)
        axes.set_ylim(0, None)
        _finish(axes, "The fault's place, in percent of the reach", "Cycles to trip")
    return figure


def figures(outcome: Outcome) -> Iterator[tuple[str, Figure]]:
    """Each with its heading."""
    elements = outcome.test_set.bench.protection.elements
    zones = [one for one in elements if isinstance(one, Zone)]
    if overcurrent := [one for one in elements if isinstance(one, Overcurrent)]:
        yield "Time against current", _time_current(outcome, overcurrent)
    if zones:
        yield "Reach", _r_x(outcome, zones)
    for zone in zones:
        if not zone.delay_s and _measured(outcome.of(zone.name, "speed")):
            yield f"Speed of {zone.name}", _speed(outcome, zone)
