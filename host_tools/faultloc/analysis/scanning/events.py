"""Reads a folder, gathers its events, and accounts for every file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from faultloc.analysis.describing import described
from faultloc.analysis.given import Given
from faultloc.analysis.locating import with_waves
from faultloc.analysis.request import Path as AnyPath
from faultloc.analysis.request import line_model
from faultloc.analysis.scanning.doubts import allowing_for_two_circuits, allowing_for_two_faults
from faultloc.analysis.scanning.ends import RecordedEnd, RecordedWaves, ends_in
from faultloc.analysis.scanning.folder import record_files
from faultloc.analysis.scanning.grouping import Group, Grouping, grouped
from faultloc.analysis.scanning.likeness import SAME_INSTANT_S, candidates
from faultloc.analysis.scanning.repeats import Repeats
from faultloc.analysis.scanning.waves import Gathered, with_their_waves
from faultloc.errors import InputError
from faultloc.lines.file import load_line
from faultloc.lines.line import Line
from faultloc.quantities import time_apart
from faultloc.result import Finding, Result
from faultloc.routes import routes_of

Progress = Callable[[Sequence[Any], str], Iterable[Any]]


@dataclass(frozen=True)
class Event:
    """`line_file` is as it was given, and `records` has each terminal's file: its ordinary one, if it has
    both kinds. `wave_records` has those of travelling waves."""

    line_file: str
    line: Line
    records: dict[str, Path]
    result: Result
    wave_records: dict[str, Path] = field(default_factory=dict)

    def files(self) -> list[tuple[str, Path]]:
        """Of both kinds, each with its terminal."""
        return list(dict.fromkeys([*self.records.items(), *self.wave_records.items()]))

    def given(self) -> Given:
        """Reads its records again."""
        return Given.of(self.line, self.files())

    def as_dict(self) -> dict[str, Any]:
        records = {name: str(path) for name, path in self.records.items()}
        waves = {name: str(path) for name, path in self.wave_records.items()}
        return {"line": self.line_file, "records": records, "wave_records": waves} | self.result.as_dict()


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

    ends: list[RecordedEnd | RecordedWaves] = []
    for path in progress(
        list(record_files(root, [*skipped, *map(Path, lines), *routes], unlisted)), "Reading"
    ):
        try:
            ends += ends_in(path, (root.resolve().name, *path.relative_to(root).parent.parts), lines)
        except Exception as error:
            unused.append(_failed(path, error))
    repeats = Repeats()
    ordinary = repeats.without_copies([end for end in ends if isinstance(end, RecordedEnd)])
    pairs = [pair for label in lines for pair in candidates([end for end in ordinary if end.line == label])]
    grouping = grouped(pairs, lambda items: progress(items, "Pairing"))
    groups = repeats.distinct(ordinary, grouping)
    waves = [end for end in ends if isinstance(end, RecordedWaves)]
    gathered = with_their_waves(groups, waves, lines, repeats.reasons)
    events = []
    for one in progress(sorted(gathered, key=lambda one: one.time_ns), "Locating"):
        try:
            events.append(_event(one, lines[one.line], grouping))
        except Exception as error:
            unused += [_failed(path, error) for path in one.paths]
    used = {path for one in gathered for path in one.paths}
    unused += [Unused(str(path), reason) for path, reason in repeats.reasons.items() if path not in used]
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


def _event(gathered: Gathered, line: Line, grouping: Grouping) -> Event:
    group = gathered.group
    records = {end.terminal: end.path for end in group.ends} if group else {}
    result = _by_impedance(group, grouping) if group else None
    if result and not gathered.waves:
        return Event(gathered.line, line, records, result)
    waves = sorted(gathered.waves, key=lambda one: list(line.terminals).index(one.end.terminal))
    given = Given(line, group.request if group else None, {one.end.terminal: one.end for one in waves})
    result = with_waves(given, impedance=result).noting(gathered.doubts)
    wave_records = {one.end.terminal: one.path for one in waves}
    either = wave_records | records
    in_order = {name: either[name] for name in line.terminals if name in either}
    return Event(gathered.line, line, in_order, result, wave_records)


def _by_impedance(group: Group, grouping: Grouping) -> Result:
    first, line = group.ends[0], group.request.line
    findings = [grouping.doubts[end] for end in group.ends if end in grouping.doubts]
    if len(group.ends) == 1 and not line.radial and group.result.verdict != "none":
        text = "no other end's record matches this one; check that it is this line's, and not a neighbour's"
        findings.append(Finding("unpaired", first.terminal, f"{first.terminal}: {text}"))
    for end in group.ends[1:]:
        if abs(apart_s := (end.time_ns - first.time_ns) / 1e9) > SAME_INSTANT_S:
            text = f"its clock is {time_apart(apart_s)} from {first.terminal}'s; paired by the waveforms"
            findings.append(Finding("clock-offset", end.terminal, f"{end.terminal}: {text}"))
    result = allowing_for_two_circuits(group.result.noting(findings), group)
    for pair in grouping.by_waveforms_alone:
        if pair.one in group.ends:
            result = allowing_for_two_faults(result, pair)
    return described(group.request, result)
