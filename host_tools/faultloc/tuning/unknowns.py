"""What may be wrong with a line's data, its instruments and a fault's report.

The fit counts each unknown in standard deviations, from what the line file says. Only the impedances are
wanted. The rest are fitted too, so that the impedances' uncertainty includes them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from faultloc.lines.line import Line, Section
from faultloc.lines.matrices import phase_matrices, with_sequence_values
from faultloc.records.record import Floats
from faultloc.reference.components import Complexes

QUANTITIES = ("z1", "z0")
# Logarithms of Z1's size, of its R/X, and of the same for Z0. Wide, so that the faults decide.
IMPEDANCE_SIGMAS = np.array([[0.3, 0.3], [0.5, 0.4]])
# Of Z1: how far a pair of phases' mutual reactance is from the average, where the towers are not given.
_ASYMMETRY_SIGMA = 0.07
_PAIRS = ((0, 1), (1, 2), (0, 2))
_CAPACITANCE_SIGMA = 0.15
# Each VT's and each CT's ratio, and its angle in radians.
_INSTRUMENT_SIGMAS = np.repeat([0.005, 0.01], 3)
# Of the line's charging: a shunt reactor at a terminal, which line files often leave out.
_REACTOR_SIGMA = 0.3
# A patrol names a tower, and waves come about as near. Sag and detours add a share of the section.
_PLACE_SIGMA_KM, _PLACE_SIGMA_SHARE = 0.2, 0.002
_CLOCK_SIGMA_RAD = 1.0  # as good as unknown


@dataclass(frozen=True)
class Installation:
    """What all faults share. By terminal: the channels' ratios, and a reactor's share of the charging."""

    line: Line
    ratios: dict[str, Complexes]
    reactors: dict[str, float]


@dataclass(frozen=True)
class Circumstances:
    """Of one fault: its true place, its impedance's angle in standard deviations, and each clock's turn."""

    distance_km: float
    angle: float
    turns: dict[str, complex]


class Unknowns:
    """Sections with the same impedances are one kind of line, and are learned together.

    The shared unknowns are each kind's impedances, then the rest of the line's, then each terminal's.
    """

    def __init__(self, line: Line) -> None:
        self.line = line
        alike: dict[tuple[complex, complex], list[Section]] = {}
        for section in line.sections:
            alike.setdefault((section.z1_ohm_per_km, section.z0_ohm_per_km), []).append(section)
        self.kinds = list(alike.values())
        self._of_impedances = len(self.kinds) * IMPEDANCE_SIGMAS.size
        self._of_line = self._of_impedances + len(_PAIRS) + 1
        self.shared = self._of_line + (2 * len(_INSTRUMENT_SIGMAS) + 1) * len(line.terminals)
        self.per_fault = 2 + len(line.terminals)

    def impedances(self, shared: Floats) -> Complexes:
        """[kind, quantity], in ohms a kilometre."""
        old = np.array([[kind[0].z1_ohm_per_km, kind[0].z0_ohm_per_km] for kind in self.kinds])
        logarithms = shared[: self._of_impedances].reshape(-1, *IMPEDANCE_SIGMAS.shape) * IMPEDANCE_SIGMAS
        size, resistance = np.moveaxis(np.exp(logarithms), -1, 0)
        return np.asarray(size * (resistance * old.real + 1j * old.imag))

    def installation(self, shared: Floats) -> Installation:
        asymmetry, capacitance = shared[self._of_impedances : self._of_line - 1], shared[self._of_line - 1]
        varied = {
            section.name: _varied(section, z1, z0, asymmetry, capacitance)
            for kind, (z1, z0) in zip(self.kinds, self.impedances(shared), strict=True)
            for section in kind
        }
        line = replace(self.line, sections=tuple(varied[section.name] for section in self.line.sections))
        ratios, reactors = {}, {}
        for name, own in zip(
            line.terminals, shared[self._of_line :].reshape(len(line.terminals), -1), strict=True
        ):
            size, angle = own[1:].reshape(2, -1) * _INSTRUMENT_SIGMAS
            ratios[name], reactors[name] = np.exp(size + 1j * angle), _REACTOR_SIGMA * own[0]
        return Installation(line, ratios, reactors)

    def circumstances(self, own: Floats, section: Section, distance_km: float) -> Circumstances:
        place, angle, *clocks = own
        on_a_model = 0.01 * section.length_km  # or on a line of a few spans
        sigma_km = np.hypot(min(_PLACE_SIGMA_KM, on_a_model), _PLACE_SIGMA_SHARE * section.length_km)
        turns = np.exp(1j * _CLOCK_SIGMA_RAD * np.array(clocks))
        return Circumstances(
            distance_km + sigma_km * place, angle, dict(zip(self.line.terminals, turns, strict=True))
        )


def _varied(section: Section, z1: complex, z0: complex, asymmetry: Floats, capacitance: float) -> Section:
    z, c = phase_matrices(section, 0)
    z = with_sequence_values(z, z1, z0)
    if section.z_ohm_per_km is None:
        for (j, k), size in zip(_PAIRS, asymmetry - np.mean(asymmetry), strict=True):
            z[j, k] = z[k, j] = z[j, k] + 1j * z1.imag * _ASYMMETRY_SIGMA * size
    c = c * np.exp(_CAPACITANCE_SIGMA * capacitance)
    return replace(section, z_ohm_per_km=tuple(map(tuple, z)), c_nf_per_km=tuple(map(tuple, c)))
