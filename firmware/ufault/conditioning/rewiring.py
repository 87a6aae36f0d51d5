"""Finds the wiring mistake behind pre-fault phasors that do not balance. Loaded only when there is one."""

from ufault.model.end import End, exchanged
from ufault.model.finding import Finding
from ufault.model.measurement import CHANNELS
from ufault.model.sequence import in_order, to_sequence


def _is_acb(phases: list[complex]) -> bool:
    """Whatever the neutral's voltage, which an earth fault may have moved."""
    return in_order([0j] + to_sequence(exchanged(phases))[1:])


def _is_reversed(pre: list[complex], channel: int, loaded_a: float) -> bool:
    """One reversed transformer leaves a set that balances, in either rotation, when it is turned back."""
    first = channel - channel % 3
    trial = [-pre[k] if k == channel else pre[k] for k in range(first, first + 3)]
    if first and min(map(abs, trial)) <= loaded_a:
        return False
    return in_order(to_sequence(trial)) or in_order(to_sequence(exchanged(trial)))


def rewired(end: End, loaded_a: float) -> tuple[End, list[Finding]]:
    """Currents under `loaded_a` say nothing of their wiring."""
    pre, findings = end.pre or [], []
    for channel in range(len(pre)):
        if _is_reversed(pre, channel, loaded_a):
            end = end.rescaled([-1.0 if k == channel else 1.0 for k in range(len(pre))])
            kind = "VT" if channel < 3 else "CT"
            findings.append(Finding("reversed-input", end.name, kind=kind, channel=CHANNELS[channel]))

    pre = end.pre or []
    loaded = min(map(abs, pre[3:6])) > loaded_a
    volts_acb = _is_acb(pre[:3])
    amperes_acb = loaded and _is_acb(pre[3:6])
    if volts_acb and (amperes_acb or not loaded):
        end = end.in_abc_order()
        findings.append(Finding("acb-rotation", end.name))
    elif volts_acb or amperes_acb:
        findings.append(Finding("phases-swapped", end.name, kind="voltage" if volts_acb else "current"))
    return end, findings
