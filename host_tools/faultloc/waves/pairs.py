"""What two ends' fronts say together: how far apart they came, and whether their echoes bear that out."""

from __future__ import annotations

import statistics
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from faultloc.lines.line import Line
from faultloc.waves.echoes import BLIND_US, ECHO_ERROR_US, Echo
from faultloc.waves.ends import WaveEnd
from faultloc.waves.fronts import Front
from faultloc.waves.paths import Range, WavePath

CLOCKS_ERROR_US = 1.0  # two satellite clocks, their stamps' rounding, and unlike cables from the yard
ZONE_STEP_NS = 900 * 10**9  # time zones differ by whole quarters of an hour
MOST_ZONES_APART_NS = 15 * 3600 * 10**9  # a local clock against UTC, with an hour to spare
# Of the travel time. A front from outside has passed a bus, which rounds it, so it may be timed late.
_LATE_FROM_OUTSIDE = 0.03
_SAME_PATTERN = 0.7  # the cosine between two ends' patterns; another faulted phase gives 0.5


def zones_apart_ns(apart_ns: int) -> int:
    """The part of a difference between two clocks that their time zones explain."""
    zones_ns = round(apart_ns / ZONE_STEP_NS) * ZONE_STEP_NS
    return zones_ns if abs(zones_ns) <= MOST_ZONES_APART_NS else 0


@dataclass(frozen=True, eq=False)
class Pair:
    """`path` is as the line file has it, and runs from the first of `ends` to the second."""

    ends: tuple[WaveEnd, WaveEnd]
    fronts: tuple[Front, Front]
    path: WavePath

    @classmethod
    def of(cls, line: Line, one: WaveEnd, other: WaveEnd) -> Pair:
        """The first disturbance that both ends saw. If they share none, each one's first."""
        path = WavePath.between(line, one.terminal, other.terminal)
        pairs = [cls((one, other), fronts, path) for fronts in product(one.fronts, other.fronts)]
        return next((pair for pair in pairs if not pair.is_too_far_apart), pairs[0])

    @property
    def zones_ns(self) -> int:
        """How far the first end's time zone is ahead."""
        return zones_apart_ns(self.fronts[0].time_ns - self.fronts[1].time_ns)

    @cached_property
    def lateness_us(self) -> Range:
        """How much later the front came to the first end. Two of the fronts' three timings must agree."""
        one, other = self.fronts
        feet = zip(one.feet_ns, other.feet_ns, strict=True)
        low, middle, high = sorted((own - far - self.zones_ns) / 1e3 for own, far in feet)
        agreed = Range(low, middle, middle) if middle - low < high - middle else Range(middle, middle, high)
        return agreed.widened(one.error_us + other.error_us + CLOCKS_ERROR_US)

    @property
    def apart_us(self) -> Range:
        late = self.lateness_us
        return late if late.likely >= 0 else Range(-late.most, -late.likely, -late.least)

    @property
    def earlier(self) -> str:
        return self.ends[self.lateness_us.likely > 0].terminal

    @property
    def is_too_far_apart(self) -> bool:
        return self.apart_us.least > self.path.travel_us.most * (1 + _LATE_FROM_OUTSIDE)

    @property
    def may_be_outside(self) -> bool:
        """A wave from outside takes the whole travel time from one end to the other."""
        return self.apart_us.most >= self.best_path().travel_us.least

    @property
    def polarity(self) -> int:
        """1 if the currents stepped the same way, as a fault between the ends makes them. -1 if they stepped
        opposite ways, as a wave that passes through does. 0 if the records do not show it."""
        one, other = (front.pattern for front in self.fronts)
        if not all(end.has_direction for end in self.ends) or len(one) != len(other):
            return 0
        cosine = float(one @ other)
        return (cosine > _SAME_PATTERN) - (cosine < -_SAME_PATTERN)

    @cached_property
    def fitting_echoes(self) -> list[tuple[Echo, float]]:
        """Those that fit the clocks' place, each with the travel time that it gives.

        Each end sees the wave come back from the fault, and from the other bus through the fault. One of
        those delays is the travel time less the fronts' difference, and the other is their sum.
        """
        expected = self.path.travel_us.widened(2 * ECHO_ERROR_US)
        found = []
        for front, shift_us in product(self.fronts, (self.apart_us.likely, -self.apart_us.likely)):
            if fitting := [echo for echo in front.echoes if expected.holds(echo.delay_us + shift_us)]:
                largest = max(fitting, key=lambda echo: echo.size)
                found.append((largest, largest.delay_us + shift_us))
        return found

    @property
    def is_confirmed(self) -> bool:
        """Joints and taps give so many echoes that some fit any place."""
        echoes = [echo for echo, _ in self.fitting_echoes]
        return self.path.is_uniform and len(echoes) >= 2 and any(echo.is_clear for echo in echoes)

    def best_path(self) -> WavePath:
        """With the travel time that the echoes give, if that is surer than the line file's."""
        if not self.is_confirmed:
            return self.path
        travels_us = [travel_us for _, travel_us in self.fitting_echoes]
        spread_us = max(travels_us) - min(travels_us)
        timing_us = self.apart_us.most - self.apart_us.likely
        error_us = max(spread_us / 2, ECHO_ERROR_US) + timing_us
        assumed = self.path.travel_us
        if 2 * error_us >= assumed.most - assumed.least:
            return self.path
        return self.path.with_travel(Range.around(statistics.median(travels_us), error_us))

    def clock_error_us(self) -> float | None:
        """How far the clocks are out at least, if both ends' echoes agree on another place than theirs."""
        travel = self.path.travel_us
        if not self.path.is_uniform or self.fitting_echoes or travel.least - self.apart_us.most < BLIND_US:
            return None
        one, other = (self._main_echo(front) for front in self.fronts)
        if not (one and other):
            return None
        aparts_us = [abs(echo.delay_us - travel.likely) for echo in (one, other)]
        if abs(aparts_us[0] - aparts_us[1]) > 2 * ECHO_ERROR_US + travel.most - travel.least:
            return None
        return abs(statistics.fmean(aparts_us) - self.apart_us.likely)

    def _main_echo(self, front: Front) -> Echo | None:
        """The largest, if it is clear and comes before the round trip of the whole line."""
        early = [echo for echo in front.echoes if echo.delay_us < 2 * self.path.travel_us.least - BLIND_US]
        largest = max(early, key=lambda echo: echo.size, default=None)
        return largest if largest and largest.is_clear else None
