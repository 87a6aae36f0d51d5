"""A stored event as the values of the fault points."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from faultloc.result import Result
from faultloc_hil.commissioning.events import StoredEvent
from faultloc_hil.gateway import codes
from faultloc_hil.gateway.points import Numbers, Value, Values
from faultloc_hil.gateway.trips import trip_numbers

_EVENT_BITS = ("open-conductor", "earth-fault-ended", "two-earth-faults")
_PLACE = ("distance", "search_from", "search_to", "resistance", "section", "substation_distance")


@dataclass(frozen=True)
class Answer:
    """If the relay's clock was not set, the time is when the gateway read the event."""

    numbers: Numbers
    time_ms: int

    def values(self) -> Values:
        is_timed = bool(self.numbers["timed"])
        return {
            name: Value(number, time_ms=self.time_ms, is_time_valid=is_timed)
            for name, number in self.numbers.items()
        }


def _place(result: Result, sections: Sequence[str]) -> Numbers:
    """Only a fault on the line has one. Any other's distance could send a crew astray."""
    if result.verdict != "internal" or result.interval_km is None:
        return {**dict.fromkeys(_PLACE), "places": 0}
    is_known = result.section in sections
    return {
        "distance": result.distance_km,
        "search_from": result.interval_km[0],
        "search_to": result.interval_km[1],
        "resistance": result.resistance_ohm,
        "section": sections.index(result.section) + 1 if is_known else None,
        "substation_distance": result.substation_km,
        "places": 1 + len(result.other_places),
    }


def _current_a(event: StoredEvent) -> float | None:
    result = event.result
    if result.method != "radial" and result.substation_km is None:
        return result.ends[event.terminal].current_a
    return result.fault_current_a if result.verdict == "internal" else None


def _kind(result: Result) -> Numbers:
    earth_fault = result.earth_fault
    findings = [finding.code for finding in result.findings]
    return {
        "verdict": codes.verdict(result.verdict),
        "loop": codes.loop(result.fault_type),
        "type": codes.fault_type(result.fault_type),
        "terminals": len(result.terminals),
        "warnings": len(result.warnings),
        "event_earth_phase": codes.phase(earth_fault.phase) if earth_fault else 0,
        "event_earth_direction": codes.direction(earth_fault.direction) if earth_fault else 0,
        "event_bits": codes.bits(findings, _EVENT_BITS),
    }


def answer_of(event: StoredEvent, sections: Sequence[str], elements: Sequence[str]) -> Answer:
    """`sections` and `elements` are the names in the relay's settings, in order."""
    numbers: Numbers = {"event": event.number, "timed": event.clock_set, "current": _current_a(event)}
    numbers |= _kind(event.result)
    numbers |= _place(event.result, sections)
    numbers |= trip_numbers(event.number, event.trips, elements)
    time_ns = event.time_ns if event.clock_set else time.time_ns()
    return Answer(numbers, time_ns // 1_000_000)
