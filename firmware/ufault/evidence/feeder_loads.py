"""Tells a feeder's faults from its loads: motors, capacitors, inrush and cold load.

A fault is a resistance at the end of some of the feeder's own impedance. Loads are far larger impedances,
and have more reactance than the whole feeder, or a capacitor's.
"""

from ufault.model.end import End
from ufault.model.feeder import furthest_ohm
from ufault.model.line import LineModel
from ufault.model.sequence import Loop, to_phases
from ufault.runtime import const

# Changes in the voltage, in shares of nominal. No load makes more at the busbar.
_LOAD_DIP = const(0.15)
_DIP_BEHIND = const(0.1)  # less is no dip, as the standards on power quality count it
_LOAD_UNBALANCE = const(0.02)
_INRUSH = const(0.15)  # second harmonic over the fundamental
_LOAD_OHM = const(3)  # times the impedance to the furthest end; a smaller load would dip that end by a third
_RESISTIVE = const(0.15)  # radians, by which loads on the way and the instruments may turn a resistance
_REACH = const(1.3)  # times the furthest reactance, for errors in the line's data
# The most that loads draw at once, in shares of the rating.
_LOCKED_ROTOR = const(7)
_COLD_LOAD = const(3)
_SINGLE_PHASE = const(0.08)  # of those with no reactance; with some, the whole rating
_LOAD_RESIDUAL = const(0.3)  # zero over negative sequence; more than the CTs' errors make of a load
STANDING_UNBALANCE = const(0.3)  # negative over positive sequence, in a feeder's usual load
_SURE = const(4)  # standard errors


def is_slight(line: LineModel, end: End) -> bool:
    """Whether the busbar's voltage is that of a healthy system, or has not got worse."""
    before = end.sequences_before()[0] if end.pre else [0j, line.phase_v, 0j]
    dip_v = min(abs(before[1]), line.phase_v) - abs(end.v[1])
    return (
        dip_v < _DIP_BEHIND * line.phase_v and abs(end.v[2]) - abs(before[2]) < _LOAD_UNBALANCE * line.phase_v
    )


def is_load(line: LineModel, end: End, loop: Loop, drawn: list[complex]) -> bool:
    """`drawn` is the sequence currents that a disturbance in front has added."""
    drawn_a = [abs(i) for i in to_phases(drawn)]
    if max(drawn_a) < line.no_current_a + _SURE * end.measured.noise_floor(3):
        return is_slight(line, end)
    if abs(end.v[1]) < (1 - _LOAD_DIP) * line.phase_v and abs(end.dv[1]) > _LOAD_DIP * line.phase_v:
        return False

    rating_a = max(line.rating_a, abs(end.before()[1]))
    ohm = loop.impedance(end.v, drawn)
    far_ohm = furthest_ohm(line)[loop.single]
    slack_ohm = _RESISTIVE * abs(ohm)
    like_a_fault = ohm.real > -slack_ohm and -slack_ohm < ohm.imag < _REACH * far_ohm.imag + slack_ohm
    far_beyond = abs(ohm) > _LOAD_OHM * abs(far_ohm)

    to_earth = _returns_through_the_earth(line, end, drawn)
    if end.pre and max(map(abs, end.fault[3:6])) < max(map(abs, end.pre[3:6])) and ohm.real < 0:
        # Load was shed, or a fuse has cleared an earlier fault. But a conductor that falls sheds load too.
        return not (to_earth and abs(end.i[0]) > abs(end.i[0] - end.di[0]))
    if end.measured.second_harmonic_a > _INRUSH * sum(drawn_a) and (far_beyond or not like_a_fault):
        return True
    if loop.fault_type == "ABC":
        if like_a_fault:
            return far_beyond and max(drawn_a) < (1 if end.pre else _COLD_LOAD) * rating_a
        return (far_beyond or ohm.imag < 0) and max(drawn_a) < _LOCKED_ROTOR * rating_a
    if not is_slight(line, end) or to_earth:
        return False
    if not end.pre:
        return abs(drawn[2]) < STANDING_UNBALANCE * abs(drawn[1]) + _SINGLE_PHASE * rating_a / 3
    return max(drawn_a) < (_SINGLE_PHASE if like_a_fault or not far_beyond else 1) * rating_a


def _returns_through_the_earth(line: LineModel, end: End, drawn: list[complex]) -> bool:
    """As no load on three wires does. With no `earthing`, what has always flowed may be a load's."""
    if line.earthing == "four-wire" or not (line.earthing or end.pre):
        return False
    unsure_a = _LOAD_RESIDUAL * abs(drawn[2]) + line.instrument_error * abs(end.di[1])
    return abs(drawn[0]) > unsure_a
