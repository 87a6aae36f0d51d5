"""A line together with a record for each of some of its terminals."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from faultloc.errors import InputError
from faultloc.lines.file import load_line
from faultloc.lines.line import Line
from faultloc.records import stations
from faultloc.records.formats.opening import read_record
from faultloc.records.loading import load_waveforms
from faultloc.records.record import Record
from faultloc.records.waveforms import Waveforms
from faultloc.result import Finding

Path = str | os.PathLike[str]
Source = Path | Record | Waveforms
Records = Source | list[Source] | tuple[Source, ...] | Mapping[str, Source]


def check_terminal(line: Line, name: str) -> None:
    if name not in line.terminals:
        raise InputError(f"{name}: not a terminal of this line. Use one of {', '.join(line.terminals)}.")


def _read(source: Source) -> Record | Waveforms:
    return source if isinstance(source, Record | Waveforms) else read_record(source)


def by_terminal(line: Line, given: Sequence[tuple[str | None, Source]]) -> dict[str, Record | Waveforms]:
    """Reads the records. Each that comes with no terminal goes to the one that its station belongs to."""
    taken = [name for name, _ in given if name is not None]
    for name in taken:
        check_terminal(line, name)
    read = [(name, _read(source)) for name, source in given]
    unnamed = [one for name, one in read if name is None]
    records = [one for one in unnamed if isinstance(one, Record)]
    if len(records) < len(unnamed) and len(given) > 1:
        raise InputError("Waveforms name no station. Give them in a mapping from each terminal's name.")
    tied = iter(stations.tie(line, records, taken) or line.terminals)
    return {name or next(tied): one for name, one in read}


class Recordings:
    """A line and its terminals' waveforms, in the order given. `records` holds those that came as records."""

    def __init__(self, line: Line | Path, records: Records) -> None:
        self.line = line if isinstance(line, Line) else load_line(line)
        given: Sequence[tuple[str | None, Source]]
        if isinstance(records, Mapping):
            given = list(records.items())
        else:
            given = [(None, one) for one in (records if isinstance(records, list | tuple) else [records])]
        if not given:
            raise InputError("No record was given. Give one for at least one terminal.")
        named = by_terminal(self.line, given)
        self.records = {
            name: one.on_system(self.line.frequency_hz)
            for name, one in named.items()
            if isinstance(one, Record)
        }
        self.findings = list(stations.check_stations(self.line, self.records))
        self.waveforms = {
            name: one if isinstance(one, Waveforms) else load_waveforms(one, self.line, name)
            for name, one in named.items()
        }
        self.findings += [
            Finding("record", name, text) for name, one in self.waveforms.items() for text in one.warnings
        ]
