"""Narrow a record's several three-phase sets to the line's own, by their names and their signals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from faultloc.lines.line import Line
from faultloc.records.channels.two_cts import with_two_ct_sets
from faultloc.records.cycles import LOOK_BACK, Cycles, Phasors, earlier, rise, signal_hz
from faultloc.records.naming import PhaseSet, line_to_line, phase_sets, waveform_kinds
from faultloc.records.neutral import TURNS, displaced
from faultloc.records.record import Record
from faultloc.records.units import CURRENT, quantity

# A set this far below the largest of its kind is a spare input.
_DEAD = 1e-3
# In one cycle of eight samples or more, noise does not fake a fundamental this many times its own RMS.
_ABOVE_NOISE = 3
# A set that changes by less than this share of the most changed one has no part in the fault.
_BYSTANDER = 0.1
# Two instrument transformers on one conductor agree this well.
_SAME = 0.03
# Of the voltage. A short circuit on a feeder lowers its own bus's by more, and switching by less.
_SHORT_CIRCUIT_DIP = 0.1

Preference = Callable[[PhaseSet], bool]


def fits_voltage(peak_v: float, line: Line) -> bool:
    """Whether a peak could be the line's, given overvoltages and a record that starts late."""
    return 0.5 < peak_v / (line.voltage_kv * 1e3 * math.sqrt(2 / 3)) < 3


def _narrowed(sets: list[PhaseSet], preferences: Iterable[Preference]) -> list[PhaseSet]:
    for preferred in preferences:
        if len(sets) > 1:
            sets = list(filter(preferred, sets)) or sets
    return sets


