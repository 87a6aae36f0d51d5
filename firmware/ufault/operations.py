"""What a relay's elements did, put together in the main loop from the changes that they recorded."""

from ufault.elements.layout import (
    CHANGE_WORDS,
    CHANGES,
    EARTH,
    LOST,
    READ,
    RESET,
    TRIPPED,
    TRIPPING_BITS,
    WRITTEN,
)
from ufault.runtime import TYPE_CHECKING, const
from ufault.sampling.dft import POSITION_MASK

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

    from ufault.elements.protection import Protection

_KEPT = const(24)
_PHASE_NAMES = ("", "A", "B", "AB", "C", "CA", "BC", "ABC")


class Operation:
    """From one element's pick-up to its reset. Times count samples from the relay's start.
    `event` is the number of the event that holds it, or 0, and `origin` that event's inception.
    It `is_news` from its trip until an event has that."""

    def __init__(self, element: int, pick_up: int) -> None:
        self.element, self.pick_up = element, pick_up
        self.trip: int | None = None
        self.reset: int | None = None
        self.phases = self.event = self.origin = 0
        self.is_news = False

    def overlaps(self, first: int, last: int) -> bool:
        return self.pick_up <= last and (self.reset is None or self.reset >= first)

    def report(self, protection: "Protection", origin: int = 0) -> "dict[str, Any]":
        """With its times counted from the sample `origin`."""
        return {
            "element": protection.names[self.element],
            "number": self.element,
            "pick_up": self.pick_up - origin,
            "trip": None if self.trip is None else self.trip - origin,
            "reset": None if self.reset is None else self.reset - origin,
            "phases": _PHASE_NAMES[self.phases & 7] + "G" * bool(self.phases & EARTH),
            "alarm": not protection.words[TRIPPING_BITS] >> self.element & 1,
        }


def collect(operations: list[Operation], words: "array[int]", samples_so_far: "Callable[[], int]") -> None:
    """Adds the ring's new changes. Their sample numbers wrap, so each is taken to be in the last lap."""
    while words[READ] != words[WRITTEN]:
        now, first = samples_so_far(), CHANGES + words[READ]
        at, picked_up_at, change = words[first : first + 3]
        words[READ] = (words[READ] + 3) % CHANGE_WORDS
        operation = _operation(operations, change >> 8, now - ((now - picked_up_at) & POSITION_MASK))
        at, kind = now - ((now - at) & POSITION_MASK), change >> 4 & 15
        if kind == RESET:
            operation.reset = at
            continue
        operation.phases = change & 15
        if kind == TRIPPED:
            operation.trip, operation.is_news = at, True
    while len(operations) > _KEPT:
        # The oldest pick-up that came to nothing goes first, and a trip that no event holds yet goes last.
        least = min(operations, key=lambda one: (one.is_news, one.trip is not None, one.reset is None))
        operations.remove(least)
        if least.is_news:
            words[LOST] += 1


def _operation(operations: list[Operation], element: int, pick_up: int) -> Operation:
    for operation in operations:
        if operation.element == element and (operation.pick_up - pick_up) & POSITION_MASK == 0:
            return operation
    operations.append(Operation(element, pick_up))
    return operations[-1]
