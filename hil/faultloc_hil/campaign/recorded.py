"""Cases from a folder of records, whose cases.csv holds the answers."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from faultloc.errors import InputError
from faultloc.files.tables import Column, Row, read_table
from faultloc.files.toml_table import suggestion
from faultloc.lines.file import load_line
from faultloc.lines.line import Line
from faultloc.simulator import FAULT_TYPES
from faultloc_hil.campaign.trials import Trial, Truth

TABLE = "cases.csv"
_OHMS = {"ohm": 1.0, "ohms": 1.0, "ω": 1.0, "kohm": 1e3}
COLUMNS = (
    *map(Column, ("case", "line", "records", "verdict")),
    *(Column(name, required=False) for name in ("fault_type", "section", "notes", "earth_fault")),
    Column("distance_km", required=False, units={"km": 1.0, "m": 1e-3, "mi": 1.609344}),
    *(Column(name, required=False, units=_OHMS) for name in ("ohm", "phase_ohm", "ground_ohm")),
)
_VERDICTS = ("internal", "external", "none", "unknown")
_EARTH_FAULTS = [f"{phase} {side}" for phase in "ABC" for side in ("forward", "reverse")]


def _ohm(row: Row, fault_type: str) -> float | None:
    """As a result states it, from `ohm` or from a star of `phase_ohm` over `ground_ohm`."""
    ohm, phase, ground = (row.optional_number(name, 0, 1e9) for name in ("ohm", "phase_ohm", "ground_ohm"))
    if ohm is not None or (phase is None and ground is None):
        return ohm
    if fault_type.endswith("G"):
        return (ground or 0) + (phase or 0) * (len(fault_type) == 2)
    return (phase or 0) * (2 if len(fault_type) == 2 else 1)


def _right_ones(row: Row, column: str, known: Sequence[str]) -> list[str]:
    """The answers that a cell joins with `|`, whatever their case and punctuation."""
    by_letters = {name.casefold(): name for name in known}
    answers = []
    for word in row.text(column).split("|"):
        if (letters := "".join(filter(str.isalnum, word)).casefold()) not in by_letters:
            raise row.error(column, f"{word.strip()!r:.40} is not known. {suggestion(word, known)}")
        answers.append(by_letters[letters])
    return answers


def truth_of(row: Row, line: Line) -> Truth:
    verdicts = _right_ones(row, "verdict", _VERDICTS)
    types = _right_ones(row, "fault_type", FAULT_TYPES) if row.optional_text("fault_type") else [""]
    section = km = None
    if "internal" in verdicts and row.optional_text("distance_km"):
        lengths_km = {one.name: one.length_km for one in line.sections}
        section = row.optional_text("section") or (line.sections[0].name if len(lengths_km) == 1 else "")
        if section not in lengths_km:
            section = row.choice("section", lengths_km)
        km = row.number("distance_km", 0, lengths_km[section])
    ohm = _ohm(row, types[0])
    earth_fault = row.choice("earth_fault", _EARTH_FAULTS) if row.optional_text("earth_fault") else None
    notes = row.optional_text("notes")
    return Truth("|".join(verdicts), "|".join(types) or None, section, km, ohm, notes, earth_fault)


def records_of(row: Row, line: Line, folder: Path) -> dict[str, Path]:
    records = {}
    # A file's name may hold spaces, so only a space before NAME= parts two records.
    for word in re.split(r"\s+(?=[^\s=]+=)", row.text("records")):
        name, file = word.split("=", 1) if "=" in word else (next(iter(line.terminals)), word)
        if name not in line.terminals:
            raise row.error("records", f"no terminal {name!r:.40}. {suggestion(name, line.terminals)}")
        if name in records:
            raise row.error("records", f"terminal {name} is given twice. Give each once.")
        if not os.path.isfile(folder / file):
            raise row.error("records", f"there is no file {file!r:.80}. Name it from the table's folder.")
        records[name] = folder / file
    return records


class Folder:
    """`path` is the folder or its table. Every row is checked now; a record is read when its case is run."""

    def __init__(self, path: Path) -> None:
        self._table = path / TABLE if path.is_dir() else path
        self._lines: dict[Path, Line] = {}
        self._records: list[Path] = []
        named: dict[str, Trial] = {}
        for row in read_table(self._table, COLUMNS).rows:
            name, line = row.text("case"), self._line(row)
            if name in named:
                raise row.error("case", f"{name!r:.40} is used twice. Give each case a name of its own.")
            records = records_of(row, line, self._table.parent)
            self._records += records.values()
            named[name] = Trial(name, line, records, truth_of(row, line))
        self._trials = list(named.values())

    def _line(self, row: Row) -> Line:
        path = self._table.parent / row.text("line")
        if path not in self._lines:
            try:
                self._lines[path] = load_line(path)
            except InputError as error:
                raise row.error("line", str(error)) from None
        return self._lines[path]

    def __len__(self) -> int:
        return len(self._trials)

    def number(self, name: str) -> int:
        names = [trial.name for trial in self._trials]
        if name not in names:
            raise InputError(
                f"--replay: {self._table} has no case {name!r:.40}. Give one such as {names[0]!r}."
            )
        return names.index(name)

    def trials(self, numbers: Sequence[int]) -> Iterator[Trial]:
        return (self._trials[number] for number in numbers)

    def setups(self) -> list[tuple[Line, int]]:
        return list({(id(t.line), len(t.records)): (t.line, len(t.records)) for t in self._trials}.values())

    def files(self) -> list[Path]:
        samples = [path.with_suffix(suffix) for path in self._records for suffix in (".dat", ".DAT")]
        return [self._table, *self._lines, *self._records, *filter(Path.is_file, samples)]

    def identity(self) -> str:
        return repr([(str(path.resolve()), path.stat().st_mtime_ns) for path in self.files()])
