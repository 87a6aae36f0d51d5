"""Whether a fault is in front of a terminal or behind it."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from faultloc.lines.line import Line
from faultloc.reference.components import AERIAL, NEGATIVE, Complexes, End, largest, positive
from faultloc.reference.conductors import Conductors

Direction = Literal["forward", "reverse", "unknown"]

# ΔV/ΔI is at least the line's impedance for a fault behind, and minus the source's for one
# in front. A series capacitor can make that source negative, so the limits are not at zero.
_FORWARD_BELOW = 0.5
_REVERSE_ABOVE = 0.85
_LEAST_LINE = 0.1  # of its impedance, however much of it a bank takes away
_UNBALANCED = 0.1  # negative sequence over the largest current; load gives less
_PASSIVE = 0.7  # the power factor above which a change is seen to feed a load ahead
_STIFFER = 0.5  # a source's impedance is less than this share of the load's that it feeds
_TELLING_SAG = 0.02  # of the voltage; the VTs' errors can turn a smaller change
_SOURCE_ANGLE = np.pi / 3  # every source, load and motor is within a right angle of this


def _on_a_feeder(line: Line, end: End, pre: Complexes) -> Direction:
    """ΔV/ΔI is minus the source's impedance for an event in front, and the load's for one behind."""
    change_v, change_a = AERIAL @ end.change[:3], AERIAL @ end.change[3:]
    phase_v = abs(positive(pre[:3]))
    load_a = abs(positive(pre[3:])) + Conductors(line, line.frequency_hz).siemens * phase_v
    if _STIFFER * largest(change_a) * phase_v <= largest(change_v) * load_a:
        return "reverse"
    # Motors and generators on the feeder are stiffer than its load, so the sign must tell.
    is_passive = (np.vdot(change_a, change_v) * np.exp(-1j * _SOURCE_ANGLE)).real > 0
    return "reverse" if is_passive and largest(change_v) > _TELLING_SAG * phase_v else "forward"


def direction(line: Line, terminal: str, pre: ArrayLike | None, fault: ArrayLike) -> Direction:
    """From one terminal's phasors before the fault, if it has them, and during it."""
    end = End.of(terminal, pre, fault)
    if end.pre is not None and end.was_dead and largest(end.fault[3:]):
        return "forward"  # nothing but this terminal feeds a line that it has just closed onto
    if line.radial and end.pre is not None:
        return _on_a_feeder(line, end, end.pre)
    sections = [leg.section for leg in Conductors(line, line.frequency_hz).route(terminal)]
    line_ohm = sum(section.z1_ohm_per_km * section.length_km for section in sections)
    banks_ohm = sum(s.series_capacitor.x_ohm for s in sections if s.series_capacitor)
    circuits = end.change[3:].reshape(-1, 3)

    part = NEGATIVE if pre is None else AERIAL
    change_v, change_a = part @ end.change[:3], part @ circuits.sum(axis=0)
    if pre is None and largest(change_a) < _UNBALANCED * largest(circuits):
        # A balanced fault ahead draws a current that lags as the line's does.
        ahead = positive(end.fault[:3]) * np.conj(positive(end.fault[3:6]) * line_ohm)
        return "forward" if ahead.real > 0 else "reverse"
    if not change_a.any():
        return "unknown"

    seen_ohm = np.vdot(change_a, change_v) / np.vdot(change_a, change_a)
    least_ohm = line_ohm * max(1 - banks_ohm / abs(line_ohm), _LEAST_LINE) / len(circuits)
    lines = seen_ohm / least_ohm
    feeds_a_load = seen_ohm.real > _PASSIVE * abs(seen_ohm) and abs(lines) > 1
    if lines.real > _REVERSE_ABOVE or feeds_a_load:
        return "reverse"
    return "forward" if lines.real < _FORWARD_BELOW else "unknown"
