"""A relay's stored events: their answers, their phasors and their waveforms."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from faultloc.analysis.describing import iso_time, placed, with_ends
from faultloc.errors import InputError, LinkError
from faultloc.lines.file import load_line
from faultloc.lines.line import Line
from faultloc.protection.trips import Trip, in_order, with_status
from faultloc.records.record import Channel, Record
from faultloc.records.recordings import Path
from faultloc.result import EndSummary, Phasors, Report, Result
from faultloc_hil.injection.tripping import as_trip
from faultloc_hil.link.client import RelayClient
from faultloc_hil.link.transport import RequestRefused
from faultloc_hil.targets.connecting import connect
from ufault.link import protocol
from ufault.model.measurement import CHANNELS, SAMPLES_PER_CYCLE
from ufault.service.store import EVENT_MAGIC, records


@dataclass(frozen=True)
class StoredEvent:
    """`injected` says that a host fed the samples. Unless `clock_set`, times count from power-up.

    `record` is None if it was not asked for, or if only the peer's late phasors showed the fault.
    `trips` are its elements' pick-ups and trips, in seconds from `time_ns`.
    """

    number: int
    terminal: str
    result: Result
    injected: bool
    clock_set: bool
    record: Record | None = field(default=None, repr=False)
    trips: tuple[Trip, ...] = ()

    @property
    def phasors(self) -> Phasors:
        """What this relay measured. `result.terminals` also holds its peer's."""
        return self.result.terminals[self.terminal]

    @property
    def time_ns(self) -> int:
        return self.phasors.time_ns


class RemoteFile:
    """An event's file, read ahead a piece at a time."""

    def __init__(self, client: RelayClient, number: int) -> None:
        self._client, self._number = client, number
        self._offset = 0
        self._ahead = b""

    def read(self, size: int) -> bytes:
        while len(self._ahead) < size:
            where = [self._number, self._offset + len(self._ahead), protocol.MAX_PIECE_BYTES]
            piece = self._client.link.request(protocol.READ_EVENT, json.dumps(where).encode())
            if not piece:
                break
            self._ahead += piece
        data = self._ahead[:size]
        self.seek(len(data), 1)
        return data

    def seek(self, ahead: int, _whence: int) -> None:
        self._offset += ahead
        self._ahead = self._ahead[ahead:]


def _channel(name: str, counts: np.ndarray, setting: dict[str, float], frequency_hz: float) -> Channel:
    """The relay leaves out samples at the converter's rails, so they are marked as lost.

    The phase correction becomes a skew: a channel whose angle needs adding to was sampled early.
    """
    values = (counts - round(setting.get("offset", 0))) * setting["gain"]
    values = np.where(np.abs(counts) >= 32767, np.nan, values)
    phase_deg = setting.get("phase_deg", 0)
    if abs(phase_deg) > 90:  # a reversed input, not a delay
        values, phase_deg = -values, phase_deg - math.copysign(180, phase_deg)
    unit = "V" if name[0] == "V" else "A"
    skew_s = -phase_deg / 360 / frequency_hz + 0.0
    return Channel(name, unit, values, name[1], resolution=setting["gain"], skew_s=skew_s)


def _record(head: dict[str, Any], samples: bytes, inception_ns: int) -> Record:
    counts = np.frombuffer(samples, "<u2").reshape(len(head["channels"]), -1) - 32768.0
    frequency_hz = head["rate_hz"] / SAMPLES_PER_CYCLE
    parts = zip(CHANNELS, counts, head["channels"], strict=False)
    channels = tuple(_channel(name, row, setting, frequency_hz) for name, row, setting in parts)
    time_s = np.arange(counts.shape[1]) / head["rate_hz"]
    trigger_s = (inception_ns - head["first_ns"]) / 1e9
    return Record(head["terminal"], channels, time_s, head["first_ns"], frequency_hz, trigger_s)


