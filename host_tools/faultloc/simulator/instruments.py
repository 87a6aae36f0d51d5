"""What current and voltage transformers, a filter and a recorder make of a terminal's true signals."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from faultloc.lines.line import Line
from faultloc.records.record import Channel, Record
from faultloc.records.waveforms import CHANNELS
from faultloc.simulator import rating, sampling
from faultloc.simulator.case import Case, Instruments
from faultloc.simulator.circuit import Complexes
from faultloc.simulator.trace import Trace

# 2024-01-01 00:00:00, the true time of every record's first sample.
START_NS = 1_704_067_200 * 10**9
_VOLTAGES, _EVERY_CHANNEL = slice(0, 3), slice(None)

# The core draws this share of the knee current at the knee flux, and rises from there by this power.
_CT_KNEE_ERROR = 0.1
_CT_EXPONENT = 21
_CT_IDLE_FLUX = 0.3
# Where a CVT's divider resonates with its transformer's magnetising inductance, over the nominal frequency.
_CVT_RESONANCE = 0.15


def record(line: Line, case: Case, terminal: str, trace: Trace) -> Record:
    instruments = case.instruments_at(terminal)
    trace = _transduced(trace, instruments, line.frequency_hz)
    rate_hz = sampling.rate_hz(line, instruments)
    count = round((case.cycles_before + case.cycles_after) * rate_hz / line.frequency_hz)
    ticks = round(instruments.clock_error_s / sampling.CLOCK_TICK_S)
    trigger_s = (
        case.cycles_before / line.frequency_hz + instruments.clock_error_s - ticks * sampling.CLOCK_TICK_S
    )
    values = sampling.sample(trace, -trigger_s, rate_hz, count, aliased=instruments.anti_alias_hz is not None)

    for row, percent in enumerate(instruments.ratio_error_percent):
        values[row] *= 1 + percent / 100
    if instruments.noise_percent:
        rated = np.full((len(values), 1), rating.rated_a(line), dtype=float)
        rated[_VOLTAGES] = rating.phase_v(line)
        random = np.random.default_rng([case.seed, list(line.terminals).index(terminal)])
        values += instruments.noise_percent / 100 * rated * random.standard_normal(values.shape)
    values[_VOLTAGES] /= 1e3
    channels = tuple(
        Channel(role.upper(), "kV" if role[0] == "v" else "A", row, phase=role[1].upper())
        for role, row in zip(CHANNELS, values, strict=False)
    )
    start_ns = START_NS + ticks * round(sampling.CLOCK_TICK_S * 1e9)
    return Record(terminal, channels, np.arange(count) / rate_hz, start_ns, line.frequency_hz, trigger_s)


def _transduced(trace: Trace, instruments: Instruments, nominal_hz: int) -> Trace:
    if instruments.ct_knee_ka is not None:
        trace = _through_cts(trace, instruments.ct_knee_ka, instruments.ct_remanence, nominal_hz)
    if (burden := instruments.cvt_burden) is not None:
        trace = _filtered(trace, _VOLTAGES, lambda jf: _cvt_gain(jf / nominal_hz, burden))
    if (corner_hz := instruments.anti_alias_hz) is not None:
        trace = _filtered(trace, _EVERY_CHANNEL, lambda jf: _butterworth_gain(jf / corner_hz))
    return trace


def _butterworth_gain(p: Complexes) -> Complexes:
    return 1 / (1 + math.sqrt(2) * p + p * p)


def _cvt_gain(p: Complexes, burden: float) -> Complexes:
    """The divider and its tuning reactor in series, feeding the burden and the magnetising inductance.

    `p` is Laplace's variable over the nominal angular frequency; impedances are over the divider's.
    """
    return 1 / (1 + (p + 1 / p) * (burden + _CVT_RESONANCE**2 / p))


def _filtered(trace: Trace, rows: slice, gain: Callable[[Complexes], Complexes]) -> Trace:
    """A linear circuit by the trapezoidal rule, from its steady state. `gain` takes j times hertz.

    The departure from the steady state goes through an FFT. It is damped first and restored after,
    so that its end does not wrap round onto its start.
    """
    fundamental_rad = trace.angles_rad[0]
    warp_hz = fundamental_rad / (math.tau * trace.step_s) / math.tan(fundamental_rad / 2)
    values, phasors = trace.values.copy(), trace.phasors.copy()
    phasors[rows] *= gain(1j * warp_hz * np.tan(trace.angles_rad / 2))
    departure = (values[rows] - trace.steady(trace.phasors[rows]))[:, trace.quiet :]
    values[rows] = trace.steady(phasors[rows])
    if count := departure.shape[1]:
        size = 1 << (2 * count).bit_length()
        decay = 20 / size
        damping = np.exp(-decay * np.arange(count))
        response = gain(warp_hz * np.tanh((decay + 1j * math.tau * np.fft.rfftfreq(size)) / 2))
        passed = np.fft.irfft(np.fft.rfft(departure * damping, size) * response)
        values[rows, trace.quiet :] += passed[:, :count] / damping
    return replace(trace, values=values, phasors=phasors)


def _through_cts(trace: Trace, knee_ka: float, remanence: tuple[float, ...], nominal_hz: int) -> Trace:
    """CTs with a resistive burden. Until the first event they are ideal, and keep their remanence."""
    knee_a = knee_ka * 1e3 * math.sqrt(2)
    half_step_rad = math.pi * nominal_hz * trace.step_s
    values = trace.values.copy()
    # The trapezoidal rule's integral of the load current, half a step before the first event.
    turn = np.exp(1j * trace.angles_rad * (trace.start_step + trace.quiet))
    load_flux = (trace.phasors @ (turn * half_step_rad / (1j * np.sin(trace.angles_rad / 2)))).real / knee_a
    for row in range(_VOLTAGES.stop, len(values)):
        primary = (values[row, trace.quiet :] / knee_a).tolist()
        flux = float(load_flux[row] + remanence[row % 3])
        values[row, trace.quiet :] -= knee_a * np.array(_magnetising(primary, flux, half_step_rad))
    return replace(trace, values=values)


def _magnetising(primary: list[float], flux: float, half_step_rad: float) -> list[float]:
    """The core's current, from d(flux)/d(angle) = primary - core. The knee's current and flux are 1."""
    currents = []
    scale = half_step_rad * _CT_KNEE_ERROR
    for current in primary:
        target = flux + half_step_rad * current
        core = 0.0
        if (size := abs(target)) > _CT_IDLE_FLUX:
            # Newton's method on x + scale * x^n = size, from above, where it cannot overshoot.
            x, change = min(size, (size / scale) ** (1 / _CT_EXPONENT)), 1.0
            while change > 1e-9:
                ratio = scale * x ** (_CT_EXPONENT - 1)
                change = (x + ratio * x - size) / (1 + _CT_EXPONENT * ratio)
                x -= change
            core = math.copysign((size - x) / half_step_rad, target)
        flux += 2 * half_step_rad * (current - core)
        currents.append(core)
    return currents
