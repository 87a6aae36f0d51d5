"""Tells what else than a fault a record's disturbance is, with no line's impedance to go by."""

from __future__ import annotations

import numpy as np

from faultloc.records.cycles import Phasors as CyclePhasors
from faultloc.records.record import Floats
from faultloc.records.waveforms import HALF_CYCLE, SAMPLES_PER_CYCLE, Waveforms
from faultloc.result import Phasors

INRUSH = "a transformer's inrush"
LOAD = "a load or a motor's start"
SWITCHING = "switching or a broken conductor"
UNBALANCED_LOAD = "an unbalanced load"
OPEN_CONDUCTOR = "a broken conductor or a blown fuse"

_SECOND_HARMONIC = 0.15  # of the fundamental, as relays restrain on it
_INRUSH_CYCLES = 4  # a saturated CT has as much second harmonic at first, but is recovering by then
_STILL_AS_DISTORTED = 0.7  # of the most distorted of those cycles
_LEAST_SAMPLES = 7  # a cycle, to show the second harmonic
# Changes in the voltage, in shares of its size before.
_HELD = 0.03
_LOAD_DIP = 0.05  # the most that a load changes its size
_LOAD_SHIFT = 0.2  # and its phasor, which a load also turns
_STARTING_DIP = 0.4  # under a deeper one, a motor would stall and its contactor drop out
_DEAD = 0.2
_LONGEST_FAULT_S = 0.5  # if it lasts longer and is never tripped, it is no short circuit of three phases
_RISE = 0.1  # of the largest current
_EARTH_CURRENT = 0.3  # residual, of the largest change in a phase
# The negative and zero sequences, over the positive, of a feeder with single-phase loads.
_HEALTHY_VOLTAGES, _HEALTHY_CURRENTS = 0.02, 0.3
_BRIEF_CYCLES = 3  # a relay and its breaker take longer to clear a fault


def is_inrush(time_s: Floats, amperes: Floats, inception_s: float, frequency_hz: float) -> bool:
    """Whether what three currents gained at the inception is rich in second harmonic, and stays so."""
    turns = (time_s - inception_s) * frequency_hz
    cycles = [_harmonics(turns, amperes, first + 0.25) for first in range(_INRUSH_CYCLES)]
    during = [cycle for cycle in cycles if cycle is not None]
    if len(during) < _INRUSH_CYCLES:
        return False
    before = _harmonics(turns, amperes, -1.5)
    fundamental, second = np.linalg.norm(np.array(during) - (0 if before is None else before), axis=2).T
    if fundamental[-1] <= fundamental.max() / 3:
        return False  # it was cleared
    shares = second / fundamental
    return bool(shares.min() > _SECOND_HARMONIC and shares[-1] > _STILL_AS_DISTORTED * shares.max())


def _harmonics(turns: Floats, amperes: Floats, first: float) -> CyclePhasors | None:
    """Rows for the fundamental and the second harmonic in one cycle, beside a decaying offset."""
    start, stop = np.searchsorted(turns, [first, first + 1])
    if stop - start < _LEAST_SAMPLES or start == 0 or stop == len(turns):
        return None
    angle = 2 * np.pi * turns[start:stop]
    waves = [np.cos(angle), np.cos(2 * angle), np.sin(angle), np.sin(2 * angle), np.ones_like(angle), angle]
    values = np.nan_to_num(amperes[:, start:stop], posinf=0, neginf=0)
    fit = np.linalg.lstsq(np.column_stack(waves), values.T, rcond=None)[0]
    return fit[:2] - 1j * fit[2:4]


