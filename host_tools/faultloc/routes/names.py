"""Which of a file's columns names the towers, and what their numbers say of their order."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

_TOWER = "(tower|twr|structure|struct|str|pole|pylon|mast|support|apoyo|torre|опора|杆塔)"
_NUMBER = "(no|nr|num|number|nummer|name|ref|reference|label|designation|номер|号)"
# Headings in lower case, without blanks or punctuation. The likeliest come first.
_CREWS_HEADINGS = (
    _TOWER + _NUMBER,
    _TOWER,
    "(location|loc)" + _NUMBER,
    "ref|name|label",
    _NUMBER,
    _TOWER + "(id|code|tag)",
)
_DATABASE_HEADING = "(asset|object|facility|osm|[fg])?id"
NAME_HEADING = "|".join((*_CREWS_HEADINGS, _DATABASE_HEADING))
_LOOKS_LIKE_A_NAME = re.compile(r"([^\W\d_]{1,6}[-/ ]?(\d{1,4}[-/])?|\d{1,4}/)\d{1,4}[A-Za-z]?")
# Of a column's cells. Names differ, though a table may list each tower once for each of two circuits.
_LEAST_DISTINCT = 0.4
_MOST = 0.9
_FEW_NAMES = 3


def tower_names(rows: Sequence[Mapping[str, str]]) -> list[str]:
    """From each point's cells by their headings. A point that lacks the others' column, as a station may,
    is named from the next best."""
    columns: dict[str, list[str]] = {}
    for row in rows:
        for heading, cell in row.items():
            if cell:
                columns.setdefault(heading, []).append(cell)
    ranks = {heading: _rank(heading, cells) for heading, cells in columns.items()}
    usable = {heading: rank for heading, rank in ranks.items() if rank is not None}
    # Where a crew's names are given, a database's numbers would only pass for more of them.
    crews = [heading for heading, rank in usable.items() if rank <= len(_CREWS_HEADINGS)]
    fullest = max((len(columns[heading]) for heading in crews), default=0)
    headings = crews if fullest >= min(_FEW_NAMES, len(rows)) else list(usable)
    merit = {heading: (2 * len(columns[heading]) < fullest, usable[heading]) for heading in headings}
    chosen = (
        min((key for key in row if row[key] and key in merit), key=merit.__getitem__, default=None)
        for row in rows
    )
    return [row[heading] if heading is not None else "" for row, heading in zip(rows, chosen, strict=True)]


def _rank(heading: str, cells: list[str]) -> int | None:
    """Lower is better. None for a column that holds no names, such as each tower's kind of construction."""
    if len(set(cells)) <= _LEAST_DISTINCT * len(cells):
        return None
    folded = re.sub(r"[\W_]", "", heading).casefold()
    if re.fullmatch(_NUMBER, folded) and _counts_the_rows(cells):
        return len(_CREWS_HEADINGS) + 1
    for rank, pattern in enumerate(_CREWS_HEADINGS):
        if re.fullmatch(pattern, folded):
            return rank
    if re.fullmatch(_DATABASE_HEADING, folded):
        return len(_CREWS_HEADINGS) + 2
    alike = {cell for cell in cells if _LOOKS_LIKE_A_NAME.fullmatch(cell)}
    # The first and last rows may be the stations.
    is_of_names = len(alike) > _MOST * len(cells) or len(alike) >= max(len(cells) - 2, _FEW_NAMES)
    return len(_CREWS_HEADINGS) if is_of_names else None


def _counts_the_rows(cells: list[str]) -> bool:
    counted = {cell.rstrip(".").lstrip("0") or "0" for cell in cells}
    return any(counted == set(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _parts(name: str) -> list[str]:
    """Text and numbers by turns, padded so that T9 sorts before T10."""
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())]


def in_one_series(one: str, other: str) -> bool:
    """As T1 and T2 are."""
    first, second = _parts(one), _parts(other)
    return len(first) > 1 and len(second) > 1 and first[0] == second[0]


def series_of(names: Sequence[str]) -> list[list[int]]:
    """The indices of the names in each series."""
    series: dict[str, list[int]] = {}
    for k, parts in enumerate(map(_parts, names)):
        if len(parts) > 1:
            series.setdefault(parts[0], []).append(k)
    return list(series.values())


def numbers_in(name: str) -> tuple[int, ...]:
    """12 and 3 for 12/3. T14A has the number of T14, and may stand on either side of it."""
    return tuple(map(int, re.findall(r"\d{1,12}", name)))


def ranks_of(names: Sequence[str]) -> NDArray[np.intp]:
    """Each name's place in the order of the numbers, which makes no gap of a skipped one."""
    numbers = [numbers_in(name) for name in names]
    ranks = {number: rank for rank, number in enumerate(sorted(set(numbers)))}
    return np.array([ranks[number] for number in numbers], dtype=np.intp)


def in_turn(names: Sequence[str]) -> NDArray[np.bool_]:
    """For each span, whether its towers' numbers follow each other. A gantry between them breaks no turn."""
    series = series_of(names)
    follows = np.full(len(names) - 1, 2 * sum(map(len, series)) > len(names))
    for members in series:
        is_a_leap = abs(np.diff(ranks_of([names[k] for k in members]))) > 1
        follows[np.array(members[:-1], dtype=np.intp)[is_a_leap]] = False
        follows[np.array(members[1:], dtype=np.intp)[is_a_leap] - 1] = False
    return follows


def by_number(names: Sequence[str]) -> list[int]:
    """The indices of the names that hold a number, in the order of those numbers."""
    parts = [_parts(name) for name in names]
    return sorted((k for k in range(len(names)) if len(parts[k]) > 1), key=parts.__getitem__)


def numbering(names: Sequence[str]) -> int:
    """1 if nearly every name's number is above the one before it, -1 if below, and otherwise 0."""
    steps = np.diff(by_number(names))
    if len(steps) < max(len(names) / 2 - 1, 2):
        return 0
    return int(np.mean(steps > 0) >= _MOST) - int(np.mean(steps < 0) >= _MOST)


def some_of(names: Sequence[str]) -> str:
    """For a message."""
    shown = ", ".join(f"{name:.40}" or "a point with no name" for name in names[:_FEW_NAMES])
    return shown + (f" and {len(names) - _FEW_NAMES} more" if len(names) > _FEW_NAMES else "")
