"""Measures a capture on a feeder: the usual phasors, the neutral, and the second harmonic."""

from cmath import rect
from math import pi

from ufault.model.inputs import Inputs
from ufault.model.measurement import SAMPLES_PER_CYCLE, Measurement
from ufault.phasors.cycle import inception_row
from ufault.phasors.measure import measure
from ufault.phasors.neutral import measure_neutral
from ufault.runtime import const
from ufault.sampling.capture import Capture

_HALF = const(16)  # samples in half a cycle
_TURNS = [rect(1, -2 * pi * n / _HALF) for n in range(_HALF)]


def measure_feeder(capture: Capture, inputs: Inputs, first_row_ns: int) -> Measurement:
    measured = measure(capture, inputs, first_row_ns)
    inception = inception_row(measured, inputs, first_row_ns)
    last_cycle = inception + measured.window[1] - SAMPLES_PER_CYCLE
    return measured.replaced(
        neutral=measure_neutral(measured, capture, inputs, inception),
        second_harmonic_a=sum(_second_harmonic(capture, k, last_cycle) * inputs.gains[k] for k in (3, 4, 5)),
    )


def _second_harmonic(capture: Capture, channel: int, first: int) -> float:
    """RMS counts in the cycle from row `first`. Samples half a cycle apart meet the same coefficient."""
    samples, total = capture.channels[channel], 0j
    for n in range(_HALF):
        total += (samples[first + n] + samples[first + n + _HALF] - 2 * 32768) * _TURNS[n]
    return abs(total) * 2**0.5 / SAMPLES_PER_CYCLE
