"""The relay's type, verdict, place and search, beside the reference's."""

from __future__ import annotations

from typing import Any

from faultloc.errors import InputError
from faultloc.lines.distances import Place, apart_km
from faultloc.lines.line import Line
from faultloc.reference import methods, radial
from faultloc.result import OtherPlace, Result
from faultloc_hil.boards.setup import rating_a
from faultloc_hil.comparison.stage import Check, NotChecked, Stage, has_answer, same_or_not

UNIT = "% of the line"
_PLACE_PERCENT = 0.2  # the same equation, on the same phasors
_LEAST_DISTANCE_PERCENT = 0.25  # different windows and estimators, on a clean record
# What a decaying offset does to a place that is taken from one cycle's DFT.
_DFT_PERCENT = {"one end": 6.0, "more": 1.0}
_WIDTH_FACTOR = 5.0  # between two honest searches
_NEGLIGIBLE_WIDTH_PERCENT = 0.5  # added to each, so that two tiny searches are alike
_RESISTANCE_SHARE = 0.5  # of the reference's: one end cannot see how much current the other adds
_RESISTANCE_OF_LINE = 0.1  # of the line's impedance, which a solid fault's resistance is lost beside
NO_CREW = ("external", "none")  # the relay and the reference draw the line between these differently


def percent(line: Line, km: float) -> float:
    return 100 * km / sum(section.length_km for section in line.sections)


def places(result: Result) -> list[OtherPlace]:
    """Every stretch to search, the likeliest first."""
    if result.section is None or result.distance_km is None or result.interval_km is None:
        return []
    first = OtherPlace(result.section, result.distance_km, result.interval_km, result.substation_km)
    return [first, *result.other_places]


def gap_km(line: Line, place: Place, stretch: OtherPlace | radial.Stretch) -> float:
    """From a place to the nearest point of a stretch."""
    if place[0] == stretch.section and stretch.interval_km[0] <= place[1] <= stretch.interval_km[1]:
        return 0.0
    return min(apart_km(line, place, (stretch.section, km)) for km in stretch.interval_km)


def fault_type(relay: Result, reference: Result) -> Check:
    if not has_answer(reference):
        return NotChecked("type", "the reference has no answer")
    if not (both_placed(relay, reference) or (relay.fault_type and reference.fault_type)):
        return NotChecked("type", "they do not both name a fault")
    note = f"{relay.fault_type or 'no type'}; the reference says {reference.fault_type}"
    return same_or_not("type", relay.fault_type == reference.fault_type, note)


def verdict(line: Line, relay: Result, reference: Result) -> Check:
    if not has_answer(reference):
        return NotChecked("verdict", "the reference has no answer")
    no_crew = {relay.verdict, reference.verdict} <= set(NO_CREW)
    missed = relay.verdict == "none" and _is_plainly_a_fault(line, reference)
    same = relay.verdict == reference.verdict or (no_crew and not missed)
    if reference.earth_fault and reference.verdict == "unknown":  # the reference never places such a fault
        same = relay.verdict in ("unknown", "internal")
    return same_or_not("verdict", same, f"{relay.verdict}; the reference says {reference.verdict}")


def _is_plainly_a_fault(line: Line, reference: Result) -> bool:
    """Whether a current rose by more than the line's rating."""
    rises_a = [
        abs(end.fault[k]) - abs(end.pre[k])
        for end in reference.terminals.values()
        if end.pre
        for k in (3, 4, 5)
    ]
    return max(rises_a, default=0) > rating_a(line)


