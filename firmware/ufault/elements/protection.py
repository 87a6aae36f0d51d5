"""A protection's table of words, its stages, and its output pin."""

from array import array

from ufault.elements.layout import (
    DIRECTION,
    ELEMENT_WORDS,
    ELEMENTS,
    GAINS,
    HALF_TURN,
    HAS_NEWS,
    IA,
    KNOWS_FREQUENCY,
    LOST,
    MEASURES,
    NOW,
    OUTPUT,
    OVERCURRENTS_END,
    PASSED,
    PICK_UP,
    PICKED_UP_BITS,
    RATES,
    READ,
    SLIP,
    TRIPPED_BITS,
    TRIPPING_BITS,
    UNEXPLAINED,
    VOLTAGE,
    VT_FAILED,
    WARMING_UP,
    WRITTEN,
    ZONES_END,
)
from ufault.elements.timers import run_timers
from ufault.runtime import TYPE_CHECKING, const
from ufault.sampling.dft import SlidingDft, coarse

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_BRIEF_GAP = const(1600)  # lost samples, across which what was known of the voltage still holds


class Protection:
    """Each of `stages` is called with `words`, once the phasors have been read. `names` are the elements'.

    `pin` is called with each new level of the output. `at_trip` keeps the DFT's `coarse` sums, as they were
    at the latest trip.
    """

    def __init__(self, dft: SlidingDft, words: "array[int]", stages: "list[Any]", names: list[str]) -> None:
        self._state, self.words, self.stages, self.names = dft.state, words, stages, names
        self.pin: Callable[[bool], object] | None = None
        self.at_trip = array("h", bytes(4 * dft.channels))

    def start(self) -> None:
        """Forgets all that earlier samples showed."""
        words = self.words
        self.skip(0, 0)
        self.lower()
        words[READ], words[LOST] = words[WRITTEN], 0
        words[VOLTAGE], words[SLIP], words[KNOWS_FREQUENCY] = UNEXPLAINED, HALF_TURN, 0
        words[GAINS] = words[GAINS + 1] = words[GAINS + 2] = 4096

    def skip(self, now: int, count: int) -> None:
        """Samples were lost. Every element resets, but a pulse runs its course, and a latch holds."""
        words = self.words
        words[NOW], words[PASSED], words[WARMING_UP] = now, min(count, 1 << 20), 2
        words[DIRECTION] = 0
        if count > _BRIEF_GAP and words[VOLTAGE] != VT_FAILED:
            words[VOLTAGE] = UNEXPLAINED
        run_timers(words)
        self._show()

    def announce(self) -> None:
        """Call when the timers have news."""
        self._show()
        if self.words[TRIPPED_BITS]:
            for k in range(len(self.at_trip)):
                self.at_trip[k] = coarse(self._state, k)

    def lower(self) -> None:
        self.words[OUTPUT] = 0
        self._show()

    def _show(self) -> None:
        self.words[HAS_NEWS] = 0
        if self.pin:
            self.pin(self.words[OUTPUT] == 1)

    def is_tripped(self) -> bool:
        return self.words[TRIPPED_BITS] & self.words[TRIPPING_BITS] != 0

    def is_timing(self) -> bool:
        """Whether an element is on its way to raising the output. Between its drop-off and its pick-up, one
        with a curve stands still."""
        words = self.words
        timing = words[PICKED_UP_BITS] & ~words[TRIPPED_BITS] & words[TRIPPING_BITS]
        element = ELEMENTS
        while timing:
            if timing & 1:
                if not (words[ZONES_END] <= element < words[OVERCURRENTS_END] and words[element + RATES]):
                    return True
                measures = words[element + MEASURES]
                size = words[measures] if measures else max(words[IA], words[IA + 1], words[IA + 2])
                if size > words[element + PICK_UP]:
                    return True
            timing >>= 1
            element += ELEMENT_WORDS
        return False

    def states(self) -> tuple[int, int, int, bool]:
        """The bits of those that have picked up and tripped, the output, and whether a VT has failed."""
        words = self.words
        return words[PICKED_UP_BITS], words[TRIPPED_BITS], words[OUTPUT], words[VOLTAGE] == VT_FAILED
