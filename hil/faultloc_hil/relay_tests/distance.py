"""A distance zone's tests: its reach at several angles, its speed, and what it must not trip for."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from faultloc.protection.settings import Zone
from faultloc.reference.components import ROTATION
from faultloc.reference.elements import BALANCED_TILT_DEG, LEFT_SHARE, TILT_DEG
from faultloc_hil.boards.setup import rating_a
from faultloc_hil.relay_tests.checks import Check, around
from faultloc_hil.relay_tests.shots import Shot, State, fault
from faultloc_hil.relay_tests.test_set import BEYOND_THE_RANGE, OFF_NOMINAL_HZ, STRONGEST_SOURCE, TestSet

_REACH_TOLERANCE = 0.05
_SEARCHED = 0.2  # either side of the expected reach
_HALVINGS = 6
_ANGLES_DEG = (-60, -30, 0, 30)  # from the line's
_LEAST_ANGLE_DEG = 5
_SEARCH_VOLTS = 0.4
_SEARCH_CYCLES = 4
_MEASURING_CYCLES = 2  # that a relay may take on top of its delay
_SOURCES = (STRONGEST_SOURCE, 1, 5, 15)  # over the line's impedance
_POSITIONS = (0, 0.3, 0.6, 0.85)  # of the reach
_BEYOND = 1.07
_LEAST_CURRENT = 0.05  # of the rating
_LEAST_OF_THE_RANGE = 0.001
_TOO_WEAK = "its current is too small to be a fault"


def reach_ohm(test_set: TestSet, zone: Zone, kind: str, angle_deg: float) -> float:
    """Where the settings put the zone's edge, for a loop's impedance at that angle."""
    along = cmath.rect(1, math.radians(angle_deg))
    diameter = zone.reach_percent / 100 * test_set.line_ohm
    circle_ohm = max((diameter / along).real, 0)
    if not zone.resistance_ohm:
        return circle_ohm
    tilt_deg = BALANCED_TILT_DEG if kind == "ABC" else TILT_DEG
    # One ohm of fault resistance, as the loop's impedance shows it.
    per_ohm = cmath.rect(1, -math.radians(tilt_deg)) * (1 / test_set.earth_factor if kind == "AG" else 0.5)
    share = (along / per_ohm).imag / (diameter / per_ohm).imag
    resistance = (along / diameter).imag / (per_ohm / diameter).imag / zone.resistance_ohm
    return max(circle_ohm, 1 / max(share, resistance, -resistance / LEFT_SHARE))


def _state(test_set: TestSet, kind: str, loop_ohm: complex, volts: float) -> State:
    per_ohm = {"AG": 1 / test_set.earth_factor, "BC": math.sqrt(3) / 2, "ABC": 1}[kind]
    return fault(kind, volts, volts * test_set.phase_v * per_ohm / loop_ohm)


def _kinds(test_set: TestSet) -> tuple[str, ...]:
    return ("BC", "ABC") if test_set.line.unearthed else ("AG", "BC", "ABC")


def _obstacle(test_set: TestSet, state: State) -> str | None:
    least_a = max(_LEAST_CURRENT * rating_a(test_set.line), _LEAST_OF_THE_RANGE * test_set.full_scale_a)
    if abs(state.amperes).max() < least_a:
        return _TOO_WEAK
    return None if test_set.holds(state) else BEYOND_THE_RANGE


def _edge(operates: Callable[[float], bool], expected_ohm: float) -> float | None:
    inside, outside = low, _ = around(expected_ohm, _SEARCHED)
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if operates(middle) else (inside, middle)
    return None if inside == low else (inside + outside) / 2


def _reach(test_set: TestSet, zone: Zone, kind: str, angle_deg: float, offset_hz: float = 0) -> Check:
    """The loop's voltage keeps its angle, so the relay's memory cannot move the circle."""
    line, along = test_set.line, cmath.rect(1, math.radians(angle_deg))
    label = f"{kind} at {angle_deg:.0f} deg" + f", at {line.frequency_hz + offset_hz:g} Hz" * bool(offset_hz)
    expected_ohm = reach_ohm(test_set, zone, kind, angle_deg)
    nearest = _state(test_set, kind, (1 - _SEARCHED) * expected_ohm * along, 1)
    volts = min(_SEARCH_VOLTS, 0.95 * test_set.full_scale_a / nearest.peak_a)
    if obstacle := _obstacle(test_set, _state(test_set, kind, expected_ohm * along, volts)):
        return Check(zone.name, "reach", label, skipped=obstacle)

    def operates(ohm: float) -> bool:
        """A delayed zone need only stay picked up."""
        loop_ohm = complex(ohm * along.real, ohm * along.imag * (1 + offset_hz / line.frequency_hz))
        shot = Shot(_state(test_set, kind, loop_ohm, volts), _SEARCH_CYCLES, offset_hz=offset_hz)
        operations = test_set.operations(
            zone.name, shot.samples(line, max(abs(along.imag / along.real), 0.1))
        )
        return any(one.trip_s or (zone.delay_s and one.reset_s is None) for one in operations)

    at = {"kind": kind, "angle_deg": angle_deg}
    limits = around(expected_ohm, _REACH_TOLERANCE)
    return Check(zone.name, "reach", label, _edge(operates, expected_ohm), expected_ohm, limits, "ohm", at)


def _on_the_line(
    test_set: TestSet, zone: Zone, kind: str, source: float, position: float, number: int
) -> Shot:
    """A bolted fault, behind which is a source with the line's own angle."""
    share = position * zone.reach_percent / 100
    state = _state(test_set, kind, (share + source) * test_set.line_ohm, 1)
    during = State(fault(kind, share / (share + source), 0).volts, state.amperes)
    return Shot(during, zone.delay_s / test_set.cycle_s + 2 * _MEASURING_CYCLES + 1, angle_deg=67 * number)


