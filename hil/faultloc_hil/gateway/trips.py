"""An event's pick-ups and trips as the values of its points."""

from collections.abc import Sequence

from faultloc.protection import Trip
from faultloc_hil.gateway import codes
from faultloc_hil.gateway.points import Numbers


def _shown(trips: Sequence[Trip], element: str) -> Trip | None:
    """An element that operated more than once shows its first trip, or else its first pick-up."""
    own = [one for one in trips if one.element == element]
    return min(own, key=lambda one: (one.trip_s is None, one.pick_up_s), default=None)


def _element(k: int, trip: Trip | None) -> Numbers:
    if trip is None:
        return {f"pick_up_{k}": None, f"trip_{k}": None, f"phases_{k}": 0}
    return {
        f"pick_up_{k}": 1000 * trip.pick_up_s,
        f"trip_{k}": None if trip.trip_s is None else 1000 * trip.trip_s,
        f"phases_{k}": codes.bits(trip.phases, "ABCG"),
    }


def trip_numbers(event_number: int, trips: Sequence[Trip], elements: Sequence[str]) -> Numbers:
    """`elements` are the relay's now. One that has since left its settings has no points."""
    if not elements:
        return {}
    picked_up = [one.element for one in trips]
    tripped = [one.element for one in trips if one.trip_s is not None]
    numbers: Numbers = {
        "trips_event": event_number,
        "trips_picked_up": codes.bits(picked_up, elements),
        "trips_tripped": codes.bits(tripped, elements),
    }
    for k, element in enumerate(elements):
        numbers |= _element(k, _shown(trips, element))
    return numbers
