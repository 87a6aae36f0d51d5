"""Reads two ends' echoes as a fault's round trips to the two buses, which need no clock and no length."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, permutations, product

from faultloc.waves.echoes import BLIND_US, Echo
from faultloc.waves.fronts import Front
from faultloc.waves.paths import Leg, Range, WavePath

_LEAST_CAUSE = 0.25  # of an echo's size, for an earlier one to explain it
_EARTH_SPEED_ERROR = 0.02
_LEAST_STRONG = 1 / 3  # of the end's largest first-hand echo


def first_hand(echoes: Sequence[Echo], path: WavePath) -> list[Echo]:
    """Without those that repeat an earlier echo's way: through the earth, or after another round trip."""
    return [echo for echo in echoes if not _is_a_repeat(echo, echoes, path)]


def _is_a_repeat(echo: Echo, echoes: Sequence[Echo], path: WavePath) -> bool:
    causes = [one for one in echoes if one.delay_us < echo.delay_us and one.size >= _LEAST_CAUSE * echo.size]
    repeats_us = [
        Range.around(one.delay_us + other.delay_us, max(one.error_us, other.error_us))
        for one, other in combinations_with_replacement(causes, 2)
    ]
    repeats_us += [_by_earth_us(one, leg) for one, leg in product(causes, path.legs)]
    repeats_us.append(Range(*(2 * us for us in path.travel_us)))  # from bus to bus
    return any(us.widened(echo.error_us).holds(echo.delay_us) for us in repeats_us)


def _by_earth_us(echo: Echo, leg: Leg) -> Range:
    earth_us = leg.earth_slowness * echo.delay_us
    return Range.around(earth_us, _EARTH_SPEED_ERROR * earth_us)


def _hidden(echoes: Sequence[Echo], path: WavePath) -> list[Echo]:
    """Those lost in another's ringing, of which only the earth's slower copy shows."""
    leg, originals = path.legs[0], first_hand(echoes, path)
    copies = [echo for echo in echoes if echo.is_clear and echo not in originals]
    if not any(_by_earth_us(one, leg).holds(copy.delay_us) for one, copy in product(originals, copies)):
        return []
    guesses = [replace(echo, delay_us=echo.delay_us / leg.earth_slowness) for echo in originals]
    return [one for one in guesses if any(0 < one.delay_us - echo.delay_us < BLIND_US for echo in echoes)]


@dataclass(frozen=True)
class Bounces:
    """Two echoes. If one has been from the fault to each bus and back, they add up to twice the travel time,
    and differ by twice as much as the first fronts do.

    `first_hand` counts the ends that give one which repeats no other. They are `strong` if both are clear,
    and large for their ends.
    """

    echoes: tuple[Echo, Echo]
    first_hand: int
    strong: bool

    @property
    def error_us(self) -> float:
        return sum(echo.error_us for echo in self.echoes) / 2

    @property
    def travel_us(self) -> float:
        return sum(echo.delay_us for echo in self.echoes) / 2

    @property
    def lateness_us(self) -> float:
        """Of the first end's front, if each end's echo is from the fault and not from the other bus."""
        return (self.echoes[0].delay_us - self.echoes[1].delay_us) / 2

    @property
    def apart_us(self) -> float:
        return abs(self.lateness_us)

    @property
    def is_one_delay(self) -> bool:
        """Both ends see a fault to earth's echoes, so these may be one round trip seen twice."""
        return self.apart_us <= self.error_us

    def includes(self, echo: Echo) -> bool:
        """At either end."""
        return any(abs(echo.delay_us - own.delay_us) <= self.error_us for own in self.echoes)

    def fits_travel(self, travel_us: Range) -> bool:
        return travel_us.widened(self.error_us).holds(self.travel_us)

    def fits_clocks(self, lateness_us: Range) -> bool:
        return lateness_us.widened(self.error_us).holds(self.lateness_us)

    def defies_clocks(self, apart_us: Range) -> bool:
        """Whichever bus each echo is from, and with room to spare."""
        return not apart_us.widened(2 * self.error_us).holds(self.apart_us)


def bounces_of(fronts: tuple[Front, Front], path: WavePath) -> list[Bounces]:
    """The likeliest first. Joints and taps give so many echoes that some fit any place, so they give none."""
    if not path.is_uniform:
        return []
    hidden = [_hidden(front.echoes, path) for front in fronts]
    originals = [first_hand(front.echoes, path) + more for front, more in zip(fronts, hidden, strict=True)]
    least_sizes = [_LEAST_STRONG * max((echo.size for echo in own), default=0) for own in originals]
    found = []
    for one, other in product([*fronts[0].echoes, *hidden[0]], [*fronts[1].echoes, *hidden[1]]):
        count = (one in originals[0]) + (other in originals[1])
        is_large = one.size >= least_sizes[0] and other.size >= least_sizes[1]
        if count and (one.is_clear or other.is_clear):
            found.append(Bounces((one, other), count, is_large and one.is_clear and other.is_clear))
    # A fault to earth lets much through, so one end may see both. Alone, that contradicts nothing.
    for own in originals:
        both = (two for two in permutations(own, 2) if any(echo.is_clear for echo in two))
        found += [Bounces((one, other), first_hand=1, strong=False) for one, other in both]
    return sorted(found, key=lambda one: (-one.first_hand, not one.strong, one.travel_us))
