"""One line's located faults from a campaign's table, for learning that line."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from faultloc.errors import InputError
from faultloc.files.tables import Row, read_table
from faultloc.lines.line import Line
from faultloc.tuning import KnownFault
from faultloc_hil.campaign.recorded import COLUMNS, TABLE, records_of, truth_of

_LISTED = 6


@dataclass
class KnownFaults:
    """`left_out` says why each of the line's other rows is no use. `files` are all that are read."""

    files: list[Path]
    faults: list[KnownFault] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_known_faults(path: Path, line: Line, line_file: Path) -> KnownFaults:
    """`path` is the table or its folder."""
    table = path / TABLE if path.is_dir() else path
    columns = [
        replace(one, required=one.name in ("case", "records", "verdict", "distance_km")) for one in COLUMNS
    ]
    rows, warnings = _rows_of_the_line(table, read_table(table, columns).rows, line_file)
    found, names = KnownFaults([table], warnings=warnings), set()
    for row in rows:
        name, truth = row.text("case"), truth_of(row, line)
        if name in names:
            raise row.error("case", f"{name!r:.40} is used twice. Give each case a name of its own.")
        names.add(name)
        if truth.section is None or truth.distance_km is None:
            found.left_out[name] = "the table gives it no place on the line"
            continue
        records = records_of(row, line, table.parent)
        found.faults.append(KnownFault(name, records, truth.section, truth.distance_km))
        found.files += [
            file.with_suffix(end) for file in records.values() for end in (file.suffix, ".dat", ".DAT")
        ]
    return found


def _rows_of_the_line(table: Path, rows: list[Row], line_file: Path) -> tuple[list[Row], list[str]]:
    """The rows that name the line file, or else a file of its name, and any warning about that choice."""
    named = list(dict.fromkeys(filter(None, (row.optional_text("line") for row in rows))))
    same = [name for name in named if os.path.realpath(table.parent / name) == os.path.realpath(line_file)]
    alike = [name for name in named if Path(name).name == line_file.name]
    if len(named) < 2:
        others = [name for name in named if name not in same + alike]
        return rows, [f"The cases of {name} were taken to be on the line of {line_file}." for name in others]
    if not same and len(alike) != 1:
        raise InputError(
            f"{table}: holds several lines' faults ({', '.join(named[:_LISTED])}), and none is clearly of "
            f"{line_file}. Name that file in the `line` column of its faults."
        )
    return [row for row in rows if row.optional_text("line") in (same or alike)], []
