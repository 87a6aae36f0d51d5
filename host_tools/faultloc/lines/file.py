"""Read a line file and check every value in it. docs/line-file.md describes the format."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

from faultloc.errors import LineFileError
from faultloc.files.toml_file import read_toml
from faultloc.files.toml_table import Table, is_number, suggestion
from faultloc.lines import feeder
from faultloc.lines.constants import MATRIX_KEYS, read_constants
from faultloc.lines.drawing import read_towers
from faultloc.lines.line import (
    CHANNELS,
    RESIDUAL,
    TYPICAL_POWER_FACTOR,
    Line,
    Mov,
    Section,
    SeriesCapacitor,
    TappedLoad,
    Terminal,
)
from faultloc.lines.matrices import Matrix
from faultloc.lines.tree import leaves
from faultloc.lines.units import CONSTANT_KEYS, KM_PER_MILE, Constants, check_all_used, distance_km

VERSION = 1
MAX_SECTIONS = 32
MAX_TRANSPOSITIONS = 16
MAX_TAPPED_LOADS = 8
MAX_FILE_BYTES = 1_000_000
MAX_NAME_LENGTH = 32

_OHM = (0.0, 1e6)
# A speed that was measured against a length which is a little too long may pass light's 299.8.
_WAVE_M_PER_US = (30, 310)

_TRANSPOSITION_KEYS = ("transposed_at_km", "transposed_at_mi")
_SECTION_KEYS = (
    *("from", "to", "length_km", "length_mi", "series_capacitor", "tapped_load", "route", "phases"),
    *("wave_speed_m_per_us", *CONSTANT_KEYS, *MATRIX_KEYS, *_TRANSPOSITION_KEYS),
)
_TERMINAL_KEYS = ("source_z1_ohm", "source_z0_ohm", "channels", "shunt_reactor_mvar", "station")
_TOP_KEYS = (
    *("version", "frequency_hz", "voltage_kv", "tolerance_percent", "rating_a", "link_z1_ohm"),
    *("radial", "earthing", "section", "terminal", "tower", *CONSTANT_KEYS),
)


def load_line(path: str | os.PathLike[str]) -> Line:
    """The line that a TOML file describes. Raises `LineFileError` for anything implausible."""
    return line_from(_parse(Path(path)), path)


def line_from(content: dict[str, Any], path: str | os.PathLike[str]) -> Line:
    """From a file's parsed TOML. Errors name `path`, and routes are sought beside it."""
    if misplaced := [key for key in content if key in _SECTION_KEYS and key not in _TOP_KEYS]:
        raise LineFileError(f"{path}: {misplaced[0]} belongs to a section. Move it below [[section]].")
    top = Table(content, str(path), _TOP_KEYS)
    frequency_hz = top.choice("frequency_hz", (50, 60))
    radial = feeder.read_radial(top)
    sections = _sections(top, frequency_hz, Path(path).parent, radial)
    ends = leaves(top, sections, radial)
    if radial:
        ends = [sections[0].start]
        feeder.refuse_other_terminals(top, ends[0], {node for s in sections for node in (s.start, s.end)})
    line = Line(
        frequency_hz=frequency_hz,
        voltage_kv=top.number("voltage_kv", 0.001, 1500),
        sections=sections,
        terminals=_terminals(top, ends),
        tolerance_percent=top.optional_number("tolerance_percent", 0, 50),
        rating_a=top.optional_number("rating_a", 0.001, 100_000),
        link_z1_ohm=top.optional_impedance("link_z1_ohm", 0.001, 1e6),
        unit="mi" if all("length_mi" in entry for entry in top.content["section"]) else "km",
        radial=radial,
        earthing=feeder.read_earthing(top),
    )
    feeder.check_feeder(top, line)
    return line


def _parse(path: Path) -> dict[str, Any]:
    remedy = "Write `key = value`, with decimal points and names in quotes."
    content = read_toml(path, MAX_FILE_BYTES, LineFileError, remedy)
    # Checked before the keys, since a newer file will have keys that this reader does not know.
    version = content.get("version", VERSION)
    if type(version) is int and version > VERSION:
        raise LineFileError(f"{path}: version {version} is newer than this faultloc reads. Upgrade faultloc.")
    if type(version) is not int or version != VERSION:
        raise LineFileError(f"{path}: version is {version!r:.60}. Write version = {VERSION}.")
    return content


def _sections(top: Table, frequency_hz: int, folder: Path, radial: bool) -> tuple[Section, ...]:
    entries = top.content.get("section")
    if not isinstance(entries, list) or not entries:
        raise top.error("no sections. Add [[section]], in double brackets, with from, to and length_km.")
    most = feeder.MAX_FEEDER_SECTIONS if radial else MAX_SECTIONS
    if len(entries) > most:
        raise top.error(f"{len(entries)} sections, over the limit of {most}. Merge like sections.")
    tables = [Table(entry, f"{top.place}, section {n}", _SECTION_KEYS) for n, entry in enumerate(entries, 1)]
    check_all_used([top, *tables])
    towers = read_towers(top, frequency_hz)
    given = (
        Constants(table, top, distance_km(table, "length", 0.001, 3000), len(tables) == 1) for table in tables
    )
    sections = tuple(_section(one, towers, frequency_hz, folder) for one in given)
    if unused := towers.keys() - {table.text("tower") for table in tables if "tower" in table}:
        raise top.error(
            f'no section uses tower {min(unused)!r}. Add tower = "{min(unused)}" to one, or remove it.'
        )
    single = [section.name for section in sections if section.z0m_ohm_per_km is None]
    if 0 < len(single) < len(sections):
        raise top.error(
            f"section {single[0]} has no z0m_ohm_per_km, but a double circuit runs from bus to bus. "
            "Give it on every section or on none."
        )
    return sections


