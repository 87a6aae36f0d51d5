"""The stages that only a radial feeder has: its earth fault, its branches, and what dispatchers are told."""

from __future__ import annotations

from faultloc.lines.distances import apart_km, place_of
from faultloc.lines.line import Line
from faultloc.result import OtherPlace, Result
from faultloc_hil.comparison.answers import UNIT, both_placed, gap_km, percent, places
from faultloc_hil.comparison.stage import Check, NotChecked, Stage, has_answer, same_or_not, worst

_BRANCH_PERCENT = 0.25
_SUBSTATION_PERCENT = 0.01  # it is only a sum of lengths
_CURRENT_PERCENT = 10.0  # two windows of a fault that is not steady, and two guesses at the load beyond it


def checks(line: Line, relay: Result, reference: Result) -> tuple[Check, ...]:
    return (
        _open_conductor(relay, reference),
        _earth_fault(line, relay, reference),
        _branches(line, relay, reference),
        _substation(line, relay),
        _current(relay, reference),
    )


def _open_conductor(relay: Result, reference: Result) -> Check:
    if not has_answer(reference):
        return NotChecked("open-conductor", "the reference has no answer")
    own, other = (
        "one" if any(x.code == "open-conductor" for x in result.findings) else "none"
        for result in (relay, reference)
    )
    return same_or_not("open-conductor", own == other, f"{own}; the reference says {other}")


def _earth_fault(line: Line, relay: Result, reference: Result) -> Check:
    if not line.unearthed:
        return NotChecked("earth-fault", "the neutral is neither isolated nor coil-earthed")
    own, other = relay.earth_fault, reference.earth_fault
    if not (other or has_answer(reference)):
        return NotChecked("earth-fault", "the reference has no answer")
    same = own == other
    if own and other and other.direction == "unknown":
        same = own.phase == other.phase
    said, expected = (f"{one.phase}, {one.direction}" if one else "none" for one in (own, other))
    return same_or_not("earth-fault", same, f"{said}; the reference says {expected}")


def _branches(line: Line, relay: Result, reference: Result) -> Check:
    """Each place that one of them finds must be in the other's search, in whatever order."""
    if not both_placed(relay, reference):
        return NotChecked("branches", "they do not both place a fault on the line")
    found: list[Check] = [NotChecked("branches", "every place is at a section's end")]
    for name, one, other in (("relay", relay, reference), ("reference", reference, relay)):
        for place in filter(_is_inside, places(one)):
            missed_km = min(gap_km(line, (place.section, place.distance_km), x) for x in places(other))
            note = f"the {name}'s place at {place.distance_km:.3f} km on {place.section}"
            found.append(Stage("branches", percent(line, missed_km), _BRANCH_PERCENT, UNIT, note))
    return worst(found)


def _is_inside(place: OtherPlace) -> bool:
    """A place at the edge of its stretch is only where a search runs on, or stops at the section's end."""
    return place.interval_km[0] < place.distance_km < place.interval_km[1]


def _substation(line: Line, relay: Result) -> Check:
    """Against the line file, for each of the relay's own places."""
    head = place_of(line, line.sections[0].start)
    found: list[Check] = [NotChecked("substation", "the relay gave no distance from the substation")]
    for place in places(relay):
        if place.substation_km is not None:
            off_km = abs(place.substation_km - apart_km(line, head, (place.section, place.distance_km)))
            note = f"on {place.section}"
            found.append(Stage("substation", percent(line, off_km), _SUBSTATION_PERCENT, UNIT, note))
    return worst(found)


def _current(relay: Result, reference: Result) -> Check:
    if not (relay.fault_current_a and reference.fault_current_a):
        return NotChecked("current", "they do not both give one")
    apart_percent = 100 * abs(relay.fault_current_a / reference.fault_current_a - 1)
    note = f"{relay.fault_current_a:.4g} A; the reference says {reference.fault_current_a:.4g} A"
    return Stage("current", apart_percent, _CURRENT_PERCENT, "%", note)
