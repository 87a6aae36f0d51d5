"""Checks one terminal by itself: its wiring, its ratios and what its waveforms suffered."""

from ufault.model.end import End
from ufault.model.finding import Finding, has
from ufault.model.line import LineModel
from ufault.model.measurement import EVOLVED, PICKED_UP, SHORT, SOON_AFTER, Measurement, channel_names
from ufault.model.sequence import in_order, unit
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_LOADED = const(0.015)  # of the rating; a smaller current's angle and balance say nothing
_NO_VOLTAGE = const(0.02)  # of nominal
_WAS_DEAD = const(0.5)  # of the voltage during the disturbance
_VOLTAGE_BAND = const(0.2)  # of nominal; no system runs further from it
# Negative over positive sequence on a healthy line, with a floor for the current in shares of the rating.
_VOLTAGE_UNBALANCE = const(0.05)
_CURRENT_UNBALANCE = const(0.1)
_CURRENT_FLOOR = const(0.01)
_SPOILS_CHANGE = const(0.2)  # of the fault's change: an unbalance this large was part of the fault
_CLEAR = const(20)  # standard errors
_UNBALANCED_FAULT = const(0.3)  # negative- over positive-sequence change
_ROLLED = const(1.2)  # the chord between two unit phasors; rolled phases give 1.73
_LARGE_CURRENT = const(0.5)  # of the largest phase's
_RINGING = const(0.005)  # of the line: how far an earlier fault's ringing at one end may move a place
_DISTORTED = const(0.15)  # residual over phasor; an arc leaves less


def check(line: LineModel, measured: Measurement) -> tuple[End, list[Finding]]:
    """Mends what has only one reading, and names the rest."""
    end = End(measured)
    end.distorted = _distorted(line, end)
    findings: list[Finding] = []
    if end.pre:
        end, findings = _by_the_load(line, end, end.pre)
    return end, findings + list(_defects(line, end))


def _by_the_load(line: LineModel, end: End, pre: list[complex]) -> tuple[End, list[Finding]]:
    """A healthy line's load is balanced, so it shows most mistakes in the wiring."""
    if silent := _silent_voltages(line, end, pre):
        return end, [Finding("no-voltage", end.name, channels=channel_names(silent))]
    live_v = min(max(map(abs, end.fault[:3])), line.phase_v)  # beside a bank, a fault can raise the voltage
    if max(map(abs, pre[:3])) <= _WAS_DEAD * live_v:
        return end.with_phasors(None, end.fault, open_beyond=True), []

    findings: list[Finding] = []
    v, i = end.sequences_before()
    if not (in_order(v) and in_order(i[:3]) and in_order(i[-3:])):
        from ufault.conditioning.rewiring import rewired

        end, findings = rewired(end, _LOADED * line.rating_a)
        if has(findings, "phases-swapped"):
            return end, findings
        v, i = end.sequences_before()

    usual_a = _CURRENT_FLOOR * line.rating_a + _CURRENT_UNBALANCE * abs(i[1])
    unusual_load = abs(i[2]) > usual_a and not line.radial  # a feeder's load is seldom balanced
    if abs(v[2]) > _VOLTAGE_UNBALANCE * abs(v[1]) or unusual_load:
        findings.append(Finding("unbalanced-before", end.name))
        spoiled = abs(i[2]) > _SPOILS_CHANGE * abs(end.di[1])
        end = end.with_phasors(None if spoiled else end.pre, end.fault, healthy_before=False)
    elif abs(abs(v[1]) / line.phase_v - 1) > _VOLTAGE_BAND:
        findings.append(Finding("voltage-ratio", end.name, ratio=abs(v[1]) / line.phase_v))
    elif not line.compensated and _is_rolled(line, end):
        findings.append(Finding("phases-rolled", end.name))
    return end, findings


def _silent_voltages(line: LineModel, end: End, pre: list[complex]) -> int:
    """A bit for each phase that carries load, and never has a voltage. An earth fault takes a phase's voltage
    too, but leaves those between the phases."""
    v = end.sequences_before()[0]
    if abs(v[2]) < _VOLTAGE_UNBALANCE * abs(v[1]):
        return 0
    bits = 0
    for k in range(3):
        silent = max(abs(pre[k]), abs(end.fault[k])) < _NO_VOLTAGE * line.phase_v
        loaded = abs(pre[k + 3]) > _LOADED * line.rating_a
        bits |= (silent and loaded) << k
    return bits


def _is_rolled(line: LineModel, end: End) -> bool:
    """A source has about one impedance to both sequences, unless the currents' names are rolled by one."""
    noise = end.measured.noise
    unsure_v = _CLEAR * max(noise[:3]) + line.instrument_error * abs(end.dv[0])
    if abs(end.dv[2]) <= unsure_v or abs(end.di[2]) <= _CLEAR * max(noise[3:6]):
        return False
    volts = end.dv[2] / (end.dv[1] or 1)
    amperes = end.di[2] / (end.di[1] or 1)
    unbalanced = min(abs(volts), abs(amperes)) > _UNBALANCED_FAULT
    return unbalanced and abs(unit(volts) - unit(amperes)) > _ROLLED


def _distorted(line: LineModel, end: End) -> int:
    """A bit for each large current that is far from a sine wave. A capacitor's ringing is no defect."""
    if line.compensated or end.measured.flags & EVOLVED:
        return 0
    large_a = _LARGE_CURRENT * max(map(abs, end.fault[3:6]))
    bits = 0
    for k in (3, 4, 5):
        size_a = abs(end.fault[k])
        bits |= (size_a > large_a and end.residual(k) > _DISTORTED * size_a) << k
    return bits & ~end.measured.saturated


def _defects(line: LineModel, end: End) -> "Iterator[Finding]":
    measured = end.measured
    if not end.pre and not end.open_beyond:
        yield Finding("no-pre-fault", end.name)
    soon_after = measured.flags & SOON_AFTER and measured.flags & PICKED_UP
    if soon_after and measured.size_a() > _CLEAR * max(measured.noise[3:6]):
        yield Finding("soon-after", end.name, _RINGING * line.length_km)
    if measured.clipped:
        yield Finding("clipped", end.name, channels=channel_names(measured.clipped))
    if measured.saturated:
        yield Finding("ct-saturated", end.name, channels=channel_names(measured.saturated))
    if end.distorted:
        yield Finding("distorted", end.name, channels=channel_names(end.distorted))
    if measured.flags & SHORT:
        yield Finding("too-short", end.name)
    elif measured.flags & EVOLVED and not measured.saturated:
        yield Finding("evolved")
    if line.double and len(end.i) == 3:
        yield Finding("no-other-circuit", end.name)