class Survey:
    """A record's sets. Its signals are looked at only if there is a choice to make."""

    def __init__(self, record: Record, line: Line | None = None, terminal: str = "") -> None:
        self.record, self.line, self.terminal = record, line, terminal
        self._noises: dict[PhaseSet, float] = {}

    @cached_property
    def sets(self) -> list[PhaseSet]:
        return with_two_ct_sets(self.record, phase_sets(self.record), self.line, lambda: self.cycles)

    @cached_property
    def frequency_hz(self) -> float | None:
        signals = [self.record.channels[index].values for index in waveform_kinds(self.record)]
        return signal_hz(self.record.time_s, signals, self.record.frequency_hz) or self.record.frequency_hz

    @cached_property
    def cycles(self) -> Cycles:
        hz = self.frequency_hz or (self.line.frequency_hz if self.line else 50)
        return Cycles(self.record, hz if 1 < hz < 1e4 else 50)

    def unnamed_sets(self, kind: str) -> list[PhaseSet]:
        """Neighbouring channels whose names say nothing, but whose waves are balanced in the order ABC."""
        between = line_to_line(self.record)
        free = [i for i, found in waveform_kinds(self.record).items() if found == kind and i not in between]
        sets = []
        while len(free) >= 3 and len(self.cycles.time_s):
            phasors = self.cycles.phasors(free[:3])
            turned = phasors * TURNS.conj()[:, None]
            balanced = np.abs(turned - turned.mean(axis=0)).max(axis=0) < 0.15 * np.abs(turned.mean(axis=0))
            if balanced[:LOOK_BACK].all():
                sets.append(PhaseSet(kind, tuple(free[:3])))
            del free[: 3 if balanced[:LOOK_BACK].all() else 1]
        return sets

    def voltages(self, sets: list[PhaseSet], currents: PhaseSet | None) -> list[PhaseSet]:
        """The sets that could be the line's, likeliest first. More than one means that it is not clear."""
        if len(sets) < 2 or not len(self.cycles.time_s):
            return _narrowed(sets, self._by_name(currents))
        sets = _narrowed(sets, [self._is_wave])
        sets = _narrowed(sets, [self._alive(sets), self._has_three_phases])
        sets = _narrowed(sets, [self._near_voltage(0.5, 3), self._near_voltage(0.8, 1.25)])
        sets = _narrowed(sets, self._by_name(currents))
        sets = sorted(sets, key=self._dip, reverse=True)
        has_place = self.line is not None and self._dip(sets[0]) > _SHORT_CIRCUIT_DIP
        if any(map(self._has_earth_fault, sets)) and not has_place:
            return self._with_the_earth_fault(sets, currents)
        sets = [found for found in sets if self._dip(found) >= _BYSTANDER * self._dip(sets[0])]
        return self._distinct(sets, self._fault_window)

    def _with_the_earth_fault(self, sets: list[PhaseSet], currents: PhaseSet | None) -> list[PhaseSet]:
        """Of several busbars, the one whose neutral moves first. A line's currents may be on another, and
        are known to be on this one only if their residual steps with it."""
        sets = sorted(sets, key=self._earth_fault_window)
        window = self._earth_fault_window(sets[0])
        distinct = self._distinct(sets, min(window + 1, len(self.cycles.time_s) - 1))
        if self.line is None:
            return distinct[:1]
        candidates = [currents] if currents else [found for found in self.sets if found.kind == CURRENT]
        is_on_it = len(candidates) == 1 and self._residual_step(candidates[0], window) > _ABOVE_NOISE
        return distinct[:1] if is_on_it else distinct

    def beside_the_fault(self, voltages: list[PhaseSet]) -> list[PhaseSet]:
        """Of several circuits' voltages, those that are named like the currents that carry the fault."""
        if self._has_earth_fault(voltages[0]):
            return voltages  # no current tells of it
        currents = self.currents([found for found in self.sets if found.kind == CURRENT], None)
        return _narrowed(voltages, [lambda found: any(map(found.goes_with, currents))])

    def currents(self, sets: list[PhaseSet], voltages: PhaseSet | None) -> list[PhaseSet]:
        """As `voltages`. Of the sets that carry the fault, the line's is the one with the fault ahead."""
        if len(sets) < 2 or not len(self.cycles.time_s):
            return _narrowed(sets, self._by_name(voltages))
        double = bool(self.line and self.line.double_circuit)
        sets = _narrowed(sets, [self._is_wave])
        sets = _narrowed(sets, [self._alive(sets), lambda found: not found.remote])
        if voltages and self._has_earth_fault(voltages):
            # The fault hardly changes a phase current, so a set that rises is likely another busbar's.
            sets = _narrowed(sets, [voltages.goes_with])
            window = self._earth_fault_window(voltages)
            sets = sorted(sets, key=lambda found: self._residual_step(found, window), reverse=True)
            if not self._dip(voltages) > _SHORT_CIRCUIT_DIP:
                return _narrowed(sets, self._by_name(voltages))
        faulted = self._faulted(sets)
        sets = _narrowed(sets, [lambda found: double or found in faulted, *self._by_name(voltages)])
        # Like currents are not one choice, as like voltages are: two breakers may share a line equally.
        if len(sets) == 1 or not self._has_fault(max(sets, key=self._rise)):
            return sets
        sets = sorted(sets, key=self._rise, reverse=True)
        if double and len(sets) == 2:  # the faulted circuit carries more
            return sets[:1] if self._rise(sets[0]) > (1 + _SAME) * self._rise(sets[1]) else sets
        return self._ahead(sets, voltages) if voltages else sets

    def _by_name(self, partner: PhaseSet | None) -> list[Preference]:
        return [
            lambda found: all(
                q and q.stated for q in (quantity(self.record.channels[i]) for i in found.indices)
            ),
            lambda found: not found.remote,
            lambda found: found.plain,
            lambda found: partner is not None and found.goes_with(partner),
            lambda found: found.is_at(self.terminal),
        ]

    def _phasors(self, found: PhaseSet) -> Phasors:
        return self.cycles.of_terms(found.terms())

    def _size(self, found: PhaseSet) -> float:
        return float(np.abs(self._phasors(found)).max())

    def _alive(self, sets: list[PhaseSet]) -> Preference:
        largest = max(map(self._size, sets))
        return lambda found: self._size(found) > _DEAD * largest

    def _is_wave(self, found: PhaseSet) -> bool:
        """An unwired input is noise, whose size depends on its range and says nothing."""
        return self._size(found) > _ABOVE_NOISE * self._noise(found)

    def _noise(self, found: PhaseSet) -> float:
        if found not in self._noises:
            self._noises[found] = max(map(self.cycles.noise, found.indices))
        return self._noises[found]

    def _has_three_phases(self, found: PhaseSet) -> bool:
        """A synchronism check's set has one phase wired, and a neutral's channels have none."""
        sizes = np.abs(self._phasors(found))
        return bool(sizes.min(axis=0).max() > 0.4 * sizes.max())

    def _near_voltage(self, low: float, high: float) -> Preference:
        def near(found: PhaseSet) -> bool:
            level_v = np.abs(self._phasors(found)).min(axis=0).max()
            return (
                self.line is not None and low < level_v * math.sqrt(3) / (self.line.voltage_kv * 1e3) < high
            )

        return near

    def _rise(self, found: PhaseSet) -> float:
        return float(rise(self._phasors(found)).max())

    def _has_fault(self, found: PhaseSet) -> bool:
        return self._rise(found) > max(0.2 * self._size(found), _ABOVE_NOISE * self._noise(found))

    def _faulted(self, sets: list[PhaseSet]) -> list[PhaseSet]:
        best = max(sets, key=self._rise)
        least = _BYSTANDER * self._rise(best) if self._has_fault(best) else 0
        return [found for found in sets if self._rise(found) >= least]

    @cached_property
    def _fault_window(self) -> int:
        """The first window that lies well inside the fault. Later, breakers part sets that were one."""
        currents = [found for found in self.sets if found.kind == CURRENT and self._has_fault(found)]
        if not currents:
            return len(self.cycles.time_s) - 1
        rises = rise(self._phasors(max(currents, key=self._rise)))
        first = int((rises > 0.3 * rises.max()).argmax())
        return first + int(rises[first : first + 3].argmax())

    def _change(self, found: PhaseSet) -> Phasors:
        """What the fault changed, less the zero sequence, which has paths of its own."""
        phasors = self._phasors(found)
        change = (phasors - earlier(phasors))[:, self._fault_window]
        return change - change.mean()

    def _dip(self, found: PhaseSet) -> float:
        return float(np.linalg.norm(self._change(found))) / (self._size(found) or 1)

    def _has_earth_fault(self, voltages: PhaseSet) -> bool:
        return self._earth_fault_window(voltages) < len(self.cycles.time_s)

    def _earth_fault_window(self, voltages: PhaseSet) -> int:
        """The first in which the neutral is displaced, or else one past the last."""
        return int(np.append(displaced(self._phasors(voltages)), True).argmax())

    def _residual_step(self, currents: PhaseSet, window: int) -> float:
        """How far the phases' sum steps at a window, in multiples of its usual change before it."""
        residual = self._phasors(currents).sum(axis=0)
        steps = np.abs(residual - earlier(residual))
        usual = steps[1 : max(window - 1, 1)]
        if len(currents.indices) < 3 or not len(usual):
            return 0.0
        return float(steps[window : window + 2].max() / max(usual.max(), _DEAD**2 * self._size(currents)))

    def _distinct(self, sets: list[PhaseSet], window: int) -> list[PhaseSet]:
        """Those that differ from the first in the fault's window or before. Joined buses are one choice."""
        windows = [max(window - LOOK_BACK, 0), window]
        first = self._phasors(sets[0])[:, windows]
        limit = _SAME * np.abs(first).max()
        same = [s for s in sets if np.abs(self._phasors(s)[:, windows] - first).max() <= limit]
        return [min(same, key=lambda found: found.indices), *(found for found in sets if found not in same)]

    def _ahead(self, sets: list[PhaseSet], voltages: PhaseSet) -> list[PhaseSet]:
        volts = self._change(voltages)

        def impedance(found: PhaseSet) -> complex:
            """The angle of the source behind, with a size of 1 if both changes have the same pattern."""
            amperes = self._change(found)
            return complex(-np.vdot(amperes, volts) / (np.linalg.norm(amperes) * np.linalg.norm(volts) or 1))

        # Across a star-delta transformer, an unbalanced fault's pattern is turned by 30 degrees.
        sets = _narrowed(sets, [lambda found: abs(impedance(found)) > 0.93])
        ahead = _narrowed(sets, [lambda found: impedance(found).imag + 0.3 * impedance(found).real > 0])
        # Several ahead may be two CTs of one line, unless the largest alone takes what the bus is fed.
        fed = sum((self._change(found) for found in sets if found not in ahead), np.zeros(3, complex))
        taken = self._change(ahead[0])
        return ahead[:1] if np.linalg.norm(taken + fed) < 0.25 * np.linalg.norm(taken) else ahead
