"""A system whose phases run A, C, B is located with B and C exchanged."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from faultloc.lines.line import Line
from faultloc.records.waveforms import SAMPLES_PER_CYCLE, Waveforms
from faultloc.reference.components import negative, positive
from faultloc.reference.phasors import full_cycle_dft
from faultloc.result import Result

_EXCHANGED = (0, 2, 1, 3, 5, 4, 6, 8, 7)
_TYPES = {"BG": "CG", "CG": "BG", "AB": "CA", "CA": "AB", "ABG": "CAG", "CAG": "ABG"}
_LETTERS = str.maketrans("BC", "CB")
_CLEARLY = 3  # negative over positive sequence; no fault takes it above 1


def is_acb(line: Line, waveforms: Mapping[str, Waveforms]) -> bool:
    """Never on a line with phase matrices, which would have to be exchanged too."""
    if any(section.z_ohm_per_km for section in line.sections):
        return False
    if any(one.samples.shape[1] < SAMPLES_PER_CYCLE for one in waveforms.values()):
        return False
    volts = [full_cycle_dft(one.samples[:3], 0) for one in waveforms.values()]
    return all(abs(negative(one)) > _CLEARLY * abs(positive(one)) for one in volts)


def exchanged_waveforms(waveforms: Waveforms) -> Waveforms:
    rows = list(_EXCHANGED[: len(waveforms.samples)])
    return replace(waveforms, samples=waveforms.samples[rows], usable=waveforms.usable[rows])


def exchanged_result(result: Result) -> Result:
    """By the records' own names for the phases."""

    def back(phasors: tuple[complex, ...]) -> tuple[complex, ...]:
        return tuple(phasors[row] for row in _EXCHANGED[: len(phasors)])

    terminals = {
        name: replace(one, pre=one.pre and back(one.pre), fault=back(one.fault))
        for name, one in result.terminals.items()
    }
    fault_type = result.fault_type and _TYPES.get(result.fault_type, result.fault_type)
    earth_fault = result.earth_fault
    if earth_fault:
        earth_fault = replace(earth_fault, phase=earth_fault.phase.translate(_LETTERS))
    return replace(result, fault_type=fault_type, terminals=terminals, earth_fault=earth_fault)


def exchanged_line(line: Line) -> Line:
    """With its laterals' conductors renamed likewise."""
    sections = (replace(one, phases=one.phases and one.phases.translate(_LETTERS)) for one in line.sections)
    return replace(line, sections=tuple(sections))
