"""The loads along a line, as constant impedances."""

from __future__ import annotations

import math

import numpy as np

from faultloc.lines.line import TYPICAL_POWER_FACTOR, Line, Section
from faultloc.records.record import Floats
from faultloc.simulator import feeder
from faultloc.simulator.case import Case
from faultloc.simulator.elements import CLARKE

# A spread load is lumped at both ends of stretches, each at most this share of the loaded length.
_LONGEST_SHARE = 1 / 12


def lagging_mva(mw: float, power_factor: float = TYPICAL_POWER_FACTOR) -> complex:
    return complex(mw, mw * math.tan(math.acos(power_factor)))


def branches(line: Line, conductors: list[int], earthed: bool, mva: complex) -> tuple[Floats, complex]:
    """A load that draws `mva` at the nominal voltage: the rows that take the three phase voltages to its
    branches', and each branch's impedance."""
    phases = np.eye(3)[conductors]
    star_ohm = line.voltage_kv**2 / mva.conjugate()
    if earthed:
        return phases, star_ohm * len(conductors) / 3
    if len(conductors) == 2:
        return phases[:1] - phases[1:], star_ohm
    return CLARKE[1:], star_ohm


class Loading:
    """Where a line's load is. A feeder's is spread evenly if its file lists none."""

    def __init__(self, line: Line, case: Case) -> None:
        self._loaded = {s.name for s in line.sections if feeder.carries_load(line, case, s)}
        loaded_km = sum(s.length_km for s in line.sections if s.name in self._loaded)
        self._longest_km = _LONGEST_SHARE * loaded_km
        self._listed_scale, self._spread_mva_per_km = 1.0, 0j
        if line.radial and (listed_mw := feeder.listed_mw(line)):
            self._listed_scale = feeder.load_mw(line, case) / listed_mw
        elif line.radial and loaded_km:
            self._spread_mva_per_km = lagging_mva(feeder.load_mw(line, case)) / loaded_km

    def listed_mva(self, section: Section) -> list[tuple[float, complex]]:
        """Each listed load, after its distance along the section."""
        loads = section.tapped_loads if section.name in self._loaded else ()
        return [(load.at_km, self._listed_scale * complex(load.mw, load.mvar)) for load in loads]

    def spread_mva_per_km(self, section: Section) -> complex:
        return self._spread_mva_per_km if section.name in self._loaded else 0j

    def stops_km(self, section: Section) -> list[float]:
        """Where the section needs a node for its load."""
        if not self.spread_mva_per_km(section):
            return [km for km, _ in self.listed_mva(section)]
        pieces = math.ceil(section.length_km / self._longest_km)
        return [section.length_km * piece / pieces for piece in range(1, pieces)]
