"""The source behind each terminal: the case's, else the line file's, else a typical one."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator

from faultloc.lines.line import UNEARTHED, Line
from faultloc.quantities import spelt
from faultloc.simulator import feeder, loads, rating
from faultloc.simulator.case import Case, CaseError
from faultloc.simulator.elements import LEAK_OHM

# A typical source gives a fault on its bus this many times the line's rating.
_TYPICAL_FAULT_RATINGS = 20.0
_TYPICAL_ANGLE_RAD = math.radians(85)
_TYPICAL_LOAD_ANGLE_DEG = -10.0
# A plant's transformer, on its own rating. It is an earthed star towards the line, and a delta behind.
_TRANSFORMER_PU = 0.004 + 0.12j


def typical_z1_ohm(line: Line) -> complex:
    return cmath.rect(rating.full_load_ohm(line) / _TYPICAL_FAULT_RATINGS, _TYPICAL_ANGLE_RAD)


def _given_impedances_ohm(line: Line, case: Case, terminal: str) -> tuple[complex | None, complex | None]:
    source, filed = case.source_at(terminal), line.terminals[terminal]
    return (
        filed.source_z1_ohm if source.z1_ohm is None else source.z1_ohm,
        filed.source_z0_ohm if source.z0_ohm is None else source.z0_ohm,
    )


def impedances_ohm(line: Line, case: Case, terminal: str) -> tuple[complex, complex]:
    """Z1 and Z0 at the nominal frequency. A load's transformer has a delta towards the line."""
    source = case.source_at(terminal)
    if source.radial_load_mw is not None:
        z1_ohm = line.voltage_kv**2 / loads.lagging_mva(source.radial_load_mw).conjugate()
        return z1_ohm, LEAK_OHM if source.z0_ohm is None else source.z0_ohm
    if source.inverter_mw is not None:
        z0_ohm = _TRANSFORMER_PU * line.voltage_kv**2 / source.inverter_mw
        return LEAK_OHM, z0_ohm if source.z0_ohm is None else source.z0_ohm
    z1, z0 = _given_impedances_ohm(line, case, terminal)
    if z1 is None:
        if z0 is not None and not line.radial:
            raise CaseError(
                f"terminal {terminal} has no source_z1_ohm, and there is no typical value beside a "
                f"source_z0_ohm. Add source_z1_ohm = [R, X] under [terminal.{terminal}] in the line file."
            )
        z1 = typical_z1_ohm(line)
    if line.radial and source.z0_ohm is None:
        z0 = feeder.source_z0_ohm(line, case, z1, z0)
    return complex(z1), complex(z1 if z0 is None else z0)


def assumptions(line: Line, case: Case) -> list[str]:
    """A sentence for each thing that the simulator must guess or leave out."""
    notes = []
    for terminal in line.terminals:
        if not case.source_at(terminal).has_emf:
            continue
        z1, z0 = _given_impedances_ohm(line, case, terminal)
        if z1 is None:
            size_ohm = abs(typical_z1_ohm(line))
            notes.append(f"terminal {terminal} has no source data; took a source of {size_ohm:.3g} ohm.")
        elif z0 is None and not line.radial:
            notes.append(f"terminal {terminal} has no source_z0_ohm; took it to equal source_z1_ohm.")
    if line.link_z1_ohm is not None and len(line.terminals) > 2:
        notes.append("link_z1_ohm joins two buses, but the line has more; left it out.")
    return notes + list(_feeder_assumptions(line, case)) if line.radial else notes


def _feeder_assumptions(line: Line, case: Case) -> Iterator[str]:
    settings, earthing = case.feeder, feeder.earthing(line, case)
    if settings.load_mw is None and not feeder.listed_mw(line):
        yield f"the feeder lists no loads; spread {spelt(feeder.load_mw(line, case), 'MW')} along it."
    for section in line.sections:
        if section.tapped_loads and not feeder.carries_load(line, case, section):
            yield f"section {section.name} has one conductor and no neutral; left its load out."
    [head] = line.terminals
    if not (settings.earthing or line.earthing or line.terminals[head].source_z0_ohm):
        yield "the feeder has no earthing; took it to be solid."
    if earthing == "resistor" and settings.neutral_ohm is None:
        z1_ohm, z0_ohm = impedances_ohm(line, case, head)
        yield f"took a neutral resistor of {(z0_ohm - z1_ohm).real / 3:.3g} ohm."
    if earthing in UNEARTHED and settings.other_feeders_a is None:
        others_a = 3 * rating.phase_v(line) * feeder.others_siemens(line, case)
        yield f"took the other feeders' earth-fault current to be {spelt(others_a, 'A')}."


def rated_peak_v(line: Line) -> float:
    return math.sqrt(2) * rating.phase_v(line)


def emf_volts(line: Line, case: Case, terminal: str) -> dict[int, list[complex]]:
    """The three phases' peak phasors, by harmonic order."""
    source = case.source_at(terminal)
    angle_deg = source.angle_deg
    if angle_deg is None:
        angle_deg = 0.0 if terminal == next(iter(line.terminals)) else _TYPICAL_LOAD_ANGLE_DEG
    peak_v = source.voltage_pu * rated_peak_v(line)
    angles_rad = [math.radians(angle_deg - 120 * phase) for phase in range(3)]
    return {
        order: [cmath.rect(peak_v * percent / 100, order * angle) for angle in angles_rad]
        for order, percent in ((1, 100.0), *source.harmonics)
    }
