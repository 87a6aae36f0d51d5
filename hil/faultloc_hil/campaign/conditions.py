"""How a campaign's fault behaves, what the breakers do, and what stands at the far end.

Each condition changes a plain case, and draws its details from a typical range.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Any

from faultloc.lines.line import UNEARTHED, Line
from faultloc.simulator import Case, Close, Fault, Trip, feeder, rating
from faultloc.simulator.case import Event
from faultloc.simulator.sources import impedances_ohm
from faultloc_hil.campaign.disturbances import can_happen

FaultCondition = Callable[[Line, Case, Fault, Random], Case]

# An arc takes about 1.4 kV a metre, and a string of insulators about a metre for each 100 kV.
_ARC_SHARE_OF_VOLTAGE = (0.01, 0.02)
_ARC_GROWTH = (3, 6)
_TREE = (1, 6)  # times the highest usual resistance
_CHANGE_CYCLES = (1, 3)
_SPREAD_CYCLES = (0.5, 1.5)
_OUTSIDE_KM = 10
_USUAL_OHM = 50
_STRIKE_CYCLES = (0.1, 0.5)
_RESTRIKE_CYCLES = (1, 2, 3)
# From inception until the contacts part, for a relay's first zone and a breaker of two or three cycles.
CLEARING_CYCLES = (2.5, 4)
# The other ends wait for a signal, or for the current to move their way once the first has opened.
_STAGGER_CYCLES = (1, 4)
_DEAD_TIME_S = (0.3, 0.4)
_CYCLES_AFTER_LAST_TRIP = 2
# A load or a plant is a like share of the weaker of two limits: half of the line's rating,
# and a fifth of the short-circuit power at the far end, beyond which its voltage would not hold.
_FAR_END_RATING = 0.5
_SHORT_CIRCUIT_RATIO = 5
_FAR_END_SHARE = (0.3, 1)


def usual_ohm(line: Line) -> float:
    """The highest usual resistance. Where impedances are small, it is that which draws half the rating."""
    return min(_USUAL_OHM, float(f"{2 * rating.full_load_ohm(line):.2g}"))


def _draw(random: Random, bounds: tuple[float, float], unit: float = 1.0) -> float:
    return float(f"{unit * random.uniform(*bounds):.4g}")


def _draw_s(line: Line, random: Random, cycles: tuple[float, float]) -> float:
    return _draw(random, cycles, 1 / line.frequency_hz)


def _with(case: Case, *events: Event) -> Case:
    return replace(case, events=(*case.events, *events))


def _as_it_is(line: Line, case: Case, *_: Any) -> Case:
    return case


def _arc(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    return replace(case, fault=replace(fault, arc_kv=_draw(random, _ARC_SHARE_OF_VOLTAGE, line.voltage_kv)))


def _long_arc(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    arc_kv, change_s = (
        _draw(random, _ARC_SHARE_OF_VOLTAGE, line.voltage_kv),
        _draw_s(line, random, _CHANGE_CYCLES),
    )
    final_kv = _draw(random, _ARC_GROWTH, arc_kv)
    return replace(case, fault=replace(fault, arc_kv=arc_kv, final_arc_kv=final_kv, change_s=change_s))


def _tree(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    ohm, change_s = fault.ohm + _draw(random, _TREE, usual_ohm(line)), _draw_s(line, random, _CHANGE_CYCLES)
    return replace(case, fault=replace(fault, ohm=ohm, final_ohm=fault.ohm, change_s=change_s))


def _spreading(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    second = fault.spread_to_next_phase(_draw_s(line, random, _SPREAD_CYCLES))
    if fault.type == "ABC" or not can_happen(line, second.type, second.place):
        return case
    return _with(case, second)


def is_unearthed_earth_fault(line: Line, case: Case, fault: Fault) -> bool:
    """Whether it draws only the current of the network's capacitance or coil."""
    return line.radial and feeder.earthing(line, case) in UNEARTHED and len(fault.phases) == 1


