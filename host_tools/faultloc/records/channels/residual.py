"""Finds a set's residual current (3 I0), and checks its polarity and scale against the rest of the record.

Makers differ. Some record the current that returns through the earth, which is minus the phases' sum. Some
write I0 for 3 I0, and some mean it. Load shows none of this, so it can be checked only in an earth fault.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from faultloc.errors import ChannelError
from faultloc.lines.line import Line
from faultloc.records.channels.expressions import Terms, format_terms, times
from faultloc.records.channels.selection import Survey
from faultloc.records.clipping import clipped
from faultloc.records.cycles import LOOK_BACK, Cycles, Phasors, earlier
from faultloc.records.naming import may_be_a_third, may_be_reversed, residuals, waveform_kinds
from faultloc.records.neutral import displaced
from faultloc.records.record import Floats, Record
from faultloc.records.units import CURRENT

CT_ERROR = 0.03  # of a phase's current: the most that three protection CTs leave in their sum
_FACTORS = (1, -1, 3, -3)  # as named, reversed, and I0 either way
_RATIO_ERROR = 0.25  # of the factor
_ABOVE_NOISE = 3
_FLOWING = 0.001  # of the phase currents; an input that never carries more is not wired
# An earth fault that shows the residual's factor: it raises a phase's current, and lowers the voltage.
_RISE, _DIP = 1.1, 0.01
# Of the load: how far it moves by itself, and under a short circuit's dip.
_STEADY_LOAD, _DIPPED_LOAD = 0.015, 0.05
_PATTERN_ERROR = 0.05  # of the currents' change, from the VTs and the line's asymmetry
_VT_ERROR = 0.03  # of the neutral's voltage, which three unlike VTs leave in the pattern
_EARTHED = 0.2  # of the highest voltage. Through more resistance, the lowest need not be the faulted phase's.
_ABOVE_LOAD = 2
_TELLING = 0.3  # of a change: the part that must lie outside the fault's own pattern


@dataclass(frozen=True)
class _Ratio:
    """The true residual over the recorded one, as the record shows it, give or take `error`."""

    value: complex
    error: float = 0.0
    shows_size: bool = True

    def factor(self) -> int | None:
        fits = (k for k in _FACTORS if abs(self.value - k) <= self.error + _RATIO_ERROR * abs(k))
        return next(fits, None)


def in_place_of_a_phase(
    survey: Survey, volts: list[Terms], amperes: list[Terms], phase: int, named: Terms, warnings: list[str]
) -> Terms:
    """The residual that completes two CTs' currents, or nothing. In `amperes`, `phase` is minus their sum."""
    candidates = _candidates(survey, amperes, named)
    if not candidates:
        return ()
    record, residual = survey.record, candidates[0]
    name, index = format_terms(record, residual), residual[0][1]
    has_signals = volts and len(survey.cycles.time_s)
    ratio = _by_the_faults_pattern(survey, volts, amperes, phase, residual) if has_signals else None
    # With no earthing, only the direction is wanted of it, and any scale gives that.
    may_be_i0 = may_be_a_third(record, index) and not (survey.line and survey.line.unearthed)
    lacks_ratio = any(abs(factor) != 1 for factor, _ in amperes[phase])
    knows_size = named or (ratio and ratio.shows_size) or not (may_be_i0 or lacks_ratio)
    knows_sign = named or ratio or not may_be_reversed(record, index)
    if not (knows_size and knows_sign):
        warnings.append(
            f"{record.name}: did not use {name}, whose {'polarity' if knows_size else 'scale'} is not clear. "
            f'Say what the three phases add up to, such as "-{name}" or "3*{name}", in the line file\'s '
            f'terminal table: channels = {{ in = "{name}" }}'
        )
        return ()
    if ratio:
        return _corrected(record, residual, ratio, "the other phases", warnings)
    if not named:
        warnings.append(
            f"{record.name}: took {name} as the sum of the three phases, which this record cannot confirm. "
            "If it is reversed or needs a ratio, say so in the line file, as in: "
            f'channels = {{ in = "-{name}" }}'
        )
    return residual


