"""A stored event as files: its waveform as COMTRADE, and its answer as JSON."""

import json
import re
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from faultloc.files.outputs import write_output
from faultloc.protection.trips import changes_record
from faultloc.records.comtrade_writer import encode_comtrade
from faultloc.records.record import Record
from faultloc_hil.commissioning.events import StoredEvent


def event_as_json(event: StoredEvent) -> dict[str, Any]:
    names = ("number", "terminal", "time_ns", "clock_set", "injected")
    return (
        {name: getattr(event, name) for name in names}
        | event.result.as_dict()
        | {"trips": [asdict(one) for one in event.trips]}
    )


def save_event(event: StoredEvent, folder: Path) -> Path | None:
    """The name holds the time as well as the number, so another relay's or an older log's files are safe."""
    moment = datetime(1970, 1, 1) + timedelta(seconds=event.time_ns // 10**9)
    terminal = re.sub(r"[^\w-]", "_", event.terminal)[:32]
    stem = f"{event.number:05}_{terminal}_{moment:%Y%m%d_%H%M%S}"
    write_output(
        folder / f"{stem}.json", json.dumps({"version": 1} | event_as_json(event), indent=1).encode()
    )
    if _outlasts_the_waveform(event):
        _save_record(changes_record(event.trips, event.terminal, event.time_ns), folder / f"{stem}_trips")
    return _save_record(event.record, folder / stem) if event.record else None


def _outlasts_the_waveform(event: StoredEvent) -> bool:
    """Whether an element picked up or tripped at a time that the waveform's status channels cannot show."""
    times_s = [time_s for one in event.trips for time_s in (one.pick_up_s, one.trip_s) if time_s is not None]
    if not event.record:
        return bool(times_s)
    before_s = event.record.trigger_s or 0
    return any(not 0 <= before_s + time_s <= event.record.duration_s for time_s in times_s)


def _save_record(record: Record, stem: Path) -> Path:
    cfg, dat = encode_comtrade(record, "BINARY")
    write_output(stem.with_name(f"{stem.name}.dat"), dat)
    write_output(stem.with_name(f"{stem.name}.cfg"), cfg)
    return stem.with_name(f"{stem.name}.cfg")
