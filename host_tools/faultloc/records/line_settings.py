"""A line file from the settings that an SEL relay stores with its record."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping

from faultloc.errors import RecordError
from faultloc.lines.units import KM_PER_MILE
from faultloc.records.formats.relay_report import RELATIVE_LENGTHS, length_unit, nominal_kv, setting, vt_ratio
from faultloc.records.record import Record

# X1 of overhead lines, from a bundle of four to a single wire. It tells kilometres from miles.
_OVERHEAD_OHM_PER_KM = (0.22, 0.52)
_TYPICAL_OHM_PER_KM = 0.4
_USUAL_SECONDARY_V = 115


def line_file_text(record: Record) -> str:
    """The relay's line, from S at its own end to R. What had to be guessed has a comment, "# Check: ...".

    Raises `RecordError` if the record does not come with the line's settings.
    """
    settings = record.relay.settings if record.relay else {}
    found = {name: setting(settings, name) for name in ("Z1MAG", "Z1ANG", "Z0MAG", "Z0ANG")}
    found |= {"CTR": _ct_ratio(settings), "PTR": vt_ratio(settings)}
    found |= {"NFREQ": setting(settings, "NFREQ", "FNOM") or record.frequency_hz}
    given = {name: value for name, value in found.items() if value}
    if missing := [name for name in found if name not in given]:
        raise RecordError(
            f"{record.name}: comes without the relay's settings {', '.join(missing)}. Give an SEL .CEV, or a "
            "COMTRADE record with its .hdr beside it, or else start from `faultloc init` alone."
        )
    to_primary = given["PTR"] / given["CTR"]
    x1_ohm = given["Z1MAG"] * math.sin(math.radians(given["Z1ANG"])) * to_primary
    lines = [
        f"# From the settings of {_quoted(record.device or record.name)}.",
        "version = 1",
        f"frequency_hz = {round(given['NFREQ'], -1):g}",
        _voltage(settings, given["PTR"]),
        f"ct_ratio = {given['CTR']:g}",
        f"vt_ratio = {given['PTR']:g}",
        f"z1_secondary_ohm = {{ magnitude = {given['Z1MAG']:g}, angle_deg = {given['Z1ANG']:g} }}",
        f"z0_secondary_ohm = {{ magnitude = {given['Z0MAG']:g}, angle_deg = {given['Z0ANG']:g} }}",
        "",
        "[[section]]",
        'from = "S"  # the relay\'s end',
        'to = "R"',
        _length(settings, x1_ohm),
        *_series_capacitor(settings, to_primary),
        "",
        "[terminal.S]",
        *([f"station = {_quoted(record.station)}"] if record.station else []),
        *_line_current(record, settings),
    ]
    return "\n".join(lines) + "\n"


def primary_line_ohm(record: Record) -> float | None:
    """The size of the line's Z1 as the relay is set, if the record comes with that."""
    settings = record.relay.settings if record.relay else {}
    secondary_ohm, ct, vt = setting(settings, "Z1MAG"), _ct_ratio(settings), vt_ratio(settings)
    return secondary_ohm * vt / ct if secondary_ohm and ct and vt else None


def _ct_ratio(settings: Mapping[str, str]) -> float | None:
    winding = "X" if settings.get("LINEI") == "IX" else "W"
    return setting(settings, "CTR", f"CTR{winding}")


def _quoted(text: str) -> str:
    return json.dumps("".join(filter(str.isprintable, text)), ensure_ascii=False)


def _voltage(settings: Mapping[str, str], ratio: float) -> str:
    if voltage_kv := nominal_kv(settings):
        return f"voltage_kv = {voltage_kv:.4g}"
    guess_kv = ratio * _USUAL_SECONDARY_V / 1000
    return f"voltage_kv = {guess_kv:.4g}  # Check: the VT ratio times {_USUAL_SECONDARY_V} V"


def _length(settings: Mapping[str, str], x1_ohm: float) -> str:
    length, stated = setting(settings, "LL", "LLR"), length_unit(settings)
    relative = length in RELATIVE_LENGTHS
    if length and stated and not relative:
        return f"length_{stated} = {length:g}"
    low, high = _OVERHEAD_OHM_PER_KM
    for unit, km in (("km", 1.0), ("mi", KM_PER_MILE)):
        if length and stated in ("", unit) and low < x1_ohm / (length * km) < high:
            unsure = "this may be per cent or per unit" if relative else "the relay states no unit"
            return f"length_{unit} = {length:g}  # Check: {unsure}; {unit} fits the reactance"
    if length and not relative:
        return f"length_km = {length:g}  # Check: the relay states no unit; for miles write length_mi"
    estimate_km = x1_ohm / _TYPICAL_OHM_PER_KM
    return f"length_km = {estimate_km:.3g}  # Check: not in the settings; estimated from the reactance"


def _series_capacitor(settings: Mapping[str, str], to_primary: float) -> list[str]:
    if not (x_ohm := setting(settings, "XC")):
        return []
    return [
        "# Check: the relay is set for a series capacitor. If it is on this line, give its place.",
        f"# series_capacitor = {{ at_km = 0, x_ohm = {x_ohm * to_primary:.4g} }}",
    ]


def _line_current(record: Record, settings: Mapping[str, str]) -> list[str]:
    """A relay with two CT inputs records both, and its setting says which feed the line."""
    inputs = {"IW": "IAW", "IX": "IAX", "COMB": "IAW+IAX"}.get(settings.get("LINEI", ""))
    names = {channel.name for channel in record.channels}
    both_recorded = {"IAW", "IAX"} <= names and "IA" not in names
    return [f'channels = {{ ia = "{inputs}" }}'] if inputs and both_recorded else []