def _speed(test_set: TestSet, zone: Zone) -> Iterator[Check]:
    """A delayed zone is timed at one point only."""
    kinds = _kinds(test_set)
    points = [(1.0, 0.6)] if zone.delay_s else [(source, one) for source in _SOURCES for one in _POSITIONS]
    for number, (source, position) in enumerate(points):
        kind = kinds[number % len(kinds)]
        label = f"{kind} at {100 * position:g} % of the reach, SIR {source:g}"
        shot = _on_the_line(test_set, zone, kind, source, position, number)
        if obstacle := _obstacle(test_set, shot.during):
            yield Check(zone.name, "speed", label, skipped=obstacle)
            continue
        limits = (zone.delay_s, zone.delay_s + _MEASURING_CYCLES * test_set.cycle_s)
        at = {"sir": source, "percent": 100 * position}
        yield Check(
            zone.name, "speed", label, test_set.trip_s(zone.name, label, shot), zone.delay_s, limits, "s", at
        )


def _holding_back(test_set: TestSet, zone: Zone) -> Iterator[Check]:
    cycles = zone.delay_s / test_set.cycle_s + 6
    for number, kind in enumerate(_kinds(test_set)):
        label = f"{kind} at {100 * _BEYOND:g} % of the reach"
        yield test_set.holds_back(zone.name, label, _on_the_line(test_set, zone, kind, 1, _BEYOND, number))
        through_the_line = _state(test_set, kind, 2 * test_set.line_ohm, 1).amperes
        behind = State(fault(kind, 0, 0).volts, -through_the_line)
        yield test_set.holds_back(zone.name, f"{kind} on the bus behind", Shot(behind, cycles))

    load_a = min(rating_a(test_set.line), test_set.full_scale_a / 5)
    lag_deg = min(30, math.degrees(cmath.phase(test_set.line_ohm)) - 20)
    load = State(ROTATION, load_a * cmath.rect(1, -math.radians(lag_deg)) * ROTATION)
    heavy = State(0.85 * load.volts, 1.5 * load.amperes)
    yield test_set.holds_back(zone.name, "a heavy load", Shot(heavy, cycles, before=load))
    for fuses, left in (
        ("one VT fuse", [0, 1, 1]),
        ("two VT fuses", [1, 0, 0]),
        ("three VT fuses", [0, 0, 0]),
    ):
        blown = State(load.volts * left, load.amperes)
        yield test_set.holds_back(zone.name, f"{fuses} blown", Shot(blown, cycles, before=load))


def test_zone(test_set: TestSet, zone: Zone) -> Iterator[Check]:
    line_deg = math.degrees(cmath.phase(test_set.line_ohm))
    angles_deg = sorted({max(line_deg + turn, _LEAST_ANGLE_DEG) for turn in _ANGLES_DEG})
    for kind in _kinds(test_set):
        for angle_deg in [line_deg] if kind == "ABC" else angles_deg:
            yield _reach(test_set, zone, kind, angle_deg)
        # A circle runs almost along this ray, so only a quadrilateral's edge can be found on it.
        circle_ohm = reach_ohm(test_set, replace(zone, resistance_ohm=None), kind, _LEAST_ANGLE_DEG)
        if kind != "ABC" and reach_ohm(test_set, zone, kind, _LEAST_ANGLE_DEG) > 2 * circle_ohm:
            yield _reach(test_set, zone, kind, _LEAST_ANGLE_DEG)
    for offset_hz in (-OFF_NOMINAL_HZ, OFF_NOMINAL_HZ):
        yield _reach(test_set, zone, "BC", line_deg, offset_hz)
    yield from _speed(test_set, zone)
    yield from _holding_back(test_set, zone)
