"""Widens the search where a voltage sensor saturates gently, and leaves no flat top to find.

Such a sensor gives x - a x³. That adds a third harmonic which lowers the peaks, and takes three times as much
from the fundamental.
"""

from __future__ import annotations

import numpy as np

from faultloc.analysis.line_data import LEAST_LINE_KV
from faultloc.analysis.request import Request
from faultloc.analysis.widening import way_km, widened
from faultloc.records.channels.selection import fits_voltage
from faultloc.records.waveforms import SAMPLES_PER_CYCLE, Waveforms
from faultloc.result import Finding, Result

_MOST_THIRD_HARMONIC = 0.03  # an earthed system's own voltage has less
_LOSS_OVER_HARMONIC, _MOST_LOSS = 3, 0.5


def allowed_for(request: Request, result: Result) -> Result:
    line = request.line
    if line.unearthed or line.voltage_kv < LEAST_LINE_KV or result.verdict != "internal":
        return result
    for terminal, waveforms in request.waveforms.items():
        measured = result.terminals.get(terminal)
        is_live = measured and measured.pre and fits_voltage(2**0.5 * min(map(abs, measured.pre[:3])), line)
        harmonic = _flattening(waveforms, measured.time_ns) if measured and is_live else 0
        if harmonic < _MOST_THIRD_HARMONIC:
            continue
        loss = min(_LOSS_OVER_HARMONIC * harmonic, _MOST_LOSS)
        more_km = way_km(line, terminal, result) * loss / (1 - loss)
        text = (
            f"{terminal}: the voltages' peaks are flattened, as by a sensor near its limit, which may move "
            f"the place by {more_km:.1f} km; use a larger range"
        )
        result = widened(line, result, more_km).noting([Finding("distorted", terminal, text)])
    return result


def _flattening(waveforms: Waveforms, inception_ns: int) -> float:
    """The largest third harmonic that lowers a voltage's peaks before the fault, over its fundamental."""
    stop = waveforms.row(inception_ns) - SAMPLES_PER_CYCLE // 4
    if stop < SAMPLES_PER_CYCLE:
        return 0.0
    cycle = slice(stop - SAMPLES_PER_CYCLE, stop)
    whole = waveforms.usable[:3, cycle].all(axis=1)  # clipped samples are left out already
    spectrum = np.fft.rfft(waveforms.samples[:3, cycle][whole])
    first, third = spectrum[:, 1], spectrum[:, 3]
    lowering = -(third * np.exp(-3j * np.angle(first))).real
    return float(np.max(lowering / (np.abs(first).max(initial=0) or 1), initial=0))
