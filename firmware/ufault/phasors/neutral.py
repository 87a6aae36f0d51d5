"""Measures the neutral's voltage, and the energy that the zero sequence carried as it rose.

A healthy feeder is passive, so it can only take that energy in, to charge its capacitance to earth. A faulted
one gives it out, to the other feeders and the coil. That holds at every instant, whatever the earthing, the
coil's tuning or the fault's resistance.

A sudden fault moves that charge within a few samples. Its sign then tells the same, even if the arc goes out
at once, or a CVT makes the voltage late.
"""

from cmath import phase

from ufault.model.inputs import Inputs
from ufault.model.measurement import OPENED, Measurement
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
_SURGE = const(6)  # samples in which an arc has charged the network, and not yet discharged it
_SHORT_CIRCUIT = const(0.1)  # of the phase voltage, in the negative sequence
# Negative over zero sequence. A pole that opens moves the phases' sum too, but it moves both sequences alike.
_POLE_OPEN = const(0.5)
_STEADY = const(0.15)  # of the neutral's voltage: by how much it may differ from a cycle before
_GONE = const(0.2)  # of the largest voltage: a wave that no coil has kept ringing
_SHARP = const(0.5)  # of the peak, in two samples; a sine wave moves by 0.39 at most
_ALIKE = const(0.5)  # the correlation of two waves
_SURE = const(4)  # standard errors


def measure_neutral(
    measured: Measurement, capture: Capture, inputs: Inputs, inception: int
) -> Neutral | None:
    """None if the neutral stayed near earth, or a short circuit has plainly moved it."""
    if _unbalance_v(measured.fault[:3]) > _SHORT_CIRCUIT * inputs.line.phase_v:
        return None
    stop = inception + measured.duration if measured.flags & OPENED else capture.count
    sizes_v = []
    for first in range(inception, stop - _CYCLE, _STEP):
        wave_v, direct_v, unbalance_v = _cycle_v(capture, inputs, first)
        size_v = abs(complex(wave_v, direct_v))
        if unbalance_v > _POLE_OPEN * max(size_v, DISPLACED * inputs.line.phase_v):
            break
        sizes_v.append(size_v)
    cycles = range(inception, inception + _STEP * len(sizes_v), _STEP)
    largest_v = max(sizes_v + [0])
    if largest_v < DISPLACED * inputs.line.phase_v:
        return None

    first = min(row for row, size_v in zip(cycles, sizes_v) if size_v >= _NEARLY_FULL * largest_v)
    risen = min(first + _CYCLE, inception + _LONGEST_RISE)
    first = min(first + _STEP, cycles[-1])  # past the first transient
    ratio = measured.frequency_hz / inputs.line.frequency_hz
    neutral = Neutral(cycle_phasors(capture, inputs, inception, first - inception, ratio))

    wave_v, direct_v, _ = _cycle_v(capture, inputs, first)
    later_v = _cycle_v(capture, inputs, min(first + _CYCLE, cycles[-1]))[0]
    neutral.is_steady = abs(direct_v) < wave_v / 2 and later_v > (1 - _STEADY) * wave_v
    if measured.pre and (abs(direct_v) > wave_v or later_v < _GONE * largest_v):
        neutral.struck = _struck(capture, inputs, max(inception - GUARD, 0), first + _CYCLE)

    # Whole cycles of load, ending just before the inception.
    healthy = min((measured.pre_window[1] - measured.pre_window[0]) // _CYCLE, (inception - GUARD) // _CYCLE)
    if not measured.pre or healthy < 1:
        neutral.noise_a = _noise_a(capture, inputs, first, 1)
        return neutral
    load_first = inception - GUARD - healthy * _CYCLE
    neutral.noise_a = _noise_a(capture, inputs, load_first, healthy)
    volts = [one / 3 for one in _sums(capture, inputs, 0, load_first, risen)]
    # An earlier strike, or its ringing, leaves nothing steady to subtract.
    unsteady_v = max(abs(volts[n] - volts[n - _CYCLE]) for n in range(_CYCLE, healthy * _CYCLE + 1))
    clipped = any(capture.unclipped(k, load_first, risen) for k in (3, 4, 5))
    if unsteady_v < _STEADY * largest_v and not clipped:
        volts = _changes(volts, healthy)
        amperes = _changes(_sums(capture, inputs, 3, load_first, risen), healthy)
        neutral.surge = _surge(volts[: GUARD + _SURGE], amperes, neutral.noise_a)
        _add_energy(neutral, inputs, volts, amperes, healthy)
    return neutral


def _unbalance_v(phases: list[complex]) -> float:
    """The negative sequence, whichever way the phases rotate."""
    return min(map(abs, to_sequence(phases)[1:]))


def _cycle_v(capture: Capture, inputs: Inputs, first: int) -> tuple[float, float, float]:
    """In the cycle from row `first`: the neutral's RMS fundamental, its mean, and the negative sequence."""
    phases, direct = [], 0.0
    for k, peak in enumerate(capture.cycle(0, first)):
        mean = sum(capture.channels[k][first : first + _CYCLE]) / _CYCLE - 32768 - inputs.offsets[k]
        phases.append(peak * inputs.scales[k] / 2**0.5)
        direct += mean * inputs.gains[k]
    return abs(sum(phases)) / 3, direct / 3, _unbalance_v(phases)


def _struck(capture: Capture, inputs: Inputs, first: int, stop: int) -> int | None:
    """The phase that an arc struck, where it went out again and left its charge on an isolated network.

    The neutral jumps against that phase's voltage, which is near its crest then. None if it never jumps: a
    high resistance leaves an offset too, but slowly.
    """
    volts = _sums(capture, inputs, 0, first, stop)
    jumps = [after - before for before, after in zip(volts, volts[2:])]
    largest = max(map(abs, jumps))
    if largest < _SHARP * max(map(abs, volts)):
        return None
    n = min(n for n, jump in enumerate(jumps) if abs(jump) >= largest / 2)
    return min(range(3), key=lambda k: jumps[n] * (capture.channels[k][first + n] - 32768) * inputs.gains[k])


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


def _surge(volts: list[float], amperes: list[float], noise_a: float) -> int:
    """1 if the charge that first flows follows the voltage, as a capacitance's does. -1 if it is the
    reverse of that, and 0 if it is neither or is lost in noise."""
    charge = product = charge_squares = volt_squares = 0.0
    for n in range(len(volts)):
        charge += amperes[n]
        product += charge * volts[n]
        charge_squares += charge * charge
        volt_squares += volts[n] * volts[n]
    is_clear = charge_squares > (_SURE * noise_a * len(volts)) ** 2
    is_alike = abs(product) > _ALIKE * charge_squares**0.5 * volt_squares**0.5
    return (1 if product > 0 else -1) if is_clear and is_alike else 0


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
