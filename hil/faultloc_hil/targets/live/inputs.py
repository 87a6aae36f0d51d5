"""What live emulated relays sample: a load that repeats, and then a record."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from faultloc.analysis.request import Request
from faultloc.errors import InputError
from faultloc.lines.line import Line
from faultloc.records import load_waveforms
from faultloc.records.recordings import Source
from faultloc.records.waveforms import SAMPLES_PER_CYCLE, Waveforms
from faultloc.simulator import Case, simulate
from ufault.pipeline.pairing import first_main

# Two cycles differ by the record's own noise and slip, from which the detector learns its threshold. After
# one cycle repeated exactly, it would trigger as soon as the record began.
LOAD_ROWS = 2 * SAMPLES_PER_CYCLE


def _take(waveforms: Waveforms, rows: np.ndarray) -> Waveforms:
    return replace(waveforms, samples=waveforms.samples[:, rows], usable=waveforms.usable[:, rows])


def on_load(line: Line, terminals: Sequence[str], case: Case | None = None) -> dict[str, Waveforms]:
    """The simulator's healthy line, from its second cycle, which is clear of the resampling's edge."""
    (records,) = simulate(line, [case or Case()])
    rows = SAMPLES_PER_CYCLE + np.arange(LOAD_ROWS)
    return {name: _take(load_waveforms(records[name], line, name), rows) for name in terminals}


def _inception_row(request: Request, terminal: str) -> int:
    """That of the record's first main fault, or its end if it has none."""
    waveforms = request.waveforms[terminal]
    measured = request.measured(terminal)
    row = waveforms.row(first_main(measured).time_ns) if measured else waveforms.samples.shape[1]
    if row < SAMPLES_PER_CYCLE:
        raise InputError(
            f"{terminal}'s record has no whole cycle of load before its fault, for the relay to run on. "
            "Play one that starts earlier."
        )
    return row


def _between_loads(waveforms: Waveforms, inception: int, lead: int, length: int) -> Waveforms:
    """`length` rows, in which the record begins at `lead`, after at least `LOAD_ROWS` of its load."""
    rows, load_rows = np.arange(length) - lead, LOAD_ROWS if inception >= LOAD_ROWS else SAMPLES_PER_CYCLE
    return _take(
        waveforms, np.where((rows >= 0) & (rows < waveforms.samples.shape[1]), rows, rows % load_rows)
    )


def from_records(line: Line, records: Mapping[str, Source]) -> dict[str, Waveforms]:
    """The fault reaches each terminal at once, whatever the recorders' clocks say."""
    request = Request(line, records)
    inceptions = {name: _inception_row(request, name) for name in records}
    faulted = [row for name, row in inceptions.items() if request.measured(name)]
    leads = {
        name: LOAD_ROWS + (max(faulted) - row if request.measured(name) else 0)
        for name, row in inceptions.items()
    }
    length = max(leads[name] + one.samples.shape[1] for name, one in request.waveforms.items())
    return {
        name: _between_loads(one, inceptions[name], leads[name], length)
        for name, one in request.waveforms.items()
    }