def _restriking(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    """Damaged insulation breaks down at the voltage's peak, and so small a current soon goes out."""
    if not is_unearthed_earth_fault(line, case, fault):
        return case
    cycles = random.choice(_RESTRIKE_CYCLES)
    restriking = replace(
        fault,
        angle_deg=90.0,
        duration_s=_draw_s(line, random, _STRIKE_CYCLES),
        strikes=round(case.cycles_after / cycles),
        restrike_s=cycles / line.frequency_hz,
    )
    return replace(case, fault=restriking)


def _from_outside(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    """A fault starts beyond a terminal, and then takes in the place that was asked for."""
    if fault.place in line.terminals:
        return case
    reach_km = min(_OUTSIDE_KM, sum(section.length_km for section in line.sections))
    outside = replace(fault, place=random.choice(list(line.terminals)), km=_draw(random, (0, reach_km)))
    inside = replace(fault, time_s=_draw_s(line, random, _SPREAD_CYCLES), angle_deg=None)
    return _with(replace(case, fault=outside), inside)


def first_on_the_line(line: Line, case: Case) -> Fault | None:
    on_the_line = [fault for fault in case.faults if fault.place not in line.terminals]
    return min(on_the_line, key=lambda fault: fault.time_s, default=None)


def _tripped(line: Line, case: Case, *trips: Trip) -> Case:
    cycles = max(trip.time_s for trip in trips) * line.frequency_hz + _CYCLES_AFTER_LAST_TRIP
    return replace(_with(case, *trips), cycles_after=max(case.cycles_after, round(cycles)))


def _trip_s(line: Line, start_s: float, random: Random) -> float:
    return round(start_s + _draw_s(line, random, CLEARING_CYCLES), 5)


def _staggered(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    first, first_s = random.choice(list(line.terminals)), _trip_s(line, fault.time_s, random)
    later_s = round(first_s + _draw_s(line, random, _STAGGER_CYCLES), 5)
    trips = [Trip(first_s if name == first else later_s, terminal=name) for name in line.terminals]
    return _tripped(line, case, *trips)


def _single_pole(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    """As such a scheme does, it opens all three poles for a fault on more than one phase."""
    phases = {phase for one in case.faults for phase in one.phases}
    poles = fault.type[0] if len(phases) == 1 else "ABC"
    return _tripped(line, case, Trip(_trip_s(line, fault.time_s, random), poles))


def _reclose(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    """The fault is still there, so the line trips again."""
    trip_s = _trip_s(line, fault.time_s, random)
    reclose_s = round(trip_s + _draw(random, _DEAD_TIME_S), 5)
    return _tripped(line, case, Trip(trip_s, reclose_s=reclose_s), Trip(_trip_s(line, reclose_s, random)))


def _close_onto(line: Line, case: Case, fault: Fault, random: Random) -> Case:
    """The line is dead until its first terminal closes, so no fault can have come from outside."""
    if case.fault and case.fault.place in line.terminals:
        case = replace(case, fault=replace(fault, time_s=0.0, angle_deg=case.fault.angle_deg), events=())
    sources = {name: replace(case.source_at(name), breaker_open=True) for name in line.terminals}
    return _with(replace(case, sources=sources), Close(next(iter(line.terminals))))


def _at_far_end(line: Line, case: Case, **fields: Any) -> Case:
    *_, far = line.terminals
    return replace(case, sources=case.sources | {far: replace(case.source_at(far), **fields)})


def _far_end_mw(line: Line, case: Case, random: Random) -> float:
    source_ohm, _ = impedances_ohm(line, case, next(iter(line.terminals)))
    grid_ohm = abs(source_ohm + sum(s.z1_ohm_per_km * s.length_km for s in line.sections))
    most_mw = min(
        _FAR_END_RATING * rating.rated_mva(line), line.voltage_kv**2 / grid_ohm / _SHORT_CIRCUIT_RATIO
    )
    return _draw(random, _FAR_END_SHARE, most_mw)


def _open(line: Line, case: Case, random: Random) -> Case:
    return _at_far_end(line, case, breaker_open=True)


def _open_with_bus_vts(line: Line, case: Case, random: Random) -> Case:
    *_, far = line.terminals
    instruments = case.instruments | {far: replace(case.instruments_at(far), bus_vts=True)}
    return replace(_open(line, case, random), instruments=instruments)


def _load(line: Line, case: Case, random: Random) -> Case:
    return _at_far_end(line, case, radial_load_mw=_far_end_mw(line, case, random))


def _inverter(line: Line, case: Case, random: Random) -> Case:
    return _at_far_end(line, case, inverter_mw=_far_end_mw(line, case, random))


# The first of each is the default.
FAULTS: dict[str, FaultCondition] = {
    "steady": _as_it_is,
    "arc": _arc,
    "long-arc": _long_arc,
    "tree": _tree,
    "spreading": _spreading,
    "from-outside": _from_outside,
}
FEEDER_FAULTS = FAULTS | {"restriking": _restriking}
BREAKERS: dict[str, FaultCondition] = {
    "closed": _as_it_is,
    "staggered": _staggered,
    "single-pole": _single_pole,
    "reclose": _reclose,
    "close-onto": _close_onto,
}
FAR_ENDS: dict[str, Callable[[Line, Case, Random], Case]] = {
    "source": _as_it_is,
    "open": _open,
    "open-bus-vts": _open_with_bus_vts,
    "load": _load,
    "inverter": _inverter,
}


def with_conditions(line: Line, case: Case, random: Random, fault: str, breakers: str, far_end: str) -> Case:
    """The line's breakers act only for a fault on the line."""
    case = FAR_ENDS[far_end](line, case, random)
    if case.fault:
        case = FEEDER_FAULTS[fault](line, case, case.fault, random)
    if inside := first_on_the_line(line, case):
        case = BREAKERS[breakers](line, case, inside, random)
    return case
