"""The look that all pictures share, and how they are saved. No window or display is ever needed."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultloc.errors import InputError
from faultloc.files.outputs import printable_lines, write_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
WIDTH_IN = 10.0
# From Okabe and Ito's palette, which survives colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
INK, GREY, SHADE = "#1c2530", "#8a949f", "#e3edf5"

_DPI = 120
_STYLE: Any = {
    "text.parse_math": False,  # names come from users' files
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


@contextmanager
def new_figure(height_in: float) -> Iterator[Figure]:
    """The style holds for what is drawn inside the context."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE):
        yield Figure(figsize=(WIDTH_IN, height_in), layout="constrained")


def check_format(path: Path) -> str:
    kind = path.suffix[1:].lower()
    if kind not in FORMATS:
        raise InputError(f"{path}: not a kind of picture that is drawn. End the name in .png, .svg or .pdf.")
    return kind


def _render(figure: Figure, kind: str, sharpness: int = 1) -> bytes:
    from matplotlib.text import Text

    for label in figure.findobj(Text):
        label.set_text(printable_lines(label.get_text()))
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=kind, dpi=sharpness * _DPI)
    if kind == "svg":  # for the ticks' labels, which are only made as they are drawn
        return printable_lines(content.getvalue().decode()).encode()
    return content.getvalue()


def png(figure: Figure, sharpness: int = 1) -> bytes:
    return _render(figure, "png", sharpness)


def save(figure: Figure, path: Path) -> None:
    write_output(path, _render(figure, check_format(path)))
