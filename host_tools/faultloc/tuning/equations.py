"""What a fault at a known place says of the line.

Each side's phasors are carried along the line to the place. There the fault's voltage is in phase with its
current. If both sides were recorded, they also bring the same voltages, before the fault and during it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from faultloc.lines.line import Line
from faultloc.records.record import Floats
from faultloc.reference.components import Complexes, Loop, across, largest
from faultloc.reference.conductors import Conductors, Leg, amperes, volts
from faultloc.tuning.measuring import Measured, Unusable
from faultloc.tuning.unknowns import Circumstances, Installation

# What no unknown stands for, as shares of the voltage and of the drop to the fault: capacitor VTs that drift
# between one fault and the next, and towers and soil that differ along the way.
_VOLTAGE_NOISE, _DROP_NOISE = 0.004, 0.01
# Without matrices the transpositions are not known either, so each part of the line has its own asymmetry.
_DROP_NOISE_BY_A_SHEET = 0.025
# Radians between a fault's voltage and its current. Footings and shield wires are not quite resistive.
# One side alone knows only its own part of the current, whose angle is not the whole's.
_ANGLE_SIGMA_RAD, _ONE_SIDE_ANGLE_SIGMA_RAD = 0.03, 0.1


@dataclass(frozen=True)
class _Side:
    """The states that one side brings to the fault. `pre` is None if a record lacks it."""

    pre: Complexes | None
    fault: Complexes


class Equations:
    """Raises `Unusable` if neither side of the fault can be followed from its records."""

    def __init__(self, line: Line, measured: Measured) -> None:
        self.measured = measured
        self._index = [section.name for section in line.sections].index(measured.known.section)
        self.section = line.sections[self._index]
        conductors = Conductors(line, measured.frequency_hz)
        self._charging_s = conductors.siemens
        self._loop = Loop(measured.fault_type)
        self._starts = [
            node
            for node in (self.section.start, self.section.end)
            if self._is_recorded(conductors, Leg(self.section, node))
        ]
        if not self._starts:
            raise Unusable("a series capacitor or an unrecorded branch lies between it and its records")
        if len(self._starts) == 1 and any(end.pre is None for end in measured.ends.values()):
            raise Unusable("its record lacks the load before the fault, which one end needs")
        states = [
            state for end in measured.ends.values() for state in (end.pre, end.fault) if state is not None
        ]
        self._pre_sigma_v = _VOLTAGE_NOISE * max(largest(volts(state)) for state in states)
        self._sigma_v = self._fault_sigma_v(conductors)

    def _is_recorded(self, conductors: Conductors, leg: Leg) -> bool:
        """Whether every terminal behind a leg has a record. A bank's varistor is not known well enough."""
        bank, known_km = leg.section.series_capacitor, self.measured.known.distance_km
        is_passed = leg.section is not self.section or (
            bank and leg.from_start(bank.at_km) <= leg.from_start(known_km)
        )
        if bank and is_passed:
            return False
        if leg.near in conductors.line.terminals:
            return leg.near in self.measured.ends
        behind = conductors.legs(leg.near, leg.section)
        return all(self._is_recorded(conductors, one.reversed()) for one in behind)

    def _fault_sigma_v(self, conductors: Conductors) -> float:
        during = {name: end.fault for name, end in self.measured.ends.items()}
        drop_noise = _DROP_NOISE if self.section.z_ohm_per_km else _DROP_NOISE_BY_A_SHEET
        variance = self._pre_sigma_v**2
        for start in self._starts:
            leg = Leg(self.section, start)
            at_fault = self._carried(conductors, during, leg, self.measured.known.distance_km)
            for name in self._terminals_behind(conductors, leg):
                noise = self.measured.noise[name]
                drop_v = np.abs(during[name][:3] - volts(at_fault)).max()
                current_share = noise[3:].max() / max(np.abs(during[name][3:6]).max(), noise[3:].max(), 1e-9)
                variance += noise[:3].max() ** 2 + drop_v**2 * (drop_noise**2 + current_share**2)
        return float(np.sqrt(variance))

    def _terminals_behind(self, conductors: Conductors, leg: Leg) -> Iterator[str]:
        if leg.near in conductors.line.terminals:
            yield leg.near
        for one in conductors.legs(leg.near, leg.section):
            yield from self._terminals_behind(conductors, one.reversed())

    @staticmethod
    def _carried(conductors: Conductors, phasors: dict[str, Complexes], leg: Leg, km: float) -> Complexes:
        return conductors.carry(conductors.arriving(phasors, leg)[0], leg, leg.from_start(km))

    def _sides(self, installation: Installation, circumstances: Circumstances) -> list[_Side]:
        def corrected(name: str, phasors: Complexes) -> Complexes:
            true = phasors * circumstances.turns[name]
            true[:6] *= installation.ratios[name]
            true[3:6] += 1j * installation.reactors[name] * self._charging_s * true[:3]
            return true

        ends = self.measured.ends
        during = {name: corrected(name, end.fault) for name, end in ends.items()}
        before = {name: corrected(name, end.pre) for name, end in ends.items() if end.pre is not None}
        conductors, km = Conductors(installation.line, self.measured.frequency_hz), circumstances.distance_km
        legs = [Leg(installation.line.sections[self._index], start) for start in self._starts]
        return [
            _Side(
                self._carried(conductors, before, leg, km) if len(before) == len(ends) else None,
                self._carried(conductors, during, leg, km),
            )
            for leg in legs
        ]

    def misfit(self, installation: Installation, circumstances: Circumstances) -> Floats:
        """Each equation's error, in standard deviations."""
        sides = self._sides(installation, circumstances)
        if len(sides) == 1:
            return self._from_one_side(sides[0], _ONE_SIDE_ANGLE_SIGMA_RAD * circumstances.angle)
        return self._from_both_sides(sides[0], sides[1], _ANGLE_SIGMA_RAD * circumstances.angle)

    def _from_one_side(self, side: _Side, angle_rad: float) -> Floats:
        """Its current's change stands for the fault's, less the zero sequence, which divides otherwise."""
        assert side.pre is not None
        fault_a = self._loop.aerial(amperes(side.fault - side.pre)) * np.exp(1j * angle_rad)
        return np.array([across(self._loop.whole(volts(side.fault)), fault_a) / self._sigma_v])

    def _from_both_sides(self, one: _Side, other: _Side, angle_rad: float) -> Floats:
        """Whatever resistances and arcs join the faulted phases, together they take no reactive power."""
        differences = [volts(one.fault - other.fault) / self._sigma_v]
        if one.pre is not None and other.pre is not None:
            differences.append(volts(one.pre - other.pre) / self._pre_sigma_v)
        both, phases = one.fault + other.fault, self._loop.phases
        fault_v, fault_a = volts(both)[phases] / 2, amperes(both)[phases] * np.exp(1j * angle_rad)
        reactive_v = np.vdot(fault_a, fault_v).imag / np.linalg.norm(fault_a)
        return np.append(np.concatenate(differences).view(float), reactive_v / self._sigma_v)
