"""What three phases' phasors show of the neutral. Each array has a row for each phase, and a column for
each window."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from faultloc.records.cycles import Phasors
from faultloc.records.record import Floats

TURNS = np.exp(-2j * np.pi / 3 * np.arange(3))
# Of the phase voltage. Unequal capacitances shift a healthy neutral by less, even near a coil's resonance.
_DISPLACED = 0.12
_MOST_DISPLACED = 2  # more is three inputs on one VT, as for a synchronism check
# Of the zero sequence. A blown VT fuse or an open pole gives as much negative sequence as zero sequence.
_MOST_NEGATIVE = 0.2
_LIVE = 0.7  # of the record's highest voltage


def rotating(phasors: Phasors) -> tuple[Floats, Floats]:
    """The sizes of the positive and the negative sequence, whichever way the phases rotate."""
    one, other = np.abs(TURNS.conj() @ phasors) / 3, np.abs(TURNS @ phasors) / 3
    return np.maximum(one, other), np.minimum(one, other)


def displaced(volts: Phasors) -> NDArray[np.bool_]:
    """Where the neutral has moved and the voltages between phases have not: an earth fault that draws
    little current. A breaker's poles that close unevenly do the same, but not for three windows in a row."""
    positive, negative = rotating(volts)
    zero = np.abs(volts.mean(axis=0))
    held = (negative < _MOST_NEGATIVE * zero) & (positive > _LIVE * positive.max(initial=0))
    moved = (zero > _DISPLACED * positive) & (zero < _MOST_DISPLACED * positive)
    found = np.pad(held & moved, 2)
    threes = found[:-2] & found[1:-1] & found[2:]
    return threes[:-2] | threes[1:-1] | threes[2:]
