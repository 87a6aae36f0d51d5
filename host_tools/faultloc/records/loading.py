"""From a record to the samples that a relay would have taken."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloc.errors import RecordError
from faultloc.lines.line import RESIDUAL, Line, Terminal
from faultloc.records.channels.expressions import Terms
from faultloc.records.channels.matching import choose_channels, has_residual
from faultloc.records.channels.residual import CT_ERROR
from faultloc.records.channels.scaling import in_si_units
from faultloc.records.clipping import clipped
from faultloc.records.cycles import signal_hz, system_hz
from faultloc.records.flat_tops import flattened, rounded
from faultloc.records.formats.opening import read_record
from faultloc.records.gaps import with_gaps_filled
from faultloc.records.record import MAX_DURATION_S, Floats, Record
from faultloc.records.resample import MIN_SAMPLES_PER_CYCLE, output_times, resample
from faultloc.records.residual_alone import on_the_faulted_phase
from faultloc.records.waveforms import SAMPLES_PER_CYCLE, Waveforms

# A relay's filter leaves no harmonics to alias, so its standard report of four samples a cycle will do.
_LEAST_FILTERED_SAMPLES = 4
_STEP_TOLERANCE = 1.05
_NOISE_PEAK = 6  # times its median size
_CT_ERRORS = 3  # a core-balance CT has its own, and a transient adds to both


def load_waveforms(
    record: Record | str | os.PathLike[str],
    line: Line | None = None,
    terminal: str | Terminal | None = None,
) -> Waveforms:
    """A record's three-phase set in volts and amperes, at 32 samples a nominal cycle."""
    if not isinstance(record, Record):
        record = read_record(record)
    record = record.on_system(line.frequency_hz) if line else record
    chosen, warnings = choose_channels(record, line, terminal, residual_will_do=True)
    return sample_channels(record, chosen, line, [*record.warnings, *warnings])


def sample_channels(
    record: Record, chosen: dict[str, Terms], line: Line | None, warnings: list[str]
) -> Waveforms:
    """As `load_waveforms`, for channels that are chosen already. It adds to `warnings`."""
    voltages = [chosen[role][0][1] for role in ("va", "vb", "vc")]
    frequency_hz = _nominal_hz(record, voltages, line, warnings)
    knows_residual = has_residual(chosen)
    chosen = in_si_units(record, chosen, line, warnings)
    least = _LEAST_FILTERED_SAMPLES if record.filtered else MIN_SAMPLES_PER_CYCLE
    record = with_gaps_filled(record, frequency_hz, least * frequency_hz / _STEP_TOLERANCE, warnings)
    stretch = _fast_stretch(record, frequency_hz, least, warnings)
    skew_s = max(abs(record.channels[index].skew_s) for terms in chosen.values() for _, index in terms)
    at_s = output_times(record.time_s[stretch], frequency_hz, skew_s)
    if len(at_s) < SAMPLES_PER_CYCLE:
        raise RecordError(f"{record.name}: holds less than a usable cycle. Export a longer record.")
    samples, usable = _sample(record, list(chosen.values()), stretch, at_s, frequency_hz, warnings)
    stands_alone = RESIDUAL in chosen and "ia" not in chosen
    if RESIDUAL in chosen and not stands_alone:
        row = list(chosen).index(RESIDUAL)
        samples[3:6] += _residual_error(samples[3:6], samples[row], usable[row]) / 3
        samples, usable = np.delete(samples, row, axis=0), np.delete(usable, row, axis=0)
    start_ns = record.start_ns + round(at_s[0] * 1e9)
    found = Waveforms(samples, usable, frequency_hz, start_ns, tuple(dict.fromkeys(warnings)), knows_residual)
    return on_the_faulted_phase(found) if stands_alone else found


def _residual_error(phases: Floats, recorded: Floats, usable: NDArray[np.bool_]) -> Floats:
    """What the phases' sum lacks of a recorded residual. A relay has no input for that, so they share it.

    It is nil where the residual clipped. It is also nil for a cycle after the two differ by more than CTs'
    errors can, since one of them has saturated.
    """
    error = recorded - phases.sum(axis=0)
    noise = _NOISE_PEAK * np.median(np.abs(error))
    too_large = np.abs(error) > _CT_ERRORS * CT_ERROR * _held(np.abs(phases).max(axis=0)) + noise
    return np.where(usable & ~_held(too_large), error, 0)


def _held(values: NDArray[Any]) -> NDArray[Any]:
    """The largest value over the last cycle."""
    padded = np.pad(values, (SAMPLES_PER_CYCLE - 1, 0), mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, SAMPLES_PER_CYCLE).max(axis=1)


