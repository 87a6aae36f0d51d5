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


class Sighting:
    """One end's disturbance, at `time_ns` by its own clock. `message` is the peer's, until it is paired.

    It `could_be_a_fault` if a current rose or a voltage fell, as neither does when a fault ends.
    `open` and `loaded` have a bit for each phase that carried no current before it, or plainly some.
    """

    def __init__(self, line: LineModel, measured: Measurement, message: bytes | None = None) -> None:
        self.time_ns, self.message = measured.time_ns, message
        self.could_be_a_fault = True
        self.open = self.loaded = 0
        if pre := measured.pre:
            dipped = any(abs(measured.fault[k]) < (1 - _LEAST_DIP) * abs(pre[k]) for k in range(3))
            rose = any(abs(measured.fault[k]) > abs(pre[k]) + _LOADED * line.rating_a for k in (3, 4, 5))
            self.could_be_a_fault = dipped or rose or bool(measured.flags & PICKED_UP)
            loaded_a = _LOADED * line.rating_a + 1.5 * line.phase_v * line.siemens
            for k in range(3):
                self.open |= (abs(pre[3 + k]) < line.no_current_a) << k
                self.loaded |= (abs(pre[3 + k]) > loaded_a) << k


def reach_ns(bounds_ns: tuple[int, int]) -> int:
    """How far on either side of a disturbance both ends' others must be known, to judge its pair."""
    return bounds_ns[1] - bounds_ns[0] + 2 * _SAME_EVENT_NS


def _all_have_partners(
    some: list[Sighting], others: list[Sighting], around_ns: int, shift_ns: int, reach: int
) -> bool:
    return all(
        any(abs(other.time_ns - one.time_ns - shift_ns) <= _SAME_EVENT_NS for other in others)
        for one in some
        if abs(one.time_ns - around_ns) < reach
    )


def only_partner(
    ours: Sighting, own: list[Sighting], theirs: list[Sighting], bounds_ns: tuple[int, int], line: LineModel
) -> Sighting | None:
    """`bounds_ns` hold the offset of their clock. Each list has all that its end saw nearby.

    Each candidate implies an offset. It stands only if, with that offset, every nearby disturbance of either
    end has a partner. A fault and its reclose pass that only with the true offset.
    """
    own, theirs = ([one for one in seen if one.could_be_a_fault] for seen in (own, theirs))
    low_ns, high_ns, reach = bounds_ns[0] - _SAME_EVENT_NS, bounds_ns[1] + _SAME_EVENT_NS, reach_ns(bounds_ns)
    standing = []
    for other in theirs if ours.could_be_a_fault else ():
        shift_ns = other.time_ns - ours.time_ns
        if (
            low_ns <= shift_ns <= high_ns
            and _all_have_partners(own, theirs, ours.time_ns, shift_ns, reach)
            and _all_have_partners(theirs, own, other.time_ns, -shift_ns, reach)
        ):
            standing.append(other)
    if len(standing) != 1:
        return None
    # One end may have missed the fault, and the other the reclose. No load passes an open breaker.
    other = standing[0]
    is_open_under_load = ours.open & other.loaded or ours.loaded & other.open
    return None if is_open_under_load and len(line.terminals) == 2 else other
