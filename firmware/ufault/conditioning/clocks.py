"""Puts the terminals' phasors on one clock."""

from cmath import phase, rect
from math import pi

from ufault.conditioning.load_flow import LoadFlow
from ufault.errors import NotApplicable
from ufault.model.end import End, common_frequency
from ufault.model.finding import Finding
from ufault.model.line import LineModel
from ufault.model.measurement import SAMPLES_PER_CYCLE, apart_s
from ufault.model.sequence import Loop
from ufault.runtime import const

_PLAUSIBLE_CYCLES = const(3)  # by which one end may notice a slowly growing fault after another
# Radians by which ends on one clock may seem apart: with exact data, and with the worst instruments.
_LEAST_ANGLE = const(0.0003)
_MOST_ANGLE = const(0.02)
_UNBALANCED_ANGLE = const(0.003)  # with exact data, where towers turn some of the load into other sequences
_WRONG_CLOCK = const(0.2)  # radians; more than filters and line data make of a clock that is nearly right


def by_time_stamps(line: LineModel, ends: list[End]) -> tuple[list[End], bool]:
    """Refers every end to the first one's inception. Also says whether the clocks allow that."""
    frequency_hz = common_frequency(ends)
    referred, plausible = [], True
    for end in ends:
        measured = end.measured
        late_cycles = apart_s(ends[0].measured, measured) * frequency_hz
        if abs(late_cycles) > _PLAUSIBLE_CYCLES:
            plausible, late_cycles = False, 0
        # A phasor is surest at its window's middle, whatever the error in its own frequency.
        slip = pi * (measured.frequency_hz - frequency_hz) / (SAMPLES_PER_CYCLE * line.frequency_hz)
        turn = rect(1, slip * sum(measured.window) - 2 * pi * late_cycles)
        pre_turn = rect(1, slip * (sum(measured.pre_window) - sum(measured.window)))
        end = end.rotated(turn, pre_turn)
        end.late = late_cycles * SAMPLES_PER_CYCLE
        referred.append(end)
    return referred, plausible


def agree(line: LineModel, ends: list[End], loop: Loop, flow: LoadFlow | None) -> tuple[bool, list[Finding]]:
    """Whether the phasors bear out time stamps that are plausible.

    Pre-fault angles can be degrees off with good clocks, so the fault's own phasors have the last word.
    """
    limit = min((_UNBALANCED_ANGLE if line.as_built else _LEAST_ANGLE) + line.tolerance, _MOST_ANGLE)
    if flow and flow.angle <= limit:
        return True, []
    if not fault_shows_the_clocks(line):
        return not flow, []
    if _angle_by_the_fault(line, ends, loop) >= limit:
        return False, []
    return True, [Finding("load-angle", degrees=flow.angle * 57.3)] if flow else []


def fault_shows_the_clocks(line: LineModel) -> bool:
    """Whether the angle between the clocks can be solved for, together with the place."""
    return len(line.terminals) == 2 and not line.compensated


def _angle_by_the_fault(line: LineModel, ends: list[End], loop: Loop) -> float:
    from ufault.methods.unsynchronised import turn_between_clocks

    try:
        return abs(turn_between_clocks(line, ends, loop) - 1)
    except NotApplicable:
        return pi


def corrected(end: End, turn: complex) -> End:
    """For a clock that was wrong. The angle gives its error within a cycle, and the inceptions the cycle."""
    end = end.rotated(turn)
    end.late -= phase(turn) * SAMPLES_PER_CYCLE / (2 * pi)
    if abs(turn - 1) > _WRONG_CLOCK:
        end.late -= SAMPLES_PER_CYCLE * round(end.late / SAMPLES_PER_CYCLE)
    return end
