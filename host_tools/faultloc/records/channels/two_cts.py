"""Finds the sets of currents that have CTs on two phases only, as many feeders' relays do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from faultloc.lines.line import Line
from faultloc.records.cycles import LOOK_BACK, Cycles
from faultloc.records.naming import PhaseSet, line_to_line, phase_pairs
from faultloc.records.neutral import rotating
from faultloc.records.record import Record
from faultloc.records.units import CURRENT, VOLTAGE, si_factor

_OUTER_PHASES = (0, 2)  # where two CTs are put, by custom
_UNWIRED = 0.02  # of the other phases' current
_UNBALANCED_LOAD = 0.2  # negative over positive sequence
_ABOVE_NOISE = 3
_EVEN_VOLTAGES = 0.05
_LONGER_THAN_A_FAULT = 50  # windows: half a second or so
# Rounding leaves this much of a sum that was nil: in counts, or else as a share of the peak.
_ROUNDING_COUNTS, _ROUNDING_SHARE = 1.5, 1e-5
_SOME_NEUTRAL_VOLTAGE = 0.003  # of the phase voltage


def with_two_ct_sets(
    record: Record, sets: list[PhaseSet], line: Line | None, cycles: Callable[[], Cycles]
) -> list[PhaseSet]:
    """`sets`, each without a phase that was not measured, and then the sets that name two phases only."""
    voltages = [found for found in sets if found.kind == VOLTAGE]
    if line and any(section.phases and section.start in line.terminals for section in line.sections):
        return sets  # the feeder itself lacks a phase

    def as_measured(found: PhaseSet) -> PhaseSet:
        if found.kind != CURRENT:
            return found
        phase = _silent_phase(record, found)
        if phase is not None and _is_unwired(cycles(), found, phase, voltages):
            return _without(found, phase)
        if line and line.radial and _sums_to_nothing(record, found) and _neutral_moves(cycles(), voltages):
            return _without(found, 1)  # the recorder made one phase from the other two
        return found

    has_three = any(found.kind == CURRENT for found in sets)
    pairs = [
        pair
        for pair in phase_pairs(record, sets)
        if (pair.phases == _OUTER_PHASES and not has_three) or _balanced(cycles(), pair).any()
    ]
    return [*map(as_measured, sets), *pairs]


def _without(found: PhaseSet, phase: int) -> PhaseSet:
    kept = tuple(k for k in range(3) if k != phase)
    return replace(found, indices=tuple(found.indices[k] for k in kept), phases=kept)


def _silent_phase(record: Record, found: PhaseSet) -> int | None:
    channels = [record.channels[index] for index in found.indices]
    sizes = [si_factor(channel) * _rms(channel.values) for channel in channels]
    least, middle, _ = np.argsort(sizes)
    return int(least) if sizes[least] < _UNWIRED * sizes[middle] else None


def _rms(values: NDArray[np.float64]) -> float:
    """About the mean, since an unwired input has an offset."""
    finite = values[np.abs(values) < 1e30]
    return float(finite.std()) if len(finite) else 0.0


def _balanced(cycles: Cycles, pair: PhaseSet) -> NDArray[np.bool_]:
    """The windows in which two currents are alike, and a third of a turn apart."""
    positive, negative = rotating(cycles.of_terms(pair.terms()))
    noise_a = np.max([cycles.residue(index) for index in pair.indices], axis=0)
    return (negative < _UNBALANCED_LOAD * positive) & (positive > _ABOVE_NOISE * noise_a)


def _is_unwired(cycles: Cycles, found: PhaseSet, phase: int, voltages: list[PhaseSet]) -> bool:
    """Whether a phase stays silent while the other two carry a balanced load.

    Two phases to ground on an idle line look the same. But such a fault is brief, comes after the record's
    start, and makes the voltages uneven.
    """
    amperes = np.abs(cycles.phasors(found.indices))
    loaded = _balanced(cycles, _without(found, phase)) & (amperes[phase] < _UNWIRED * amperes.max(axis=0))
    indices = voltages[0].indices if voltages else line_to_line(cycles.record)[:3]
    if indices:
        sizes = np.abs(cycles.phasors(indices))
        loaded &= np.ptp(sizes, axis=0) < _EVEN_VOLTAGES * sizes.max(axis=0)
    return bool(loaded[:LOOK_BACK].sum() == LOOK_BACK or loaded.sum() > _LONGER_THAN_A_FAULT)


def _sums_to_nothing(record: Record, found: PhaseSet) -> bool:
    channels = [record.channels[index] for index in found.indices]
    values = np.nan_to_num([channel.values for channel in channels], posinf=0, neginf=0)
    count = max(channel.resolution for channel in channels)
    rounding = max(_ROUNDING_COUNTS * count, _ROUNDING_SHARE * np.abs(values).max())
    return bool(np.abs(values.sum(axis=0)).max() < rounding)


def _neutral_moves(cycles: Cycles, voltages: list[PhaseSet]) -> bool:
    """Then the feeder's own capacitance draws a residual current, wherever the fault is."""
    return any(
        np.abs(volts.mean(axis=0)).max(initial=0) > _SOME_NEUTRAL_VOLTAGE * np.abs(volts).max(initial=0)
        for volts in (cycles.phasors(found.indices) for found in voltages)
    )
