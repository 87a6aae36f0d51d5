"""Plays shots into one relay, on one range of current, and times its elements."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from faultloc.errors import InputError
from faultloc.lines.line import Line
from faultloc.protection.settings import EarthFault, Overcurrent, Zone, protected_ohm
from faultloc.protection.trips import Trip
from faultloc_hil.boards.setup import range_a
from faultloc_hil.comparison.stage import Stage
from faultloc_hil.comparison.trips import compare_trips
from faultloc_hil.injection.tripping import Bench, Shoot
from faultloc_hil.relay_tests.checks import Check
from faultloc_hil.relay_tests.shots import HEALTHY_CYCLES, Shot, State, as_waveforms

OFF_NOMINAL_HZ = 5
HIGHEST_MULTIPLE = 20
STRONGEST_SOURCE = 0.2  # of the line's impedance
_CHARGING_OVER_LEAST = 50  # a coil leaves little of the charging current
BEYOND_THE_RANGE = "its current is beyond the inputs' range"


def charging_a(line: Line, element: EarthFault) -> float:
    """The residual current that a test's solid earth fault draws: the feeder's own, or enough to pick up."""
    farads = 1e-9 * sum(section.c0_nf_per_km * section.length_km for section in line.sections)
    own_a = math.sqrt(3) * 2 * math.pi * line.frequency_hz * farads * 1000 * line.voltage_kv
    return max(own_a, _CHARGING_OVER_LEAST * (element.pick_up_a or 0))


def with_a_range(bench: Bench) -> Bench:
    """One that holds as many of the shots as it can, and still resolves every setting.
    Raises `InputError` if no range suits the settings."""
    line = bench.line
    quiet = as_waveforms(line, Shot(State(), 1).samples(line, 1))
    bench.injection(quiet)
    if bench.sampling.full_scale_a:
        return bench
    line_a = 1000 * line.voltage_kv / math.sqrt(3) / abs(protected_ohm(line, bench.terminal)[0])
    largest_a = [line_a / STRONGEST_SOURCE for one in bench.protection.elements if isinstance(one, Zone)]
    for one in bench.protection.elements:
        if isinstance(one, Overcurrent):
            largest_a.append(math.sqrt(3) * one.pick_up_a * (HIGHEST_MULTIPLE if one.curve else 5))
        elif isinstance(one, EarthFault):
            largest_a.append(charging_a(line, one))
    full_scale_a = range_a(line, bench.terminal, bench.protection, quiet)
    while full_scale_a < 2 * math.sqrt(2) * max(largest_a, default=0):
        try:
            _on_range(bench, 2 * full_scale_a).injection(quiet)
        except InputError:
            break
        full_scale_a *= 2
    return _on_range(bench, full_scale_a)


def _on_range(bench: Bench, full_scale_a: float) -> Bench:
    return replace(bench, sampling=replace(bench.sampling, full_scale_a=full_scale_a))


class TestSet:
    """`bench` has its range. With `compare`, `comparisons` gathers a check against the reference for each
    timed shot."""

    __test__ = False  # for pytest

    def __init__(self, shoot: Shoot, bench: Bench, compare: bool = False) -> None:
        self._shoot, self._compare = shoot, compare
        self.bench, self.line = bench, bench.line
        self.full_scale_a = bench.sampling.full_scale_a or math.inf
        self.phase_v = 1000 * self.line.voltage_kv / math.sqrt(3)
        self.cycle_s = 1 / self.line.frequency_hz
        self.line_ohm, z0_ohm = protected_ohm(self.line, bench.terminal)
        self.earth_factor = (2 + z0_ohm / self.line_ohm) / 3  # 1 + k0
        self.along_the_line = cmath.rect(1, -cmath.phase(self.line_ohm))
        self.x_over_r = self.line_ohm.imag / max(self.line_ohm.real, 1e-9)
        self.comparisons: list[Check] = []

    def holds(self, state: State) -> bool:
        return state.peak_a < self.full_scale_a

    def operations(self, name: str, samples: NDArray[np.float64], until_it_trips: bool = False) -> list[Trip]:
        """One element's, in seconds from the inception."""

        def is_enough(trips: list[Trip]) -> bool:
            return until_it_trips and any(one.element == name and one.trip_s for one in trips)

        trips = self._shoot(self.bench, as_waveforms(self.line, samples), is_enough)
        return [one.later(-HEALTHY_CYCLES * self.cycle_s) for one in trips if one.element == name]

    def trip_s(self, name: str, label: str, shot: Shot | NDArray[np.float64]) -> float | None:
        samples = shot.samples(self.line, self.x_over_r) if isinstance(shot, Shot) else shot
        trips = self.operations(name, samples, until_it_trips=True)
        if self._compare:
            self._against_the_reference(name, label, samples, trips)
        return next((one.trip_s for one in trips if one.trip_s is not None), None)

    def _against_the_reference(
        self, name: str, label: str, samples: NDArray[np.float64], trips: list[Trip]
    ) -> None:
        protection = self.bench.protection
        alone = replace(protection, elements=tuple(one for one in protection.elements if one.name == name))
        waveforms, start_s = as_waveforms(self.line, samples), -HEALTHY_CYCLES * self.cycle_s
        for one in compare_trips(replace(self.bench, protection=alone), waveforms, trips, start_s).checks:
            if isinstance(one, Stage):
                shot = f"{label}: {one.note}"
                self.comparisons.append(
                    Check(name, "reference", shot, one.difference, 0, (0, one.limit), one.unit)
                )
            else:
                self.comparisons.append(Check(name, "reference", label, skipped=one.reason))

    def holds_back(self, name: str, label: str, shot: Shot | NDArray[np.float64]) -> Check:
        if isinstance(shot, Shot) and not self.holds(shot.during):
            return Check(name, "holds back", label, skipped=BEYOND_THE_RANGE)
        return Check(name, "holds back", label, self.trip_s(name, label, shot), unit="s")
