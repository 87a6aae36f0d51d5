"""Which of the peer's disturbances is ours, when the offset between the clocks is known only roughly.

A slow link can leave it in doubt by more than the time between a fault and its reclose. Pairing those two
would give a confident wrong place. So a pair must be the only one that the times allow.
"""

from ufault.runtime import const
from ufault.service.sighting import Sighting

_SAME_EVENT_NS = const(50_000_000)  # by which two terminals' inceptions may differ


def doubt_ns(bounds_ns: tuple[int, int]) -> int:
    """Two disturbances that are closer than this could be taken for each other."""
    return bounds_ns[1] - bounds_ns[0] + 2 * _SAME_EVENT_NS


def run_of(one: Sighting, seen: list[Sighting], gap_ns: int) -> list[int]:
    """The times of the possible faults around `one`, each within `gap_ns` of the one before."""
    run: list[int] = []
    for time_ns in sorted(other.time_ns for other in seen if other.could_be_a_fault or other is one):
        if run and time_ns - run[-1] > gap_ns:
            if one.time_ns in run:
                break
            run = []
        run.append(time_ns)
    return run


def only_partner(
    ours: Sighting, own: list[Sighting], theirs: list[Sighting], bounds_ns: tuple[int, int]
) -> Sighting | None:
    """`bounds_ns` hold the offset of their clock. Each list has all that its end saw nearby.

    Each candidate implies an offset. It stands only if that offset pairs off the two ends' whole runs of
    disturbances. A fault and its reclose do so only with the true offset. A disturbance that the line's
    state rules out is no part of a run.
    """
    gap_ns = doubt_ns(bounds_ns)
    for other in theirs:
        shift_ns = other.time_ns - ours.time_ns
        is_near = bounds_ns[0] - _SAME_EVENT_NS <= shift_ns <= bounds_ns[1] + _SAME_EVENT_NS
        if not (is_near and ours.could_be_a_fault and other.could_be_a_fault and ours.could_be(other)):
            continue
        own_run = run_of(ours, [one for one in own if one.could_be(other)], gap_ns)
        their_run = run_of(other, [one for one in theirs if one.could_be(ours)], gap_ns)
        apart_ns = [abs(there - here - shift_ns) for here, there in zip(own_run, their_run)]
        if len(their_run) == len(own_run) and max(apart_ns) <= _SAME_EVENT_NS:
            return other
    return None