def place(line: Line, relay: Result, given: dict[str, Any] | None) -> Check:
    """The reference solves the relay's method from the very phasors that the relay's method was `given`."""
    if relay.verdict != "internal" or relay.section is None or relay.distance_km is None:
        return NotChecked("place", "the relay gave no place")
    if relay.method not in ((methods.RADIAL,) if line.radial else methods.METHODS):
        return NotChecked("place", "the reference does not have this method")
    if given is None:
        return NotChecked("place", "this target does not show its method's input")
    phasors = {end["terminal"]: (_complex(end["pre"]), _complex(end["fault"])) for end in given["ends"]}
    if line.radial:
        [(pre, fault)] = phasors.values()
        fitting = radial.places(line, pre, fault, given["fault_type"], given["frequency_hz"])
        if not fitting:
            return NotChecked("place", "the reference finds none from these phasors alone")
        off_km = min(gap_km(line, (relay.section, relay.distance_km), one) for one in fitting)
        return Stage("place", percent(line, off_km), _PLACE_PERCENT, UNIT, f"by {relay.method}")
    try:
        found = methods.place(line, phasors, given["fault_type"], relay.method, given["frequency_hz"])
    except InputError:
        found = None
    if found is None:
        return NotChecked("place", f"the reference cannot solve {relay.method} here")
    if found.section in [other.section for other in relay.other_places]:
        return NotChecked("place", "it is near a joint, where the relay weighs the sections' odds")

    length_km = next(section.length_km for section in line.sections if section.name == found.section)
    on_the_section_km = min(max(found.distance_km, 0), length_km)
    off_km = min(
        apart_km(line, (relay.section, relay.distance_km), (found.section, km))
        for km in (found.distance_km, on_the_section_km)
    )
    return Stage("place", percent(line, off_km), _PLACE_PERCENT, UNIT, f"by {relay.method}")


def _complex(pairs: list[list[float]] | None) -> Any:
    return pairs and [complex(*pair) for pair in pairs]


def _width_km(result: Result) -> float:
    intervals = [result.interval_km or (0, 0), *(other.interval_km for other in result.other_places)]
    return sum(high_km - low_km for low_km, high_km in intervals)


def both_placed(relay: Result, reference: Result) -> bool:
    return relay.verdict == reference.verdict == "internal"


def distance(line: Line, relay: Result, reference: Result, by_dft: bool) -> Check:
    """End to end. The limit follows the reference's own search, and never the relay's."""
    if not both_placed(relay, reference):
        return NotChecked("distance", "they do not both place a fault on the line")
    assert relay.section and reference.section and reference.interval_km
    own_km, (low_km, high_km) = reference.distance_km or 0, reference.interval_km
    said = relay.section, relay.distance_km or 0
    off_km = apart_km(line, said, (reference.section, own_km))
    reach_km = max(own_km - low_km, high_km - own_km, _width_km(reference) / 2)
    if line.radial:  # one end cannot tell branches that fit alike, so the nearest is taken
        nearest = min(places(reference), key=lambda one: gap_km(line, said, one))
        off_km = apart_km(line, said, (nearest.section, nearest.distance_km))
        reach_km = max(abs(km - nearest.distance_km) for km in nearest.interval_km)
    limit = max(percent(line, reach_km), _LEAST_DISTANCE_PERCENT)
    if by_dft:
        limit += _DFT_PERCENT["one end" if len(reference.terminals) == 1 else "more"]
    return Stage("distance", percent(line, off_km), limit, UNIT, "end to end")


def _holds_its_place(result: Result) -> bool:
    if result.interval_km is None or result.distance_km is None:
        return False
    return result.interval_km[0] <= result.distance_km <= result.interval_km[1]


def interval(line: Line, relay: Result, reference: Result, by_dft: bool) -> Check:
    """A search that is far too wide wastes the crew's day, and one that is far too narrow misleads it."""
    if relay.verdict == "internal" and not _holds_its_place(relay):
        return same_or_not("interval", False, "the relay's search does not hold its own place")
    if not both_placed(relay, reference):
        return NotChecked("interval", "they do not both place a fault on the line")
    if by_dft:
        return NotChecked("interval", "the reference's search is for the fit, and not for the DFT")
    own, other = (percent(line, _width_km(one)) for one in (relay, reference))
    ratio = (own + _NEGLIGIBLE_WIDTH_PERCENT) / (other + _NEGLIGIBLE_WIDTH_PERCENT)
    note = f"{own:.2g} % of the line to search; the reference says {other:.2g} %"
    return Stage("interval", max(ratio, 1 / ratio), _WIDTH_FACTOR, "times", note)


def resistance(line: Line, relay: Result, reference: Result) -> Check:
    if not both_placed(relay, reference) or relay.resistance_ohm is None or reference.resistance_ohm is None:
        return NotChecked("resistance", "they do not both give one")
    line_ohm = sum(abs(section.z1_ohm_per_km) * section.length_km for section in line.sections)
    limit_ohm = _RESISTANCE_SHARE * reference.resistance_ohm + _RESISTANCE_OF_LINE * line_ohm
    return Stage("resistance", abs(relay.resistance_ohm - reference.resistance_ohm), limit_ohm, "ohm")
