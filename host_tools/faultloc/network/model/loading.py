"""From a model's file to its solved circuit, with OpenDSS in a child process."""

from __future__ import annotations

import tempfile
from functools import cache, partial
from pathlib import Path

from faultloc.network.errors import ModelError
from faultloc.network.model.child import Progress, Stopped, in_child
from faultloc.network.model.circuit import Circuit
from faultloc.network.model.script import confined, new_engine, run

# An engine is slow to make. The parent never uses this one, so each forked child finds it new.
_unused_engine = cache(new_engine)


def load_circuit(path: Path) -> Circuit:
    _unused_engine()
    try:
        return in_child(partial(_read, path))
    except Stopped as stop:
        raise ModelError(
            f"{stop.place or path}: OpenDSS {stop.cause}. Look for a count, a size or a number of "
            "iterations that is zero or far too large, and correct the model."
        ) from None


def _read(path: Path, progress: Progress) -> Circuit:
    engine = _unused_engine()
    with confined():
        return Circuit(path, engine, run(engine, path, tempfile.gettempdir(), progress.step))
