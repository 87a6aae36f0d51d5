"""What can still be said of a fault when the residual current was recorded, and the phase currents not."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from faultloc.analysis.line_data import UNEVEN_RADIANS
from faultloc.analysis.missing_residual import involves_earth, refused, type_by_voltages
from faultloc.analysis.request import Request
from faultloc.analysis.widening import section_of, way_km, widened
from faultloc.lines.line import Line
from faultloc.records.waveforms import with_phases
from faultloc.result import Finding, Phasors, Result
from ufault.model.fault_type import ALONE

CODE = "no-phase-currents"
_REASON = "one end, with the residual current alone"
# An end may feed half as much again of the positive sequence as of the zero sequence, or half as little. The
# faulted phase's current then differs from the residual by this share of it.
_UNEVEN_FEED = 0.4
_HEAVIEST_LOAD = 0.3  # of the voltage: the drop along a line that has no `rating_a`
_DIP = 0.1  # of the voltage; load and switching change it by less


def within_reason(request: Request, result: Result) -> Result:
    """`result` with a search that counts the unknown currents, or `unknown` if it needs them."""
    used = with_phases(request.waveforms)
    for terminal in request.waveforms:
        if terminal not in used:
            text = f"{terminal}: its record has no phase currents, so it was left out"
            result = result.noting([Finding(CODE, terminal, text)])
    terminal, waveforms = next(iter(used.items()))
    if waveforms.has_phases:
        return result
    measured = result.terminals.get(terminal)
    fault_type = type_without_phases(measured, result.fault_type) if measured else None
    is_single = fault_type in ALONE and fault_type == result.fault_type
    if result.earth_fault and not result.section:
        return result  # its phase and direction come from the neutral's voltage and the residual
    if measured and is_single and result.verdict == "external" and _is_behind(measured):
        return result
    if measured and is_single and result.verdict == "internal":
        return _widened(request.line, terminal, measured, result)
    text = (
        f"{terminal}: the residual current alone cannot place or rule out a fault here; export the phases too"
    )
    return refused(result, fault_type, Finding(CODE, terminal, text))


def type_without_phases(measured: Phasors, by_relay: str | None) -> str | None:
    """The relay's own type came from a current that was put on one phase."""
    if not measured.pre:
        low = np.abs(measured.fault[:3]) < (1 - _DIP) * np.abs(measured.fault[:3]).max()
        return by_relay if low.sum() == 1 else None
    return type_by_voltages(measured, involves_earth(measured))


def _is_behind(measured: Phasors) -> bool:
    """For a fault in front, -V0/I0 is the impedance of the source behind, which is inductive."""
    source_ohm = -sum(measured.fault[:3]) * sum(measured.fault[3:6]).conjugate()
    return source_ohm.real + source_ohm.imag < 0


def _widened(line: Line, terminal: str, measured: Phasors, result: Result) -> Result:
    """The loop's current is the residual's times 1 + k0, so an error in it moves the place in proportion."""
    section = section_of(line, result)
    z1_ohm, z0_ohm = section.z1_ohm_per_km, section.z0_ohm_per_km
    residual_a, load_a = abs(sum(measured.fault[3:6])), _heaviest_load_a(line)
    loop_a = residual_a * abs(1 + (z0_ohm - z1_ohm) / (3 * z1_ohm))
    unknown_a = math.hypot(0 if line.radial else _UNEVEN_FEED * residual_a, load_a)
    scaled_km = unknown_a / loop_a * way_km(line, terminal, result)
    # With no load in sight, the relay takes the far end for open, and the fault's voltage for in phase.
    in_fault_v = (result.resistance_ohm or 0) * residual_a
    turned_km = UNEVEN_RADIANS * in_fault_v / loop_a / z1_ohm.imag
    more_km = math.hypot(scaled_km, turned_km)
    result = replace(widened(line, result, more_km), resistance_ohm=None, reason=_REASON)
    past = ", even past the end of this section" * (section.length_km in (result.interval_km or ()))
    text = (
        f"{terminal}: the residual stood in for the faulted phase's current, and a load of up to "
        f"{load_a:.0f} A may move the place by {more_km:.1f} km{past}; export the phase currents too"
    )
    return result.noting([Finding(CODE, terminal, text)])


def _heaviest_load_a(line: Line) -> float:
    line_ohm = abs(sum(section.z1_ohm_per_km * section.length_km for section in line.sections))
    return line.rating_a or _HEAVIEST_LOAD * 1e3 * line.voltage_kv / math.sqrt(3) / line_ohm
