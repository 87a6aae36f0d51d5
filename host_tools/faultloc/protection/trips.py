"""What a protection's elements did."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from faultloc.records.record import Floats, Record, StatusChannel

_MARGIN_S, _EDGE_S = 0.02, 0.0001


@dataclass(frozen=True)
class Trip:
    """One element's operation. `trip_s` is None if it reset first, and `reset_s` if it had not yet reset.

    An `alarm` does not drive the trip output. `phases` has G for a current to earth.
    """

    element: str
    pick_up_s: float
    trip_s: float | None = None
    phases: str = ""
    reset_s: float | None = None
    alarm: bool = False

    def later(self, seconds: float) -> Trip:
        """With its times counted from so many seconds earlier."""
        times = {name: getattr(self, name) for name in ("pick_up_s", "trip_s", "reset_s")}
        return replace(
            self, **{name: time_s + seconds for name, time_s in times.items() if time_s is not None}
        )


def in_order(trips: Iterable[Trip]) -> list[Trip]:
    """Of their trips, where a pick-up that came to nothing stands at its own time."""
    return sorted(trips, key=lambda one: one.pick_up_s if one.trip_s is None else one.trip_s)


def _asserted(spans: Iterable[tuple[float | None, float | None]], time_s: Floats) -> NDArray[np.uint8]:
    on = np.zeros(len(time_s), np.uint8)
    for start_s, stop_s in spans:
        if start_s is not None:
            rows = np.searchsorted(time_s, [start_s - 1e-6, np.inf if stop_s is None else stop_s - 1e-6])
            on[rows[0] : rows[1]] = 1
    return on


def with_status(record: Record, trips: Sequence[Trip]) -> Record:
    """With two status channels for each element that operated. The trips' times are the record's own."""
    channels = []
    for name in dict.fromkeys(one.element for one in trips):
        own = [one for one in trips if one.element == name]
        picked_up = _asserted([(one.pick_up_s, one.reset_s) for one in own], record.time_s)
        tripped = _asserted([(one.trip_s, one.reset_s) for one in own], record.time_s)
        channels.append(StatusChannel(f"{name} pick-up", picked_up))
        channels.append(StatusChannel(f"{name} {'alarm' if own[0].alarm else 'trip'}", tripped))
    return replace(record, status=(*record.status, *channels))


def changes_record(trips: Sequence[Trip], station: str, origin_ns: int) -> Record:
    """Status channels alone, with a sample at each change and just before it.

    The trips' times count from `origin_ns`.
    """
    changes_s = [
        time_s for one in trips for time_s in (one.pick_up_s, one.trip_s, one.reset_s) if time_s is not None
    ]
    first_s = min(0, *changes_s) - _MARGIN_S
    times_s = [first_s, max(changes_s) + _MARGIN_S, *changes_s, *(time_s - _EDGE_S for time_s in changes_s)]
    time_s = np.unique(np.round(np.array(times_s) - first_s, 6))
    record = Record(station, (), time_s, origin_ns + round(1e9 * first_s), trigger_s=-first_s)
    return with_status(record, [one.later(-first_s) for one in trips])


def table(trips: Iterable[Trip]) -> list[tuple[str, ...]]:
    """For a person to read, with its headings first."""

    def ms(seconds: float | None) -> str:
        return "" if seconds is None else f"{1000 * seconds:.1f}"

    rows = [
        (
            one.element + " (alarm)" * one.alarm,
            one.phases,
            ms(one.pick_up_s),
            ms(one.trip_s) or "no",
            ms(one.reset_s),
        )
        for one in trips
    ]
    return [("Element", "Phases", "Pick-up (ms)", "Trip (ms)", "Reset (ms)"), *rows]
