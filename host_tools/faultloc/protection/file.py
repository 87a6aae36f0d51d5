"""Reads a protection file. docs/protection.md lists its keys."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from faultloc.errors import InputError
from faultloc.files.toml_file import read_toml
from faultloc.files.toml_table import Table, suggestion
from faultloc.protection.settings import EarthFault, Element, Overcurrent, Protection, Zone
from ufault.elements.limits import CHOICES, LONGEST_NAME, MOST, PULSE_S, RANGES

VERSION = 1
_MOST_BYTES = 100_000
_WORDS = {"distance": (), "overcurrent": ("measures", "curve", "direction"), "earth_fault": ("action",)}
_EXAMPLE = "Write tables like [distance.zone1], with reach_percent = 80."


def _word(table: Table, key: str) -> str:
    word = table.text(key).casefold()
    if word not in CHOICES[key]:
        raise table.error(f"{key} is {table.content[key]!r:.60}. {suggestion(word, CHOICES[key])}")
    return word


def _values(content: Any, place: str, kind: str, required: str | None) -> tuple[Table, dict[str, Any]]:
    table = Table(content, place, (*RANGES[kind], *_WORDS[kind]))
    if required:
        table.required(required)
    values: dict[str, Any] = {key: _word(table, key) for key in _WORDS[kind] if key in table}
    return table, values | {
        key: table.number(key, *RANGES[kind][key]) for key in RANGES[kind] if key in table
    }


def _named(top: Table, kind: str) -> list[tuple[str, Any]]:
    """Each of a kind's tables, with its element's whole name."""
    tables = top.content.get(kind, {})
    if not isinstance(tables, dict) or any(key in RANGES[kind] for key in tables):
        raise top.error(f"each {kind} element needs a name of its own. Head it [{kind}.NAME].")
    if len(tables) > MOST[kind]:
        raise top.error(
            f"there are {len(tables)} {kind} elements, and a relay holds {MOST[kind]}. Remove some."
        )
    longest = LONGEST_NAME - len(kind) - 1
    for name in tables:
        if not (name.isprintable() and name.strip() and len(name) <= longest):
            raise top.error(f"{kind}.{name!r:.60} is no name. Give 1 to {longest} printable characters.")
    return [(f"{kind}.{name}", content) for name, content in tables.items()]


def _overcurrent(name: str, content: Any, place: str) -> Overcurrent:
    table, values = _values(content, place, "overcurrent", "pick_up_a")
    if "curve" in table:
        table.required("time_multiplier")
    elif "time_multiplier" in table:
        raise table.error("time_multiplier needs a curve. Add one, or give delay_s for a definite time.")
    return Overcurrent(name, **values)


def _elements(top: Table) -> list[Element]:
    elements: list[Element] = []
    for name, content in _named(top, "distance"):
        _, values = _values(content, f"{top.place}, {name}", "distance", "reach_percent")
        elements.append(Zone(name, **values))
    for name, content in _named(top, "overcurrent"):
        elements.append(_overcurrent(name, content, f"{top.place}, {name}"))
    if "earth_fault" in top:
        _, values = _values(top.content["earth_fault"], f"{top.place}, earth_fault", "earth_fault", None)
        elements.append(EarthFault(**values))
    return elements


def load_protection(path: str | os.PathLike[str]) -> Protection:
    """Raises `InputError`, which names the key and what it may be."""
    content = read_toml(Path(path), _MOST_BYTES, InputError, _EXAMPLE)
    top = Table(content, str(path), ("version", "trip", *MOST))
    if "version" in top:
        top.choice("version", (VERSION,))
    elements = _elements(top)
    if not elements:
        raise top.error(f"it holds no element. {_EXAMPLE}")
    output = top.table("trip", ("pulse_s", "latch"))
    latch = output.content.get("latch", Protection.latch)
    if not isinstance(latch, bool):
        raise output.wrong("latch", "true or false, without quotes")
    pulse_s = output.optional_number("pulse_s", *PULSE_S) or Protection.pulse_s
    return Protection(tuple(elements), pulse_s, latch, str(path))
