"""Tables with named columns, as people save them from a spreadsheet."""

from __future__ import annotations

import csv
import difflib
import functools
import io
import math
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from faultloc.errors import InputError
from faultloc.files.contents import read_bytes
from faultloc.files.table_cells import (
    BLANKS,
    COMMENT_MARKS,
    MAX_TITLE_ROWS,
    SEPARATORS,
    Notation,
    split,
    split_unit,
)
from faultloc.files.toml_table import suggestion
from faultloc.files.workbooks import table_texts

MAX_TABLE_BYTES = 20_000_000
_MAX_HEADING_ROW_CHARACTERS = 10_000


class TableError(InputError):
    """A table is unreadable, or one of its cells cannot be used."""


@dataclass(frozen=True)
class Column:
    """A column to look for. Case, blanks and punctuation in its heading do not count.

    `units` makes it a column of numbers, and maps each unit that a heading or cell may state, in lower
    case, to its factor. If it is empty, any unit passes unconverted, for the caller to judge.

    With a `pattern`, any heading that matches it will do, and so will several: the caller chooses among a
    row's `by_heading`. The pattern is for the heading in lower case, without blanks or punctuation.
    """

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    units: Mapping[str, float] | None = None
    pattern: str = ""

    def unit_in(self, heading: str) -> str | None:
        """The unit that this heading states, "" if it states none, or None if it is another column's."""
        names = {_folded(name) for name in (self.name, *self.aliases)}
        stem, _, suffix = self.name.rpartition("_")
        names |= {_folded(stem)} if stem and suffix in (self.units or ()) else set()
        name, unit = split_unit(heading)
        if unit and _folded(name) in names:
            return unit
        if _folded(heading) in names or (self.pattern and re.fullmatch(self.pattern, _folded(heading))):
            return ""
        suffixed = (u for u in self.units or () for n in names if _folded(heading) == n + _folded(u))
        return next(suffixed, None)


@dataclass
class Table:
    """`units` has each column that was found, with its heading's unit. `ignored` has the other headings."""

    name: str
    columns: dict[str, Column]
    units: dict[str, str]
    ignored: list[str]
    rows: list[Row] = field(default_factory=list)
    notation: Notation = field(default_factory=lambda: Notation.of((), ","))


@dataclass(frozen=True)
class Row:
    """`line` counts from 1, as the spreadsheet does. A column that the file lacks reads as empty."""

    table: Table = field(repr=False, compare=False)
    line: int
    cells: dict[str, str]
    by_heading: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    def error(self, column: str, message: str) -> TableError:
        return TableError(f"{self.table.name}, row {self.line}, column {column}: {message}")

    def optional_text(self, column: str) -> str:
        return self.cells.get(column, "")

    def text(self, column: str) -> str:
        if not self.optional_text(column):
            raise self.error(column, "the cell is empty. Fill it in.")
        return self.cells[column]

    def choice(self, column: str, options: Collection[str]) -> str:
        """The option that the cell spells, whatever its case and punctuation."""
        cell = self.text(column)
        for option in options:
            if _folded(option) == _folded(cell):
                return option
        raise self.error(column, f"{cell!r:.40} is not known. {suggestion(cell, options)}")

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        units = self.table.columns[column].units or {}
        digits, unit = _less_unit(self.text(column), units)
        try:
            value = self.table.notation.value(digits)
        except ValueError as cause:
            raise self.error(column, str(cause)) from None
        value *= units.get(unit or self.table.units[column].lower(), 1)
        if not (low <= value <= high and math.isfinite(value)):
            raise self.error(column, f"{value:g} is out of range. Give a number from {low:g} to {high:g}.")
        return value

    def optional_number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float | None:
        return self.number(column, low, high) if self.optional_text(column) else None


def read_table(path: str | os.PathLike[str], columns: Sequence[Column]) -> Table:
    """The rows under the first row that names every required column. Raises `TableError`."""
    return next(read_tables(path, columns))


def read_tables(path: str | os.PathLike[str], columns: Sequence[Column]) -> Iterator[Table]:
    """As `read_table`, for each of a workbook's sheets that has the headings."""
    content = read_bytes(Path(path), MAX_TABLE_BYTES, TableError)
    texts, errors = table_texts(str(path), content, MAX_TABLE_BYTES, TableError), []
    for name, text in texts.items():
        lines = text.split("\n")
        try:
            top, separator = _find_headings(name, lines, columns)
        except TableError as error:
            errors.append(error)  # a workbook's first sheet may hold only notes
        else:
            yield _read_rows(name, lines, top, separator, columns)
    if len(errors) == len(texts):
        raise errors[0]


