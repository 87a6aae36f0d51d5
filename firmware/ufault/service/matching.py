"""Which of the peer's disturbances is ours, when the offset between the clocks is known only roughly.

A slow link can leave it in doubt by more than the time between a fault and its reclose. Pairing those two
would give a confident wrong place. So a pair must be the only one that the times allow.
"""

from ufault.model.line import LineModel
from ufault.model.measurement import PICKED_UP, Measurement
from ufault.runtime import const

_SAME_EVENT_NS = const(50_000_000)  # by which two terminals' inceptions may differ
_LEAST_DIP = const(0.003)  # of a phase's voltage
_LOADED = const(0.1)  # of the rating, above the line's charging current
_DEAD, _HEALTHY = 0.5, 0.8  # of the phase voltage
_UNBALANCED = const(3)  # the largest current over the least
_OPEN, _UPSET = 1, 2


class Sighting:
    """One end's disturbance, at `time_ns` by its own clock. `message` is the peer's, until it is paired.

    It `could_be_a_fault` if a current rose or a voltage fell, as neither does when a fault ends.
    """

    def __init__(self, line: LineModel, measured: Measurement, message: bytes | None = None) -> None:
        self.time_ns, self.message = measured.time_ns, message
        self.could_be_a_fault = True
        self._was = self._rules_out = 0
        if pre := measured.pre:
            dipped = any(abs(measured.fault[k]) < (1 - _LEAST_DIP) * abs(pre[k]) for k in range(3))
            rose = any(abs(measured.fault[k]) > abs(pre[k]) + _LOADED * line.rating_a for k in (3, 4, 5))
            self.could_be_a_fault = dipped or rose or bool(measured.flags & PICKED_UP)
            self._note_the_state(line, min(map(abs, pre[:3])), [abs(one) for one in pre[3:6]])

    def _note_the_state(self, line: LineModel, least_v: float, amperes: list[float]) -> None:
        """What this end was before it, and what the other end then cannot have been. No load passes an open
        breaker, and a line that is in service at one end is not dead or faulted at the other."""
        loaded_a = _LOADED * line.rating_a + 1.5 * line.phase_v * line.siemens
        is_open = min(amperes) < line.no_current_a
        is_upset = least_v < _DEAD * line.phase_v or max(amperes) > _UNBALANCED * min(amperes) + loaded_a
        self._was = _OPEN * is_open | _UPSET * is_upset
        if least_v > _HEALTHY * line.phase_v and not self._was:
            self._rules_out = _UPSET | _OPEN * (min(amperes) > loaded_a and len(line.terminals) == 2)

    def could_be(self, other: "Sighting") -> bool:
        """By the line's state before each."""
        return not (self._was & other._rules_out or other._was & self._rules_out)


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
