"""What every source of cases gives: records, and what is known to have happened in them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from faultloc.lines.line import Line
from faultloc.records.recordings import Source

NO_FAULT_ON_THE_LINE = "none|external"


@dataclass(frozen=True)
class Truth:
    """`verdict` and `fault_type` list the right ones, as in "none|external" and "AG|ABG".

    `section` is set for a fault on the line. `earth_fault` is the phase and side to be named, as in
    "A forward". It may go unnamed if "none" is right. `finding` is the code of a finding that must be given.
    """

    verdict: str
    fault_type: str | None = None
    section: str | None = None
    distance_km: float | None = None
    ohm: float | None = None
    notes: str = ""
    earth_fault: str | None = None
    finding: str | None = None


@dataclass(frozen=True)
class Instant:
    """RMS phasors against cos(ωt) from `time_ns`, by the terminal's own clock. They may be unknown."""

    time_ns: int
    frequency_hz: float
    phasors: Sequence[complex] | None


@dataclass(frozen=True)
class Trial:
    """One case, ready to play. `inception` holds each terminal's true fault state, where that is known."""

    name: str
    line: Line
    records: Mapping[str, Source]
    truth: Truth
    inception: Mapping[str, Instant] = field(default_factory=dict)


class Cases(Protocol):
    """Cases by number, from 0. Each can be made alone, and comes out the same every time."""

    def __len__(self) -> int: ...

    def number(self, name: str) -> int:
        """The case that goes by `name`. Raises `InputError` if there is none."""

    def trials(self, numbers: Sequence[int]) -> Iterator[Trial]: ...

    def setups(self) -> list[tuple[Line, int]]:
        """Each line that occurs, with the number of records that come with it."""

    def files(self) -> list[Path]:
        """What the cases are read from."""

    def identity(self) -> str:
        """Text that changes whenever a case does."""
