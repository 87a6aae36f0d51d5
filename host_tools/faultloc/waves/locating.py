"""Weighs the travelling waves' answer against the impedance's, and gives one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from faultloc.lines.line import Line
from faultloc.result import Result, WaveFront, Waves
from faultloc.waves import METHOD
from faultloc.waves.answers import overlap, searches, searching, spelt, unplaced
from faultloc.waves.ends import WaveEnd
from faultloc.waves.findings import LINE_DATA, finding
from faultloc.waves.fronts import LEAD_US, Front
from faultloc.waves.one_end import from_one_end, needs_more, path_from
from faultloc.waves.pairs import zones_apart_ns
from faultloc.waves.paths import Range, WavePath
from faultloc.waves.two_ends import Timed, from_two_ends
from ufault.verdict.sentences import SENTENCES

_ABOUT_THE_SEARCH = ("at-far-bus", "near-joint", "second-place", "surer-end")


def locate_by_waves(
    line: Line, ends: Sequence[WaveEnd], impedance: Result | None = None, insist: bool = False
) -> Result:
    """`impedance` is the answer from ordinary records of the same fault.

    It stands if the waves give no place, unless the caller must `insist` on theirs.
    """
    seen = [end for end in ends if end.fronts]
    fronts = {end.terminal: end.fronts[0] for end in seen}
    decided = impedance if impedance and impedance.verdict != "unknown" else None
    if len(seen) > 1:
        timed = from_two_ends(line, seen, decided)
        fronts |= {pair.path.end: pair.fronts[1] for pair in timed.pairs}
        fronts[seen[0].terminal] = timed.pair.fronts[0]
        waves, path = _checked(timed, decided), timed.pair.best_path()
    else:
        alone = [needs_more(line, *one) for one in fronts.items() if not decided]
        waves, path = unplaced(alone), path_from(line, (seen or ends)[0].terminal, impedance)
    waves = waves.noting(finding("no-front", end.terminal, lead_us=LEAD_US) for end in ends if not end.fronts)
    if fronts and decided and decided.verdict == "internal" and waves.distance_km is None:
        if any(one.code == LINE_DATA for one in waves.findings):
            impedance = _searched_whole(decided, path)
        else:
            waves = _by_an_echo(line, fronts, decided).noting(waves.findings)
    result = _joined(waves, impedance) if impedance else waves
    if insist and result.method != METHOD:
        result = _without_a_place(result, "unknown")
    return replace(result, waves=_evidence(seen, fronts, path, impedance))


def _checked(timed: Timed, impedance: Result | None) -> Result:
    """A clock that is out by less than the travel time moves the waves' place, and wrong line data moves the
    impedance's. If they differ, only the echoes can vouch for the clocks."""
    waves = timed.result
    if not impedance or waves.verdict != "internal" or overlap(waves, impedance):
        return waves
    if impedance.verdict != "internal":
        return unplaced([finding("wave-no-fault", place=spelt(waves))]).noting(waves.findings)
    if timed.pair.is_confirmed:
        first, taken = waves, "The echoes bear the waves out"
    else:
        first, taken = impedance, "No echo bears the waves out, so search the impedance's place first"
    differs = finding("wave-differs", waves=spelt(waves), impedance=spelt(impedance), taken=taken)
    places = [*searches(first), *searches(impedance if first is waves else waves)]
    return searching(replace(waves, method=first.method, reason=first.reason), places).noting([differs])


def _searched_whole(impedance: Result, path: WavePath) -> Result:
    """A wrong length misleads the impedance as much as the waves."""
    first, *others = searches(impedance)
    whole = {one.section: one for one in path.stretches(Range(0, 0, path.length_km))}
    if own := whole.pop(first.section, None):
        first = replace(first, interval_km=own.interval_km)
    beside = [one for one in others if path.km_of((one.section, 0)) is None]
    return searching(impedance, [first, *whole.values(), *beside])


def _by_an_echo(line: Line, fronts: dict[str, Front], impedance: Result) -> Result:
    """Echoes need no clock. If several ends have one, they must agree."""
    found = [one for name, front in fronts.items() if (one := from_one_end(line, name, front, impedance))]
    own = [searching(one, searches(one)[:1]) for one in found]
    if not found or not all(overlap(own[0], other) for other in own):
        return unplaced([finding("no-echo")])
    return found[0]


def _joined(waves: Result, impedance: Result) -> Result:
    """The waves' place, with all else from the ordinary records: the type, the currents and the breakers."""
    if waves.verdict == "unknown" or (waves.verdict == "external" and impedance.verdict != "unknown"):
        return impedance.noting(waves.findings)
    if waves.verdict == "external":
        return _without_a_place(impedance, "external").noting(waves.findings)
    if waves.method == METHOD:
        impedance = _as_an_aside(impedance)
    whole = replace(impedance, verdict=waves.verdict, method=waves.method, reason=waves.reason)
    if waves.method == METHOD and not overlap(searching(waves, searches(waves)[:1]), impedance):
        whole = replace(whole, resistance_ohm=None)  # it was worked out for another place
    return searching(whole, searches(waves)).noting(waves.findings)


def _as_an_aside(impedance: Result) -> Result:
    """A relay's findings speak of the impedance's own answer, and some only of where else to search."""
    findings = [
        replace(one, text=f"by impedance: {one.text}") if one.code in SENTENCES else one
        for one in impedance.findings
        if one.code not in _ABOUT_THE_SEARCH
    ]
    return replace(impedance, findings=(), warnings=()).noting(findings)


def _without_a_place(result: Result, verdict: str) -> Result:
    return Result(
        verdict,
        METHOD,
        result.fault_type,
        terminals=result.terminals,
        time=result.time,
        duration_ms=result.duration_ms,
        ends={name: replace(end, distance_km=None) for name, end in result.ends.items()},
    ).noting(result.findings)


def _evidence(
    ends: Sequence[WaveEnd], fronts: dict[str, Front], path: WavePath, impedance: Result | None
) -> Waves:
    times_ns = {name: front.time_ns for name, front in fronts.items()}
    reference_ns = next(iter(times_ns.values()), 0)
    in_one_zone = {name: ns - zones_apart_ns(ns - reference_ns) for name, ns in times_ns.items()}
    shown = {}
    for end in ends:
        front = fronts[end.terminal]
        shown[end.terminal] = WaveFront(
            record=end.name,
            channels=front.signals.names,
            time_ns=front.time_ns,
            after_us=(in_one_zone[end.terminal] - min(in_one_zone.values())) / 1e3,
            error_us=front.error_us,
            echoes_us=tuple(echo.delay_us for echo in front.echoes),
        )
    found = Waves(shown, (path.start, path.end), path.travel_us.likely, path.measured)
    if impedance and impedance.verdict == "internal":
        return replace(found, impedance_section=impedance.section, impedance_km=impedance.distance_km)
    return found
