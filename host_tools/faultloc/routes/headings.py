"""What a table's title and headings say of where its route starts."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from faultloc.files.contents import read_bytes
from faultloc.files.table_cells import MAX_TITLE_ROWS
from faultloc.files.tables import MAX_TABLE_BYTES, Column, Table, TableError
from faultloc.files.workbooks import table_texts
from faultloc.lines.units import KM_PER_MILE
from faultloc.routes.route import RouteError

LENGTHS = {"km": 1, "m": 1e-3, "mi": KM_PER_MILE, "miles": KM_PER_MILE, "ft": KM_PER_MILE / 5280}
_UNIT = "|".join(LENGTHS)
_FROM = rf"(distance|dist|chainage|{_UNIT})(in)?({_UNIT})?from(?!(the)?(prev|last|preceding|next)).+"
FROM_A_STATION = Column("km from a station", required=False, units={}, pattern=_FROM)
_LONGEST_TITLE = 300


def with_distances_from_a_station(table: Table) -> tuple[Table, str]:
    """The table with a column such as `Distance from Southgate (km)` as its `km`, and that station."""
    found = (one for row in table.rows for one in row.by_heading if FROM_A_STATION.unit_in(one) is not None)
    heading = next(found)
    words = re.sub(r"_", " ", heading)
    quantity, station = re.split(r"(?i)from", words, maxsplit=1) if "from" in words.lower() else (words, "")
    ending = re.search(rf"(?i)[(\[]([^()\[\]]*)[)\]]\s*$|\b(?:in )?({_UNIT})\s*$", station)
    leading = re.search(rf"(?i)\b({_UNIT})\b", quantity)
    unit = (leading[1] if leading else (ending[1] or ending[2] or "") if ending else "km").strip().lower()
    if unit not in LENGTHS:
        raise RouteError(
            f"{table.name}, column {heading!r:.60}: the unit {unit!r:.20} is not known. "
            f"Use one of: {', '.join(LENGTHS)}."
        )
    stated = table.units[FROM_A_STATION.name]  # in a row under the headings
    renamed = replace(table, units=table.units | {"km": stated if stated in LENGTHS else unit})
    renamed.rows = [
        replace(row, table=renamed, cells=row.cells | {"km": row.optional_text(FROM_A_STATION.name)})
        for row in table.rows
    ]
    return renamed, (station[: ending.start()] if ending else station).strip()


def titles(path: Path, table: Table) -> tuple[str, ...]:
    """The lines above the table's headings."""
    above = min(table.rows[0].line - 2, MAX_TITLE_ROWS)
    if above <= 0:
        return ()
    content = read_bytes(path, MAX_TABLE_BYTES, TableError)
    text = table_texts(str(path), content, MAX_TABLE_BYTES, TableError)[table.name]
    return tuple(line[:_LONGEST_TITLE] for line in text.split("\n", above)[:above])
