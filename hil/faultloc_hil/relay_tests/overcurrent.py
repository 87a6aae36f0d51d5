"""An overcurrent element's tests: ramps, points along its curve, its direction, and an inrush."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from faultloc.protection.curves import operating_s
from faultloc.protection.settings import Overcurrent
from faultloc_hil.relay_tests.checks import Check, around
from faultloc_hil.relay_tests.shots import Shot, State, fault
from faultloc_hil.relay_tests.test_set import BEYOND_THE_RANGE, HIGHEST_MULTIPLE, OFF_NOMINAL_HZ, TestSet

_LEVEL_TOLERANCE = 0.03
_CURVE_TOLERANCE, _DELAY_TOLERANCE = 0.04, 0.01
_MEASURING_CYCLES = 2  # that a relay may take on top of its time
_RAMP_A_CYCLE = 0.005  # of the pick-up
_RAMP_MARGIN = 0.1
_MULTIPLES = (1.5, 2, 3, 5, 10, HIGHEST_MULTIPLE)
_LONGEST_S = 60
# The fault that each quantity is tested with, its voltage, and its phase current for one ampere measured.
_FAULTS = {"phase": ("ABC", 0.85, 1), "residual": ("AG", 0.6, 1), "negative": ("BC", 0.7, math.sqrt(3))}
_NO_SUCH_FAULT = "no fault behind the relay can draw that current through this line"


def _state(test_set: TestSet, element: Overcurrent, multiple: float, is_opposite: bool = False) -> State:
    kind, volts, factor = _FAULTS[element.measures]
    sign = -1 if (element.direction == "reverse") != is_opposite else 1
    return fault(kind, volts, sign * multiple * factor * element.pick_up_a * test_set.along_the_line)


def _can_come_from_behind(test_set: TestSet, element: Overcurrent, multiple: float) -> bool:
    """The negative-sequence voltage must be at least the current's drop along the line."""
    line_a = test_set.phase_v / abs(test_set.line_ohm)
    most_a = {"phase": math.inf, "residual": line_a, "negative": line_a / 2.5}[element.measures]
    return multiple * element.pick_up_a < most_a


def _ramp(test_set: TestSet, element: Overcurrent, offset_hz: float) -> Iterator[Check]:
    """Up through the pick-up, and down through the drop-off."""
    label = f"ramp at {test_set.line.frequency_hz + offset_hz:g} Hz"
    low, high = element.reset_ratio - _RAMP_MARGIN, 1 + _RAMP_MARGIN
    if element.direction == "reverse" and not _can_come_from_behind(test_set, element, high):
        yield Check(element.name, "pick-up", label, skipped=_NO_SUCH_FAULT)
        return
    cycles = (high - low) / _RAMP_A_CYCLE
    corners_s, multiples = np.array([0, 1, 2]) * cycles * test_set.cycle_s, [low, high, low]
    shot = Shot(_state(test_set, element, 1), 2 * cycles, offset_hz=offset_hz)
    time_s = shot.time_s(test_set.line)
    samples = shot.samples(test_set.line, 1)
    samples[3:] *= np.interp(time_s, corners_s, multiples)
    operations = test_set.operations(element.name, samples)
    longest = max(operations, key=lambda one: (one.reset_s or math.inf) - one.pick_up_s, default=None)

    def amperes(at_s: float | None) -> float | None:
        """The DFT shows the current of half a cycle before."""
        if at_s is None:
            return None
        return float(element.pick_up_a * np.interp(at_s - test_set.cycle_s / 2, corners_s, multiples))

    for test, at_s, ratio in (
        ("pick-up", longest.pick_up_s if longest else None, 1),
        ("drop-off", longest.reset_s if longest else None, element.reset_ratio),
    ):
        expected_a = ratio * element.pick_up_a
        yield Check(
            element.name, test, label, amperes(at_s), expected_a, around(expected_a, _LEVEL_TOLERANCE), "A"
        )


def _expected_s(element: Overcurrent, multiple: float) -> float:
    return max(float(operating_s(element, multiple)), element.delay_s)


def _time(test_set: TestSet, element: Overcurrent, multiple: float, offset_hz: float = 0) -> Check:
    label = f"{multiple:g} times the pick-up" + f", at {test_set.line.frequency_hz + offset_hz:g} Hz" * bool(
        offset_hz
    )
    expected_s, state = _expected_s(element, multiple), _state(test_set, element, multiple)
    if not test_set.holds(state):
        return Check(element.name, "time", label, skipped=BEYOND_THE_RANGE)
    if element.curve and expected_s > _LONGEST_S:
        return Check(element.name, "time", label, skipped=f"it would take over {_LONGEST_S} s")
    if element.direction == "reverse" and not _can_come_from_behind(test_set, element, multiple):
        return Check(element.name, "time", label, skipped=_NO_SUCH_FAULT)
    soonest_s, latest_s = around(expected_s, _CURVE_TOLERANCE if element.curve else _DELAY_TOLERANCE)
    # An offset has a second harmonic of its own, which must first decay.
    latest_s += (_MEASURING_CYCLES + bool(element.inrush_block_percent)) * test_set.cycle_s
    shot = Shot(state, 1.2 * latest_s / test_set.cycle_s + 3, offset_hz=offset_hz, angle_deg=37 * multiple)
    at = {"amperes": multiple * element.pick_up_a}
    measured_s = test_set.trip_s(element.name, label, shot)
    return Check(element.name, "time", label, measured_s, expected_s, (soonest_s, latest_s), "s", at)


def _holding_back(test_set: TestSet, element: Overcurrent) -> Iterator[Check]:
    name, multiple = element.name, 3 if element.curve else 1.5
    cycles = min(1.2 * _expected_s(element, multiple), _LONGEST_S) / test_set.cycle_s + 5
    offset = Shot(
        _state(test_set, element, 0.9), cycles, angle_deg=math.degrees(math.atan(test_set.x_over_r))
    )
    yield test_set.holds_back(name, "0.9 times the pick-up, fully offset", offset)
    if element.direction == "forward" and not _can_come_from_behind(test_set, element, multiple):
        yield Check(name, "holds back", "a fault on the other side", skipped=_NO_SUCH_FAULT)
    elif element.direction:
        opposite = Shot(_state(test_set, element, multiple, is_opposite=True), cycles)
        yield test_set.holds_back(name, "a fault on the other side", opposite)
    if element.inrush_block_percent:
        shot = Shot(_state(test_set, element, multiple), cycles)
        share, line = 1.3 * element.inrush_block_percent / 100, test_set.line
        samples = shot.samples(line, 1)
        second = share * shot.during.amperes[:, None] * shot.turning(line) ** 2 / math.sqrt(2)
        samples[3:] += (shot.time_s(line) >= 0) * second.real
        yield test_set.holds_back(name, f"an inrush, with {100 * share:.3g} % of second harmonic", samples)


def test_overcurrent(test_set: TestSet, element: Overcurrent) -> Iterator[Check]:
    for offset_hz in (0, -OFF_NOMINAL_HZ, OFF_NOMINAL_HZ):
        yield from _ramp(test_set, element, offset_hz)
    for multiple in _MULTIPLES if element.curve else (1.2, 2, 5):
        yield _time(test_set, element, multiple)
    for offset_hz in (-OFF_NOMINAL_HZ, OFF_NOMINAL_HZ):
        yield _time(test_set, element, 3 if element.curve else 1.2, offset_hz)
    yield from _holding_back(test_set, element)
