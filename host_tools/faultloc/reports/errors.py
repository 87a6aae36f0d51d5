"""Many cases' distance errors and pick-up times, against what was varied."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from faultloc.reports.figures import BLUE, GREY, INK, RED, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Values = Sequence[float | None]
_LEAST_PERCENT = 1e-4  # smaller errors are drawn here, since the scale is logarithmic


def error_figure(
    against: Mapping[str, Values],
    relay_percent: Values,
    reference_percent: Values,
    failed: Sequence[bool],
    tolerance_percent: float | None,
    whole: str = "section",
) -> Figure:
    """A panel for each of `against`, by its label. Cases with no distance are marked along the top."""
    relay, reference = (
        np.maximum(np.array(e, float), _LEAST_PERCENT) for e in (relay_percent, reference_percent)
    )
    missing = np.isnan(relay)
    good, bad = ~np.array(failed) & ~missing, np.array(failed) & ~missing
    highest = np.nanmax([*relay, *reference, tolerance_percent or 0, 0.01])
    with new_figure(3.6) as figure:
        for axes, x in _panels(figure, against, f"Error (% of the {whole})"):
            axes.set(yscale="log", ylim=(0.7 * _LEAST_PERCENT, 5 * highest))
            axes.plot(x, reference, "+", color=GREY, markersize=4, mew=0.7, label="reference")
            axes.plot(x[good], relay[good], ".", color=BLUE, markersize=5, alpha=0.7, mew=0, label="relay")
            if bad.any():
                axes.plot(x[bad], relay[bad], "X", color=RED, markersize=6, mew=0, label="failed")
            if missing.any():
                top = np.full(missing.sum(), 3.5 * highest)
                axes.plot(x[missing], top, "^", color=RED, markerfacecolor="none", label="no distance")
            if tolerance_percent:
                axes.axhline(tolerance_percent, color=INK, linestyle="--", linewidth=0.8, label="tolerance")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.tick_params(which="minor", labelleft=False)
    return figure


def pick_up_figure(against: Mapping[str, Values], pick_up_ms: Values, limit_ms: float | None) -> Figure:
    """Cases that did not pick up are marked along the top."""
    times_ms = np.array(pick_up_ms, float)
    missed, top_ms = np.isnan(times_ms), 1.15 * np.nanmax([*times_ms, limit_ms or 0, 1])
    with new_figure(3) as figure:
        for axes, x in _panels(figure, against, "Pick-up (ms)"):
            axes.set_ylim(0, 1.05 * top_ms)
            axes.plot(x, times_ms, ".", color=BLUE, markersize=5, alpha=0.7, mew=0, label="relay")
            if missed.any():
                top = np.full(missed.sum(), top_ms)
                axes.plot(x[missed], top, "^", color=RED, markerfacecolor="none", label="no pick-up")
            if limit_ms:
                axes.axhline(limit_ms, color=INK, linestyle="--", linewidth=0.8, label="tolerance")
    return figure


def _panels(figure: Figure, against: Mapping[str, Values], title: str) -> Iterator[tuple[Axes, np.ndarray]]:
    """A panel for each of `against` that has values. The legend is added once they have been drawn."""
    known = {label: np.array(x, float) for label, x in against.items() if any(v is not None for v in x)}
    panels = figure.subplots(1, len(known), sharey=True, squeeze=False)[0]
    for axes, (label, x) in zip(panels, known.items(), strict=True):
        axes.set_xlabel(label)
        axes.grid(axis="y", color=GREY, alpha=0.25)
        yield axes, x
    panels[0].set_ylabel(title)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=5)