def _section(
    given: Constants, towers: dict[str, tuple[Matrix, Matrix]], frequency_hz: int, folder: Path
) -> Section:
    table, length_km = given.section, given.length_km
    constants = read_constants(given, towers, frequency_hz)
    loads = table.tables("tapped_load", ("at_km", "at_mi", "mw", "mvar"), MAX_TAPPED_LOADS)
    return Section(
        _node(table, "from"),
        _node(table, "to"),
        length_km,
        **constants,
        series_capacitor=_capacitor(table, length_km) if "series_capacitor" in table else None,
        transposed_at_km=_transpositions(table, length_km, "z_ohm_per_km" in constants),
        tapped_loads=tuple(
            sorted((_tapped_load(load, length_km) for load in loads), key=lambda one: one.at_km)
        ),
        route=_route(table, folder) if "route" in table else None,
        phases=feeder.read_phases(table),
        wave_speed_m_per_us=table.optional_number("wave_speed_m_per_us", *_WAVE_M_PER_US),
    )


def _transpositions(table: Table, length_km: float, has_matrices: bool) -> tuple[float, ...]:
    key = table.one_of(_TRANSPOSITION_KEYS)
    if key is None:
        return ()
    places, unit_km = table.content[key], KM_PER_MILE if key.endswith("_mi") else 1.0
    if not (isinstance(places, list) and len(places) <= MAX_TRANSPOSITIONS and all(map(is_number, places))):
        raise table.wrong(key, f"a list of up to {MAX_TRANSPOSITIONS} distances, as in [40, 80]")
    for place in places:
        if not 0 < place * unit_km < length_km:
            raise table.error(
                f"{key} has {place:g}, which is off the section. "
                f"Give distances from its `from` end, between 0 and {length_km / unit_km:g}."
            )
    if places != sorted(set(places)):
        raise table.wrong(key, "each distance once, in rising order")
    if places and not has_matrices:
        raise table.error(f"{key} changes nothing without a tower or z_ohm_per_km. Add one, or leave it out.")
    return tuple(place * unit_km for place in places)


def _tapped_load(table: Table, length_km: float) -> TappedLoad:
    mw, mvar = table.number("mw", 1e-9, 5000), table.optional_number("mvar", 0, 5000)
    typical_mvar = mw * math.tan(math.acos(TYPICAL_POWER_FACTOR))
    return TappedLoad(_at_km(table, length_km), mw, typical_mvar if mvar is None else mvar)


def _route(table: Table, folder: Path) -> Path:
    path = folder / table.text("route")
    if not os.path.isfile(path):
        raise table.error(
            f"route is {table.text('route')!r:.80}, which is no file. Name it from the line file's folder."
        )
    return path.resolve()


def _at_km(table: Table, length_km: float) -> float:
    """A place on a section. Its very end stays on it, though miles be rounded."""
    return min(distance_km(table, "at", 0, length_km * (1 + 1e-12)), length_km)


def _node(table: Table, key: str) -> str:
    name = table.text(key)
    # A terminal's name is typed as NAME=RECORD, and names the files of a simulated fault.
    if len(name) > MAX_NAME_LENGTH or set(name) & set("=:/\\"):
        raise table.error(
            f"{key} is {name!r:.60}. Give a name of up to {MAX_NAME_LENGTH} characters without = : / or \\."
        )
    return name


def _capacitor(section: Table, length_km: float) -> SeriesCapacitor:
    table = section.table("series_capacitor", ("at_km", "at_mi", "x_ohm", "mov"))
    mov = None
    if "mov" in table:
        varistor = table.table("mov", ("v_ref_kv", "i_ref_ka", "exponent"))
        mov = Mov(
            varistor.number("v_ref_kv", 0.1, 2000),
            varistor.number("i_ref_ka", 1e-6, 200),
            varistor.number("exponent", 1, 100),
        )
    return SeriesCapacitor(_at_km(table, length_km), table.number("x_ohm", 0.01, 1000), mov)


def _terminals(top: Table, ends: list[str]) -> dict[str, Terminal]:
    tables = top.content.get("terminal", {})
    if not isinstance(tables, dict):
        raise top.error(f"terminal must be a table for each end. Write [terminal.{ends[0]}].")
    for name in tables:
        if name not in ends:
            raise top.error(f"terminal {name!r} is not an end of the line. {suggestion(name, ends)}")
    return {
        name: _terminal(Table(tables.get(name, {}), f"{top.place}, terminal {name}", _TERMINAL_KEYS))
        for name in ends
    }


def _terminal(table: Table) -> Terminal:
    channels = table.table("channels", (*CHANNELS, RESIDUAL))
    return Terminal(
        source_z1_ohm=table.optional_impedance("source_z1_ohm", *_OHM),
        source_z0_ohm=table.optional_impedance("source_z0_ohm", *_OHM),
        channels={role: channels.text(role) for role in channels.content},
        shunt_reactor_mvar=table.optional_number("shunt_reactor_mvar", 0, 2000) or None,
        station=table.text("station") if "station" in table else None,
    )
