"""Travelling waves as pictures: each end's front, its echoes, and the lattice diagram."""

from __future__ import annotations

import base64
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from faultloc.analysis.given import Given
from faultloc.files.outputs import printable
from faultloc.records.record import Floats
from faultloc.records.units import CURRENT, VOLTAGE
from faultloc.reports.diagram import draw_line
from faultloc.reports.figures import BLUE, GREEN, INK, ORANGE, RED, new_figure, png
from faultloc.reports.lattice import draw_lattice
from faultloc.reports.wording import Wording
from faultloc.result import Result
from faultloc.waves import filters
from faultloc.waves.fronts import Front
from faultloc.waves.signals import Signals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Drawing = Callable[["Axes"], None]

_FRONT_VIEW_US = (-15, 30)
_ECHO_VIEW = (-0.1, 2.05)  # in travel times
_LEGEND_LETTERS = 7  # the table has the whole names
_MOST_POINTS = 2000  # of a trace
_UNITS = {CURRENT: "A", VOLTAGE: "V", None: "as recorded"}
_PANEL_IN = (4.4, 2.5)  # its text can still be read at a phone's width
_LATTICE_IN = (4.4, 4.0)
_SHARPNESS = 2  # for a phone's dense screen
_TEXT_LINE_IN = 0.16
_COLUMNS = 140


def _panels(given: Given, result: Result) -> Iterator[tuple[str, Drawing]]:
    """Two for each end that has a front, each with the words that stand in for it."""
    assert result.waves
    for name, end in given.waves.items():
        timed = result.waves.fronts.get(name)
        front = next((one for one in end.fronts if timed and one.time_ns == timed.time_ns), None)
        if front:
            yield f"The front at {name}", partial(_draw_front, front=front)
            yield (
                f"The echoes at {name}",
                partial(_draw_echoes, front=front, travel_us=result.waves.travel_us),
            )
        elif end.unread:
            yield f"No front at {name}", partial(_draw_unread, signals=end.unread)


def _times_us(signals: Signals, zero_ns: int) -> Floats:
    return (np.arange(signals.values.shape[1]) - signals.sample(zero_ns)) * signals.step_us


def _envelope(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each block's least and largest value, so that no spike is lost."""
    block = 2 * len(times) // _MOST_POINTS
    if block < 2:
        return times, values
    firsts = np.arange(0, len(times), block)
    extremes = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    return times[firsts].repeat(2), np.column_stack(extremes).ravel()


def _draw_phases(axes: Axes, signals: Signals, times: Floats, shown: Any) -> None:
    for name, values, colour in zip(signals.names, signals.values, (BLUE, ORANGE, GREEN), strict=False):
        axes.plot(
            *_envelope(times[shown], values[shown]),
            color=colour,
            linewidth=1,
            label=printable(name)[-_LEGEND_LETTERS:],
        )
    axes.set_ylabel(_UNITS[signals.kind])
    axes.legend(
        ncols=3,
        handlelength=0.8,
        handletextpad=0.3,
        columnspacing=0.7,
        fontsize=8,
        loc="lower right",
        bbox_to_anchor=(1, 0.97),
    )


def _draw_front(axes: Axes, front: Front) -> None:
    times_us = _times_us(front.signals, front.time_ns)
    _draw_phases(
        axes, front.signals, times_us, (times_us > _FRONT_VIEW_US[0]) & (times_us < _FRONT_VIEW_US[1])
    )
    axes.axvspan(-front.error_us, front.error_us, color=RED, alpha=0.25, linewidth=0)
    axes.set(xlim=_FRONT_VIEW_US, xlabel="µs from the front's foot, which is shaded")


def _draw_echoes(axes: Axes, front: Front, travel_us: float) -> None:
    times_us = _times_us(front.signals, front.time_ns)
    sizes = filters.size(filters.steps(front.signals, front.filter_us)) / front.size
    view_us = [share * travel_us for share in _ECHO_VIEW]
    shown = (times_us > view_us[0]) & (times_us < view_us[1])
    axes.plot(*_envelope(times_us[shown], sizes[shown]), color=BLUE, linewidth=0.7)
    delays_us, heights = [one.delay_us for one in front.echoes], [one.size for one in front.echoes]
    axes.plot(delays_us, heights, "o", color=INK, markerfacecolor="white", markersize=4)
    axes.set(xlim=view_us, ylim=(0, None), xlabel="µs from the front's foot", ylabel="step, over the front's")


def _draw_unread(axes: Axes, signals: Signals) -> None:
    _draw_phases(axes, signals, _times_us(signals, signals.start_ns) / 1000, slice(None))
    axes.set_xlabel("ms from the record's start")


def _picture(title: str, drawing: Drawing, size_in: tuple[float, float]) -> dict[str, str]:
    with new_figure(size_in[1]) as figure:
        figure.set_size_inches(size_in)
        axes = figure.subplots()
        axes.set_title(printable(title))
        drawing(axes)
        content = png(figure, _SHARPNESS)
    return {"title": title, "link": "data:image/png;base64," + base64.b64encode(content).decode()}


def wave_values(given: Given, result: Result) -> dict[str, Any]:
    """For the page. Pictures need no script, so they show in a page that is sent on alone."""
    assert result.waves
    fronts = result.waves.fronts
    lattice = partial(draw_lattice, line=given.line, result=result)
    rows = [
        ("Terminal", *fronts),
        ("Record", *(one.record for one in fronts.values())),
        ("Channels", *(", ".join(one.channels) for one in fronts.values())),
        ("Front at", *(f"{one.after_us:.1f} ± {one.error_us:.1f} µs" for one in fronts.values())),
    ]
    return {
        "panels": [_picture(title, drawing, _PANEL_IN) for title, drawing in _panels(given, result)],
        "lattice": _picture("Lattice diagram", lattice, _LATTICE_IN) if fronts else None,
        "table": rows if fronts else None,
    }


def wave_figure(given: Given, result: Result) -> Figure:
    """The whole answer as one picture."""
    words, panels = Wording(given.line, result), list(_panels(given, result))
    facts = ".  ".join(f"{name}: {text}" for name, text in words.facts())
    paragraphs = [facts, *(f"Warning: {text}" for text in words.warnings())]
    lines = [row for text in paragraphs for row in textwrap.wrap(printable(text), _COLUMNS)]
    rows = (len(panels) + 1) // 2
    heights_in = [_TEXT_LINE_IN * len(lines) + 0.1, _PANEL_IN[1] * rows, _LATTICE_IN[1]]
    with new_figure(sum(heights_in) + 0.4) as figure:
        figure.suptitle(printable(words.headline()), fontsize=13, fontweight="bold", x=0.01, ha="left")
        text, above, below = figure.subfigures(3, squeeze=False, height_ratios=heights_in)[:, 0]
        text.text(0.01, 1, "\n".join(lines), va="top", color=INK)
        for number, (title, drawing) in enumerate(panels, 1):
            drawing(above.add_subplot(rows, 2, number, title=printable(title)))
        lattice, diagram = below.subplots(1, 2)
        draw_lattice(lattice, given.line, result)
        draw_line(diagram, given.line, result)
    return figure
