"""Measures the neutral's voltage, and the energy that the zero sequence carried as it rose.

A healthy feeder is passive, so it can only take that energy in, to charge its capacitance to earth. A faulted
one gives it out, to the other feeders and the coil. That holds at every instant, whatever the earthing, the
coil's tuning or the fault's resistance.
"""

from cmath import phase

from ufault.model.inputs import Inputs
from ufault.model.measurement import Measurement
from ufault.model.neutral import DISPLACED, Neutral
from ufault.model.sequence import to_sequence
from ufault.phasors.cycle import cycle_phasors
from ufault.runtime import const
from ufault.sampling.capture import Capture
from ufault.sampling.detector import GUARD

_CYCLE = const(32)
_STEP = const(8)
_NEARLY_FULL = const(0.7)  # of the largest voltage in the capture
_LONGEST_RISE = const(96)  # samples; over more, an error in the angles outweighs a healthy feeder's energy
_SHORT_CIRCUIT = const(0.1)  # of the phase voltage, in the negative sequence
_SURE = const(4)  # standard errors


def measure_neutral(
    measured: Measurement, capture: Capture, inputs: Inputs, inception: int
) -> Neutral | None:
    """None if the neutral stayed near earth, or a short circuit has plainly moved it."""
    _, positive, negative = map(abs, to_sequence(measured.fault[:3]))
    unbalance_v = min(positive, negative)  # whichever way the phases rotate
    if unbalance_v > _SHORT_CIRCUIT * inputs.line.phase_v:
        return None
    gains = inputs.gains

    def neutral_v(first: int) -> float:
        a, b, c = capture.cycle(0, first)
        return abs(a * gains[0] + b * gains[1] + c * gains[2]) / (3 * 2**0.5)

    cycles = range(inception, capture.count - _CYCLE + 1, _STEP)
    sizes_v = [neutral_v(first) for first in cycles]
    largest_v = max(sizes_v + [0])
    if largest_v < DISPLACED * inputs.line.phase_v:
        return None

    first = min(row for row, size_v in zip(cycles, sizes_v) if size_v >= _NEARLY_FULL * largest_v)
    risen = min(first + _CYCLE, inception + _LONGEST_RISE)
    first = min(first + _STEP, cycles[-1])  # past the first transient
    ratio = measured.frequency_hz / inputs.line.frequency_hz
    phasors = cycle_phasors(capture, inputs, inception, first - inception, ratio)
    # Whole cycles of load, ending just before the inception.
    healthy = min((measured.pre_window[1] - measured.pre_window[0]) // _CYCLE, (inception - GUARD) // _CYCLE)
    if not measured.pre or healthy < 1:
        return Neutral(phasors, _noise_a(capture, inputs, first, 1))
    load_first = inception - GUARD - healthy * _CYCLE
    neutral = Neutral(phasors, _noise_a(capture, inputs, load_first, healthy))
    if not any(capture.unclipped(k, load_first, risen) for k in (3, 4, 5)):
        volts = _changes(_sums(capture, inputs, 0, load_first, risen), healthy)
        amperes = _changes(_sums(capture, inputs, 3, load_first, risen), healthy)
        _add_energy(neutral, inputs, [one / 3 for one in volts], amperes, healthy)
    return neutral


def _sums(capture: Capture, inputs: Inputs, channel: int, first: int, stop: int) -> list[float]:
    """Of three channels, in primary units."""
    a, b, c = capture.channels[channel : channel + 3]
    gain_a, gain_b, gain_c = inputs.gains[channel : channel + 3]
    return [
        (a[n] - 32768) * gain_a + (b[n] - 32768) * gain_b + (c[n] - 32768) * gain_c
        for n in range(first, stop)
    ]


def _changes(values: list[float], healthy: int) -> list[float]:
    """What follows the `healthy` cycles, less their mean. The CTs' false residual under load goes with it."""
    stop = healthy * _CYCLE
    usual = [sum(values[n:stop:_CYCLE]) / healthy for n in range(_CYCLE)]
    return [values[n] - usual[n % _CYCLE] for n in range(stop, len(values))]


def _add_energy(
    neutral: Neutral, inputs: Inputs, volts: list[float], amperes: list[float], healthy: int
) -> None:
    """∫ u0 · 3 i0 dt, averaged over the last cycle, in which it ripples."""
    energy = flow = squares = 0.0
    for n in range(len(volts)):
        weighted_v = volts[n] * min((len(volts) - n) / _CYCLE, 1)
        energy += weighted_v * amperes[n]
        flow += abs(weighted_v * amperes[n])
        squares += weighted_v * weighted_v

    # The healthy cycles' noise is in every later one, and so adds up as they do.
    repeats = max((len(volts) - GUARD) / _CYCLE, 1)
    by_noise = _SURE * neutral.noise_a * (squares * (1 + repeats / healthy)) ** 0.5
    skew = abs(phase(inputs.scales[4] / inputs.scales[1]))
    by_angle = 2 * (inputs.line.instrument_error + skew) * flow
    neutral.energy_j = energy / inputs.rate_hz
    neutral.error_j = (by_noise**2 + by_angle**2) ** 0.5 / inputs.rate_hz
    neutral.mean_square_v = sum(one * one for one in volts[-_CYCLE:]) / _CYCLE


def _noise_a(capture: Capture, inputs: Inputs, first: int, cycles: int) -> float:
    """Half a cycle apart, a steady current and its odd harmonics cancel in a sum, and leave the noise.

    It is never less than the converter's step makes, which a steady wave can hide.
    """
    amperes = _sums(capture, inputs, 3, first, first + cycles * _CYCLE)
    pairs = [amperes[n] + amperes[n + _CYCLE // 2] for n in range(len(amperes) - _CYCLE // 2)]
    mean = sum(pairs) / len(pairs)
    variance = sum((pair - mean) ** 2 for pair in pairs) / (2 * len(pairs) - 2)
    step_a = _step(capture, first) * inputs.gains[3]
    return max(variance**0.5, step_a / 2)  # three channels, each with a twelfth of the step's square


def _step(capture: Capture, first: int) -> int:
    """The converter's step in counts, or a little more: the least difference between two of the samples."""
    levels = sorted({x[n] for x in capture.channels[3:6] for n in range(first, first + _CYCLE)})
    return min([high - low for low, high in zip(levels, levels[1:])] or [1])