def other_cause(
    waveforms: Waveforms, measured: Phasors, fault_type: str, tripped: bool, knows_rating: bool
) -> str | None:
    """None for a fault. `fault_type` is what the relay's code would call it."""
    time_s = np.arange(waveforms.samples.shape[1]) / waveforms.rate_hz
    inception_s = (measured.time_ns - waveforms.start_ns) / 1e9
    has_voltage = _lowest_voltage(measured) > 1 - _STARTING_DIP
    if has_voltage and is_inrush(time_s, waveforms.samples[3:6], inception_s, measured.frequency_hz):
        return INRUSH
    if _is_switching(measured):
        return SWITCHING
    if not tripped and _is_unbalanced_load(waveforms, measured):
        return UNBALANCED_LOAD
    if fault_type != "ABC" or tripped:
        return None
    if has_voltage and _goes_on(waveforms, measured):
        return LOAD
    # Without the line's rating, only the voltage tells a balanced fault from load.
    return None if knows_rating or _shook_the_voltage(measured) else LOAD


def _is_unbalanced_load(waveforms: Waveforms, measured: Phasors) -> bool:
    """Steady currents that were always somewhat unlike, under balanced voltages. A tree's current grows."""
    if measured.pre or measured.cleared:
        return False
    stop = waveforms.row(measured.time_ns) + measured.window[1]
    sizes_a = np.abs(waveforms.phasors()[3:6, : max(stop // HALF_CYCLE - 2, 1)])
    if np.ptp(sizes_a, axis=1).max() > _HELD * sizes_a.max():
        return False
    volts, amperes = (np.sort(np.abs(np.fft.fft(measured.fault[k : k + 3]))) for k in (0, 3))
    is_balanced = amperes[1] < _HEALTHY_VOLTAGES * amperes[2]
    is_healthy = volts[1] < _HEALTHY_VOLTAGES * volts[2] and amperes[1] < _HEALTHY_CURRENTS * amperes[2]
    return bool(is_healthy and not is_balanced)


def _lowest_voltage(measured: Phasors) -> float:
    """In shares of the highest before."""
    highest_v = np.abs((measured.pre or measured.fault)[:3]).max()
    return float(np.abs(measured.fault[:3]).min() / (highest_v or 1))


def _shook_the_voltage(measured: Phasors) -> bool:
    """More than a load does. Near a series capacitor, a fault can raise the voltage or only turn it."""
    if not measured.pre:
        return False
    before, during = measured.pre[0], measured.fault[0]
    if abs(before) < _DEAD * abs(during):
        return False  # a dead line was energised
    resized = abs(abs(during) - abs(before)) > _LOAD_DIP * abs(before)
    return resized or abs(during - before) > _LOAD_SHIFT * abs(before)


def _goes_on(waveforms: Waveforms, measured: Phasors) -> bool:
    """Whether the current outlasts any short circuit, and never ends within two cycles as a tripped one's."""
    amperes = waveforms.samples[3:6, max(waveforms.row(measured.time_ns), 0) :]
    cycles = amperes.shape[1] // SAMPLES_PER_CYCLE
    if measured.cleared or cycles < _LONGEST_FAULT_S * waveforms.frequency_hz:
        return False
    sizes = amperes[:, : cycles * SAMPLES_PER_CYCLE].reshape(3, cycles, -1).std(axis=2).max(axis=0)
    gained = max(map(abs, measured.fault[3:6])) - max(map(abs, (measured.pre or (0j,) * 6)[3:6]))
    return bool((sizes[1:-2] - sizes[3:]).max() < gained / 2)


def _is_switching(measured: Phasors) -> bool:
    """A change that lowers no voltage, and either draws no more current or is over at once."""
    if not measured.pre:
        return False
    before, during = np.array(measured.pre), np.array(measured.fault)
    grown = np.abs(during) - np.abs(before)
    # A broken conductor moves an unearthed neutral, but leaves the voltages between the phases.
    between_before, between = (np.abs(phases[:3] - np.roll(phases[:3], 1)) for phases in (before, during))
    if (between_before - between).max() > _HELD * between_before.max():
        return False
    change_a, largest_a = (during - before)[3:6], np.abs(during[3:6]).max()
    if abs(change_a.sum()) > _EARTH_CURRENT * np.abs(change_a).max() + _HELD * largest_a:
        return False
    return grown[3:6].max() < _RISE * largest_a or measured.duration < _BRIEF_CYCLES * SAMPLES_PER_CYCLE
