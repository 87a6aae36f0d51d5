"""What can still be said of a fault when CTs on two phases have hidden the current to earth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from faultloc.analysis.earth_faults import first_earth_fault
from faultloc.analysis.request import Request
from faultloc.records.cycles import earlier
from faultloc.records.waveforms import Waveforms
from faultloc.result import Finding, Phasors, Result
from ufault.model.fault_type import ALONE, from_ratio
from ufault.model.sequence import in_order, to_sequence

_EARTHED = 0.05  # zero sequence in the voltages' change, over the larger of the others: more than VTs' errors
# The neutral's voltage, in shares of a phase's: what VTs' errors show of it, and the most that load steps it.
_STANDING_NEUTRAL = 0.01
_NEUTRAL_STEP = 0.003


def involves_earth(measured: Phasors) -> bool:
    """By the voltages."""
    if measured.pre:
        zero, positive, negative = np.abs(_voltage_change(measured))
        return bool(zero > _EARTHED * max(positive, negative))
    zero, *others = np.abs(to_sequence(list(measured.fault[:3])))
    return bool(zero > _EARTHED * min(others) + _STANDING_NEUTRAL * max(others))


def type_by_voltages(measured: Phasors, grounded: bool = True) -> str | None:
    """The source has one impedance to both rotating sequences, so the voltages' changes are in the same ratio
    as the currents'."""
    if not measured.pre:
        return None
    _, positive, negative = _voltage_change(measured)
    ratio = negative / (positive or 1)
    if not in_order(to_sequence(list(measured.pre[:3]))):  # the rotation is ACB
        ratio = (positive / (negative or 1)).conjugate()
    fault_type = from_ratio(ratio, grounded)
    return None if grounded and fault_type == "ABC" else fault_type


def _voltage_change(measured: Phasors) -> list[complex]:
    return to_sequence([measured.fault[k] - (measured.pre or (0j,) * 3)[k] for k in range(3)])


def _neutral_moved(waveforms: Waveforms) -> bool:
    """An earth fault on the phase that has no CT shows in nothing else."""
    volts = waveforms.phasors()[:3]
    neutral, phase_v = volts.mean(axis=0), np.abs(volts).max()
    stepped = np.abs(neutral - earlier(neutral)).max() > _NEUTRAL_STEP * phase_v
    return bool(stepped or np.abs(neutral).max() > 2 * _STANDING_NEUTRAL * phase_v)


def without_guesses(request: Request, result: Result) -> Result:
    """`result`, made `unknown` if it rests on a residual current that a terminal did not record."""
    for terminal, waveforms in request.waveforms.items():
        if waveforms.has_residual:
            continue
        measured, earth_fault = result.terminals.get(terminal), result.earth_fault
        if not earth_fault and result.verdict in ("none", "unknown"):
            # The made-up third current can make an earth fault look like a broken conductor.
            episode = first_earth_fault(waveforms, request.line.earthing)
            is_alone = result.fault_type in (None, *ALONE)
            earth_fault = episode.fault if episode and is_alone else None
        if earth_fault:
            unknown = _refused(result, terminal, earth_fault.phase + "G", "whether it is on this line")
            return replace(unknown, earth_fault=replace(earth_fault, direction="unknown"))
        if request.line.unearthed:
            continue  # its short circuits return nothing through the earth
        if measured and involves_earth(measured):
            return _refused(result, terminal, type_by_voltages(measured), "where it is")
        if result.verdict == "none" and _neutral_moved(waveforms):
            return _refused(result, terminal, None, "where it is")
    return result


def _refused(result: Result, terminal: str, fault_type: str | None, what: str) -> Result:
    text = (
        f"{terminal}: the voltages show a fault to earth, but CTs on two phases cannot tell {what}; "
        "record the residual current too"
    )
    return refused(result, fault_type, Finding("no-residual", terminal, text))


def refused(result: Result, fault_type: str | None, cause: Finding) -> Result:
    """The relay's findings go with its answer, since they were drawn from the same currents."""
    of_records = [one for one in result.findings if one.code in ("record", "other-station")]
    unknown = Result("unknown", result.method, fault_type, terminals=result.terminals, phasors=result.phasors)
    return unknown.noting([cause, *of_records])