def beside_the_phases(survey: Survey, amperes: list[Terms], named: Terms, warnings: list[str]) -> Terms:
    """The residual to use in place of three CTs' sum, or nothing."""
    record, doubts = survey.record, []
    for residual in _candidates(survey, amperes, named):
        ratio = _by_the_phases_sum(survey.cycles, amperes, residual) if len(survey.cycles.time_s) else None
        if ratio is None and named:
            return named
        if ratio is None:
            name = format_terms(record, residual)
            doubts.append(
                f"{record.name}: did not use {name}, as the phases' sum is too coarse to confirm its "
                f'polarity. To vouch for it, name it in the line file: channels = {{ in = "{name}" }}'
            )
        elif found := _corrected(record, residual, ratio, "the phases' sum", doubts):
            warnings += doubts[-1:] if found != residual else []
            return found
    warnings += doubts
    return ()


def alone(survey: Survey, named: Terms, insist: bool) -> Terms:
    """The residual of a record that has under two phases' currents, or nothing. Nothing else in such a
    record can check it, so one whose name leaves a doubt must be vouched for."""
    record = survey.record
    found = residuals(record, [], set())
    currents = [index for index, kind in waveform_kinds(record).items() if kind == CURRENT]
    if named or len(found) != 1 or len(currents) > 2:
        return named
    residual = ((1, found[0]),)
    is_unearthed = survey.line and survey.line.unearthed
    if insist and (
        may_be_reversed(record, found[0]) or (may_be_a_third(record, found[0]) and not is_unearthed)
    ):
        name = format_terms(record, residual)
        raise ChannelError(
            f"{record.name}: has no phase currents to check {name} by. Say what they add up to, such as "
            f'"-{name}" or "3*{name}", in the line file\'s terminal table: channels = {{ in = "{name}" }}'
        )
    return residual


def _candidates(survey: Survey, amperes: list[Terms], named: Terms) -> list[Terms]:
    """Those that carry a current. The finest comes first, since a relay may record its own sum as well."""
    if named or not len(survey.cycles.time_s):
        return [named] if named else []
    record, cycles = survey.record, survey.cycles
    currents = [found for found in survey.sets if found.kind == CURRENT]
    own = {index for terms in amperes for _, index in terms}
    least_a = _FLOWING * np.abs(cycles.of_terms(amperes)).min(axis=0).mean()
    flowing = [
        index
        for index in residuals(record, currents, own)
        if np.abs(cycles.phasors([index])).max() > max(_ABOVE_NOISE * cycles.noise(index), least_a)
    ]
    return [((1, index),) for index in sorted(flowing, key=cycles.noise)]


def _corrected(record: Record, residual: Terms, ratio: _Ratio, witness: str, warnings: list[str]) -> Terms:
    name, factor = format_terms(record, residual), ratio.factor()
    if factor is None:
        warnings.append(
            f"{record.name}: did not use {name}. By {witness}, the residual current is "
            f"{abs(ratio.value):.3g} times as large, at {np.angle(ratio.value, deg=True):.0f}°. "
            "Check its CT, and give its ratio in the line file's `channels`, under `in`."
        )
        return ()
    corrected = times(factor, residual)
    if factor != 1:
        took = format_terms(record, corrected)
        warnings.append(f"{record.name}: took the residual current as {took}, to agree with {witness}.")
    return corrected


def _by_the_phases_sum(cycles: Cycles, amperes: list[Terms], residual: Terms) -> _Ratio | None:
    """From the window in which the sum's errors matter least. None if they could hide a reversal.

    The CTs' errors on a steady load drop out of a change. A fault that is on from the start has none.
    """
    phases, [recorded] = cycles.of_terms(amperes), cycles.of_terms([residual])
    changes, recorded_change = phases - earlier(phases), recorded - earlier(recorded)
    noise_a = _ABOVE_NOISE * np.quantile(np.abs(changes.sum(axis=0)), 0.25, method="higher")
    phases, recorded = np.hstack([phases, changes]), np.append(recorded, recorded_change)
    errors_a = CT_ERROR * np.abs(phases).max(axis=0) + noise_a
    # A clipped wave keeps its sign but not its size.
    whole = ~np.any([cycles.touching(clipped(cycles.record.channels[i])) for _, i in residual], axis=0)
    whole = np.append(whole, whole & earlier(whole))
    # Either may be the larger: the residual's ratio is not known yet.
    sizes_a = np.maximum(np.abs(recorded), np.abs(phases.sum(axis=0))) * whole * (recorded != 0)
    best = int((sizes_a / np.maximum(errors_a, 1e-30)).argmax())
    if sizes_a[best] <= 2 * errors_a[best]:
        return None
    return _Ratio(phases[:, best].sum() / recorded[best], errors_a[best] / abs(recorded[best]))


