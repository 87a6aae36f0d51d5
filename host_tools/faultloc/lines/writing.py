"""Writes a radial feeder as a line file."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Sequence
from typing import Any

from faultloc.errors import LineFileError
from faultloc.lines.file import VERSION, line_from
from faultloc.lines.line import Line, Section


def feeder_text(line: Line, title: str, checks: Sequence[str]) -> str:
    """A file that loads, with a comment "# Check: ..." for each of `checks`.

    Raises `LineFileError` if a section's impedance is not one that a line file may hold.
    """
    estimated = [one.name for one in line.sections if not _keeps_capacitance(line, one)]
    if estimated:
        checks = [
            *checks,
            f"No real line has the capacitance of {len(estimated)} section(s), such as {estimated[0]}. "
            "It is left out, and an overhead line's is estimated.",
        ]
    [(head, terminal)] = line.terminals.items()
    sources = {"source_z1_ohm": terminal.source_z1_ohm, "source_z0_ohm": terminal.source_z0_ohm}
    tables = [
        [_comment(title), *(_comment(f"Check: {check}") for check in checks)],
        _top(line),
        [f"[terminal.{_value(head)}]", *_pairs(sources)],
        *(_section(one, with_capacitance=one.name not in estimated) for one in line.sections),
    ]
    text = "\n\n".join("\n".join(table) for table in tables) + "\n"
    line_from(tomllib.loads(text), "the feeder")
    return text


def _load(line: Line, section: Section, with_capacitance: bool) -> None:
    text = "\n".join(_top(line) + _section(section, with_capacitance))
    line_from(tomllib.loads(text), f"the line {section.name}")


def _keeps_capacitance(line: Line, section: Section) -> bool:
    """False if the section loads only without it."""
    try:
        _load(line, section, with_capacitance=True)
    except LineFileError:
        _load(line, section, with_capacitance=False)
        return False
    return True


def _top(line: Line) -> list[str]:
    values = {"version": VERSION, "frequency_hz": line.frequency_hz, "voltage_kv": line.voltage_kv}
    return _pairs(values | {"radial": True, "earthing": line.earthing})


def _section(section: Section, with_capacitance: bool) -> list[str]:
    place = {"from": section.start, "to": section.end, "length_km": section.length_km}
    rows = ["[[section]]", *_pairs(place | {"phases": section.phases})]
    if section.z_ohm_per_km and section.c_nf_per_km:
        series = _lower_triangle("z_ohm_per_km", section.z_ohm_per_km)
        shunt = _lower_triangle("c_nf_per_km", section.c_nf_per_km)
    else:
        series = _pairs({"z1_ohm_per_km": section.z1_ohm_per_km, "z0_ohm_per_km": section.z0_ohm_per_km})
        shunt = _pairs({"c1_nf_per_km": section.c1_nf_per_km, "c0_nf_per_km": section.c0_nf_per_km})
    loads = ["{ " + ", ".join(_pairs(vars(load))) + " }" for load in section.tapped_loads]
    return rows + series + (shunt if with_capacitance else []) + _array("tapped_load", loads)


def _lower_triangle(key: str, matrix: Sequence[Sequence[complex]]) -> list[str]:
    return _array(key, [_value(row[: k + 1]) for k, row in enumerate(matrix)])


def _array(key: str, items: list[str]) -> list[str]:
    if len(items) < 2:
        return [f"{key} = [{item}]" for item in items]
    return [f"{key} = [", *(f"  {item}," for item in items), "]"]


def _pairs(values: dict[str, Any]) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in values.items() if value is not None]


def _value(value: Any) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return f"{value:.6g}"


def _comment(text: str) -> str:
    return "# " + "".join(filter(str.isprintable, text))
