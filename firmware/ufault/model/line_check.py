"""Checks a line's settings whole. A board loads this only while it does so."""

from ufault.errors import SettingsError
from ufault.model.checked import number, table
from ufault.model.line import LineModel
from ufault.runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

MOST_SECTIONS = 32
MOST_FEEDER_SECTIONS = 200
EARTHINGS = ("solid", "four-wire", "resistor", "isolated", "coil")
_LONGEST_NAME = 64
_LOAD_KEYS = ("at_km", "mw", "mvar")


def _impedance(data: "dict[str, Any]", key: str, where: str, required: bool = False) -> None:
    if key in data or required:
        pair = data.get(key)
        if not isinstance(pair, list) or len(pair) != 2:
            raise SettingsError(f"{where}{key} must be [R, X]")
        for name, value in zip("RX", pair):
            number({name: value}, name, f"{where}{key} ", 1e-6 if required and name == "X" else 0, 1e7)


def _check_section(data: "dict[str, Any]", where: str) -> None:
    for key in ("from", "to"):
        if not isinstance(data.get(key), str) or not 0 < len(data[key]) <= _LONGEST_NAME:
            raise SettingsError(f"{where}{key} must be a name of up to {_LONGEST_NAME} characters")
    length_km = number(data, "length_km", where, 0.001, 3000)
    for key in ("z1_ohm_per_km", "z0_ohm_per_km", "z0m_ohm_per_km"):
        _impedance(data, key, where, key != "z0m_ohm_per_km")
    for key in ("c1_nf_per_km", "c0_nf_per_km"):
        number(data, key, where, 0, 5000)
    if data.get("phases", "A") not in ("A", "B", "C", "AB", "AC", "BC"):
        raise SettingsError(f"{where}phases must be one or two of A, B and C, in that order")
    if "series_capacitor" in data:
        bank, where = table(data["series_capacitor"], where + "series_capacitor"), where + "series_capacitor."
        number(bank, "at_km", where, 0, length_km)
        number(bank, "x_ohm", where, 0.001, 10000)
        if "mov" in bank:
            for key, least in (("v_ref_kv", 0.001), ("i_ref_ka", 1e-9), ("exponent", 2)):
                number(table(bank["mov"], where + "mov"), key, where + "mov.", least, 10000)


def _numbers(value: object, shape: tuple[int, ...], low: float, high: float) -> bool:
    """Whether `value` is nested lists of that shape, in which 0 is any length, of numbers within limits."""
    if not shape:
        return isinstance(value, (int, float)) and low <= value <= high
    if not isinstance(value, list) or shape[0] not in (0, len(value)):
        return False
    return all(_numbers(item, shape[1:], low, high) for item in value)


def _check_as_built(line: "dict[str, Any]") -> None:
    """Only what keeps the arithmetic safe. The host has checked that the matrices are physical."""
    rules: list[tuple[str, object, tuple[int, ...], float, float]] = []
    for name, data in line.get("terminal", {}).items():
        rules.append((f"terminal.{name}.shunt_reactor_mvar", data.get("shunt_reactor_mvar", 0), (), 0, 1e4))
    for k, data in enumerate(line["section"]):
        where, km, loads = f"section[{k}].", data["length_km"], data.get("tapped_loads", [])
        rules.append((where + "transposed_at_km", data.get("transposed_at_km", []), (0,), 0, km))
        if "z_ohm_per_km" in data:
            rules.append((where + "z_ohm_per_km", data["z_ohm_per_km"], (3, 3, 2), -100, 100))
        if "z_ohm_per_km" in data and not line.get("radial"):
            rules.append((where + "c_nf_per_km", data.get("c_nf_per_km"), (3, 3), -5000, 5000))
        if isinstance(listed := data.get("loads", []), list):
            listed = [listed[at : at + 3] for at in range(0, len(listed), 3)]
        rules.append((where + "loads", listed, (0, 3), 0, 1e4))
        for load in loads if isinstance(loads, list) else [loads]:
            values = isinstance(load, dict) and load is not loads and [load.get(key) for key in _LOAD_KEYS]
            rules.append((where + "tapped_loads", values, (3,), 0, 1e4))
    for key, value, shape, low, high in rules:
        if not _numbers(value, shape, low, high):
            raise SettingsError(f"line.{key} has the wrong shape, or a value outside {low} to {high}")


def check_line(data: "dict[str, Any]") -> LineModel:
    if data.get("frequency_hz") not in (50, 60):
        raise SettingsError("line.frequency_hz must be 50 or 60")
    number(data, "voltage_kv", "line.", 0.001, 2000)
    number(data, "tolerance_percent", "line.", 0, 100, None)
    number(data, "rating_a", "line.", 0.001, 1e6, None)
    _impedance(data, "link_z1_ohm", "line.")
    if data.get("earthing", "solid") not in EARTHINGS:
        raise SettingsError("line.earthing must be one of " + ", ".join(EARTHINGS))
    sections = data.get("section")
    most = MOST_FEEDER_SECTIONS if data.get("radial") else MOST_SECTIONS
    if not isinstance(sections, list) or not 0 < len(sections) <= most:
        raise SettingsError(f"line.section must list 1 to {most} sections")
    groups: dict[str, set[str]] = {}
    for k, section in enumerate(sections):
        _check_section(table(section, f"line.section[{k}]"), f"line.section[{k}].")
        one, other = [groups.get(section[key], {section[key]}) for key in ("from", "to")]
        if one & other:
            raise SettingsError(f"line.section[{k}] closes a loop; the sections must form a tree")
        joined = one | other
        for node in joined:
            groups[node] = joined
    if len(groups) != len(sections) + 1:
        raise SettingsError("line.section must form one connected tree")
    for name, terminal in table(data.get("terminal", {}), "line.terminal").items():
        for key in ("source_z1_ohm", "source_z0_ohm"):
            _impedance(table(terminal, "line.terminal." + name), key, f"line.terminal.{name}.")
    _check_as_built(data)
    return LineModel(data)
