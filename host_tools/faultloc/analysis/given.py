"""Sorts the records of one fault into ordinary ones and those of travelling waves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from faultloc.analysis.method_choice import AnyMethod
from faultloc.analysis.request import Request
from faultloc.analysis.sampling import DEFAULT_SAMPLING, Sampling
from faultloc.errors import InputError
from faultloc.lines.line import Line
from faultloc.records import Record, load_waveforms, read_record, stations
from faultloc.records.channels.selection import fits_voltage
from faultloc.records.naming import phase_sets
from faultloc.records.recordings import Records, Source, by_terminal, check_terminal
from faultloc.records.waveforms import Waveforms
from faultloc.result import Finding
from faultloc.waves import METHOD as TRAVELLING_WAVE
from faultloc.waves.ends import WaveEnd, read_end
from faultloc.waves.signals import LEAST_RATE_HZ, is_wave_record

AnyRecords = Records | Mapping[str, Source | list[Source] | tuple[Source, ...]]
Named = Sequence[tuple[str | None, Source]]


def one_by_one(records: AnyRecords) -> Named:
    """Each record with its terminal, or with None if it came without one."""
    grouped = records.items() if isinstance(records, Mapping) else [(None, records)]
    return [
        (name, one) for name, some in grouped for one in (some if isinstance(some, list | tuple) else [some])
    ]


def holds_phasors(line: Line, terminal: str, record: Record) -> bool:
    """Whether a travelling-wave record serves as an ordinary one too. Most have the power frequency filtered
    out, or hold one quantity alone, or are shorter than a cycle."""
    if len({one.kind for one in phase_sets(record)}) < 2 and not line.terminals[terminal].channels:
        return False
    try:
        phasors = load_waveforms(record, line, terminal).phasors()
    except InputError:
        return False
    return fits_voltage(2**0.5 * abs(phasors[:3]).max(initial=0), line)


@dataclass(frozen=True)
class Given:
    """`waves` has each terminal's fronts. `findings` are about the records that those came from."""

    line: Line
    ordinary: Request | None
    waves: dict[str, WaveEnd] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, line: Line, named: Named, sampling: Sampling = DEFAULT_SAMPLING) -> Given:
        for terminal in filter(None, (name for name, _ in named)):
            check_terminal(line, terminal)
        slow: list[tuple[str | None, Source]] = []
        fast: list[tuple[str | None, Source]] = []
        for name, source in named:
            one = source if isinstance(source, Record | Waveforms) else read_record(source)
            (fast if isinstance(one, Record) and is_wave_record(one) else slow).append((name, one))
        ordinary = _by_terminal(line, slow)
        if not fast:
            return cls(line, Request(line, ordinary, sampling))
        records = {name: one for name, one in _by_terminal(line, fast).items() if isinstance(one, Record)}
        findings = list(stations.check_stations(line, records))
        findings += [Finding("record", name, text) for name, one in records.items() for text in one.warnings]
        waves = {name: read_end(line, name, records[name]) for name in line.terminals if name in records}
        for name, record in records.items():
            if name not in ordinary and holds_phasors(line, name, record):
                ordinary[name] = record
        return cls(line, Request(line, ordinary, sampling) if ordinary else None, waves, tuple(findings))

    def takes_waves(self, method: AnyMethod) -> bool:
        if method == TRAVELLING_WAVE and not self.waves:
            raise InputError(
                f"{method}: needs records sampled at {LEAST_RATE_HZ / 1000:g} kHz or more. "
                "Give the travelling-wave recorders' files, or choose another method."
            )
        return bool(self.waves) and method in ("auto", TRAVELLING_WAVE)

    def request(self) -> Request:
        """For what reads only ordinary records: a relay, the reference, or an impedance method."""
        if self.ordinary is None:
            raise InputError(
                f"{next(iter(self.waves.values())).name}: holds travelling waves, and no phasors. Only the "
                "host reads those: leave out --method, --on and --compare, or give ordinary records."
            )
        return self.ordinary


def _by_terminal(line: Line, named: Named) -> dict[str, Record | Waveforms]:
    """For records of one kind."""
    names = [name for name, _ in named if name]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(
            f"terminal {twice} is given twice. Give each terminal once, or one ordinary record and one of "
            "travelling waves."
        )
    return by_terminal(line, named) if named else {}
