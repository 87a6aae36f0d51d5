"""Turns a record into what a relay is given: its settings, and a converter's counts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloc.analysis.method_choice import AnyMethod, choose
from faultloc.errors import InputError
from faultloc.lines.line import Line
from faultloc.records.waveforms import Waveforms
from ufault.settings import PHASORS, version_for

FULL_SCALE = 32767
_FEWEST_BITS, _MOST_BITS = 8, 16
_SPARE = 1.02  # of the record's peak
_LEAST_RANGE = 1e-4  # in volts or amperes, for an input that is dead
_PEAK_V_PER_KV = 1000 * math.sqrt(2 / 3)  # to ground, from RMS between phases


@dataclass(frozen=True)
class Sampling:
    """How a relay measures. `phasors` is `fit` or `dft`. `full_scale_a` fixes the current inputs' peak
    range, as on a board; otherwise the range fits the record. `adc_bits` is the converter's resolution."""

    phasors: str = "fit"
    full_scale_a: float | None = None
    adc_bits: int | None = None

    def __post_init__(self) -> None:
        if self.phasors not in PHASORS:
            raise InputError(f"--phasors is {self.phasors!r}. Give fit or dft.")
        if self.full_scale_a is not None and not 0.001 <= self.full_scale_a <= 1e7:
            raise InputError(
                f"--full-scale-a is {self.full_scale_a:g}. Give peak amperes, from 0.001 to 1e7."
            )
        if self.adc_bits is not None and self.adc_bits not in range(_FEWEST_BITS, _MOST_BITS + 1):
            raise InputError(f"--adc-bits is {self.adc_bits}. Give {_FEWEST_BITS} to {_MOST_BITS}.")

    @property
    def step_counts(self) -> int:
        """The converter's step, in the relay's 16-bit counts."""
        return 1 << _MOST_BITS - int(self.adc_bits or _MOST_BITS)


DEFAULT_SAMPLING = Sampling()


def meter_range(peak: float) -> float:
    """The least power of two that holds `peak` with a little to spare, as a meter picks its range."""
    return 2.0 ** math.ceil(math.log2(max(_SPARE * peak, _LEAST_RANGE)))


def converted(waveforms: Waveforms, gains: NDArray[np.float64], step: int = 1) -> NDArray[np.int16]:
    """A sample that the recorder clipped or lost goes to the converter's rail, which the relay leaves out."""
    counts = step * np.rint(waveforms.samples / (step * gains[:, None]))
    inside = waveforms.usable & (np.abs(counts) < FULL_SCALE + 1 - step)
    counts = np.where(inside, counts, np.copysign(FULL_SCALE, waveforms.samples))
    return np.ascontiguousarray(counts.T, dtype=np.int16)


def as_counts(
    line: Line,
    terminal: str,
    waveforms: Waveforms,
    method: AnyMethod = "auto",
    sampling: Sampling = DEFAULT_SAMPLING,
) -> tuple[dict[str, Any], NDArray[np.int16]]:
    """A relay's settings, and counts[sample, channel] for it."""
    samples, step = waveforms.samples, sampling.step_counts
    volts = meter_range(max(float(np.abs(samples[:3]).max()), _PEAK_V_PER_KV * line.voltage_kv))
    amperes = sampling.full_scale_a or meter_range(float(np.abs(samples[3:]).max()))
    gains = np.array([volts] * 3 + [amperes] * (len(samples) - 3)) / FULL_SCALE
    settings: dict[str, Any] = {
        "terminal": terminal,
        **choose(method).for_relay(),
        "phasors": sampling.phasors,
        "line": line.as_settings(),
        "channels": [{"gain": gain} for gain in gains.tolist()],
    }
    return {"version": version_for(settings), **settings}, converted(waveforms, gains, step)
