"""A fault that changed, judged a part at a time.

One that starts outside the line and spreads to it is on the line. While both burn, or while a network rings,
no one fault fits the whole window, and the part that gives the narrowest search is taken.
"""

from ufault.conditioning import window
from ufault.conditioning.conditioned import Conditioned
from ufault.model.end import End
from ufault.model.finding import Finding
from ufault.model.measurement import EVOLVED
from ufault.pipeline.answer import Answer
from ufault.pipeline.stages import run
from ufault.runtime import const
from ufault.verdict.decide import INTERNAL

_PART = const(64)  # samples
_STEP = const(32)


def best_stage(given: Conditioned, whole: Answer) -> Answer:
    best, doubtful = None, False
    for attempt in [given] + _alone(given, whole):
        doubtful = doubtful or attempt is not given
        for stop in _stops(attempt.ends):
            part = run(attempt.replaced(ends=window.over(attempt.ends, stop - _PART, stop)), None)
            doubtful = doubtful or (len(attempt.ends) > 1 and not part.evidence.outside)
            if part.verdict == INTERNAL and (not best or part.location.half_km < best.location.half_km):
                best = part
        if best:
            break

    if not whole.points_outside():
        return best or whole
    if best:
        # A CT that saturates late in a through fault looks like a new fault right at its terminal.
        return best.noting(Finding("may-have-spread" if best.location.at_a_terminal else "spread"))
    return whole.noting(Finding("may-have-spread")) if doubtful else whole


def _over(ends: list[End]) -> int:
    """When the fault first ended at any terminal."""
    return int(min(end.measured.duration + end.late for end in ends))


def _stops(ends: list[End]) -> list[int]:
    """Where each part ends. One end's own window has been judged already."""
    first = _PART if len(ends) > 1 else int(ends[0].window[1]) + _STEP
    over = _over(ends)
    return list(range(first, over, _STEP)) + [over] if over >= first else []


def _alone(given: Conditioned, whole: Answer) -> list[Conditioned]:
    """A fault on the line can cancel the through current at one end, which then takes the fault for cleared.
    An end that saw it change and go on is tried by itself."""
    for end in given.ends:
        outlasts = end.measured.duration + end.late > _over(given.ends) + _PART
        if whole.points_outside() and outlasts and end.measured.flags & EVOLVED:
            return [given.replaced(ends=[end.replaced(late=0)])]
    return []
