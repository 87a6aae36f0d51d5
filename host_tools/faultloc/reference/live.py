"""What the reference's elements measure: floating-point phasors at every instant of a record.

The record is resampled to 32 samples in each of its own cycles, so a plain DFT is right at any frequency.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from faultloc.lines.line import Line
from faultloc.records.waveforms import SAMPLES_PER_CYCLE as CYCLE
from faultloc.records.waveforms import Waveforms
from faultloc.reference.components import ROTATION, Complexes

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_OFF_NOMINAL = 0.12
_OPENING_CYCLES = 3
_HEALTHY = 0.8  # of the phase voltage
_DEAD = 0.1
_CHANGE = 0.1  # of the current before
_NOISE = 0.003  # of the largest current


def _frequency_hz(waveforms: Waveforms, phase_v: float) -> float:
    """That of the one sine wave which best fits the opening cycles' voltages."""
    opening = waveforms.samples[:3, : _OPENING_CYCLES * CYCLE].T
    time_s = np.arange(len(opening)) / waveforms.rate_hz
    if np.abs(opening).max() < _HEALTHY * phase_v:
        return waveforms.frequency_hz

    def misfit(hz: float) -> float:
        waves = np.column_stack([np.cos(2 * np.pi * hz * time_s), np.sin(2 * np.pi * hz * time_s)])
        return float(np.linalg.lstsq(waves, opening, rcond=None)[1].sum())

    bounds = waveforms.frequency_hz * (1 + _OFF_NOMINAL * np.array([-1, 1]))
    return float(minimize_scalar(misfit, bounds=bounds).x)


def _dft(samples: Floats, order: int = 1) -> Complexes:
    """RMS phasors of the cycle that ends at each sample, against the record's start."""
    sums = np.cumsum(samples * np.exp(-2j * np.pi * order * np.arange(samples.shape[1]) / CYCLE), axis=1)
    sums[:, CYCLE:] -= sums[:, :-CYCLE].copy()
    return np.asarray(sums * np.sqrt(2) / CYCLE)


def _without_offset(samples: Floats, x_over_r: float) -> Complexes:
    """Through a mimic filter, whose own gain is then taken out."""
    decay = np.exp(-2 * np.pi / CYCLE / x_over_r)
    filtered = samples - decay * np.column_stack([samples[:, :1], samples[:, :-1]])
    return _dft(filtered) / (1 - decay * np.exp(-2j * np.pi / CYCLE))


class Live:
    """Each array has a column for each of `time_s`. The phases are in the order in which they rotate, and
    `names` has their letters. `before` gives the column that last showed a steady, healthy line."""

    def __init__(self, line: Line, waveforms: Waveforms, line_ohm: complex) -> None:
        self.phase_v = 1000 * line.voltage_kv / np.sqrt(3)
        self.frequency_hz = _frequency_hz(waveforms, self.phase_v)
        recorded_s = np.arange(waveforms.samples.shape[1]) / waveforms.rate_hz
        self.step_s = 1 / (CYCLE * self.frequency_hz)
        self.time_s = np.arange(0, recorded_s[-1], self.step_s)
        samples = CubicSpline(recorded_s, waveforms.samples[:6], axis=1)(self.time_s)
        opening = _dft(samples[:3, : CYCLE + 1])[:, -1]
        self.names = "ACB" if abs(ROTATION @ opening) > 4 * abs(ROTATION.conj() @ opening) else "ABC"
        order = ["ABC".index(name) for name in self.names]
        volts, amperes = samples[:3][order], samples[3:][order]

        self.line_ohm = complex(line_ohm.real, line_ohm.imag * self.frequency_hz / line.frequency_hz)
        self.volts = _dft(volts)
        self.amperes = _without_offset(amperes, 10)
        self.replica_a = _without_offset(amperes, self.line_ohm.imag / max(self.line_ohm.real, 1e-9))
        self.second_harmonic_a = np.abs(_dft(amperes, 2)).max(axis=0)
        self.is_ready: Flags = np.arange(len(self.time_s)) > CYCLE
        self.v1 = ROTATION.conj() @ self.volts / 3
        self.before = self._before()
        self.was_dead: Flags = np.abs(self.v1[self.before]) < _DEAD * self.phase_v
        self.remembered_v = np.where(self.was_dead, self.v1, self.v1[self.before])

    def _before(self) -> NDArray[np.intp]:
        """A fault that stands is steady too, so the current must also be back near the opening load's."""
        size_a = np.abs(self.amperes).max(axis=0)
        noise_a = _NOISE * size_a.max()
        moved_a = np.abs(self.amperes - np.roll(self.amperes, CYCLE, axis=1)).max(axis=0)
        first = min(CYCLE + 1, len(size_a) - 1)
        is_load = size_a < (1 + 3 * _CHANGE) * size_a[first] + noise_a
        is_healthy = np.abs(self.volts).min(axis=0) > _HEALTHY * self.phase_v
        is_steady = is_load & is_healthy & (moved_a < _CHANGE * size_a + noise_a)
        return np.maximum.accumulate(np.where(is_steady, np.arange(len(size_a)) - CYCLE, 0).clip(first))

    def change(self, phasors: Complexes) -> Complexes:
        return phasors - phasors[:, self.before]

    def side(self) -> Floats:
        """1 where the currents have changed for something in front, -1 for something behind, and else 0.

        A fault in front draws its current through the source behind, and so ΔV = -Zs ΔI. Of a source so
        strong that ΔV is lost in noise, a little of the line is counted in.
        A dead line can only be closed onto a fault in front.
        """
        drop_v = self.change(self.replica_a) * self.line_ohm
        torque = ((self.change(self.volts) - 0.1 * drop_v) * drop_v.conj()).real.sum(axis=0)
        moved_a = np.abs(self.change(self.amperes)).max(axis=0)
        load_a = np.abs(self.amperes[:, self.before]).max(axis=0)
        has_changed = moved_a > _CHANGE * load_a + _NOISE * np.abs(self.amperes).max()
        return np.asarray(np.where(has_changed, np.where(self.was_dead, 1, -np.sign(torque)), 0))