def _described(head: dict[str, Any], report: Report) -> Result:
    """With the time and each end's part, as far as the report tells them. This relay's end comes first."""
    result = Result.from_report(report)
    # Older firmware says only that some pole opened, which names the end if there is one.
    opened = report.get("opened_at", list(result.terminals) if report.get("opened") else [])
    is_named = "opened_at" in report or len(result.terminals) == 1
    ends = {}
    for name in sorted(result.terminals, key=lambda name: name != head["terminal"]):
        measured = result.terminals[name]
        ends[name] = EndSummary(
            time=iso_time(measured.time_ns),
            current_a=max(map(abs, measured.fault[3:6])),
            clearing_ms=1000 * measured.duration / head["rate_hz"] if measured.cleared else None,
            opened=is_named and name in opened,
        )
    described = with_ends(result, ends)
    # Only the neutral shows how long an earth fault stood, and the relay adds that when it ends.
    return replace(described, duration_ms=result.duration_ms) if result.earth_fault else described


def parse_event(number: int, file: Any, waveform: bool = True) -> StoredEvent:
    """Raises ValueError if the file is damaged or of another version."""
    found = list(records(file, EVENT_MAGIC, -1 if waveform else 1))
    if len(found) < 3:
        raise ValueError(f"event {number} is damaged, or stored by another version of the firmware")
    head = json.loads(found[0])
    report = json.loads(found[-1])
    result = _described(head, report)
    trips = tuple(in_order(as_trip(one, head["rate_hz"]) for one in report.get("trips", ())))
    record = _record(head, found[1], result.terminals[head["terminal"]].time_ns) if found[1] else None
    if record and record.trigger_s is not None:
        record = with_status(record, [one.later(record.trigger_s) for one in trips])
    return StoredEvent(number, head["terminal"], result, head["injected"], head["clock_set"], record, trips)


def _layout(line_settings: dict[str, Any]) -> list[tuple[str, str, float]]:
    return sorted((one["from"], one["to"], round(one["length_km"], 3)) for one in line_settings["section"])


def _check_line(client: RelayClient, line: Line) -> None:
    """Another line's route would name the wrong tower."""
    stored = client.stored_settings()
    if stored and _layout(stored["line"]) != _layout(line.as_settings()):
        sections = ", ".join(f"{start}-{end} of {km:g} km" for start, end, km in _layout(stored["line"]))
        raise InputError(
            f"{client.link.name}: the line file is not this relay's, whose line is {sections}. "
            "Give the file that was deployed."
        )


def _on_line(event: StoredEvent, line: Line) -> StoredEvent:
    """An event that names another line's section or terminals stays as it is."""
    result = event.result
    sections = [section.name for section in line.sections]
    if result.section not in sections or not set(result.terminals) <= set(line.terminals):
        return event
    return replace(event, result=placed(line, result))


def read_events(
    client: RelayClient, waveforms: bool, problems: list[str], newest: int = 0, line: Line | None = None
) -> Iterator[StoredEvent]:
    """All, or the `newest` few, oldest first. An event that cannot be read adds a line to `problems`."""
    if "store" not in client.hello.abilities:
        raise LinkError(
            f"{client.link.name}: this relay stores no events. Install it with `faultloc deploy`."
        )
    if line:
        _check_line(client, line)
    for number in json.loads(client.link.request(protocol.EVENTS))[-newest:]:
        try:
            event = parse_event(number, RemoteFile(client, number), waveforms)
        except RequestRefused:
            problems.append(f"event {number} gave way to a newer one while it was being read")
        except ValueError as error:
            problems.append(str(error))
        else:
            yield _on_line(event, line) if line else event


def stored_events(
    relay: str | RelayClient, waveforms: bool = False, line: Line | Path | None = None
) -> list[StoredEvent]:
    """The readable events of a relay, or of the one at a port, oldest first. It keeps sampling meanwhile.

    With its `line`, each fault also has its distance from every terminal, and its place on the route.
    """
    if line is not None and not isinstance(line, Line):
        line = load_line(line)
    if isinstance(relay, str):
        with connect(relay) as client:
            return stored_events(client, waveforms, line)
    return list(read_events(relay, waveforms, [], line=line))
