"""Notices a line file that cannot be right: secondary ohms, ohms for the whole line, or miles as kilometres.

Such a slip scales every distance, and one end's record fits the wrong line as well as the right one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from faultloc.lines.line import Line, Section
from faultloc.lines.units import KM_PER_MILE, X1_OHM_PER_KM
from faultloc.records import Record
from faultloc.records.line_settings import primary_line_ohm
from faultloc.result import Finding, Phasors, Result

CODE = "line-data"
_SUSPECTS = "check the length and the units: miles or kilometres, primary or secondary ohms, total or per km"

# The inductance is 0.2 mH/km × ln(spacing / radius), which no tower and no thin wire takes beyond this.
_MOST_MH_PER_KM = 1.7
_MOST_OVERHEAD_NF_PER_KM = 30  # a cable has several times more
_LIGHT_KM_PER_S = 299_792
_OVERHEAD_SPEED = (0.82, 1.1)  # of light's. One value a mile among values a kilometre gives 0.79.
LEAST_LINE_KV = 1  # a bench's model may have any constants

_OTHER_SIZE = 1.25  # line data and instruments together err by less
UNEVEN_RADIANS = 0.15  # by which one end's share of a fault's current may lead or lag the whole
_NOT_ONE_EVENT = ("different-frequency", "different-phases", "opposite-rotation", "same-record")
_MISFITS = (
    *("not-resistive", "off-the-line", "poor-fit", "load-angle", "polarity"),
    *("current-mismatch", "voltage-mismatch", "clocks-disagree"),
)


def checked(line: Line, records: Mapping[str, Record], result: Result) -> Result:
    """`result` with the first doubt about the line's data. An impossible section must be searched whole."""
    for section in filter(_is_impossible, _real_sections(line)):
        if result.section == section.name and result.interval_km:
            result = replace(result, interval_km=(0.0, section.length_km))
    doubts = [*_by_its_constants(line), *_by_the_relays(line, records), *_by_both_ends(line, result)]
    if doubts and result.verdict == "external" and len(result.terminals) == 1:
        result = replace(result, verdict="unknown")  # by the true data, it may not be beyond the far end
    return result.noting(Finding(CODE, None, f"{doubt}; {_SUSPECTS}") for doubt in doubts[:1])


def _by_its_constants(line: Line) -> Iterator[str]:
    for section in _real_sections(line):
        if doubt := _implausible(section, line):
            yield f"{section.name} has {doubt}, so the distance may be far off"


def _real_sections(line: Line) -> tuple[Section, ...]:
    return line.sections if line.voltage_kv >= LEAST_LINE_KV else ()


def _is_impossible(section: Section) -> bool:
    """Only steel wire, whose resistance is higher still, has more reactance."""
    least_ohm, most_ohm = X1_OHM_PER_KM
    return not least_ohm <= section.z1_ohm_per_km.imag <= max(most_ohm, section.z1_ohm_per_km.real)


def _implausible(section: Section, line: Line) -> str | None:
    r_ohm, x_ohm = section.z1_ohm_per_km.real, section.z1_ohm_per_km.imag
    mh_per_km = 1e3 * x_ohm / (2 * math.pi * line.frequency_hz)
    # Steel wire has inductance of its own, and a lateral's loop runs through the earth.
    is_plain = r_ohm < x_ohm and not section.phases
    if _is_impossible(section) or (is_plain and mh_per_km > _MOST_MH_PER_KM):
        return f"an X1 of {x_ohm:.3g} ohms a km, which no line or cable has"
    if is_plain and 0 < section.c1_nf_per_km < _MOST_OVERHEAD_NF_PER_KM and not line.radial:
        speed = 1 / math.sqrt(1e-12 * mh_per_km * section.c1_nf_per_km) / _LIGHT_KM_PER_S
        if not _OVERHEAD_SPEED[0] < speed < _OVERHEAD_SPEED[1]:
            return f"an X1 and a C1 that would carry waves at {speed:.2f} times the speed of light"
    return None


def _line_ohm(line: Line) -> complex:
    return sum(section.z1_ohm_per_km * section.length_km for section in line.sections)


def _is_point_to_point(line: Line) -> bool:
    return len(line.terminals) == 2 and not any(section.series_capacitor for section in line.sections)


def _by_the_relays(line: Line, records: Mapping[str, Record]) -> Iterator[str]:
    """Against the settings that a relay stored with its record."""
    own_ohm = abs(_line_ohm(line))
    for terminal, record in records.items() if _is_point_to_point(line) else ():
        set_ohm = primary_line_ohm(record)
        if set_ohm and not 1 / _OTHER_SIZE < set_ohm / own_ohm < _OTHER_SIZE:
            yield (
                f"the relay at {terminal} is set for a line of {set_ohm:.3g} primary ohms, but the line file "
                f"has {own_ohm:.3g}{_as_miles(set_ohm / own_ohm)}"
            )


def _by_both_ends(line: Line, result: Result) -> Iterator[str]:
    """The reactances from the two ends to the fault add up to the line's, whatever the clocks say."""
    codes = {finding.code for finding in result.findings}
    if len(result.terminals) != 2 or not _is_point_to_point(line) or not result.fault_type:
        return
    if codes.intersection(_NOT_ONE_EVENT) or line.unearthed or line.double_circuit:
        return
    if result.verdict != "unknown" and codes.isdisjoint(_MISFITS):
        return
    reaches = [_reach(line, result.fault_type, measured) for measured in result.terminals.values()]
    size, error = (sum(parts) for parts in zip(*reaches, strict=True))
    if size > error and (size - error > _OTHER_SIZE or size + error < 1 / _OTHER_SIZE):
        yield (
            f"the two ends' records fit a line with {size:.2g} times the line file's impedance"
            f"{_as_miles(size)}, unless a CT's ratio is wrong"
        )


def _reach(line: Line, fault_type: str, measured: Phasors) -> tuple[float, float]:
    """The way to the fault by Takagi's method, and its error, in lengths of the line."""
    z1_ohm = _line_ohm(line)
    z0_ohm = sum(section.z0_ohm_per_km * section.length_km for section in line.sections)
    phases = ["ABC".index(letter) for letter in fault_type.removesuffix("G")]
    loop = np.eye(3)[phases[0]] - (np.eye(3)[phases[1]] if len(phases) > 1 else 0)
    volts, amperes = np.array(measured.fault[:3]), np.array(measured.fault[3:6])
    change = amperes - np.array(measured.pre[3:6] if measured.pre else 0)
    drop_v = loop @ (z1_ohm * amperes + (z0_ohm - z1_ohm) * amperes.mean())
    along_fault = np.conj(loop @ (change - change.mean()))
    per_line = (drop_v * along_fault).imag
    if not (measured.pre and per_line):
        return 0.0, math.inf
    reach = (loop @ volts * along_fault).imag / per_line
    in_fault_v = loop @ volts - reach * drop_v
    return float(reach), float(UNEVEN_RADIANS * abs(in_fault_v * along_fault / per_line))


def _as_miles(ratio: float) -> str:
    is_a_mile = any(abs(one / KM_PER_MILE - 1) < 0.1 for one in (ratio, 1 / ratio))
    return ", as if miles and kilometres were mixed up" * is_a_mile
