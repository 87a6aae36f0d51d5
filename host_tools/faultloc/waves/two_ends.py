"""Places a fault by the difference between two or more ends' first fronts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from faultloc.lines.line import Line
from faultloc.records.record import is_dated
from faultloc.result import Finding, Result
from faultloc.waves.answers import overlap, placed_on, searches, spelt, unplaced
from faultloc.waves.ends import WaveEnd
from faultloc.waves.findings import LINE_DATA, finding
from faultloc.waves.pairs import Pair
from faultloc.waves.paths import Range, WavePath

_NS_AN_HOUR = 3600e9


@dataclass(frozen=True)
class Timed:
    """`pairs` join the first end to each other one. `pair` is the one whose path holds the fault."""

    result: Result
    pair: Pair
    pairs: list[Pair]


def from_two_ends(line: Line, ends: Sequence[WaveEnd], impedance: Result | None) -> Timed:
    """Each of `ends` has a front. `impedance` may settle what the timing leaves open, at a bus or a tap."""
    pairs = [Pair.of(line, ends[0], other) for other in ends[1:]]
    # A fault on another branch looks like one at its tap, so the pair that puts it farthest is right.
    pair = max(pairs, key=lambda one: one.lateness_us.likely + one.path.travel_us.likely)
    zones = [
        finding("wave-zone", one.path.end, hours=abs(one.zones_ns) / _NS_AN_HOUR, other=one.path.start)
        for one in pairs
        if one.zones_ns and not one.is_too_far_apart
    ]
    wrong = [found for one in pairs if (found := _misfit(one) or _unlike(one, pair))]
    result = unplaced(wrong) if wrong else _placed(line, pair, {end.terminal for end in ends}, impedance)
    return Timed(result.noting(zones), pair, pairs)


def _misfit(pair: Pair) -> Finding | None:
    names = f"{pair.path.start} and {pair.path.end}"
    if not (all(is_dated(end.start_ns) for end in pair.ends) or pair.is_confirmed):
        return finding("wave-undated")
    if pair.other_length_km and pair.is_length_far_off:
        return finding(LINE_DATA, seen_km=pair.other_length_km.likely, length_km=pair.path.length_km)
    if pair.is_too_far_apart and not pair.is_confirmed:
        apart_us, travel_us = pair.apart_us.likely, pair.path.travel_us.likely
        apart = f"{apart_us:.0f} µs" if apart_us < 1e5 else f"{apart_us / 1e6:.4f} s"
        seen = f"the fronts at {names} are {apart} apart, and a wave takes only {travel_us:.0f} µs"
        return finding("wave-clock", seen=seen)
    if error_us := pair.clock_error_us():
        seen = (
            f"the echoes at {names} agree on a place, and their clocks miss it by {error_us:.0f} µs or more"
        )
        return finding("wave-clock", seen=seen)
    return None


def _unlike(other: Pair, chosen: Pair) -> Finding | None:
    """A third end's front must have come from the place that the chosen two give."""
    if other is chosen:
        return None
    shared_km = max(
        (leg.end_km for leg in other.path.legs if chosen.path.km_of((leg.section.name, 0)) is not None),
        default=0.0,
    )
    km = chosen.path.km_by_lateness(chosen.lateness_us)
    seen_km = other.path.km_by_lateness(other.lateness_us)
    if seen_km.least <= min(km.most, shared_km) and min(km.least, shared_km) <= seen_km.most:
        return None
    names = f"{chosen.path.start}, {chosen.path.end} and {other.path.end}"
    return finding("wave-clock", seen=f"no one place explains the fronts at {names}")


def _placed(line: Line, pair: Pair, recorded: set[str], impedance: Result | None) -> Result:
    path = pair.best_path()
    km = path.km_by_lateness(pair.lateness_us)
    doubts = []
    if seen_km := pair.other_length_km:
        km = _allowing_for(seen_km, km, path.length_km)
        doubts.append(finding("wave-length", seen_km=seen_km.likely, length_km=path.length_km))
    echoes = "echoes confirm it" if pair.is_confirmed else "no echoes confirm the clocks"
    reason = f"the front reached {pair.earlier} first, by {pair.apart_us.likely:.1f} µs; {echoes}"
    result = placed_on(line, path, km, reason).noting(doubts)
    if pair.may_be_outside:
        return _at_a_bus(pair, result, impedance)
    if (tap := _unrecorded_tap(line, path, km, recorded)) and not _is_on_the_path(impedance, path):
        return unplaced([finding("wave-branch", node=tap)])
    if pair.polarity >= 0:
        return result
    if pair.is_confirmed or pair.supporting_echoes or (impedance and overlap(result, impedance)):
        return result.noting([finding("wave-polarity")])
    return unplaced([finding("wave-through", place=spelt(result))])


def _allowing_for(seen_km: Range, km: Range, length_km: float) -> Range:
    """What the file's length lacks, or has too much, may lie on either side of the fault."""
    share = km.likely / length_km
    shifts_km = [part * (one_km - length_km) for part in (share, share - 1) for one_km in seen_km]
    return Range(max(km.least + min(shifts_km), 0.0), km.likely, min(km.most + max(shifts_km), length_km))


def _at_a_bus(pair: Pair, result: Result, impedance: Result | None) -> Result:
    """The timing is the same for a fault at the very end of the line, and for any beyond it."""
    travel = pair.path.travel_us
    if pair.apart_us.least <= travel.most and impedance and overlap(result, impedance):
        return result.noting([finding("wave-at-bus", pair.earlier)])
    if pair.polarity < 0:
        meaning, verdict = "The currents' signs show that it passed through, from beyond this end", "external"
    else:
        km = pair.path.km_by_lateness(pair.lateness_us)
        near_km = km.most if pair.earlier == pair.path.start else pair.path.length_km - km.least
        inside = f", or within {near_km:.2f} km of it" if near_km else ""
        # A reversed CT or a fault on a parallel circuit gives like signs too, so they place nothing.
        inside += ". The currents' signs suggest the line's side" if near_km and pair.polarity > 0 else ""
        meaning, verdict = f"So the fault is at this bus or beyond it{inside}", "unknown"
    return unplaced(
        [finding("wave-outside", pair.earlier, travel_us=travel.likely, meaning=meaning)], verdict
    )


def _unrecorded_tap(line: Line, path: WavePath, km: Range, recorded: set[str]) -> str | None:
    """A tap within the search, with a branch that leads to no front."""
    watched = {leg.section.name for end in recorded for leg in WavePath.between(line, path.start, end).legs}
    unwatched = {node for s in line.sections if s.name not in watched for node in (s.start, s.end)}
    return next((leg.near for leg in path.legs if leg.near in unwatched and km.holds(leg.start_km)), None)


def _is_on_the_path(impedance: Result | None, path: WavePath) -> bool:
    places = searches(impedance) if impedance else []
    return bool(places) and all(path.km_of((one.section, 0)) is not None for one in places)
