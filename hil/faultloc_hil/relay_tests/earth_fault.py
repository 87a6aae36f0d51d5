"""The earth-fault element's tests: its voltage, its time, and its direction."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from faultloc.protection.settings import EarthFault
from faultloc_hil.relay_tests.checks import Check
from faultloc_hil.relay_tests.shots import Shot, State
from faultloc_hil.relay_tests.test_set import OFF_NOMINAL_HZ, TestSet, charging_a

_MARGIN = 0.05  # either side of the setting
_MEASURING_CYCLES = 3
_RISE_CYCLES = 0.1
_COIL_LOSS = 0.05  # of the charging current
_LEAST_STEPS = 1000  # of the converter's, in the residual current
_FULL_SCALE_COUNTS = 32767


def _samples(
    test_set: TestSet, element: EarthFault, neutral: float, is_in_front: bool, offset_hz: float = 0
) -> NDArray[np.float64]:
    """Phase A's voltage falls by `neutral`, and the others move with it.

    A healthy feeder takes its own charging current. A faulted one supplies the rest of the network's, and
    any coil's.
    """
    line = test_set.line
    shot = Shot(State(), element.delay_s / test_set.cycle_s + 2 * _MEASURING_CYCLES, offset_hz=offset_hz)
    time_s, step_rad = shot.time_s(line), 2 * np.pi / 32
    risen = -np.expm1(-np.maximum(time_s, 0) / (_RISE_CYCLES * test_set.cycle_s))
    wave = -(shot.turning(line) * risen).real
    charging = np.gradient(wave) / step_rad
    if is_in_front and line.earthing == "coil":
        flux = np.cumsum(wave) - wave / 2
        charging = charging + 1.05 * step_rad * (flux - flux[-32:].mean() * risen) + _COIL_LOSS * wave
    step_a = test_set.full_scale_a / _FULL_SCALE_COUNTS * test_set.bench.sampling.step_counts
    peak_a = max(math.sqrt(2) * charging_a(line, element), _LEAST_STEPS * step_a)
    samples = shot.samples(line, 1)
    samples[:3] += neutral * test_set.phase_v * wave
    samples[3:] += (
        (-1 if is_in_front else 1) * min(peak_a, test_set.full_scale_a) / math.sqrt(2) / 3 * charging
    )
    return samples


def test_earth_fault(test_set: TestSet, element: EarthFault) -> Iterator[Check]:
    name, setting = element.name, element.pick_up_percent / 100
    limits = (element.delay_s, element.delay_s + _MEASURING_CYCLES * test_set.cycle_s)
    for label, neutral, offset_hz in (
        ("a solid fault in front", 1, 0),
        (f"the neutral at {1 + _MARGIN:g} times the setting", (1 + _MARGIN) * setting, 0),
        *(
            (f"a fault at {test_set.line.frequency_hz + hz:g} Hz", 1, hz)
            for hz in (-OFF_NOMINAL_HZ, OFF_NOMINAL_HZ)
        ),
    ):
        measured_s = test_set.trip_s(name, label, _samples(test_set, element, neutral, True, offset_hz))
        yield Check(name, "time", label, measured_s, element.delay_s, limits, "s")
    low = _samples(test_set, element, (1 - _MARGIN) * setting, True)
    yield test_set.holds_back(name, f"the neutral at {1 - _MARGIN:g} times the setting", low)
    yield test_set.holds_back(name, "a fault on another feeder", _samples(test_set, element, 1, False))
