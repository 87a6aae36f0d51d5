"""From a stretch of a wave's path to an answer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from faultloc.lines.distances import apart_km, place_of
from faultloc.lines.line import Line
from faultloc.result import Finding, OtherPlace, Result
from faultloc.waves import METHOD
from faultloc.waves.findings import finding
from faultloc.waves.paths import Range, WavePath, is_cable


def unplaced(findings: Iterable[Finding], verdict: str = "unknown") -> Result:
    return Result(verdict, METHOD).noting(findings)


def placed_on(line: Line, path: WavePath, km: Range, reason: str, timed: Range | None = None) -> Result:
    """`timed` is the stretch whose speed counts, if not the whole path."""
    places = [_from_the_head(line, one) if line.radial else one for one in path.stretches(km)]
    legs = [leg for leg in path.legs if not timed or (timed.least < leg.end_km and leg.start_km < timed.most)]
    guessed = [
        leg.section.name
        for leg in legs
        if is_cable(leg.section, line.frequency_hz) and not leg.section.wave_speed_m_per_us
    ]
    result = searching(Result("internal", METHOD, reason=reason), places)
    is_guess = guessed and not path.measured
    return result.noting([finding("wave-speed", sections=" and ".join(guessed))] if is_guess else [])


def _from_the_head(line: Line, place: OtherPlace) -> OtherPlace:
    head = place_of(line, line.sections[0].start)
    return replace(place, substation_km=apart_km(line, head, (place.section, place.distance_km)))


def searches(result: Result) -> list[OtherPlace]:
    """Every stretch that an answer says to search, the likeliest first."""
    if not (result.verdict == "internal" and result.section and result.distance_km is not None):
        return []
    interval_km = result.interval_km or (result.distance_km, result.distance_km)
    return [
        OtherPlace(result.section, result.distance_km, interval_km, result.substation_km),
        *result.other_places,
    ]


def searching(result: Result, places: Sequence[OtherPlace]) -> Result:
    """The inverse of `searches`."""
    first, *others = places
    return replace(
        result,
        section=first.section,
        distance_km=first.distance_km,
        interval_km=first.interval_km,
        substation_km=first.substation_km,
        other_places=tuple(others),
    )


def overlap(one: Result, other: Result) -> bool:
    return any(
        a.section == b.section
        and a.interval_km[0] <= b.interval_km[1]
        and b.interval_km[0] <= a.interval_km[1]
        for a in searches(one)
        for b in searches(other)
    )


def spelt(result: Result) -> str:
    return f"{result.distance_km:.2f} km on {result.section}"