def _sample(
    record: Record, roles: list[Terms], stretch: slice, at_s: Floats, frequency_hz: int, warnings: list[str]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Channels are resampled before they are summed, since each has its own skew and clips by itself."""
    samples = np.zeros((len(roles), len(at_s)))
    usable = np.ones(samples.shape, dtype=bool)
    parts = [(row, factor, record.channels[i]) for row, terms in enumerate(roles) for factor, i in terms]
    for skew_s in sorted({channel.skew_s for _, _, channel in parts}):
        alike = [part for part in parts if part[2].skew_s == skew_s]
        values = np.array([factor * channel.values[stretch] for _, factor, channel in alike])
        lost = ~np.isfinite(values)
        values[lost] = np.nan
        cut = np.array([clipped(channel)[stretch] for _, _, channel in alike])
        cut |= np.array([flattened(row, record.time_s[stretch], frequency_hz) for row in values])
        resampled, good = _resampled(record.time_s[stretch], values, at_s - skew_s, frequency_hz, cut)
        for i, (row, _, channel) in enumerate(alike):
            samples[row] += resampled[i]
            usable[row] &= good[i]
            for count, fate in ((cut[i].sum(), "clipped"), (lost[i].sum(), "lost")):
                if count:
                    warnings.append(f"{record.name}: the recorder {fate} {count} samples of {channel.name}.")
    return samples, usable


def _resampled(
    time_s: Floats, values: Floats, at_s: Floats, frequency_hz: int, cut: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]:
    """The kernel reaches far enough to spoil a whole cycle that is clipped both ways. So the samples beside
    a clipped top come from a wave whose top was rounded again."""
    resampled, usable = resample(time_s, values, at_s, frequency_hz, cut)
    for row in np.flatnonzero(cut.any(axis=1)):
        whole, left = rounded(values[row], time_s, frequency_hz, cut[row])
        [mended], [good] = resample(time_s, whole[None], at_s, frequency_hz, left[None])
        is_beside = good & ~usable[row] & (np.interp(at_s, time_s, cut[row]) == 0)
        resampled[row, is_beside], usable[row, is_beside] = mended[is_beside], True
    return resampled, usable


def _nominal_hz(record: Record, voltages: list[int], line: Line | None, warnings: list[str]) -> int:
    header_hz = system_hz(record.frequency_hz)
    if record.timed_in_cycles:
        warnings.append(
            f"{record.name}: its time is in cycles; took them as {header_hz} Hz, with no line file."
        )
    expected_hz = header_hz or (line.frequency_hz if line else None)
    shown_hz = signal_hz(record.time_s, [record.channels[index].values for index in voltages], expected_hz)
    if line and header_hz == line.frequency_hz and shown_hz not in (None, header_hz):
        raise RecordError(
            f"{record.name}: its header and the line file say {header_hz} Hz, but its voltages are near "
            f"{shown_hz} Hz throughout. Check its sample rate, and that it starts before the breaker opens."
        )
    found_hz = shown_hz or header_hz
    if line and found_hz not in (None, line.frequency_hz):
        raise RecordError(
            f"{record.name}: a {found_hz} Hz record, but the line's frequency_hz is {line.frequency_hz}. "
            "Correct the line file, or check that this is its record."
        )
    if shown_hz and shown_hz != header_hz:
        stated = f"{record.frequency_hz:g} Hz" if record.frequency_hz else "no frequency"
        warnings.append(f"{record.name}: states {stated}; took {shown_hz} Hz from its voltages.")
    if line:
        return line.frequency_hz
    if found_hz is None:
        raise RecordError(f"{record.name}: neither header nor voltages show 50 or 60 Hz. Give a line file.")
    return found_hz


def _fast_stretch(record: Record, frequency_hz: int, least: int, warnings: list[str]) -> slice:
    """The run of samples that holds waveforms: some recorders drop to one RMS value a cycle after a fault."""
    time_s = record.time_s
    slow = np.flatnonzero(np.diff(time_s) * frequency_hz * least > _STEP_TOLERANCE) + 1
    starts, ends = np.append(0, slow), np.append(slow, len(time_s))
    first_s, last_s = time_s[starts], time_s[ends - 1]
    triggered = np.zeros(len(starts), dtype=bool)
    if record.trigger_s is not None:
        triggered = (first_s <= record.trigger_s) & (record.trigger_s < last_s)
    best = int(triggered.argmax() if triggered.any() else (last_s - first_s).argmax())
    if ends[best] - starts[best] < 2:
        raise RecordError(f"{record.name}: has under {least} samples a cycle. Export the raw record.")
    if last_s[best] - first_s[best] > MAX_DURATION_S:
        raise RecordError(
            f"{record.name}: longer than the limit of {MAX_DURATION_S} s. Export only the fault."
        )
    if len(slow):
        warnings.append(
            f"{record.name}: used only {first_s[best]:.3f} to {last_s[best]:.3f} s, since the sampling "
            f"beyond has a gap or under {least} samples a cycle."
        )
    return slice(starts[best], ends[best])
