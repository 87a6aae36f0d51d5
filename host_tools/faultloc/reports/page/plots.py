"""What the page's plots share. A plot is plotly.js's own description of it, in JSON's types."""

from __future__ import annotations

import base64
import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultloc.reports.figures import BLUE, GREEN, GREY, INK, ORANGE

Plot = dict[str, Any]

PHASE_COLOURS = (BLUE, ORANGE, GREEN)
GRID = "#e4e8ec"
MARGIN = {"l": 60, "r": 20, "t": 50, "b": 45}  # the same in every plot, so that their times line up


def label(text: str) -> str:
    """plotly.js reads tags and links in any text, and %{...} in a hover's."""
    return html.escape(text, quote=False).replace("%", "&#37;")


def packed(values: ArrayLike) -> dict[str, str]:
    """As 32-bit floats, which take a third of the room of text, and keep NaN for a gap."""
    with np.errstate(over="ignore"):
        return {"dtype": "f4", "bdata": base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()}


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": label(title)}, "gridcolor": GRID, "zerolinecolor": "#c3cad2"} | more


def plot(traces: list[dict[str, Any]], height_px: int, **layout: Any) -> Plot:
    shared = {
        "height": height_px,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": MARGIN,
        "modebar": {"bgcolor": "white", "color": GREY, "activecolor": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
    }
    return {"data": traces, "layout": shared | layout}
