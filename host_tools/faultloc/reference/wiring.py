"""Declines records whose pre-fault phasors are not those of a healthy, well-wired line."""

from __future__ import annotations

import numpy as np

from faultloc.reference.components import (
    AERIAL,
    LIVE,
    Complexes,
    End,
    NoAnswer,
    largest,
    negative,
    positive,
    unbalance,
)
from faultloc.reference.conductors import Conductors
from faultloc.reference.evidence import mismatch, sees_whole_line
from faultloc.reference.one_end import is_open

_OUT_OF_ORDER = 0.3  # unbalance over positive sequence; a reversed phase gives 4
_TELLING_LOAD = 0.005  # of the fault's current; a smaller load is lost in the CTs' errors
_ALIKE_PHASES = 0.2  # of the largest phase's load
_SMOULDERING = 0.2  # of the fault's current: what it may have drawn before it broke out
_STANDING_FAULT = 1.5  # times the line's impedance; no reactive load looks as near as that
_NO_VOLTAGE = 0.001  # of what the current drops along the line
_VOLTAGES_APART = 0.2  # between a healthy line's ends, beyond what its model explains
_LOAD_LOST = 0.5  # of the entering load; more than a tap that the line file lacks would take
_RENAMED = np.pi / 2  # naming each phase as the next turns a fault's pattern by 120 degrees


def _out_of_order(phases: Complexes) -> bool:
    return unbalance(phases) > _OUT_OF_ORDER * abs(positive(phases))


def _check_load(model: Conductors, name: str, pre: Complexes, change_a: float) -> None:
    load = pre[3:6]
    apparent_va = positive(pre[:3]) * np.conj(positive(load))
    is_near = largest(pre[:3]) < _STANDING_FAULT * model.ohm * largest(load)
    if is_near and apparent_va.imag > abs(apparent_va.real):
        raise NoAnswer(f"{name} feeds what may be a fault from the start of its record")
    if model.line.earthing == "four-wire" and abs(negative(load)) < abs(positive(load)):
        return  # single-phase loads can do anything short of reversing the sequence
    # Crossed or open wires leave the phases alike or empty. A smouldering fault does not.
    shares = np.abs(load) / largest(load)
    miswired = np.all(np.minimum(shares, 1 - shares) < _ALIKE_PHASES)
    if _out_of_order(load) and (miswired or unbalance(load) > _SMOULDERING * change_a):
        raise NoAnswer(f"the currents at {name} are no balanced set before the disturbance")


def check_phase_names(ends: list[End]) -> None:
    """The load cannot tell renamed phases from a wrong clock, but an unbalanced fault can."""
    changes = [end.change[:3] for end in ends]
    patterns = [negative(one) * np.conj(positive(one)) for one in changes if _out_of_order(one)]
    if any(abs(np.angle(one * np.conj(patterns[0]))) > _RENAMED for one in patterns):
        raise NoAnswer("the ends show the disturbance in different phases")


def check(model: Conductors, ends: list[End]) -> None:
    """Raises `NoAnswer` with what is amiss."""
    pre = {end.name: end.pre for end in ends if end.pre is not None and not end.was_dead}
    if not pre:
        return
    pre_v = max(largest(one[:3]) for one in pre.values())
    change_a = max(largest(end.change[3:6]) for end in ends)
    if pre_v <= _NO_VOLTAGE * model.ohm * change_a:
        raise NoAnswer("the records hold no voltage")
    least_a = model.siemens * pre_v + _TELLING_LOAD * change_a
    for name, one in pre.items():
        supply = AERIAL @ one[:3] if model.line.unearthed else one[:3]  # a free neutral may stand anywhere
        if largest(one[:3]) > LIVE * pre_v and _out_of_order(supply):
            raise NoAnswer(f"the voltages at {name} are no balanced set before the disturbance")
        if largest(one[3:6]) > least_a:
            _check_load(model, name, one, change_a)
    if model.line.radial or len(pre) < len(model.line.terminals):
        return

    apart_v, lost = mismatch(model, pre)
    if sees_whole_line(model, ends) and apart_v > _VOLTAGES_APART * pre_v:
        raise NoAnswer("the ends' voltages before the disturbance do not fit one line")
    entering_a = sum(abs(positive(one[3:6])) for one in pre.values())
    # An end with no current at all is an open breaker only if the others sent it no load.
    tapped_a = 0 if any(is_open(end, ends) for end in ends) else _LOAD_LOST * entering_a
    if np.median(np.abs(lost)) > least_a + tapped_a:
        raise NoAnswer("the ends' currents before the disturbance do not fit one line")
