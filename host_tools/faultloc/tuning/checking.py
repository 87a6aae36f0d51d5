"""How far from its known place one end puts a fault, with the old line and with a new one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from faultloc.lines.line import Line
from faultloc.lines.tree import outward
from faultloc.result import Result
from faultloc.tuning.measuring import KnownFault, Measured
from faultloc.tuning.result import Check

_LEAST_GAIN = 0.1  # of the old error; less is as likely to be chance


def checks_of(measured: Measured, old: Line, new: Line) -> Iterator[Check]:
    before, after = (dict(measured.one_end_answers(line)) for line in (old, new))
    for name in before:
        errors_km = (error_km(old, measured.known, answers[name]) for answers in (before, after))
        yield Check(measured.known.name, name, *errors_km)


def error_km(line: Line, known: KnownFault, result: Result) -> float | None:
    """The way along the line from the known place to the answer's."""
    if result.verdict != "internal" or result.distance_km is None:
        return None
    if result.section == known.section:
        return abs(result.distance_km - known.distance_km)
    by_name = {section.name: section for section in line.sections}
    faulted, answered = by_name[known.section], by_name[str(result.section)]
    way_km = {faulted.start: known.distance_km, faulted.end: faulted.length_km - known.distance_km}
    for section, near in outward(line, faulted.start):
        far = section.end if near == section.start else section.start
        way_km.setdefault(far, way_km[near] + section.length_km)
    by_the_start = way_km[answered.start] + result.distance_km
    return min(by_the_start, way_km[answered.end] + answered.length_km - result.distance_km)


def is_better(checks: Sequence[Check]) -> bool:
    """A record that gives no place counts as the worst that gives one."""
    unplaced_km = max(km or 0 for one in checks for km in (one.before_km, one.after_km))

    def counted(km: float | None) -> float:
        return unplaced_km if km is None else km

    before_km = sum(counted(one.before_km) for one in checks)
    return sum(counted(one.after_km) for one in checks) < (1 - _LEAST_GAIN) * before_km
