"""The phasor file: one reading a row."""

from __future__ import annotations

import cmath
import csv
import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

from faultloc.files.outputs import printable
from faultloc.files.tables import Column, Row, read_table
from faultloc.network.errors import MeterError

STATES = ("prefault", "fault")
KINDS = ("V", "I", "P", "Q", "FI")
PHASES = ("A", "B", "C")
RESIDUAL = "residual"
# What a reading can be of -> its weights on the phases and the neutral.
CONNECTIONS = {
    "A": (1, 0, 0, 0),
    "B": (0, 1, 0, 0),
    "C": (0, 0, 1, 0),
    "AB": (1, -1, 0, 0),
    "BC": (0, 1, -1, 0),
    "CA": (-1, 0, 1, 0),
    "AN": (1, 0, 0, -1),
    "BN": (0, 1, 0, -1),
    "CN": (0, 0, 1, -1),
    RESIDUAL: (1, 1, 1, 0),
}
DEFAULT_SIGMA_PERCENT = 0.5
MOST_READINGS = 2000
VERSION = 1

_COLUMNS = (
    Column("state"),
    Column("kind"),
    Column("location"),
    Column("phase"),
    Column("magnitude", units={}),
    Column("angle_deg", required=False, units={"deg": 1, "°": 1, "degrees": 1, "rad": math.degrees(1)}),
    Column("sigma_percent", required=False, units={"percent": 1, "%": 1}),
    Column("device", required=False),
    Column("version", required=False, units={}),
)
_LARGEST = 1e9
# A spreadsheet would run a name that begins like a formula, unless an apostrophe stands before it.
_FORMULA = re.compile(r"'*\s*[=+@-]")


@dataclass(frozen=True)
class Reading:
    """One row. `place` says where it was read, for messages.

    Angles of one `device` share its own clock. Those of no device share the common one.
    """

    state: str
    kind: str
    location: str
    phase: str
    magnitude: float
    angle_deg: float | None = None
    sigma_percent: float = DEFAULT_SIGMA_PERCENT
    place: str = field(default="", compare=False)
    device: str = ""

    @property
    def is_phasor(self) -> bool:
        return self.angle_deg is not None and self.kind in ("V", "I")

    @property
    def value(self) -> complex:
        return cmath.rect(self.magnitude, math.radians(self.angle_deg or 0) * self.is_phasor)

    def error(self, text: str) -> MeterError:
        return MeterError(f"{self.place or f'{self.kind} at {self.location}'}: {text}")


def read_phasors(path: str | os.PathLike[str]) -> list[Reading]:
    table = read_table(Path(path), _COLUMNS)
    if table.units["magnitude"].lower() not in ("", "rms"):
        raise MeterError(
            f"{path}: the magnitude column is headed {table.units['magnitude']!r}, but each kind has its own "
            "unit. Give volts, amperes, kW and kvar, and no unit in the heading."
        )
    if len(table.rows) > MOST_READINGS:
        raise MeterError(f"{path}: has more than {MOST_READINGS} readings. Keep one event, and fewer meters.")
    return [_reading(row, f"{path}, row {row.line}") for row in table.rows]


def _reading(row: Row, place: str) -> Reading:
    if row.optional_number("version") not in (None, VERSION):
        raise row.error("version", f"this faultloc reads version {VERSION}. Upgrade it.")
    kind = row.choice("kind", KINDS)
    magnitude = row.number("magnitude", low=-_LARGEST if kind in ("P", "Q") else 0, high=_LARGEST)
    if kind == "FI" and magnitude not in (0, 1):
        raise row.error("magnitude", "a fault indicator is set or not. Give 1 or 0.")
    sigma = row.optional_number("sigma_percent")
    if sigma is not None and not 0 <= sigma <= 100:
        raise row.error(
            "sigma_percent", f"{sigma:g} is not a meter's error. Give 0 to 100, or leave it empty."
        )
    state, phase = row.choice("state", STATES), row.choice("phase", CONNECTIONS)
    sigma = DEFAULT_SIGMA_PERCENT if sigma is None else sigma
    location, device = _name(row, "location", row.text), _name(row, "device", row.optional_text)
    return Reading(
        state, kind, location, phase, magnitude, row.optional_number("angle_deg"), sigma, place, device
    )


def _name(row: Row, column: str, read: Callable[[str], str]) -> str:
    name = read(column)
    if not name.isprintable():
        raise row.error(column, "holds a control character. Type the name again.")
    return name.removeprefix("'") if _FORMULA.match(name) else name


def _as_text(name: str) -> str:
    return printable(f"'{name}" if _FORMULA.match(name) else name)


def write_phasors(readings: Sequence[Reading], file: TextIO) -> None:
    """The device column is written only if a reading has one."""
    width = [column.name for column in _COLUMNS].index("device") + any(r.device for r in readings)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(column.name for column in _COLUMNS[:width])
    for r in readings:
        angle = "" if r.angle_deg is None else f"{r.angle_deg:.5f}"
        numbers = (f"{r.magnitude:.7g}", angle, f"{r.sigma_percent:.3g}")
        writer.writerow(
            (r.state, r.kind, _as_text(r.location), r.phase, *numbers, _as_text(r.device))[:width]
        )
