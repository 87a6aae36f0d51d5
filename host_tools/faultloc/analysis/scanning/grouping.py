"""Gathers the ends of each event: the likeliest first, and only if the locator finds one fault in them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from faultloc.analysis.locating import on_host
from faultloc.analysis.request import Request
from faultloc.analysis.scanning.ends import RecordedEnd
from faultloc.analysis.scanning.likeness import SAME_INSTANT_S, Candidate
from faultloc.analysis.scanning.offsets import ClockOffsets
from faultloc.lines.distances import apart_km
from faultloc.result import Finding, Result

# Findings against a pair: of two different faults, of a wrong ratio or wiring, and of either.
_TWO_FAULTS = {"different-frequency", "different-phases", "not-in-record"}
_WIRING = {"opposite-rotation", "same-record", "current-mismatch", "voltage-mismatch", "polarity"}
_NO_ONE_PLACE = {"not-resistive", "off-the-line"}
_ROUGH_FITS = {"poor-fit", "load-missing"}  # real lines' data often gives these


@dataclass(frozen=True, eq=False)
class Group:
    """One event's records, in the order of the line's terminals."""

    ends: tuple[RecordedEnd, ...]
    request: Request
    result: Result

    @classmethod
    def of(cls, ends: Iterable[RecordedEnd]) -> Group:
        ordered = sorted(ends, key=lambda end: list(end.request.line.terminals).index(end.terminal))
        request = functools.reduce(Request.joined, (end.request for end in ordered))
        return cls(tuple(ordered), request, on_host(request, "auto") if ordered[1:] else ordered[0].alone)

    def has(self, codes: set[str]) -> bool:
        return any(finding.code in codes for finding in self.result.findings)

    def agrees_with_each_end(self) -> bool:
        """Two faults of one type can pass for a third between them, but not where each end alone puts it."""
        return all(self._overlaps(end.alone) for end in self.ends)

    def _overlaps(self, alone: Result) -> bool:
        both = self.result
        if not (both.section and both.interval_km and alone.section and alone.interval_km):
            return True
        middles = [(one.section or "", sum(one.interval_km or ()) / 2) for one in (both, alone)]
        widths_km = both.interval_km[1] - both.interval_km[0] + alone.interval_km[1] - alone.interval_km[0]
        return apart_km(self.request.line, *middles) <= widths_km / 2


class Grouping:
    """`groups` gives each record that has found a partner its group.

    The pairs in `by_waveforms_alone` have clocks that differ, by an offset that no other pair bears out.
    """

    def __init__(self, tried: dict[frozenset[RecordedEnd], Group]) -> None:
        self.groups: dict[RecordedEnd, Group] = {}
        self.doubts: dict[RecordedEnd, Finding] = {}
        self.confirmed: list[Candidate] = []
        self.by_waveforms_alone: list[Candidate] = []
        self._owners: dict[object, RecordedEnd] = {}
        self._tried = tried

    def owner(self, end: RecordedEnd) -> RecordedEnd:
        """One circuit's currents are one line's. This is the end that they were paired as, or else `end`."""
        return self._owners.get(end.circuit, end)

    def confirm(self, pair: Candidate, strictly: bool = False) -> None:
        """Joins the two if their waveforms are of one event: `strictly`, only if they leave no doubt."""
        if strictly and not pair.close:
            return
        if not (group := self._trial(pair)) or group.has(_TWO_FAULTS | _WIRING | _NO_ONE_PLACE):
            return
        if (strictly and group.has(_ROUGH_FITS)) or not (
            group.agrees_with_each_end() or _are_simultaneous(pair)
        ):
            return
        owners = {self.owner(end) for end in group.ends}
        if self._is_free(group):
            self._keep(group)
            self.confirmed.append(pair)
        elif owners.isdisjoint(group.ends) and len({self.groups[end] for end in owners}) == 1:
            self.doubts |= dict.fromkeys(owners, fits_too(pair.one.line))

    def join_by_clock(self, pair: Candidate) -> None:
        """Records of one instant that contradict each other have a wrong ratio or wiring between them.
        Together they get a refusal that says so, where each alone would give a confident wrong place."""
        group, signs = self._trial(pair), _WIRING | _NO_ONE_PLACE if _are_simultaneous(pair) else _WIRING
        if group and self._is_free(group) and group.has(signs) and not group.has(_TWO_FAULTS):
            self._keep(group)

    def _is_free(self, group: Group) -> bool:
        return all(self.owner(end) is end for end in group.ends)

    def _trial(self, pair: Candidate) -> Group | None:
        """The two with the partners that they have already, unless that gives a terminal two records."""
        ends = [
            e
            for end in (pair.one, pair.other)
            for e in (self.groups[end].ends if end in self.groups else [end])
        ]
        if len({end.terminal for end in ends}) < len(ends):
            return None
        key = frozenset(ends)
        if key not in self._tried:
            try:
                self._tried[key] = Group.of(ends)
            except Exception:  # a defect that one pair meets leaves each record to be located alone
                return None
        return self._tried[key]

    def _keep(self, group: Group) -> None:
        for end in group.ends:
            self.groups[end], self._owners[end.circuit] = group, end


def grouped(pairs: list[Candidate], progress: Callable[[list[Candidate]], Iterable[Candidate]]) -> Grouping:
    """In a storm, two faults can be as alike as one fault's ends are on a real line. So a first round finds
    how the clocks stand, and in the second a pair that goes against them must match closely."""
    tried: dict[frozenset[RecordedEnd], Group] = {}
    pairs, first = sorted(pairs, key=lambda pair: (not pair.alike, pair.cost)), Grouping(tried)
    for pair in progress(pairs):
        first.confirm(pair)
    offsets, final = ClockOffsets(first.confirmed), Grouping(tried)
    usual = [offsets.is_usual(pair) for pair in pairs]
    # Of parallel circuits the healthy one goes first, or its record might be paired with the faulted one's.
    judged = sorted(zip(pairs, usual, strict=True), key=lambda one: (not one[1], not one[0].passes_through))
    for pair, is_usual in judged:
        final.confirm(pair, strictly=is_usual is False and not _are_simultaneous(pair))
    for pair, is_usual in zip(pairs, usual, strict=True):
        if _are_simultaneous(pair) or (pair.alike and (pair.in_step or is_usual)):
            final.join_by_clock(pair)
    final.by_waveforms_alone = [
        pair for pair in final.confirmed if not (pair.in_step or offsets.is_usual(pair))
    ]
    return final


def fits_too(label: str) -> Finding:
    text = f"these records fit {label} too; tell the lines apart by `station` or `channels`"
    return Finding("other-line", None, text)


def _are_simultaneous(pair: Candidate) -> bool:
    return pair.in_step and abs(pair.one.time_ns - pair.other.time_ns) < SAME_INSTANT_S * 1e9
