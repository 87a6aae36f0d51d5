"""One cycle's phasors, from the fixed-point full-cycle DFT."""

from cmath import rect
from math import pi

from ufault.model.inputs import Inputs
from ufault.model.measurement import SAMPLES_PER_CYCLE, Measurement
from ufault.runtime import const
from ufault.sampling.capture import Capture

_ROOT_2 = const(1.41421356)


def inception_row(measured: Measurement, inputs: Inputs, first_row_ns: int) -> int:
    return round((measured.time_ns - first_row_ns) * inputs.rate_hz / 1e9)


def cycle_phasors(
    capture: Capture, inputs: Inputs, inception: int, first: int, ratio: float
) -> list[complex]:
    """Of the cycle that begins `first` samples after the inception, at `ratio` times the nominal frequency.

    The DFT gives the angle at the cycle's middle, against the capture's first row. It is turned back from
    there to the inception.
    """
    middle = first + (SAMPLES_PER_CYCLE - 1) / 2
    cycles = (inception % SAMPLES_PER_CYCLE + (1 - ratio) * middle) / SAMPLES_PER_CYCLE
    turn = rect(1 / _ROOT_2, 2 * pi * cycles)
    peaks = []
    for channel in range(0, inputs.channel_count, 3):
        peaks += capture.cycle(channel, inception + first)
    return [peak * turn * scale for peak, scale in zip(peaks, inputs.scales)]
