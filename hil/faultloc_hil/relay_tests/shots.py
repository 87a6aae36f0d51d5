"""A test set's signals: a healthy line, and then a fault whose voltages and currents are chosen freely."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from faultloc.lines.line import Line
from faultloc.records.waveforms import SAMPLES_PER_CYCLE, Waveforms
from faultloc.reference.components import ROTATION, Complexes

HEALTHY_CYCLES = 5  # in which the relay finds the frequency


@dataclass(frozen=True)
class State:
    """RMS phasors. The voltages are in parts of the phase voltage."""

    volts: Complexes = field(default_factory=ROTATION.copy)
    amperes: Complexes = field(default_factory=lambda: np.zeros(3, complex))

    @property
    def peak_a(self) -> float:
        """When fully offset."""
        return 2 * math.sqrt(2) * float(np.abs(self.amperes).max())


def fault(kind: str, volts: float, amperes: complex) -> State:
    """`kind` is AG, BC or ABC. The faulted loop keeps `volts` of its voltage, at its own angle.
    `amperes` is a faulted phase's current, against that voltage."""
    if kind == "ABC":
        return State(volts * ROTATION, amperes * ROTATION)
    if kind == "AG":
        return State(ROTATION * [volts, 1, 1], np.array([amperes, 0, 0], complex))
    return State(ROTATION.real + 1j * volts * ROTATION.imag, -1j * amperes * np.array([0, 1, -1]))


@dataclass(frozen=True)
class Shot:
    """The fault lasts for `cycles` nominal ones, and begins at `angle_deg` on the wave of VA's cosine."""

    during: State
    cycles: float
    before: State = field(default_factory=State)
    offset_hz: float = 0.0
    angle_deg: float = 0.0

    def time_s(self, line: Line) -> NDArray[np.float64]:
        """From the inception."""
        rows = np.arange(-HEALTHY_CYCLES * SAMPLES_PER_CYCLE, math.ceil(self.cycles * SAMPLES_PER_CYCLE))
        return rows / (SAMPLES_PER_CYCLE * line.frequency_hz)

    def turning(self, line: Line) -> Complexes:
        """A phasor times this has its wave as the real part."""
        angle = 2 * np.pi * (line.frequency_hz + self.offset_hz) * self.time_s(line) + np.radians(
            self.angle_deg
        )
        return np.asarray(math.sqrt(2) * np.exp(1j * angle))

    def samples(self, line: Line, x_over_r: float) -> NDArray[np.float64]:
        """The currents cannot jump, so they have the offset of a circuit with that X/R."""
        time_s, turning = self.time_s(line), self.turning(line)
        is_on, inception = time_s >= 0, HEALTHY_CYCLES * SAMPLES_PER_CYCLE
        volts = np.where(is_on, self.during.volts[:, None], self.before.volts[:, None]) * turning
        added = ((self.during.amperes - self.before.amperes)[:, None] * turning).real
        decay = np.exp(-2 * np.pi * line.frequency_hz / x_over_r * np.maximum(time_s, 0))
        amperes = (self.before.amperes[:, None] * turning).real + is_on * (
            added - added[:, [inception]] * decay
        )
        return np.vstack([volts.real * 1000 * line.voltage_kv / math.sqrt(3), amperes])


def as_waveforms(line: Line, samples: NDArray[np.float64]) -> Waveforms:
    """Any other circuit carries nothing."""
    if line.double_circuit:
        samples = np.vstack([samples, np.zeros_like(samples[3:])])
    return Waveforms(samples, np.ones(samples.shape, bool), line.frequency_hz, 0)
