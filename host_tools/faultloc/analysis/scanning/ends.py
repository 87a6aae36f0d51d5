"""One record taken as one terminal's, and what it shows by itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from faultloc.analysis.given import holds_phasors
from faultloc.analysis.locating import on_host
from faultloc.analysis.request import Request
from faultloc.errors import InputError
from faultloc.lines.line import Line
from faultloc.records import Record, read_record
from faultloc.records.record import is_dated
from faultloc.records.stations import terminals_called, terminals_of
from faultloc.result import Phasors, Result
from faultloc.waves.ends import WaveEnd, read_end
from faultloc.waves.signals import is_wave_record

_BY_FOLDER = "Put it in a folder that is named after its terminal."


@dataclass(frozen=True, eq=False)
class RecordedEnd:
    """`line` is the line's label. `alone` is the answer from this record only, and `phasors` are of its
    main disturbance, if it has one."""

    path: Path
    line: str
    terminal: str
    request: Request
    alone: Result
    phasors: Phasors | None

    @property
    def time_ns(self) -> int:
        return self.phasors.time_ns if self.phasors else self.request.waveforms[self.terminal].start_ns

    @property
    def circuit(self) -> tuple[Path, bytes]:
        """Alike for two lines that were given the same currents of one record."""
        return self.path, self.request.waveforms[self.terminal].samples[3:6, -8:].tobytes()


@dataclass(frozen=True, eq=False)
class RecordedWaves:
    """A travelling-wave record's fronts. `line` is the line's label."""

    path: Path
    line: str
    end: WaveEnd

    @property
    def circuit(self) -> tuple[Path, tuple[str, ...]]:
        return self.path, self.end.fronts[0].signals.names


def ends_in(
    path: Path, folders: Sequence[str], lines: Mapping[str, Line]
) -> list[RecordedEnd | RecordedWaves]:
    """Each terminal that the record can be from, by its station or else by one of its `folders`' names.

    Raises `InputError`, with the reason, if there is none.
    """
    if not path.is_file():
        raise InputError("not a file that can be read.")
    record = read_record(path)
    tied = {label: terminals_of(line, record) for label, line in lines.items()}
    if not any(len(names) == 1 for names in tied.values()):
        tied = {label: terminals_called(line, *folders) for label, line in lines.items()}
    found: list[RecordedEnd | RecordedWaves] = []
    reasons = []
    for label, names in tied.items():
        try:
            found += _ends(path, record, label, lines[label], names[0]) if len(names) == 1 else []
        except InputError as error:
            reasons.append(f"as {names[0]} of {label}: {str(error).removeprefix(f'{path}: ')}")
    if found:
        return found
    if reasons:
        raise InputError(" ".join(reasons))
    if not record.station:
        raise InputError(f"names no station. {_BY_FOLDER}")
    if any(terminals_of(line, record) for line in lines.values()):
        raise InputError(f"several terminals have its station {record.station!r}. {_BY_FOLDER}")
    raise InputError(f"no terminal has its station {record.station!r}. Give that as its end's `station`.")


def _ends(
    path: Path, record: Record, label: str, line: Line, terminal: str
) -> list[RecordedEnd | RecordedWaves]:
    """A record that is fast, and holds the power frequency too, is of both kinds."""
    if not is_wave_record(record):
        return [_end(path, record, label, line, terminal)]
    found: list[RecordedEnd | RecordedWaves] = []
    if holds_phasors(line, terminal, record):
        found.append(_end(path, record, label, line, terminal))
    end = read_end(line, terminal, record)
    if end.fronts and is_dated(end.start_ns):
        found.append(RecordedWaves(path, label, end))
    if not found:
        lack = "has no date to pair it by. Give it to `locate`" if end.fronts else "shows no front"
        raise InputError(f"a travelling-wave record that {lack}.")
    return found


def _end(path: Path, record: Record, label: str, line: Line, terminal: str) -> RecordedEnd:
    request = Request(line, {terminal: record})
    # Hundreds of records are held at once, and from here on only their headers are read.
    request.records[terminal] = replace(record, channels=(), status=(), time_s=record.time_s[:2].copy())
    alone = on_host(request, "auto")
    for finding in alone.findings:
        if finding.code == "voltage-ratio":
            raise InputError(f"{finding.text.removeprefix(f'{terminal}: ')}.")
    phasors = alone.terminals.get(terminal)
    if phasors is None and (measured := request.measured(terminal)):
        # An end with no source shows no fault by itself, but still has its part in a pair.
        phasors = Phasors.of(max(measured, key=lambda one: one.size_a()))
    return RecordedEnd(path, label, terminal, request, alone, phasors)
