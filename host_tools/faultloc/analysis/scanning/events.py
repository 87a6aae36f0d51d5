"""Reads a folder, gathers its events, and accounts for every file."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from faultloc.analysis.describing import described, time_apart
from faultloc.analysis.request import Path as AnyPath
from faultloc.analysis.request import line_model
from faultloc.analysis.scanning.ends import RecordedEnd, ends_in
from faultloc.analysis.scanning.folder import record_files
from faultloc.analysis.scanning.grouping import Group, Grouping, grouped
from faultloc.analysis.scanning.likeness import SAME_INSTANT_S, candidates
from faultloc.errors import InputError
from faultloc.lines.file import load_line
from faultloc.lines.line import Line
from faultloc.result import Finding, Result
from faultloc.routes import routes_of

Progress = Callable[[Sequence[Any], str], Iterable[Any]]

_SAME_CURRENT = 0.05  # two recorders' CTs on one circuit


@dataclass(frozen=True)
class Event:
    """`line_file` is as it was given, and `records` has each terminal's file."""

    line_file: str
    line: Line
    records: dict[str, Path]
    result: Result

    def as_dict(self) -> dict[str, Any]:
        records = {name: str(path) for name, path in self.records.items()}
        return {"line": self.line_file, "records": records} | self.result.as_dict()


@dataclass(frozen=True)
class Unused:
    file: str
    reason: str


@dataclass(frozen=True)
class Scan:
    """The events are in order of time."""

    events: list[Event]
    unused: list[Unused]

    def as_dict(self) -> dict[str, Any]:
        return {"events": [one.as_dict() for one in self.events], "unused": list(map(vars, self.unused))}


def scan(
    folder: AnyPath,
    line_files: Iterable[AnyPath],
    skipped: Iterable[Path] = (),
    progress: Progress = lambda items, _: items,
) -> Scan:
    """Pairs the records under `folder`, less those in `skipped`, and locates each event.

    `progress` is given each stage's items and its name, and hands the items back one by one.
    """
    root = Path(folder)
    if not os.path.isdir(root):
        raise InputError(f"{root}: not a folder. Name the folder that holds the records.")
    lines = _load_lines(line_files)
    routes = [section.route for line in lines.values() for section in line.sections if section.route]
    unused: list[Unused] = []

    def unlisted(error: OSError) -> None:
        unused.append(Unused(error.filename, f"{error.strerror}. Check the folder's permissions."))

    ends: list[RecordedEnd] = []
    for path in progress(
        list(record_files(root, [*skipped, *map(Path, lines), *routes], unlisted)), "Reading"
    ):
        try:
            ends += ends_in(path, (root.resolve().name, *path.relative_to(root).parent.parts), lines)
        except Exception as error:
            unused.append(_failed(path, error))
    pairs = [pair for label in lines for pair in candidates([end for end in ends if end.line == label])]
    grouping = grouped(pairs, lambda items: progress(items, "Pairing"))
    groups = [*dict.fromkeys(grouping.groups.values()), *_lone(ends, grouping, unused)]
    events = []
    for group in progress(sorted(groups, key=lambda group: group.ends[0].time_ns), "Locating"):
        try:
            events.append(_event(group, grouping))
        except Exception as error:
            unused += [_failed(end.path, error) for end in group.ends]
    return Scan(events, sorted(unused, key=lambda one: one.file))


def _load_lines(paths: Iterable[AnyPath]) -> dict[str, Line]:
    """A line or route that cannot be used stops the scan before it starts."""
    lines = {str(path): load_line(path) for path in {os.path.realpath(one): one for one in paths}.values()}
    for line in lines.values():
        line_model(line)
        routes_of(line)
    return lines


def _failed(path: Path, error: Exception) -> Unused:
    """Even a defect that one file meets must not cost the rest of the folder."""
    reason = str(error) if isinstance(error, InputError) else f"faultloc failed on it with {error!r}."
    return Unused(str(path), " ".join(reason.removeprefix(f"{path}: ").split()))


def _lone(ends: list[RecordedEnd], grouping: Grouping, unused: list[Unused]) -> Iterator[Group]:
    """The records with no partner that are events by themselves. The others go to `unused`."""
    by_circuit = defaultdict(list)
    for end in ends:
        if end not in grouping.groups and grouping.owner(end) is end:
            by_circuit[end.circuit].append(end)
    by_second = defaultdict(list)
    for end in grouping.groups:
        by_second[end.line, end.terminal, end.time_ns // 10**9].append(end)
    for end, *others in by_circuit.values():
        second = end.time_ns // 10**9
        near = [one for k in (-1, 0, 1) for one in by_second[end.line, end.terminal, second + k]]
        if others:
            labels = " and ".join(one.line for one in (end, *others))
            reason = f"fits {labels}, and no far end's record says which. Give it to `locate` with its line."
        elif used := next((one for one in near if _repeats(end, one, one in grouping.groups)), None):
            reason = (
                f"{used.path} is {end.terminal}'s record of that instant. This is a copy, or another line's."
            )
        else:
            by_second[end.line, end.terminal, second].append(end)
            yield Group.of([end])
            continue
        unused.append(Unused(str(end.path), reason))


def _repeats(end: RecordedEnd, used: RecordedEnd, is_paired: bool) -> bool:
    """Every relay in a station records a fault near it, and the far end has confirmed only one of them."""
    if abs(end.time_ns - used.time_ns) > SAME_INSTANT_S * 1e9 or not (end.phasors and used.phasors):
        return False
    currents = [
        (abs(a), abs(b)) for a, b in zip(end.phasors.fault[3:6], used.phasors.fault[3:6], strict=True)
    ]
    return is_paired or max(abs(a - b) for a, b in currents) <= _SAME_CURRENT * max(map(max, currents))


def _event(group: Group, grouping: Grouping) -> Event:
    first, line = group.ends[0], group.request.line
    findings = [grouping.doubts[end] for end in group.ends if end in grouping.doubts]
    if len(group.ends) == 1 and not line.radial and group.result.verdict != "none":
        text = "no other end's record matches this one; check that it is this line's, and not a neighbour's"
        findings.append(Finding("unpaired", first.terminal, f"{first.terminal}: {text}"))
    for end in group.ends[1:]:
        if abs(apart_s := (end.time_ns - first.time_ns) / 1e9) > SAME_INSTANT_S:
            text = f"its clock is {time_apart(apart_s)} from {first.terminal}'s; paired by the waveforms"
            findings.append(Finding("clock-offset", end.terminal, f"{end.terminal}: {text}"))
    records = {end.terminal: end.path for end in group.ends}
    return Event(first.line, line, records, described(group.request, group.result.noting(findings)))
