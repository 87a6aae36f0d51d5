"""What every file format is read into, and the limits that they share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloc.errors import RecordError
from faultloc.lines.units import KM_PER_MILE

Floats = NDArray[np.float64]
Terms = tuple[tuple[float, int], ...]
"""A sum of channels: pairs of a factor and an index into a record's channels."""

MAX_FILE_BYTES = 500_000_000
MAX_HEADER_BYTES = 4_000_000
MAX_ANALOG_CHANNELS = 1000
MAX_STATUS_CHANNELS = 20_000
MAX_VALUES = 100_000_000
MAX_DURATION_S = 600
# A line of text takes a hundred bytes of memory, however short. This is 600 s at 10 kHz.
MAX_TEXT_ROWS = 6_000_000
_BLOCK_ROWS = 4096
# A record with no date starts at 1970, and so does a recorder whose clock was never set.
_FIRST_DATED_NS = 365 * 86_400 * 10**9


def is_dated(time_ns: int) -> bool:
    return _FIRST_DATED_NS < time_ns < 1000 * _FIRST_DATED_NS


def by_column(rows: NDArray[Any]) -> Floats:
    """The transpose as floats, made in blocks that stay in the processor's cache."""
    values = np.empty(rows.shape[::-1])
    with np.errstate(invalid="ignore"):  # float data may hold signalling NaNs
        for start in range(0, len(rows), _BLOCK_ROWS):
            values[:, start : start + _BLOCK_ROWS] = rows[start : start + _BLOCK_ROWS].T
    return values


def check_size(name: str, channels: int, samples: int) -> None:
    """Refuses a record past the limits, before its values take any memory."""
    if channels > MAX_ANALOG_CHANNELS:
        raise RecordError(f"{name}: over the limit of {MAX_ANALOG_CHANNELS} channels. Export fewer.")
    if max(channels, 1) * samples > MAX_VALUES:
        raise RecordError(f"{name}: over the limit of {MAX_VALUES:,} values. Export a shorter record.")


def check_text_size(name: str, channels: int, rows: int) -> None:
    check_size(name, channels, rows)
    if rows > MAX_TEXT_ROWS:
        raise RecordError(
            f"{name}: over the limit of {MAX_TEXT_ROWS:,} rows of text. Export a shorter record."
        )


@dataclass(frozen=True, eq=False)
class Channel:
    """An analog channel. `values` are primary, in `unit`, and NaN where the recorder lost a sample.

    `resolution` is the value of one converter count, or 0 when unknown. The channel was sampled
    `skew_s` after the record's times.
    """

    name: str
    unit: str
    values: Floats
    phase: str = ""
    circuit: str = ""
    resolution: float = 0.0
    skew_s: float = 0.0


@dataclass(frozen=True, eq=False)
class StatusChannel:
    """A contact or a relay element: one `bit` of a word for each sample.

    A relay records hundreds and few are looked at, so they stay packed until `values` is asked for.
    """

    name: str
    words: NDArray[Any]
    bit: int = 0

    @property
    def values(self) -> NDArray[np.bool_]:
        """True at each of the record's times where it is asserted."""
        return (self.words >> self.bit & 1).astype(bool)


@dataclass(frozen=True)
class RelayReport:
    """What the relay itself said of the event, and its settings as text under their names in capitals.

    `event_type` is in the relay's words, such as "CAG T". `location` is in `length_unit`, "km" or "mi".
    Where that is "", it is in whatever unit the relay's `line_length` was entered.
    """

    event_type: str = ""
    location: float | None = None
    length_unit: str = ""
    line_length: float | None = None
    prefault_kv: float | None = None
    settings: Mapping[str, str] = field(default_factory=dict)

    def distance_km(self, line_km: float) -> float | None:
        """The relay's location, from its own end of a line that is `line_km` long."""
        if self.location is None:
            return None
        if self.length_unit:
            return self.location * (KM_PER_MILE if self.length_unit == "mi" else 1)
        return self.location / self.line_length * line_km if self.line_length else None


@dataclass(frozen=True, eq=False)
class Record:
    """Channels on one rising time axis, which need not be even.

    `name` is the file's path, or any label for messages. `time_s` counts from `start_ns`, which counts
    from 1970 by the recorder's clock, in UTC if the file states its time zone.
    `frequency_hz` is what the header says, if it says.
    `filtered` samples are known to have passed the relay's one-cycle filter: they lag by half a cycle,
    and take a whole one to follow a step.
    `timed_in_cycles` says that the file gave no seconds, so `time_s` rests on a guessed `frequency_hz`.
    """

    name: str
    channels: tuple[Channel, ...]
    time_s: Floats
    start_ns: int = 0
    frequency_hz: float | None = None
    trigger_s: float | None = None
    warnings: tuple[str, ...] = ()
    station: str = ""
    device: str = ""
    status: tuple[StatusChannel, ...] = ()
    relay: RelayReport | None = None
    filtered: bool = False
    timed_in_cycles: bool = False

    def __post_init__(self) -> None:
        if len(self.time_s) < 2:
            raise RecordError(f"{self.name}: holds fewer than two samples. Export the record again.")
        rising = np.isfinite(self.time_s[1:]) & (self.time_s[1:] > self.time_s[:-1])
        if not rising.all():
            raise RecordError(
                f"{self.name}: time does not advance at sample {rising.argmin() + 2}. Export it again."
            )
        for channel in self.channels:
            if len(channel.values) != len(self.time_s):
                raise RecordError(
                    f"{self.name}: channel {channel.name!r} has {len(channel.values)} samples for "
                    f"{len(self.time_s)} times. Give it one for each."
                )

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    def on_system(self, frequency_hz: float) -> Record:
        """With its cycles, if that is how it was timed, lasting as they do at that frequency."""
        if not (self.timed_in_cycles and self.frequency_hz):
            return self
        time_s = self.time_s * (self.frequency_hz / frequency_hz)
        return replace(self, time_s=time_s, frequency_hz=frequency_hz, timed_in_cycles=False)
