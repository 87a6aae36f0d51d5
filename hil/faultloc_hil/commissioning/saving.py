"""A stored event as files: its waveform as COMTRADE, and its answer as JSON."""

import json
import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from faultloc.files.outputs import write_output
from faultloc.records.comtrade_writer import encode_comtrade
from faultloc_hil.commissioning.events import StoredEvent


def event_as_json(event: StoredEvent) -> dict[str, Any]:
    names = ("number", "terminal", "time_ns", "clock_set", "injected")
    return {name: getattr(event, name) for name in names} | event.result.as_dict()


def save_event(event: StoredEvent, folder: Path) -> Path | None:
    """The name holds the time as well as the number, so another relay's or an older log's files are safe."""
    moment = datetime(1970, 1, 1) + timedelta(seconds=event.time_ns // 10**9)
    terminal = re.sub(r"[^\w-]", "_", event.terminal)[:32]
    stem = f"{event.number:05}_{terminal}_{moment:%Y%m%d_%H%M%S}"
    write_output(
        folder / f"{stem}.json", json.dumps({"version": 1} | event_as_json(event), indent=1).encode()
    )
    if event.record is None:
        return None
    cfg, dat = encode_comtrade(event.record, "BINARY")
    write_output(folder / f"{stem}.dat", dat)
    write_output(folder / f"{stem}.cfg", cfg)
    return folder / f"{stem}.cfg"
