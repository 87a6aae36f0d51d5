"""Each terminal's voltages and currents, with the window that was fitted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from faultloc.records.waveforms import Waveforms
from faultloc.reports.ends import ShownEnd, view_ms
from faultloc.reports.figures import BLUE, GREEN, GREY, INK, ORANGE, SHADE, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

ROW_IN = 1.55
FROM_START = "Time from the first sample (ms)"
FROM_INCEPTION = "Time from each end's inception (ms)"
_RESIDUAL_TITLES = {"V0": "Neutral voltage V0", "3I0": "Residual current 3I0"}


def waveform_figure(waveforms: Mapping[str, Waveforms], windows_ns: Mapping[str, Sequence[int]]) -> Figure:
    ends = [ShownEnd(name, one, one.start_ns, windows_ns.get(name, ())) for name, one in waveforms.items()]
    with new_figure(ROW_IN * len(ends) + 0.5) as figure:
        draw_waveforms(figure, ends, list(waveforms), FROM_START)
    return figure


def draw_waveforms(
    figure: FigureBase, ends: Sequence[ShownEnd], names: Sequence[str], time_title: str
) -> None:
    grid = figure.subplots(sum(1 + end.earth_fault for end in ends), 2, squeeze=False, sharex=True)
    rows, (first_ms, last_ms) = iter(grid), view_ms(ends)
    for end, name in zip(ends, names, strict=True):
        time_ms, (volts, amperes) = end.time_ms(), next(rows)
        shown = (first_ms <= time_ms) & (time_ms <= last_ms)
        for axes, kind, unit in zip((volts, amperes), (slice(3), slice(3, None)), end.units(), strict=True):
            _draw_phases(
                axes, time_ms[shown], end.waveforms.samples[kind, shown] / unit.size, end.window_ms()
            )
            axes.set(ylabel=unit.name, xlim=(first_ms, last_ms))
        if end.earth_fault:
            _draw_residuals(next(rows), end, shown)
        for k, (at_ms, text) in enumerate(end.states_ms()):
            if first_ms <= at_ms <= last_ms:
                amperes.axvline(at_ms, color=GREY, linewidth=0.8, linestyle="--")
                height, along = (0.94, 0.02)[k % 2], amperes.get_xaxis_transform()
                amperes.text(at_ms, height, f" {text}", fontsize=7, transform=along)
        volts.set_title(f"Voltages at {name}")
        amperes.set_title(f"Currents at {end.name}")
    for axes in grid[-1]:
        axes.set_xlabel(time_title)
    grid[0, 1].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=5, handlelength=1, columnspacing=1)


def _draw_residuals(row: Sequence[Axes], end: ShownEnd, shown: np.ndarray) -> None:
    if not end.waveforms.has_residual:
        row[1].set_title("The residual current was not recorded")
        row[1].set_yticks([])
    for axes, (name, unit, values) in zip(row, end.residuals(), strict=False):
        axes.plot(end.time_ms()[shown], values[shown] / unit.size, color=INK, linewidth=1, label=name)
        axes.set_title(f"{_RESIDUAL_TITLES[name]} at {end.name}")
        axes.set_ylabel(unit.name)


def _draw_phases(axes: Axes, time_ms: np.ndarray, rows: np.ndarray, window_ms: Sequence[float]) -> None:
    for phase, colour, row in zip("ABC", (BLUE, ORANGE, GREEN), rows, strict=False):
        axes.plot(time_ms, row, color=colour, linewidth=1, label=phase)
    for colour, row in zip((BLUE, ORANGE, GREEN), rows[3:], strict=False):
        axes.plot(time_ms, row, ":", color=colour, linewidth=0.8, label="circuit 2" if colour == BLUE else "")
    if window_ms:
        axes.axvspan(window_ms[0], window_ms[1], color=SHADE, zorder=0, label="window")
