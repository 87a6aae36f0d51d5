"""Pairs travelling-wave records by their clocks, and joins them to the ordinary records of the same fault."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from faultloc.analysis.scanning.ends import RecordedWaves
from faultloc.analysis.scanning.grouping import Group, fits_too
from faultloc.analysis.scanning.likeness import SAME_INSTANT_S
from faultloc.analysis.scanning.repeats import fits_several
from faultloc.lines.line import Line
from faultloc.result import Finding
from faultloc.waves.answers import overlap
from faultloc.waves.locating import locate_by_waves
from faultloc.waves.pairs import ZONE_STEP_NS, Pair, zones_apart_ns

_SAME_FRONT_NS = 50_000  # two recorders in one station

Item = TypeVar("Item")


@dataclass(eq=False)
class Gathered:
    """One event's records of both kinds. `line` is the line's label."""

    line: str
    group: Group | None
    waves: list[RecordedWaves] = field(default_factory=list)
    doubts: list[Finding] = field(default_factory=list)

    @property
    def time_ns(self) -> int:
        return self.group.ends[0].time_ns if self.group else self.waves[0].end.time_ns

    @property
    def paths(self) -> list[Path]:
        ordinary = [end.path for end in self.group.ends] if self.group else []
        return list(dict.fromkeys([*ordinary, *(one.path for one in self.waves)]))

    def has_room_for(self, other: Gathered) -> bool:
        return {one.end.terminal for one in self.waves}.isdisjoint(one.end.terminal for one in other.waves)


class _Timetable(Generic[Item]):
    """Finds what happened on a line at an instant, in whatever time zone."""

    def __init__(self) -> None:
        self._by_second: dict[tuple[str, int], list[tuple[int, Item]]] = defaultdict(list)

    def add(self, line: str, time_ns: int, item: Item) -> None:
        self._by_second[line, time_ns % ZONE_STEP_NS // 10**9].append((time_ns, item))

    def near(self, line: str, time_ns: int) -> Iterator[tuple[tuple[bool, int], Item]]:
        """Each with how far off it is: whether in another time zone, and then in ns."""
        for shift_ns in (-(10**9), 0, 10**9):
            for other_ns, item in self._by_second[line, (time_ns + shift_ns) % ZONE_STEP_NS // 10**9]:
                zones_ns = zones_apart_ns(other_ns - time_ns)
                if (off_ns := abs(other_ns - time_ns - zones_ns)) <= SAME_INSTANT_S * 1e9:
                    yield (zones_ns != 0, off_ns), item


def with_their_waves(
    groups: Sequence[Group],
    waves: Sequence[RecordedWaves],
    lines: Mapping[str, Line],
    reasons: dict[Path, str],
) -> list[Gathered]:
    """Every event. `reasons` gains why each of the other wave records was left out."""
    events = [Gathered(group.ends[0].line, group) for group in groups]
    paired = _paired(_without_repeats(waves, reasons), lines)
    left = _joined(events, paired, lines)
    owners = {one.circuit: event for event in events for one in event.waves}
    lone: dict[tuple[Path, tuple[str, ...]], list[Gathered]] = defaultdict(list)
    for some in sorted(left, key=lambda some: -len(some.waves)):
        taken = [owners[one.circuit] for one in some.waves if one.circuit in owners]
        if len(some.waves) == 1:
            lone[some.waves[0].circuit] += [] if taken else [some]
        elif len(taken) < len(some.waves):
            events.append(some)
            owners |= {one.circuit: some for one in some.waves}
        elif not taken[0].group:
            taken[0].doubts.append(fits_too(some.line))
    for (path, _), choices in lone.items():
        if len(choices) == 1:
            events += choices
        elif choices:
            reasons[path] = fits_several([one.line for one in choices])
    return events


def _without_repeats(waves: Sequence[RecordedWaves], reasons: dict[Path, str]) -> list[RecordedWaves]:
    """A station's other circuits see the same front, but smaller."""
    kept: list[RecordedWaves] = []
    timetable = _Timetable[RecordedWaves]()
    for one in sorted(waves, key=lambda one: (-one.end.fronts[0].size, len(str(one.path)))):
        twins = [
            other
            for _, other in timetable.near(one.line, one.end.time_ns)
            if other.end.terminal == one.end.terminal
            and abs(other.end.time_ns - one.end.time_ns) < _SAME_FRONT_NS
        ]
        if twins:
            reasons[one.path] = f"{twins[0].path} holds the same front. This is a copy, or another circuit's."
        else:
            kept.append(one)
            timetable.add(one.line, one.end.time_ns, one)
    return kept


def _paired(waves: Sequence[RecordedWaves], lines: Mapping[str, Line]) -> list[Gathered]:
    """Fronts that one wave can explain go first. Those a little further apart are paired too, so that the
    wrong clock is named."""
    timetable = _Timetable[RecordedWaves]()
    candidates = []
    for one in waves:
        for front in one.end.fronts:
            for how_far, other in timetable.near(one.line, front.time_ns):
                if other.end.terminal != one.end.terminal:
                    is_amiss = Pair.of(lines[one.line], one.end, other.end).is_too_far_apart
                    candidates.append(((is_amiss, *how_far), one, other))
        for front in one.end.fronts:
            timetable.add(one.line, front.time_ns, one)
    events = {one: Gathered(one.line, None, [one]) for one in waves}
    for _, one, other in sorted(candidates, key=lambda candidate: candidate[0]):
        if events[one].has_room_for(events[other]):
            events[one].waves += events[other].waves
            events |= dict.fromkeys(events[other].waves, events[one])
    return list(dict.fromkeys(events.values()))


def _joined(
    events: Sequence[Gathered], paired: Sequence[Gathered], lines: Mapping[str, Line]
) -> list[Gathered]:
    """Gives each event the waves nearest in time to any of its ends. Returns the waves that are left."""
    timetable = _Timetable[Gathered]()
    for event in events:
        for end in event.group.ends if event.group else ():
            timetable.add(event.line, end.time_ns, event)
    candidates = [
        # Of two circuits' events at one instant, the waves are the faulted one's.
        ((is_zoned, not _is_placed(event), off_ns), event, some)
        for some in paired
        for one in some.waves
        for (is_zoned, off_ns), event in timetable.near(some.line, one.end.time_ns)
        if not (is_zoned and _is_elsewhere(some, event, lines[some.line]))
    ]
    left = dict.fromkeys(paired)
    for _, event, some in sorted(candidates, key=lambda candidate: candidate[0]):
        if some in left and event.has_room_for(some):
            event.waves += some.waves
            del left[some]
    return list(left)


def _is_elsewhere(some: Gathered, event: Gathered, line: Line) -> bool:
    """Whether the waves give another place than the event's ordinary records do."""
    if len(some.waves) < 2 or not (event.group and _is_placed(event)):
        return False
    waves = locate_by_waves(line, [one.end for one in some.waves])
    return waves.verdict == "internal" and not overlap(waves, event.group.result)


def _is_placed(event: Gathered) -> bool:
    return event.group is not None and event.group.result.verdict == "internal"
