"""Widens the search for a pair whose records may not belong together."""

from __future__ import annotations

from dataclasses import replace

from faultloc.analysis.scanning.grouping import Group
from faultloc.analysis.scanning.likeness import Candidate
from faultloc.result import Finding, Result
from faultloc.waves.answers import overlap, searches, searching

_TWO_CIRCUITS = (
    "its record alone gives another place, which is the next to search; check that the ends' records are of "
    "one circuit"
)
_TWO_FAULTS = (
    "no other pair shows these clocks' offset, so the records may be of two like faults. The search takes in "
    "each end's own place; if they are of one fault, `locate` gives a narrower one"
)


def allowing_for_two_faults(result: Result, pair: Candidate) -> Result:
    """Two like faults that each lost a record pass for one between them. So the search reaches each end's
    own place, and unless the waveforms match closely, the whole of its own search."""
    if not searches(result):
        return result
    first, *others = searches(result)
    low_km, high_km = first.interval_km
    margin_km = (high_km - low_km) / 2
    for own in (*searches(pair.one.alone), *searches(pair.other.alone)):
        least_km, most_km = own.interval_km
        if pair.close:
            least_km = max(least_km, own.distance_km - margin_km)
            most_km = min(most_km, own.distance_km + margin_km)
        if own.section == first.section:
            low_km, high_km = min(low_km, least_km), max(high_km, most_km)
        else:
            others.append(replace(own, interval_km=(least_km, most_km)))
    wider = searching(result, [replace(first, interval_km=(low_km, high_km)), *others])
    return wider.noting([Finding("unconfirmed-pair", None, _TWO_FAULTS)])


def allowing_for_two_circuits(result: Result, group: Group) -> Result:
    """A healthy circuit's record, paired with the faulted one's from the far end, puts the fault at a bus."""
    places = searches(result)
    if not places or len(group.ends) < 2:
        return result
    low_km, high_km = places[0].interval_km
    for end in group.ends:
        for own in searches(end.alone)[:1]:
            is_covered = own.section == result.section and low_km <= own.distance_km <= high_km
            if not overlap(result, end.alone) or (group.has({"at-far-bus"}) and not is_covered):
                doubt = Finding("ends-differ", end.terminal, f"{end.terminal}: {_TWO_CIRCUITS}")
                result = searching(result, [*searches(result), own]).noting([doubt])
    return result
