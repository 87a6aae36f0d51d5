"""Every end's waveforms and status channels, on one time axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultloc.records import Record
from faultloc.reports.ends import ShownEnd
from faultloc.reports.figures import GREY, INK, SHADE
from faultloc.reports.page.phasors import at_any_instant
from faultloc.reports.page.plots import MARGIN, PHASE_COLOURS, Plot, axis, label, packed, plot
from faultloc.reports.page.status import Status, status_of
from ufault.model.measurement import CHANNELS

# 3.7 MB of the page, beside 4.8 MB of plotly.js: ten seconds of five terminals, or thirty of two.
_MOST_VALUES = 700_000
_MOST_RAW_CHANNELS = 24
_ROW_PX = 150
_TOOLS_PX, _LEGEND_ROW_PX, _NAMES_IN_A_ROW = 32, 19, 8


@dataclass(frozen=True)
class Oscillogram:
    """`notes` say what was left out. `instants` tell the page's script how to find each end's phasors, which
    it first shows at `instant_ms`."""

    waveforms: Plot
    status: Status
    notes: list[str]
    instants: list[dict[str, Any]]
    instant_ms: float


def of_ends(ends: Sequence[ShownEnd], view_ms: tuple[float, float], title: str) -> Oscillogram:
    most = _MOST_VALUES // sum(len(end.waveforms.samples) + len(end.residuals()) for end in ends)
    titles: list[str] = []
    traces: list[dict[str, Any]] = []
    shapes, words, notes, instants = [], [], [], []
    for end in ends:
        time_ms = end.time_ms()
        first = max(min(int(np.searchsorted(time_ms, view_ms[0])) - most // 10, len(time_ms) - most), 0)
        kept = slice(first, first + most)
        if len(time_ms) > most:
            notes.append(f"{end.name}: only {most / end.waveforms.rate_hz:.0f} s around the fault are drawn.")
        timing = {"x0": time_ms[first], "dx": 1e3 / end.waveforms.rate_hz}
        instants.append(at_any_instant(end, len(traces)))
        first_row, units = len(titles) + 1, end.units()
        for k, samples in enumerate(end.waveforms.samples):
            row, unit = first_row + (k >= 3), units[k >= 3]
            name = f"{end.name} {CHANNELS[k]}".strip()
            trace = _trace(name, unit.name, samples[kept] / unit.size, row, PHASE_COLOURS[k % 3], k >= 6)
            traces.append(trace | timing)
        at = f" at {end.name}" if end.name else ""
        titles += [unit.name + at for unit in units]
        for name, unit, samples in end.residuals():
            titles.append(f"{name}{at} ({unit.name})")
            trace = _trace(
                f"{end.name} {name}".strip(), unit.name, samples[kept] / unit.size, len(titles), INK
            )
            traces.append(trace | timing)
        for row in range(first_row, len(titles) + 1):
            shapes += _marks(end, row)
        words += [
            {"x": at_ms, "y": k % 2, "yref": f"{_y(first_row + 1)} domain", "text": text, "xanchor": "left"}
            | {"showarrow": False, "font": {"size": 11}, "bgcolor": "#ffffffcc"}
            for k, (at_ms, text) in enumerate(end.states_ms(), 1)
        ]
    waveforms = _stacked(traces, titles, view_ms, title, shapes=shapes, annotations=words)
    records = [(end.name, end.record, end.zero_ns) for end in ends if end.record]
    # The first instant ends the cycle in the middle of the fitted window.
    middle_ms = np.mean(next((end.window_ms() for end in ends if end.window_ns), view_ms))
    instant_ms = float(middle_ms) + 500 / ends[0].waveforms.frequency_hz
    return Oscillogram(waveforms, status_of(records, view_ms), notes, instants, instant_ms)


def of_channels(record: Record, title: str) -> Oscillogram:
    """For a record with no whole three-phase set: its channels as they are, a row for each unit."""
    channels, time_ms = record.channels[:_MOST_RAW_CHANNELS], 1e3 * (record.time_s - record.time_s[0])
    step = -(-2 * len(channels) * len(time_ms) // _MOST_VALUES) or 1
    units, times = list(dict.fromkeys(one.unit for one in channels)), {"x": packed(time_ms[::step])}
    traces = [
        _trace(one.name, one.unit, one.values[::step], units.index(one.unit) + 1, PHASE_COLOURS[k % 3])
        | times
        for k, one in enumerate(channels)
    ]
    notes = [f"Only the first {len(channels)} channels are drawn."] * (len(channels) < len(record.channels))
    notes += [f"One sample in {step} is drawn."] * (step > 1)
    view_ms, zero_ns = (0.0, float(time_ms[-1])), record.start_ns + round(float(record.time_s[0]) * 1e9)
    waveforms = _stacked(traces, units or [""], view_ms, title)
    return Oscillogram(waveforms, status_of([("", record, zero_ns)], view_ms), notes, [], sum(view_ms) / 2)


def _y(row: int) -> str:
    return f"y{row}" if row > 1 else "y"


def _trace(
    name: str, unit: str, values: np.ndarray, row: int, colour: str, dotted: bool = False
) -> dict[str, Any]:
    return {
        "name": label(name),
        "y": packed(values),
        "yaxis": _y(row),
        "mode": "lines",
        "line": {"color": colour, "width": 1.2, "dash": "dot" if dotted else "solid"},
        "hovertemplate": f"%{{y:.4~r}} {label(unit)}",
    }


def _marks(end: ShownEnd, row: int) -> list[dict[str, Any]]:
    tall = {"yref": f"{_y(row)} domain", "y0": 0, "y1": 1, "layer": "below"}
    dashed = {"type": "line", "line": {"color": GREY, "width": 1, "dash": "dash"}}
    marks = [tall | dashed | {"x0": at_ms, "x1": at_ms} for at_ms, _ in end.states_ms()]
    if window := end.window_ms():
        shade = {"type": "rect", "name": "window", "fillcolor": SHADE, "line": {"width": 0}}
        marks.insert(0, tall | shade | {"x0": window[0], "x1": window[1]})
    return marks


def _stacked(
    traces: list[dict[str, Any]], titles: list[str], view_ms: tuple[float, float], title: str, **layout: Any
) -> Plot:
    rows = {f"yaxis{_y(row)[1:]}": axis(text, fixedrange=True) for row, text in enumerate(titles, 1)}
    top_px = _TOOLS_PX + _LEGEND_ROW_PX * math.ceil(len(traces) / _NAMES_IN_A_ROW)
    return plot(
        traces,
        top_px + _ROW_PX * len(titles) + MARGIN["b"],
        margin=MARGIN | {"t": top_px},
        grid={"rows": len(titles), "columns": 1, "pattern": "coupled", "ygap": 0.08},
        xaxis=axis(title, range=view_ms, hoverformat=".2f", showspikes=False),
        hovermode="x unified",
        hoversubplots="axis",
        **rows,
        **layout,
    )