def _read_rows(place: str, lines: list[str], top: int, separator: str, columns: Sequence[Column]) -> Table:
    headings = _headings(lines[top], separator)
    table, places = _match(place, top + 1, headings, columns)
    for line, cells in _body(table.name, lines, top + 1, separator):
        if any(cells[len(headings) :]) or (separator == BLANKS and len(cells) < len(headings)):
            raise TableError(
                f"{place}, row {line}: {len(cells)} cells under {len(headings)} headings. Look for a decimal "
                "comma or a missing cell, or save the table with semicolons."
            )
        by_column = {name: cells[i] for name, i in places.items() if i < len(cells)}
        row = Row(table, line, by_column, dict(zip(headings, cells, strict=False)))
        if cells != headings and (table.rows or not _took_units(row)):
            table.rows.append(row)
    if not table.rows:
        raise TableError(f"{place}: no rows under the headings in row {top + 1}. Add some.")
    numbers = (
        _less_unit(cell, units)[0]
        for row in table.rows
        for name, cell in row.cells.items()
        if (units := table.columns[name].units) is not None
    )
    table.notation = Notation.of(numbers, separator)
    return table


@functools.lru_cache(maxsize=1024)  # each column's names are tried against every cell of the first rows
def _folded(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


def _less_unit(cell: str, units: Collection[str]) -> tuple[str, str]:
    unit = max((unit for unit in units if cell.lower().endswith(unit)), key=len, default="")
    return cell[: len(cell) - len(unit)].rstrip(), unit


def _headings(line: str, separator: str) -> list[str]:
    return split(line[:_MAX_HEADING_ROW_CHARACTERS].lstrip("#% "), separator)


def _find_headings(name: str, lines: list[str], columns: Sequence[Column]) -> tuple[int, str]:
    """The index and separator of the line that names the most columns, since a title may name some too."""

    def named(top: int, separator: str) -> list[Column]:
        if separator == BLANKS and "," in lines[top].strip(", "):
            return []  # words within headings that commas separate
        headings = _headings(lines[top], separator)
        return [c for c in columns if any(c.unit_in(heading) is not None for heading in headings)]

    def merit(place: tuple[int, str]) -> tuple[int, bool, bool, int]:
        found = named(*place)
        remark = lines[place[0]].startswith(COMMENT_MARKS)
        return sum(column.required for column in found), place[1] != BLANKS, not remark, len(found)

    tops = range(min(len(lines), MAX_TITLE_ROWS))
    top, separator = max(((top, separator) for top in tops for separator in SEPARATORS), key=merit)
    found = named(top, separator)
    missing = [column.name for column in columns if column.required and column not in found]
    if missing or not found:
        place = f"{name}, row {top + 1}: no column {', '.join(missing)}" if found else f"{name}: no headings"
        raise TableError(f"{place}. Head the columns {', '.join(column.name for column in columns)}.")
    return top, separator


def _match(
    name: str, line: int, headings: list[str], columns: Sequence[Column]
) -> tuple[Table, dict[str, int]]:
    """The empty table, and where in a row each of its columns is."""
    table = Table(name, {column.name: column for column in columns}, {}, [])
    top = Row(table, line, {})
    places: dict[str, int] = {}
    for index, heading in enumerate(headings):
        column = next((column for column in columns if column.unit_in(heading) is not None), None)
        if column is None:
            table.ignored += [heading] if heading else []
        elif places.setdefault(column.name, index) != index and not column.pattern:
            raise top.error(column.name, "two columns have this heading. Remove or rename one.")
        else:
            _set_unit(top, column, column.unit_in(heading) or "")
    absent = {_folded(column.name): column.name for column in columns if column.name not in places}
    for heading in table.ignored:
        for near in difflib.get_close_matches(_folded(heading), absent, n=1, cutoff=0.8):
            raise top.error(f"{heading!r:.40}", f"not a known heading. Did you mean {absent[near]!r}?")
    return table, places


def _set_unit(row: Row, column: Column, unit: str) -> None:
    if unit and column.units and unit.lower() not in column.units:
        raise row.error(
            column.name, f"the unit {unit!r} is not known. Use one of: {', '.join(column.units)}."
        )
    row.table.units[column.name] = unit


def _took_units(row: Row) -> bool:
    """Whether the row holds units alone, as the one under the headings may. If so they now apply."""
    units = {name: cell.strip("()[]") for name, cell in row.cells.items() if cell.strip("()[]-")}
    if any(row.table.columns[name].units is None or re.search(r"\d", unit) for name, unit in units.items()):
        return False
    for name, unit in units.items():
        _set_unit(row, row.table.columns[name], unit)
    return True


def _body(name: str, lines: list[str], skipped: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each row that holds something. A quoted cell may span lines."""
    kept = ["" if line.lstrip().startswith("#") else line for line in lines[skipped:]]
    rows: Iterator[list[str]] = (split(line, separator) for line in kept)
    if separator != BLANKS:
        text = io.StringIO("\n".join(kept))
        rows = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    line = skipped
    try:
        for line, cells in enumerate(rows, skipped + 1):
            if any(cells := [cell.strip() for cell in cells]):
                yield line, cells
    except csv.Error:
        raise TableError(f"{name}, row {line + 1}: a cell's quotes do not pair up. Mend them.") from None
