"""A line file with other impedances. Its comments and all its other keys stay as they are."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from faultloc.errors import LineFileError
from faultloc.files.toml_file import read_toml_text
from faultloc.lines.file import MAX_FILE_BYTES, line_from, load_line
from faultloc.lines.line import Line, Section
from faultloc.lines.matrices import with_sequence_values
from faultloc.lines.units import KM_PER_MILE, RATIO_KEYS
from faultloc.tuning.result import Impedance

HEADING = "# Z1 and Z0 were learned by `faultloc tune`."
_SEQUENCE_KEYS = ("z1_", "z0_", "k0", "re_rl", "xe_xl")  # how every form of Z1 and Z0 begins
_MATRIX_KEYS = ("z_ohm_per_km", "z_ohm_per_mi")


class LineFile:
    def __init__(self, path: Path) -> None:
        self.path, self.line = path, load_line(path)
        self._text = read_toml_text(path, MAX_FILE_BYTES, LineFileError)

    def tuned_line(self, impedances: Sequence[Impedance]) -> Line:
        """As the new file would load. Raises `LineFileError` if no line can have these impedances."""
        return line_from(tomllib.loads(self.tuned_text(impedances, self.path.parent)), self.path)

    def tuned_text(self, impedances: Sequence[Impedance], folder: Path) -> str:
        """For a file in `folder`."""
        document: Any = tomlkit.parse(self._text.removeprefix(f"{HEADING}\n") + "\n")
        tables = [document, *document["section"]]
        for table in tables:
            _remove(table, [key for key in table if key.startswith(_SEQUENCE_KEYS)])
        if not any("secondary" in key for table in tables for key in table):
            for table in tables:
                _remove(table, RATIO_KEYS)
        for table, section in zip(document["section"], self.line.sections, strict=True):
            self._set_impedances(table, section, [one for one in impedances if section.name in one.sections])
            if section.route and folder.resolve() != self.path.parent.resolve():
                table["route"] = _named_from(folder, section.route)
        return f"{HEADING}\n{tomlkit.dumps(document)}"

    def _set_impedances(self, table: Any, section: Section, impedances: Sequence[Impedance]) -> None:
        unit, unit_km = self.line.unit, KM_PER_MILE if self.line.unit == "mi" else 1.0
        if any(key in table for key in _MATRIX_KEYS):
            z1, z0 = (one.new_ohm_per_km for one in impedances)
            matrix = unit_km * with_sequence_values(np.array(section.z_ohm_per_km), z1, z0)
            _remove(table, _MATRIX_KEYS)
            table[f"z_ohm_per_{unit}"] = [list(map(_pair, row)) for row in matrix]
            return
        for one in impedances:
            value = tomlkit.item(_pair(unit_km * one.new_ohm_per_km))
            doubt = unit_km * one.uncertainty_ohm_per_km
            if not isinstance(table, tomlkit.items.InlineTable):
                value.comment(f"within {doubt.real:.2g}, {doubt.imag:.2g}" if one.learned else "not learned")
            table[f"{one.quantity}_ohm_per_{unit}"] = value


def _remove(table: Any, keys: Sequence[str]) -> None:
    for key in keys:
        table.pop(key, None)


def _pair(ohm: complex) -> list[float]:
    return [float(f"{part:.6g}") for part in (ohm.real, ohm.imag)]


def _named_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
