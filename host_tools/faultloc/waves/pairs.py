"""What two ends' fronts say together: how far apart they came, and whether their echoes bear that out."""

from __future__ import annotations

import statistics
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from faultloc.lines.line import Line
from faultloc.waves.bounces import Bounces, bounces_of, first_hand
from faultloc.waves.echoes import BLIND_US, ECHO_ERROR_US, Echo
from faultloc.waves.ends import WaveEnd
from faultloc.waves.fronts import Front
from faultloc.waves.paths import Range, WavePath

CLOCKS_ERROR_US = 1.0  # two satellite clocks, their stamps' rounding, and unlike cables from the yard
ZONE_STEP_NS = 900 * 10**9  # time zones differ by whole quarters of an hour
MOST_ZONES_APART_NS = 15 * 3600 * 10**9  # a local clock against UTC, with an hour to spare
# Of the travel time. A front from outside has passed a bus, which rounds it, so it may be timed late.
_LATE_FROM_OUTSIDE = 0.03
_MOST_LENGTH_SLIP = 0.07  # a survey, the sag and the speed together err by less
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

    @cached_property
    def _bounces(self) -> list[Bounces]:
        return bounces_of(self.fronts, self.path)

    @cached_property
    def supporting_echoes(self) -> list[Echo]:
        """The clear ones that fit the clocks' place, and repeat no other."""
        originals = [echo for front in self.fronts for echo in first_hand(front.echoes, self.path)]
        fitting = [echo for echo, _ in self.fitting_echoes] if self.path.is_uniform else []
        return [echo for echo in fitting if echo.is_clear and echo in originals]

    @cached_property
    def _of_this_length(self) -> list[Bounces]:
        return [one for one in self._bounces if one.fits_travel(self.path.travel_us)]

    @cached_property
    def _agreeing(self) -> Bounces | None:
        """Echoes that fit both the clocks and the line file."""
        return next((one for one in self._of_this_length if one.fits_clocks(self.lateness_us)), None)

    @cached_property
    def _rival(self) -> Bounces | None:
        """Echoes that fit the line file, and give another place than the clocks do."""
        return next(filter(self._speaks_against_the_clocks, self._of_this_length), None)

    @cached_property
    def _of_another_length(self) -> Bounces | None:
        """Echoes that fit the clocks, and give another travel time than the line file does."""
        best = next((one for one in self._bounces if one.strong and one.fits_clocks(self.lateness_us)), None)
        if best is None or best in self._of_this_length:
            return None
        if best.first_hand < 2 and not all(map(best.includes, self.supporting_echoes)):
            return None
        for_the_file = [one for one in self._of_this_length if not one.defies_clocks(self.apart_us)]
        if self._rival and (best.is_one_delay or not self._rival.is_one_delay):
            for_the_file.append(self._rival)
        return None if any(one.first_hand >= best.first_hand for one in for_the_file) else best

    def _speaks_against_the_clocks(self, bounces: Bounces) -> bool:
        """Other lines' echoes may add up to the round trip by chance, so faint ones count for nothing."""
        is_weighty = bounces.strong and (bounces.first_hand == 2 or not self.supporting_echoes)
        return is_weighty and bounces.defies_clocks(self.apart_us) and not self._is_half_seen(bounces)

    def _is_half_seen(self, bounces: Bounces) -> bool:
        """One of the clocks' two delays may be missing, and the other then pairs with a stranger: with itself
        at the far end, or with a repeat of an echo that was lost in the front's ringing."""
        is_blind = self.path.travel_us.least - self.apart_us.most < BLIND_US
        is_shared = any(echo in bounces.echoes for echo, _ in self.fitting_echoes)
        return is_shared and (bounces.is_one_delay or is_blind)

    @property
    def other_length_km(self) -> Range | None:
        """The length that the echoes give at the usual speeds, if the line file's cannot explain them."""
        if not self._of_another_length:
            return None
        shares = (self._of_another_length.travel_us / us for us in reversed(self.path.travel_us))
        return Range(*(share * self.path.length_km for share in shares))

    @property
    def is_length_far_off(self) -> bool:
        length_km = self.other_length_km
        return length_km is not None and abs(length_km.likely / self.path.length_km - 1) > _MOST_LENGTH_SLIP

    @property
    def is_confirmed(self) -> bool:
        """Whether the echoes from both buses give the clocks' place, and no others give another."""
        if self._of_another_length:
            return not self.is_length_far_off
        return bool(self._agreeing) and not self._rival

    def best_path(self) -> WavePath:
        """With the travel time that the echoes give, if that is surer than the line file's."""
        if not self.is_confirmed:
            return self.path
        if bounces := self._of_another_length:
            return self.path.with_travel(Range.around(bounces.travel_us, bounces.error_us))
        assert self._agreeing
        travels_us = [travel_us for _, travel_us in self.fitting_echoes] or [self._agreeing.travel_us]
        spread_us = max(travels_us) - min(travels_us)
        timing_us = self.apart_us.most - self.apart_us.likely
        error_us = max(spread_us / 2, ECHO_ERROR_US) + timing_us
        assumed = self.path.travel_us
        if 2 * error_us >= assumed.most - assumed.least:
            return self.path
        return self.path.with_travel(Range.around(statistics.median(travels_us), error_us))

    def clock_error_us(self) -> float | None:
        """How far the clocks are out at least, if both ends' echoes agree on another place than theirs."""
        rival, agreeing = self._rival, self._agreeing
        if not rival or self._of_another_length or (agreeing and agreeing.first_hand >= rival.first_hand):
            return None
        if self.may_be_outside and self.polarity < 0:
            return None  # the wave passed through, so the echoes are another line's
        return abs(rival.apart_us - self.apart_us.likely)
