"""What the phasors say before any place is sought: the fault's type, and its side."""

from __future__ import annotations

import numpy as np

from faultloc.reference.components import (
    AERIAL,
    WORST_INSTRUMENT,
    Complexes,
    End,
    NoAnswer,
    largest,
    negative,
    positive,
    unbalance,
)
from faultloc.reference.conductors import Conductors, amperes, volts
from faultloc.reference.direction import direction
from faultloc.reference.one_end import both_circuits_live, is_open, is_open_beyond
from faultloc.reference.two_ends import Sides, superimposed

# The share of the entering current that the line keeps. Saturated CTs can put it between.
_PASSED = 0.15
_KEPT = 0.6
_HAS_A_SAY = 0.1  # of the entering current: an end with less has no direction to speak of
_NO_DROP = 0.02  # the change in the line's drop, over the change in voltage
_ALIKE = 0.02  # two circuits' currents, for a fault that is on neither

_BALANCED = 0.17  # negative over positive sequence; two phases to ground give more
_BALANCED_UNGROUNDED = 0.5  # with no ground the ratio is 0 or 1
_ONE_PHASE = 0.28  # the least change between phases over the most: 0, or 0.4 up with two
_GROUNDED = 0.025  # zero over negative sequence, with exact data
_GROUNDED_ELSEWHERE = 0.005  # most of that zero sequence returns through sources nearer to it
_STIFFEST_EARTH = 0.25  # a source's zero- over its negative-sequence impedance
_LOAD_STEP = 0.1  # of the voltage; no supply is run so that switching moves it more
_HEAVY_LOAD_STEP = 0.2  # on a long line with no regulation, such as a bench's
_LOAD_POWER_FACTOR = 0.7
_OPEN_PHASE_RISE = 1.5  # by which the other phases' load can rise when one opens
_IDLE = 3  # times the charging current, which energising a line can briefly draw


def mismatch(model: Conductors, phasors: dict[str, Complexes]) -> tuple[float, Complexes]:
    """The volts by which the ends disagree, and the amperes lost, if the line were healthy."""
    leg = model.legs(next(iter(phasors)))[0]
    sides = Sides(model, phasors, leg)
    bank = leg.section.series_capacitor
    middle_km = leg.length_km / 2
    near, far = sides.at(middle_km, past_bank=bool(bank and leg.from_start(bank.at_km) < middle_km))
    return largest(volts(near - far)) + sides.disagreement_v, amperes(near + far)


def sees_whole_line(model: Conductors, ends: list[End]) -> bool:
    """An open end's VTs may be on its bus, and then they say nothing of the line."""
    if len(ends) < len(model.line.terminals) or any(end.was_dead for end in ends):
        return False
    return len(ends) > 2 or not any(is_open(end, ends) for end in ends)


def _kept(model: Conductors, ends: list[End]) -> Complexes:
    """The change in each phase's current that enters the line and does not leave it."""
    return mismatch(model, superimposed(ends))[1]


def _strongest(ends: list[End]) -> Complexes:
    return max((end.change[3:6] for end in ends), key=largest)


def _entering_a(ends: list[End]) -> float:
    return sum(largest(end.change[3:6]) for end in ends)


def _directions(model: Conductors, ends: list[End]) -> set[str]:
    telling = [end for end in ends if largest(end.change[3:6]) > _HAS_A_SAY * _entering_a(ends)]
    return {direction(model.line, end.name, end.pre, end.fault) for end in telling}


def fault_type(model: Conductors, ends: list[End], on_the_line: bool) -> str:
    """From the currents that the line keeps, or else one terminal's change in current."""
    currents = _kept(model, ends) if on_the_line else _strongest(ends)
    error = (_GROUNDED if on_the_line else _GROUNDED_ELSEWHERE) + min(model.tolerance, WORST_INSTRUMENT)
    has_residual = abs(currents.mean()) > error * largest(AERIAL @ currents) / 2
    # A saturated CT fakes a residual current, but no residual voltage.
    changes_v = [end.change[:3] for end in ends]
    grounded = has_residual and any(
        abs(one.mean()) > error * _STIFFEST_EARTH * abs(negative(one)) for one in changes_v
    )
    others_fed = on_the_line and np.median(np.abs(currents)) > _ONE_PHASE * largest(currents)
    return named(currents, grounded, bool(others_fed))


def named(currents: Complexes, grounded: bool, others_fed: bool = False) -> str:
    """Between phases, any change that a fault makes has its pattern, as both aerial sequences divide alike.

    `others_fed` says that more than one phase is known to feed the fault.
    """
    limit = _BALANCED if grounded else _BALANCED_UNGROUNDED
    if abs(negative(currents)) < limit * abs(positive(currents)):
        return "ABC"
    between = np.abs(np.roll(currents, -1) - np.roll(currents, -2))  # BC, CA and AB
    if between.min() < _ONE_PHASE * between.max() and not others_fed:
        return "ABC"[between.argmin()] + "G"
    return ("BC", "CA", "AB")[between.argmax()] + ("G" if grounded else "")


