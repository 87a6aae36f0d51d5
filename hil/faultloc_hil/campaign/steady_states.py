"""What a case's first event does to a terminal's phasors. They are solved for, and not measured."""

from __future__ import annotations

import math

from faultloc.lines.line import Line
from faultloc.simulator import Case, Fault, feeder, rating
from faultloc.simulator.circuit import Complexes
from faultloc.simulator.run import Run

_VOLTAGES, _CURRENTS = slice(0, 3), slice(3, 6)
# Changes that a relay must not overlook. One is in a busbar's voltage, as a share of the nominal.
_PLAIN_DIP = 0.2
# The other is in a phase's current, as a share of the load, or of a light load if that is more.
_PLAIN_LOSS = 0.2
_LIGHT_LOAD = 0.2  # of the rating


def settled(run: Run, switched: bool) -> Complexes:
    """The channels' RMS phasors, before or after all that switches at the trigger. Arcs are left out."""
    open_switches = set(run.open_switches)
    for operation in run.timetable[0] if switched else ():
        if operation.closes:
            open_switches.difference_update(operation.switches)
        else:
            open_switches.update(operation.switches)
    return run.equations.steady_state(open_switches)[run.channels, 0] / math.sqrt(2)


def _before_and_after(line: Line, case: Case, channels: slice) -> tuple[Complexes, Complexes]:
    run = Run(line, case)
    return settled(run, switched=False)[channels], settled(run, switched=True)[channels]


def moves_the_voltage(line: Line, case: Case) -> bool:
    if case.fault and not _charges_the_network(line, case, case.fault):
        return False
    before, after = _before_and_after(line, case, _VOLTAGES)
    return bool(abs(abs(after) - abs(before)).max() > _PLAIN_DIP * rating.phase_v(line))


def _charges_the_network(line: Line, case: Case, fault: Fault) -> bool:
    """A short strike through a high resistance is over before the neutral has moved."""
    if fault.strikes == 1 or fault.duration_s is None:
        return True
    siemens = 3 * (feeder.own_earth_siemens(line) + feeder.others_siemens(line, case))
    return fault.ohm * siemens / (math.tau * line.frequency_hz) < fault.duration_s


def loses_load(line: Line, case: Case) -> bool:
    """If not, too little lies beyond a break to tell it from a load that leaves."""
    before, after = _before_and_after(line, case, _CURRENTS)
    load_a = max(abs(before).max(), _LIGHT_LOAD * rating.rated_a(line))
    return bool(abs(after - before).max() > _PLAIN_LOSS * load_a)


def draws_like_a_load(line: Line, case: Case, fault: Fault) -> bool:
    """A balanced fault that adds less than the rating is, to a relay at the head, a heater switched on."""
    if fault.type != "ABC":
        return False
    at_last = Fault(fault.type, fault.place, fault.km, fault.final_values[1])
    before, after = _before_and_after(line, Case(at_last, feeder=case.feeder), _CURRENTS)
    return bool(abs(after - before).max() < rating.rated_a(line))
