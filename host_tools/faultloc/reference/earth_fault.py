"""An earth fault with an isolated or coil-earthed neutral: its phase, and whether it is on this feeder."""

from __future__ import annotations

import numpy as np

from faultloc.lines.line import Line
from faultloc.records.waveforms import SAMPLES_PER_CYCLE as CYCLE
from faultloc.records.waveforms import Waveforms
from faultloc.reference.components import AERIAL, Complexes, negative, positive
from faultloc.reference.direction import Direction
from faultloc.reference.events import cycle_change

_DISPLACED = 0.15  # of the phase voltage; switching moves the neutral less
_STANDING = 0.7
_LINE_VOLTAGES_HELD = 0.06  # negative over zero sequence; two phases to earth give more
_BEFORE = CYCLE // 4  # samples before the inception from which the first cycle is read
_ABOVE_NOISE = 4  # standard deviations
_LEAST_CHARGING = 0.1  # of the current that the line file's capacitance to earth would draw


def is_earth_fault(volts: Complexes, before: Complexes) -> bool:
    """Whether the neutral has moved, while the voltages between phases have not."""
    moved = volts - before
    neutral_v = abs(moved.mean())
    return (
        neutral_v > _DISPLACED * abs(positive(volts))
        and abs(negative(moved)) < _LINE_VOLTAGES_HELD * neutral_v
    )


def stands(volts: Complexes) -> bool:
    """With nothing earlier to go by. A tuned coil can hold a healthy network's neutral far out."""
    return is_earth_fault(volts, AERIAL @ volts) and abs(volts.mean()) > _STANDING * abs(positive(volts))


def phase(line: Line, volts: Complexes, neutral_v: complex) -> str:
    """The neutral moves against the faulted phase's own voltage.

    With no coil, the fault's resistance feeds a capacitance. So the neutral lags, on a half circle.
    """
    own_v = volts - volts.mean()
    pointer = -neutral_v
    if line.earthing == "isolated":
        pointer *= np.exp(1j * np.arccos(min(abs(neutral_v / positive(volts)), 1)))
    return "ABC"[np.argmax((own_v * np.conj(pointer)).real)]


def direction(line: Line, waveforms: Waveforms, time_ns: int, frequency_hz: float) -> Direction:
    """From what the fault adds to the residual voltage and current in its first cycle.

    The fault is the only source of zero-sequence energy. So only the faulted feeder gives any out, however
    the coil is tuned. A healthy one is a capacitance, whose current follows the voltage's slope.
    """
    change = cycle_change(waveforms.samples, waveforms.rate_hz / frequency_hz)
    volts, amperes = change[:3].mean(axis=0), change[3:].mean(axis=0)
    first = waveforms.row(time_ns) - _BEFORE
    noise_a = amperes[min(CYCLE + 2, first - _BEFORE) : first].std()
    volts, amperes = (one[first : first + _BEFORE + CYCLE] for one in (volts, amperes))
    slope_v_per_s = np.gradient(volts) * waveforms.rate_hz

    # Currents of which one is worked out from the other two have no residual but rounding.
    farads = 1e-9 * sum(section.c0_nf_per_km * section.length_km for section in line.sections)
    least_a = max(_ABOVE_NOISE * noise_a, _LEAST_CHARGING * farads * np.linalg.norm(slope_v_per_s))

    # The mean of the energy taken in so far: each sample's power counts for the time that remains.
    remaining_v = volts * np.linspace(1, 0, len(volts))
    if amperes @ remaining_v < -least_a * np.linalg.norm(remaining_v):
        return "forward"
    if amperes @ slope_v_per_s > least_a * np.linalg.norm(slope_v_per_s):
        return "reverse"
    return "unknown"
