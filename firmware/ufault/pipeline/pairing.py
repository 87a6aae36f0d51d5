"""Matches the terminals' disturbances with each other, and finds the main one among a terminal's."""

from ufault.model.measurement import OPENED, Measurement, apart_s, same_event, stopped
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

KEPT = 8  # measurements of each terminal
_SLIGHT = const(0.1)  # of the rating
MAIN_SHARE = 0.3  # of a record's largest change in current; a smaller one is a forerunner or an aftermath
_A_FAULT = const(0.02)  # of the same; a breaker that opens on load leaves less


class Disturbance:
    """Its `size`, whether a pole `opened` in it, and the phasors from before it."""

    def __init__(self, size: float, opened: bool = False, pre: "Sequence[complex] | None" = None) -> None:
        self.size = size
        self.opened = opened
        self.pre = pre


def before_the_trip(disturbances: list[Disturbance]) -> int:
    """How many of a record's disturbances come before a pole has opened on a fault. The rest belong to a
    reclose. An opening between two disturbances shows as a current that has gone."""
    least = _A_FAULT * max(one.size for one in disturbances)
    faulted = False
    for count, one in enumerate(disturbances[:-1], 1):
        faulted = faulted or one.size > least
        if faulted and (one.opened or stopped(one.pre, disturbances[count].pre)):
            return count
    return len(disturbances)


def main_ones(disturbances: list[Disturbance]) -> list[int]:
    """Which of a record's disturbances can be its first fault. A reclose cannot, however large."""
    sizes = [one.size for one in disturbances[: before_the_trip(disturbances)]]
    return [k for k, size in enumerate(sizes) if size >= MAIN_SHARE * max(sizes)]


def first_main(measured: list[Measurement]) -> Measurement:
    """The disturbance that a terminal's record is about."""
    disturbances = [Disturbance(one.size_a(), bool(one.flags & OPENED), one.pre) for one in measured]
    main = [measured[k] for k in main_ones(disturbances)]
    return ([one for one in main if one.pre] or main)[0]


def keep(kept: list[Measurement], measured: Measurement, rating_a: float) -> None:
    """Makes room by dropping the oldest slight disturbance, or else the oldest. The first that moved the
    neutral stays, since an earth fault is slight and may restrike many times."""
    if len(kept) == KEPT:
        earth_fault = [one for one in kept if one.neutral][:1]
        others = [one for one in kept if one not in earth_fault]
        slight = [one for one in others if one.size_a() < _SLIGHT * rating_a]
        kept.remove((slight or others)[0])
    kept.append(measured)


def partner(local: Measurement, own: list[Measurement], theirs: list[Measurement]) -> Measurement | None:
    """The one of a peer's measurements that is of the same disturbance as `local`, one of `own`.

    Where the clocks pair nothing with the main disturbance, they are taken to be off by the time between
    the two terminals' main disturbances. The locator then judges the pair by its phasors.
    """
    if not theirs:
        return None
    main = first_main(own)
    offset_s = 0.0
    if same_event([apart_s(main, one) for one in theirs]) is None:
        offset_s = apart_s(main, first_main(theirs))
    index = same_event([apart_s(local, one) - offset_s for one in theirs])
    return None if index is None else theirs[index]


def with_partners(
    local: Measurement, own: list[Measurement], peers: dict[str, list[Measurement]]
) -> list[Measurement]:
    found = [partner(local, own, peers[name]) for name in sorted(peers) if name != local.terminal]
    return [local] + [one for one in found if one]
