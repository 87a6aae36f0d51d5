"""Every end's waveforms and status channels, on one time axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultloc.records import Record
from faultloc.reports.ends import ShownEnd
from faultloc.reports.figures import GREY, INK, SHADE
from faultloc.reports.page.plots import PHASE_COLOURS, Plot, axis, label, packed, plot
from ufault.model.measurement import CHANNELS

# 3.7 MB of the page, beside 4.8 MB of plotly.js: ten seconds of five terminals, or thirty of two.
_MOST_VALUES = 700_000
_MOST_RAW_CHANNELS = 24
_MOST_STATUS_ROWS = 400
_MOST_PULSES = 200  # of one status channel; a contact that chatters more is drawn as on from there
_ROW_PX, _STATUS_ROW_PX = 150, 15  # page.css lays out the status names to match
_MARGIN = {"l": 130, "r": 20, "t": 50, "b": 45}  # the same in both plots, so that their times line up


@dataclass(frozen=True)
class Oscillogram:
    """`notes` say what was left out. `steady` lists each end's status channels that were on throughout."""

    waveforms: Plot
    status: Plot | None
    status_names: list[str]
    notes: list[str]
    steady: dict[str, list[str]]


def of_ends(ends: Sequence[ShownEnd], view_ms: tuple[float, float], title: str) -> Oscillogram:
    most = _MOST_VALUES // sum(len(end.waveforms.samples) + len(end.residuals()) for end in ends)
    titles: list[str] = []
    traces, shapes, words, notes = [], [], [], []
    for end in ends:
        time_ms = end.time_ms()
        first = max(min(int(np.searchsorted(time_ms, view_ms[0])) - most // 10, len(time_ms) - most), 0)
        kept = slice(first, first + most)
        if len(time_ms) > most:
            notes.append(f"{end.name}: only {most / end.waveforms.rate_hz:.0f} s around the fault are drawn.")
        timing = {"x0": time_ms[first], "dx": 1e3 / end.waveforms.rate_hz}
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
    return _with_status(waveforms, records, view_ms, notes)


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
    return _with_status(waveforms, [("", record, zero_ns)], view_ms, notes)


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
    return plot(
        traces,
        _ROW_PX * len(titles) + 95,
        grid={"rows": len(titles), "columns": 1, "pattern": "coupled", "ygap": 0.08},
        xaxis=axis(title, range=view_ms, hoverformat=".2f", showspikes=False),
        hovermode="x unified",
        hoversubplots="axis",
        margin=_MARGIN,
        **rows,
        **layout,
    )


def _pulses_ms(on: np.ndarray, time_ms: np.ndarray) -> np.ndarray:
    """A row for each time that the channel was on: from, to, and NaN to lift the pen."""
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False))
    edges = np.append(edges[:-1][: 2 * _MOST_PULSES - 1], edges[-1])
    pairs = time_ms[np.minimum(edges, len(on) - 1)].reshape(-1, 2)
    return np.column_stack([pairs, np.full(len(pairs), np.nan)])


def _with_status(
    waveforms: Plot,
    records: list[tuple[str, Record, int]],
    view_ms: tuple[float, float],
    notes: list[str],
) -> Oscillogram:
    rows: list[tuple[str, np.ndarray]] = []
    steady: dict[str, list[str]] = {}
    for name, record, zero_ns in records:
        time_ms, changed = (record.start_ns - zero_ns) / 1e6 + 1e3 * record.time_s, []
        for channel in record.status:
            if (on := channel.values).all():
                steady.setdefault(name, []).append(channel.name)
            elif on.any():
                changed.append(
                    (time_ms[np.diff(on).argmax()], f"{name} {channel.name}", _pulses_ms(on, time_ms))
                )
        most = _MOST_STATUS_ROWS // len(records)
        rows += [row[1:] for row in sorted(changed, key=lambda row: row[0])[:most]]
        if len(changed) > most:
            notes.append(f"Of {len(changed)} status channels that change in {record.name}, {most} are drawn.")
    if not rows:
        return Oscillogram(waveforms, None, [], notes, steady)
    bars = {
        "x": packed(np.concatenate([pulses.ravel() for _, pulses in rows])),
        "y": packed(np.concatenate([np.full(pulses.size, k) for k, (_, pulses) in enumerate(rows)])),
        "mode": "lines",
        "line": {"color": INK, "width": 7, "simplify": False},
        "hovertemplate": "%{x:.1f} ms<extra></extra>",
    }
    # The names stand beside the plot as plain HTML: as hundreds of ticks they would take seconds to lay out.
    y = {"range": [len(rows) - 0.5, -0.5], "fixedrange": True, "visible": False}
    height_px = _STATUS_ROW_PX * len(rows) + _MARGIN["t"] + _MARGIN["b"]
    clear = dict.fromkeys(("paper_bgcolor", "plot_bgcolor"), "rgba(0,0,0,0)")
    x = axis("", range=view_ms, side="top")
    status = plot([bars], height_px, xaxis=x, yaxis=y, margin=_MARGIN, **clear)
    return Oscillogram(waveforms, status, [name.strip() for name, _ in rows], notes, steady)
