"""A relay's first trip of each element, beside the reference's.

No two relays agree at the very edge of a setting. So the reference runs three times: as set, 5 % more ready,
and 5 % less ready and slower. The relay must lie between the last two.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from faultloc.protection.trips import Trip
from faultloc.records.waveforms import Waveforms
from faultloc.reference import elements
from faultloc_hil.comparison.stage import Check, NotChecked, Stage, checks_as_dict, same_or_not
from faultloc_hil.injection.tripping import Bench

_READY = elements.Slack(0.05)
_RELUCTANT = elements.Slack(-0.05, cycles=1.5)
_SOONER_CYCLES = 1.0
_AT_THE_EDGE = "the fault is at the edge of its setting, or ends as it would trip"


@dataclass(frozen=True)
class TripComparison:
    reference: list[Trip]
    checks: tuple[Check, ...]

    @property
    def agree(self) -> bool:
        return all(check.agree for check in self.checks if isinstance(check, Stage))

    def as_dict(self) -> dict[str, Any]:
        return {
            "reference": {"trips": [asdict(one) for one in self.reference]},
            "agree": self.agree,
            "checked": any(isinstance(check, Stage) for check in self.checks),
        } | checks_as_dict(self.checks)


def _first(trips: Sequence[Trip], name: str) -> Trip | None:
    return next((one for one in trips if one.element == name and one.trip_s is not None), None)


def _time(name: str, times_s: Sequence[float | None], cycle_s: float) -> Check:
    """The times are the relay's, and the reference's: as set, ready and reluctant."""
    own_s, exact_s, soonest_s, latest_s = times_s
    if own_s is None:
        if latest_s is None and soonest_s is not None:
            return NotChecked(name, _AT_THE_EDGE)
        return same_or_not(
            name, latest_s is None, "neither trips" if latest_s is None else "only the reference trips"
        )
    if soonest_s is None:
        return same_or_not(name, False, "only the relay trips")
    if exact_s is None or (latest_s is None and own_s > exact_s):
        return NotChecked(name, _AT_THE_EDGE)
    limit_s = (
        latest_s - exact_s if latest_s and own_s > exact_s else exact_s - soonest_s + _SOONER_CYCLES * cycle_s
    )
    note = f"the relay is {'later' if own_s > exact_s else 'sooner'}"
    return Stage(name, 1000 * abs(own_s - exact_s), 1000 * limit_s, "ms", note)


def compare_trips(
    bench: Bench, waveforms: Waveforms, trips: Sequence[Trip], start_s: float = 0
) -> TripComparison:
    """`start_s` is the waveforms' first sample, in the trips' time."""
    runs = [
        [
            one.later(start_s)
            for one in elements.trips(bench.line, bench.terminal, waveforms, bench.protection, slack)
        ]
        for slack in (elements.Slack(), _READY, _RELUCTANT)
    ]
    checks = []
    for element in bench.protection.elements:
        firsts = [_first(one, element.name) for one in (trips, *runs)]
        checks.append(
            _time(element.name, [one.trip_s if one else None for one in firsts], 1 / bench.line.frequency_hz)
        )
        own, sure = firsts[0], firsts[-1]
        if own and sure and sure.phases:
            note = f"{own.phases}; the reference says {sure.phases}"
            checks.append(same_or_not(f"{element.name} phases", own.phases == sure.phases, note))
    return TripComparison(runs[0], tuple(checks))
