"""One answer as a picture: the waveforms, the distance over time, and the line."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from faultloc.analysis.request import Request
from faultloc.files.outputs import printable
from faultloc.reports.diagram import MOST_NUMBERED, draw_line, strokes_for
from faultloc.reports.ends import shown_ends
from faultloc.reports.figures import BLUE, INK, RED, new_figure
from faultloc.reports.track import TIME_TITLE, distance_track, track_name, view_km
from faultloc.reports.waveforms import FROM_INCEPTION, FROM_START, ROW_IN, draw_waveforms
from faultloc.reports.wording import Wording, km_per_unit
from faultloc.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TEXT_LINE_IN = 0.16
_MOST_DIAGRAM_IN = 9
_COLUMNS = 140  # characters across the picture


def location_figure(request: Request, result: Result) -> Figure:
    """`result` is the answer to `request`, from any target."""
    line, words, ends = request.line, Wording(request.line, result), shown_ends(request, result)
    paragraphs = [*_facts(words), *(f"Warning: {text}" for text in words.warnings())]
    lines = [row for text in paragraphs for row in textwrap.wrap(printable(text), _COLUMNS)]
    heights_in = [
        _TEXT_LINE_IN * len(lines) + 0.1,
        ROW_IN * sum(1 + end.earth_fault for end in ends) + 0.4,
        max(2.1, min(1.5 + 0.5 * max(stroke.row for stroke in strokes_for(line, result)), _MOST_DIAGRAM_IN)),
    ]
    with new_figure(sum(heights_in) + 0.4) as figure:
        figure.suptitle(printable(words.headline()), fontsize=13, fontweight="bold", x=0.01, ha="left")
        text, above, below = figure.subfigures(3, squeeze=False, height_ratios=heights_in)[:, 0]
        text.text(0.01, 1, "\n".join(lines), va="top", color=INK)
        names = [printable(words.named(end.name)) for end in ends]
        draw_waveforms(above, ends, names, FROM_INCEPTION if result.terminals else FROM_START)
        over_time, diagram = below.subplots(1, 2)
        _draw_track(over_time, request, words)
        draw_line(diagram, line, result)
    return figure


def _facts(words: Wording) -> list[str]:
    """One paragraph, and then one for each further place that the diagram numbers."""
    facts = (f"{name}: {text}" for name, text in words.facts() if name not in ("Indices", "Then search"))
    others = words.result.other_places
    numbered = [f"Place {rank}: {words.other_search(one)}" for rank, one in enumerate(others, 2)]
    if len(others) >= MOST_NUMBERED:
        numbered[MOST_NUMBERED - 1 :] = [
            f"All {len(others) + 1} places are shaded. The printed answer lists them."
        ]
    return [".  ".join(facts), *numbered]


def _draw_track(axes: Axes, request: Request, words: Wording) -> None:
    axes.set_title("Distance over time")
    result, section, scale = words.result, words.section, km_per_unit(words.line)
    if section is None or result.distance_km is None:
        why = textwrap.fill(f"No distance: {words.why_no_distance()}", _COLUMNS // 2 - 15)
        axes.text(0.5, 0.5, why, color=INK, ha="center", va="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    time_ms, km = np.array(distance_track(request, result)).reshape(-1, 2).T
    axes.plot(time_ms, km / scale, ".-", color=BLUE, linewidth=1, markersize=3, label=track_name(result))
    axes.axhline(result.distance_km / scale, color=RED, linewidth=1, label="answer")
    low_km, high_km = result.interval_km or (result.distance_km, result.distance_km)
    axes.axhspan(low_km / scale, high_km / scale, color=RED, alpha=0.15, linewidth=0, label="search")
    axes.set(ylim=np.array(view_km(result, section, km)) / scale, xlim=(0, None), xlabel=TIME_TITLE)
    axes.set_ylabel(f"{words.line.unit} from {section.start}")
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=3, handlelength=1, columnspacing=1
    )