def _is_switching(model: Conductors, ends: list[End]) -> bool:
    """Whether the change is balanced, and moves the voltage nowhere by more than a load does."""
    currents = _strongest(ends)
    if unbalance(currents) > _BALANCED_UNGROUNDED * abs(positive(currents)):
        return False
    changes_v = [largest(end.change[:3]) for end in ends]
    if len(ends) == 1:
        far = model.through(model.state(ends[0].change), *model.route(ends[0].name))
        changes_v.append(largest(volts(far)))
    step = _HEAVY_LOAD_STEP if all(map(_is_more_load, ends)) else _LOAD_STEP
    return max(changes_v) < step * max(largest(end.fault[:3]) for end in ends)


def _is_more_load(end: End) -> bool:
    """Whether the change is less than the load before it, and mostly active power."""
    if end.pre is None:
        return False
    change_a = positive(end.change[3:6])
    power_factor = abs(np.cos(np.angle(change_a * np.conj(positive(end.pre[:3])))))
    return abs(change_a) < abs(positive(end.pre[3:6])) and power_factor > _LOAD_POWER_FACTOR


def _check_phases_closed(ends: list[End]) -> None:
    """Raises `NoAnswer` if an end lost a phase's load, with no short circuit's current."""
    pairs = [(np.abs(end.pre[3:6]), np.abs(end.fault[3:6])) for end in ends if end.pre is not None]
    load_a = max(pre.max() for pre, _ in pairs)
    if any(fault.max() > _OPEN_PHASE_RISE * load_a for _, fault in pairs):
        return
    for pre, fault in pairs:
        if pre.min() > load_a / 2 and fault.min() < _HAS_A_SAY * fault.max():
            raise NoAnswer("a phase lost its current, as when a conductor breaks or a pole opens")


def has_spread(model: Conductors, first: list[End], later: list[End]) -> bool:
    """Whether the line keeps a current of the size of one that passed through it at first."""
    least_a = max(_KEPT * _entering_a(later), _PASSED * _entering_a(first))
    return largest(_kept(model, later)) > least_a and _directions(model, later) == {"forward"}


def side(model: Conductors, ends: list[End]) -> str:
    """`internal`, `external` or `none`; or `forward` if only the place can tell."""
    entering_a = _entering_a(ends)
    change_v = max(largest(end.change[:3]) for end in ends)
    highest_v = max(largest(end.fault[:3]) for end in ends)
    pre_a = max(largest(end.fault[3:] - end.change[3:]) for end in ends)
    fault_a = max(largest(end.fault[3:]) for end in ends)
    elsewhere = "none" if _is_switching(model, ends) else "external"

    if fault_a < _HAS_A_SAY * pre_a and all(unbalance(e.change[3:6]) < _HAS_A_SAY * pre_a for e in ends):
        return "none"  # the line was switched out
    same_currents = entering_a < _HAS_A_SAY * pre_a and entering_a * model.ohm < _NO_DROP * change_v
    if same_currents and change_v > _LOAD_STEP * highest_v:
        raise NoAnswer("a voltage changed and no current did, as when a VT's fuse blows")

    sides = _directions(model, ends)
    if sees_whole_line(model, ends):
        # The line may have reactors that its file lacks, so its charging is no evidence.
        share = largest(_kept(model, ends)) / (entering_a + 2 * model.siemens * change_v)
        if share > _KEPT or (share > _PASSED and sides == {"forward"}):
            return "internal"
        _check_phases_closed(ends)
        if share < _PASSED or "reverse" in sides:
            return elsewhere
        raise NoAnswer("the line keeps part of the current, and the ends show no direction")

    _check_phases_closed(ends)
    charging_a = model.siemens * highest_v
    if is_open_beyond(model, ends) and fault_a <= _IDLE * charging_a:
        if fault_a <= _HAS_A_SAY * charging_a:
            raise NoAnswer("no recorded terminal carries current")
        energised = ends[0].was_dead or pre_a < _HAS_A_SAY * charging_a
        return "none" if energised else elsewhere
    if "reverse" in sides:
        return elsewhere
    if elsewhere == "none":
        if len(model.line.terminals) > 2:
            raise NoAnswer("from here, a three-phase fault beyond a tap would look like this load")
        return "none"
    if "forward" not in sides:
        raise NoAnswer("the disturbance could be in front of the terminal or behind it")
    if both_circuits_live(ends[0]):
        own_a, other_a = (largest(AERIAL @ one) for one in ends[0].change[3:].reshape(2, 3))
        if other_a > (1 + _ALIKE) * own_a:
            return "external"
    return "forward"
