"""Keeps one event for each fault, when a station has several records of its instant.

They may be copies of one file, two recorders on one circuit, or other circuits' recorders.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from faultloc.analysis.scanning.ends import RecordedEnd
from faultloc.analysis.scanning.grouping import Group, Grouping
from faultloc.analysis.scanning.likeness import SAME_CIRCUIT, SAME_INSTANT_S, currents_differ_by

# Of the largest current.
_COPY = 0.002  # another format's rounding
_SAME_LOAD = 0.15  # two circuits between the same stations


class _Instants:
    """Records, to be looked up by their terminal and time."""

    def __init__(self) -> None:
        self._by_second: dict[tuple[str, str, int], list[RecordedEnd]] = defaultdict(list)

    def add(self, end: RecordedEnd) -> None:
        self._by_second[end.line, end.terminal, end.time_ns // 10**9].append(end)

    def beside(self, end: RecordedEnd) -> Iterator[RecordedEnd]:
        for second in range(end.time_ns // 10**9 - 1, end.time_ns // 10**9 + 2):
            for other in self._by_second[end.line, end.terminal, second]:
                if abs(other.time_ns - end.time_ns) <= SAME_INSTANT_S * 1e9:
                    yield other


def _has_same_currents(one: RecordedEnd, other: RecordedEnd, within: float) -> bool:
    if one.phasors and other.phasors:
        return currents_differ_by(one.phasors.fault, other.phasors.fault) <= within
    own, others = (end.request.waveforms[end.terminal].samples for end in (one, other))
    return np.array_equal(own, others)


def _may_run_alongside(one: RecordedEnd, other: RecordedEnd) -> bool:
    loads = [end.phasors.pre for end in (one, other) if end.phasors and end.phasors.pre]
    return len(loads) < 2 or currents_differ_by(*loads) <= _SAME_LOAD


class Repeats:
    """`reasons` says why each file was left out."""

    def __init__(self) -> None:
        self.reasons: dict[Path, str] = {}
        self._kept = _Instants()

    def without_copies(self, ends: Sequence[RecordedEnd]) -> list[RecordedEnd]:
        """Before pairing, or a pair and its copy would bear out each other's clocks. Of like records the
        longest is kept, and then the one with the shortest name."""

        def preference(end: RecordedEnd) -> tuple[int, int]:
            return -end.request.waveforms[end.terminal].samples.shape[1], len(str(end.path))

        originals, copies = _Instants(), set()
        for end in sorted(ends, key=preference):
            if original := next(
                (one for one in originals.beside(end) if _has_same_currents(end, one, _COPY)), None
            ):
                self.reasons[end.path] = f"is a copy of {original.path}, or holds the same currents."
                copies.add(end)
            else:
                originals.add(end)
        return [end for end in ends if end not in copies]

    def distinct(self, ends: Sequence[RecordedEnd], grouping: Grouping) -> list[Group]:
        """The pairs, and the records with no partner that are events by themselves."""
        pairs = sorted(dict.fromkeys(grouping.groups.values()), key=lambda group: -len(group.ends))
        lone = [Group.of([end]) for end in self._of_one_line(ends, grouping)]
        kept = []
        for group in (*pairs, *lone):
            twins = [self._repeated(end, grouping) for end in group.ends]
            if all(twins):
                for end, twin in zip(group.ends, filter(None, twins), strict=True):
                    self.reasons[end.path] = (
                        f"{twin.path} is {end.terminal}'s record of that instant. "
                        "This is a second recorder's, or another line's."
                    )
                continue
            kept.append(group)
            for end in group.ends:
                self._kept.add(end)
        return kept

    def _of_one_line(self, ends: Sequence[RecordedEnd], grouping: Grouping) -> Iterator[RecordedEnd]:
        by_circuit = defaultdict(list)
        for end in ends:
            if end not in grouping.groups and grouping.owner(end) is end:
                by_circuit[end.circuit].append(end)
        for end, *others in by_circuit.values():
            if others:
                self.reasons[end.path] = fits_several([one.line for one in (end, *others)])
            else:
                yield end

    def _repeated(self, end: RecordedEnd, grouping: Grouping) -> RecordedEnd | None:
        """A record of this instant that is in an event already, and leaves this one nothing to add."""
        beside = list(self._kept.beside(end))
        if same := next((one for one in beside if _has_same_currents(end, one, SAME_CIRCUIT)), None):
            return same
        if end in grouping.groups or not end.phasors:
            return None
        # Every relay in a station records a fault near it, and the far end has confirmed only one of them.
        # But a healthy circuit's pair says nothing against a fault on the circuit alongside.
        paired = [one for one in beside if one in grouping.groups]
        is_placed = any(grouping.groups[one].result.verdict == "internal" for one in paired)
        if (
            end.alone.verdict == "internal"
            and not is_placed
            and any(_may_run_alongside(end, one) for one in paired)
        ):
            return None
        return next(iter(paired), None)


def fits_several(labels: Sequence[str]) -> str:
    return (
        f"fits {' and '.join(labels)}, and no far end's record says which. Give it to `locate` with its line."
    )
