"""Stands a residual current in for the phase currents that a record lacks.

In a fault from one phase to earth, that phase carries the residual, give or take its load. The voltages
show which phase it is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from faultloc.records.cycles import LOOK_BACK, earlier
from faultloc.records.neutral import displaced
from faultloc.records.waveforms import Waveforms


def on_the_faulted_phase(waveforms: Waveforms) -> Waveforms:
    """From rows for three voltages and the residual. The other two phases get no current."""
    row = 3 + _faulted_phase(waveforms)
    samples, usable = np.zeros((6, waveforms.samples.shape[1])), np.ones((6, waveforms.usable.shape[1]), bool)
    samples[[0, 1, 2, row]], usable[[0, 1, 2, row]] = waveforms.samples, waveforms.usable
    return replace(waveforms, samples=samples, usable=usable, has_phases=False)


def _faulted_phase(waveforms: Waveforms) -> int:
    phasors = waveforms.phasors()
    volts, residual = phasors[:3], phasors[3]
    if (moved := displaced(volts)).any():  # the voltages between phases hold, and the earthed one is lowest
        return int(np.abs(volts[:, moved]).mean(axis=1).argmin())
    steps = np.abs(residual - earlier(residual))
    if steps.max() < np.abs(residual[0]) * 2:  # it was on from the first sample
        return int(np.abs(volts[:, 0]).argmin())
    during = min(int((steps > steps.max() / 2).argmax()) + 2, len(steps) - 1)
    change = volts[:, during] - volts[:, max(during - LOOK_BACK - 1, 0)]
    return int(np.abs(change - change.mean()).argmax())