def _by_the_faults_pattern(
    survey: Survey, volts: list[Terms], amperes: list[Terms], phase: int, residual: Terms
) -> _Ratio | None:
    """Without their zero sequence, a fault changes the currents in the same pattern as the voltages. Only
    one multiple of the residual completes that pattern, unless the fault is on the phase that has no CT."""
    cycles = survey.cycles
    [recorded] = cycles.of_terms([residual])
    during = _settled(np.abs(recorded - earlier(recorded)))
    before = max(during - LOOK_BACK - 1, 0)
    voltages, currents = cycles.of_terms(volts), cycles.of_terms(amperes)
    volts_before, volts_during, load = voltages[:, before], voltages[:, during], currents[:, before]
    added = (recorded[during] - recorded[before]) * _alone(phase)
    is_earthed = np.abs(volts_during).min() < _EARTHED * np.abs(volts_during).max()
    if is_earthed and displaced(voltages)[during]:
        pattern = _alone(int(np.abs(volts_during).argmin()))
        # The voltages between phases hold, and show how far an off-nominal frequency has turned the load.
        turn = np.vdot(volts_before - volts_before.mean(), volts_during)
        known, error_a = currents[:, during] - load * turn / abs(turn), _STEADY_LOAD * np.linalg.norm(load)
    else:
        neutral_v = (volts_during - volts_before).mean()
        pattern = volts_during - volts_before - neutral_v
        known, error_a = currents[:, during] - load, _DIPPED_LOAD * np.linalg.norm(load)
        if not _is_short_circuit(pattern, volts_before, load, known, added):
            return None
        error_a += _VT_ERROR * abs(neutral_v) * np.linalg.norm(known) / np.linalg.norm(pattern)

    known_outside, added_outside = _outside(known, pattern), _outside(added, pattern)
    if np.linalg.norm(added_outside) <= _TELLING * np.linalg.norm(added):
        dip_v = volts_during[phase] - volts_before[phase]
        return _by_the_flow(survey.line, dip_v, load, recorded[during] - recorded[before])
    # With no earth current the pattern is complete already, and the residual is only the CTs' error.
    error_a += _PATTERN_ERROR * np.linalg.norm(known)
    if np.linalg.norm(known_outside) <= 2 * error_a:
        return None
    ratio = -np.vdot(added_outside, known_outside) / np.vdot(added_outside, added_outside)
    return _Ratio(complex(ratio), float(error_a / np.linalg.norm(added_outside)))


def _by_the_flow(line: Line | None, dip_v: complex, load: Phasors, added_a: complex) -> _Ratio | None:
    """On a radial feeder, a current above the load's can only flow outwards, and lower its voltage."""
    if not (line and line.radial) or line.unearthed or abs(added_a) < _ABOVE_LOAD * np.abs(load).max():
        return None
    source_ohm = -dip_v / added_a
    return _Ratio(1 if source_ohm.real + source_ohm.imag > 0 else -1, shows_size=False)


def _settled(changes: Floats) -> int:
    """A window that lies wholly after the first large change."""
    return min(int((changes > changes.max() / 2).argmax()) + 2, len(changes) - 1)


def _alone(phase: int) -> Phasors:
    """The pattern of a current in one phase, less its zero sequence."""
    return np.eye(3, dtype=complex)[phase] - 1 / 3


def _outside(change: Phasors, pattern: Phasors) -> Phasors:
    return change - pattern * np.vdot(pattern, change) / np.vdot(pattern, pattern)


def _is_short_circuit(dip: Phasors, volts: Phasors, load: Phasors, known: Phasors, added: Phasors) -> bool:
    """A fault elsewhere lowers the currents, and motors keep them from following the voltages' pattern."""
    rose = (np.abs(load + known) > _RISE * np.abs(load)).any() or np.abs(added).max() > np.abs(load).max()
    return bool(rose and np.linalg.norm(dip) > _DIP * np.linalg.norm(volts))
