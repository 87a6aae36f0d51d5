"""From a known fault's records to its phasors, as the relay's own code measures them."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from faultloc.analysis.given import Given, one_by_one
from faultloc.analysis.locating import on_host
from faultloc.analysis.request import Request, line_model
from faultloc.errors import InputError
from faultloc.lines.line import Line
from faultloc.records.recordings import Source
from faultloc.reference.components import Complexes, End
from faultloc.result import Result
from ufault.conditioning import window
from ufault.conditioning.condition import condition
from ufault.evidence.classify import classify
from ufault.model.end import End as RelaysEnd
from ufault.model.end import common_frequency

# The line data is what is in doubt, so it must not decide which fault or which end is used.
_DOUBTING_PERCENT = 25.0
_SPOILED_SHARE = 0.05  # of a clipped or saturated channel's phasor: how far it may be off


@dataclass(frozen=True)
class KnownFault:
    """A fault `distance_km` from its section's `from` end, and the records of it by terminal."""

    name: str
    records: Mapping[str, Source]
    section: str
    distance_km: float


class Unusable(Exception):
    """A fault says nothing of the line. The message says why."""


@dataclass(frozen=True, eq=False)
class Measured:
    """`ends` share one window, and about one clock. `noise` is each fault phasor's standard error."""

    known: KnownFault
    request: Request
    frequency_hz: float
    fault_type: str
    ends: dict[str, End]
    noise: dict[str, Complexes]

    def shares_a_record(self, other: Measured) -> bool:
        """Under whatever name."""
        mine, theirs = (
            {tuple(one.fault) for name in some.ends for one in some.request.measured(name)}
            for some in (self, other)
        )
        return bool(mine & theirs)

    def one_end_answers(self, line: Line) -> Iterator[tuple[str, Result]]:
        """What each terminal's record alone gives, on a line with other impedances."""
        for name in self.ends:
            alone = copy.copy(self.request)
            alone.line, alone.waveforms = line, {name: self.request.waveforms[name]}
            yield name, on_host(alone, "auto")


def measure(line: Line, known: KnownFault) -> Measured:
    doubted = replace(line, tolerance_percent=_DOUBTING_PERCENT)
    try:
        request = Given.of(line, one_by_one(dict(known.records))).request()
        for name in request.terminals("auto"):
            request.measured(name)
        request.line = doubted
        result = on_host(request, "auto")
    except InputError as error:
        raise Unusable(str(error).rstrip(".")) from None
    if result.verdict == "none":
        raise Unusable("its records show no fault")
    of_this_fault = [
        next(one for one in request.measured(name) if one.time_ns == phasors.time_ns)
        for name, phasors in result.terminals.items()
    ]
    try:
        given = condition(line_model(doubted), of_this_fault)
    except ArithmeticError:
        raise Unusable("its records hold no usable phasors") from None
    channels = 9 if line.double_circuit else 6
    ends = [end for end in given.ends if len(end.fault) >= channels]
    if not ends:
        raise Unusable("; ".join(result.warnings).rstrip(".") or "its records hold no usable phasors")
    if window.tracks_serve(given.line, ends):
        ends = window.over(ends, *window.shared_window(ends))
    return Measured(
        known,
        request,
        common_frequency(ends),
        result.fault_type or classify(ends, given.line),
        {end.name: _with_recorded_sizes(end, channels) for end in ends},
        {end.name: _noise(end) for end in ends},
    )


def _with_recorded_sizes(end: RelaysEnd, channels: int) -> End:
    """The relay matches two ends' VTs through the line's impedance. That alone is undone."""
    pre = end.pre[:channels] if end.pre and end.healthy_before else None
    return End.of(end.name, pre, end.fault[:channels]).scaled(1 / np.abs(end.factors[:channels]))


def _noise(end: RelaysEnd) -> Complexes:
    spoiled = end.measured.clipped | end.measured.saturated | end.distorted
    return np.array(
        [end.noise(k) + (spoiled >> k & 1) * _SPOILED_SHARE * abs(end.fault[k]) for k in range(6)]
    )
