"""How far the clock at a link's other end is ahead of ours.

A frame carries its sender's clock. It took at least no time to come, and at most the round trip. That bounds
the offset, without trusting that the delay is the same both ways.
"""

from ufault.ports import since_ms, ticks_ms
from ufault.runtime import const

_DRIFT_NS_A_MS = const(200)  # two crystals, each within 100 ppm
_LATE_NS = const(100_000_000)  # by which a busy relay's clock may lag its samples


class FarClock:
    """`bounds_ns` is None until a round trip has been timed."""

    def __init__(self) -> None:
        self.bounds_ns: tuple[int, int] | None = None
        self._bounded_ms = 0

    def narrow(self, least_ns: int, most_ns: int) -> bool:
        """False if the new bounds contradict the old ones, so that a clock must have jumped."""
        fits = True
        if self.bounds_ns:
            drift_ns = _DRIFT_NS_A_MS * since_ms(self._bounded_ms)
            low_ns, high_ns = self.bounds_ns[0] - drift_ns, self.bounds_ns[1] + drift_ns
            fits = max(low_ns, least_ns) < min(high_ns, most_ns) + _LATE_NS
            if most_ns < low_ns or high_ns < least_ns:
                if fits:  # a clock was read a little late, so the old bounds stretch to meet the new ones
                    least_ns, most_ns = min(low_ns, most_ns), max(high_ns, least_ns)
            else:
                least_ns, most_ns = max(low_ns, least_ns), min(high_ns, most_ns)
        self.bounds_ns, self._bounded_ms = (least_ns, most_ns), ticks_ms()
        return fits
