"""The keys of a line file that describe a radial feeder, and what such a file may not hold."""

from __future__ import annotations

from faultloc.files.toml_table import Table, suggestion
from faultloc.lines.line import EARTHINGS, Line
from faultloc.lines.tree import outward

MAX_FEEDER_SECTIONS = 200
_ALL_PHASES = "ABC"


def read_radial(top: Table) -> bool:
    radial = top.content.get("radial", False)
    if not isinstance(radial, bool):
        raise top.wrong("radial", "true or false, without quotes")
    return radial


def read_earthing(top: Table) -> str | None:
    if "earthing" not in top:
        return None
    earthing = top.text("earthing")
    if earthing not in EARTHINGS:
        raise top.error(f"earthing is {earthing!r:.60}. {suggestion(earthing, EARTHINGS)}")
    return earthing


def read_phases(section: Table) -> str | None:
    """In alphabetical order. None for all three."""
    if "phases" not in section:
        return None
    phases = "".join(sorted(section.text("phases").upper()))
    if phases not in ("A", "B", "C", "AB", "AC", "BC", _ALL_PHASES):
        raise section.wrong("phases", 'the conductors that the section has, as in "B" or "AC"')
    return None if phases == _ALL_PHASES else phases


def refuse_other_terminals(top: Table, head: str, nodes: set[str]) -> None:
    """A table for any node but the head can only describe a second source, or a second relay."""
    tables = top.content.get("terminal", {})
    for name in tables if isinstance(tables, dict) else ():
        if name != head and name in nodes:
            raise top.error(
                f"[terminal.{name}] is a second source or recorder, but a radial feeder is fed and measured "
                f"only at {head}. Remove that table. If {name} does feed it, remove radial = true, or use "
                "`faultloc network`."
            )


def check_feeder(top: Table, line: Line) -> None:
    if not line.radial:
        if lateral := next((section for section in line.sections if section.phases), None):
            raise top.error(
                f"section {lateral.name} has phases, which only a feeder takes. Add radial = true."
            )
        return

    if line.link_z1_ohm is not None:
        raise top.error(
            "link_z1_ohm closes a loop, and a radial feeder has none. Remove one of the two keys."
        )
    phases_at = {line.sections[0].start: _ALL_PHASES}
    for section, near in outward(line):
        if section.series_capacitor or section.z0m_ohm_per_km is not None:
            key = "series_capacitor" if section.series_capacitor else "z0m_ohm_per_km"
            raise top.error(
                f"section {section.name} has {key}, which a radial feeder cannot take. Remove one of the "
                "two keys, or use `faultloc network`."
            )
        phases = section.phases or _ALL_PHASES
        if not set(phases) <= set(phases_at[near]):
            raise top.error(
                f"section {section.name} has phases {phases}, but only {phases_at[near]} reach {near}. "
                f'Give it phases = "{phases_at[near]}", or correct the section before it.'
            )
        phases_at[section.end if near == section.start else section.start] = phases
