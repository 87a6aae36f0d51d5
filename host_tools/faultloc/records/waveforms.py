"""One terminal's signals as a relay samples them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from faultloc.lines.line import CHANNELS as CHANNELS

SAMPLES_PER_CYCLE = 32
HALF_CYCLE = SAMPLES_PER_CYCLE // 2


@dataclass(frozen=True)
class Waveforms:
    """Primary volts and amperes at 32 samples a nominal cycle.

    `samples` has a row for each of the first six `CHANNELS`, or all nine on a double circuit. `usable`
    has the same shape, and is False where the recorder clipped or lost a sample. `start_ns` is the
    first sample's time by the recorder's clock, from 1970. With CTs on two phases only, the third current
    is minus their sum, and `has_residual` is False: any current to earth is missing from the samples.
    With the residual current alone, the faulted phase is given that, and `has_phases` is False.
    """

    samples: NDArray[np.float64]
    usable: NDArray[np.bool_]
    frequency_hz: int
    start_ns: int
    warnings: tuple[str, ...] = ()
    has_residual: bool = True
    has_phases: bool = True

    @property
    def rate_hz(self) -> int:
        return SAMPLES_PER_CYCLE * self.frequency_hz

    def row(self, time_ns: int) -> int:
        """The sample nearest to a time."""
        return round((time_ns - self.start_ns) * self.rate_hz / 1e9)

    def time_ns(self, row: int) -> int:
        return self.start_ns + row * 10**9 // self.rate_hz

    def phasors(self) -> NDArray[np.complex128]:
        """Each channel's RMS phasor in whole cycles, which begin every `HALF_CYCLE` samples."""
        count = self.samples.shape[1] // HALF_CYCLE
        turns = np.exp(-2j * np.pi * np.arange(count * HALF_CYCLE) / SAMPLES_PER_CYCLE)
        turned = self.samples[:, : len(turns)] * turns
        halves = turned.reshape(len(turned), count, HALF_CYCLE).sum(axis=2)
        return (halves[:, :-1] + halves[:, 1:]) * np.sqrt(2) / SAMPLES_PER_CYCLE


def with_phases(by_terminal: Mapping[str, Waveforms]) -> dict[str, Waveforms]:
    """The ends that can be used together. One that lacks its phase currents serves only alone."""
    whole = {name: one for name, one in by_terminal.items() if one.has_phases}
    return whole or dict(list(by_terminal.items())[:1])
