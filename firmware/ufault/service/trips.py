"""Gives each event the pick-ups and trips that belong to it, and a trip with no event one of its own.

A board loads this only while it does so.
"""

from ufault.model.finding import Finding
from ufault.model.measurement import Measurement
from ufault.pipeline.reports import unlocated
from ufault.runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from ufault.operations import Operation
    from ufault.protected_relay import ProtectedRelay
    from ufault.sampling.capture import Capture

    Report = dict[str, Any]


def claim(
    relay: "Any", capture: "Capture", measured: Measurement, report: "Report", number: int, free: int
) -> int:
    """Gives a disturbance the operations that no event holds yet, and that overlap its capture.

    `number` is its event's, or 0 if it seemed to need none. A trip then makes it the event `free`.
    Returns the event's number.
    """
    first = relay.sample_at(relay.first_ns(capture))
    own = [one for one in relay.operations() if not one.event and one.overlaps(first, first + capture.count)]
    if not number and any(one.trip is not None for one in own):
        number = free
    if number:
        for one in own:
            one.event, one.origin = number, relay.sample_at(measured.time_ns)
        write_into(report, relay, number)
    return number


def write_into(report: "Report", relay: "Any", number: int) -> None:
    """Brings the report's `trips` up to date."""
    trips = {(one["element"], one["pick_up"]): one for one in report.get("trips", ())}
    for operation in relay.operations():
        if operation.event == number:
            operation.is_news = False
            one = operation.report(relay.protection, operation.origin)
            trips[one["element"], one["pick_up"]] = one
    report["trips"] = sorted(trips.values(), key=lambda one: one["pick_up"])
    report["rate_hz"] = relay.settings.rate_hz


def store_late(log: "Any", relay: "ProtectedRelay", tripped: "Operation") -> None:
    """A trip that came after its event was stored, or that has none. `log` is the event log."""
    tripped.is_news = False
    if tripped.event in log.store.numbers():
        report = log.store.summary(tripped.event)[1]
        write_into(report, relay, tripped.event)
        log.publish(relay, tripped.event, report)
        log.write_later(log.store.revising(tripped.event, report))
    else:
        report = _event_of_its_own(relay, tripped, log.last + 1)
        log.add_without_waveform(relay, relay.time_at(tripped.pick_up), report)


def _event_of_its_own(relay: "ProtectedRelay", tripped: "Operation", number: int) -> "Report":
    """It begins at the pick-up, and has the phasors of the trip. Elements that overlap it go with it."""
    settings, sums = relay.settings, relay.protection.at_trip
    last = tripped.reset or relay.samples_so_far()
    for one in relay.operations():
        if one is tripped or (not one.event and one.overlaps(tripped.pick_up, last)):
            one.event, one.origin = number, tripped.pick_up
    phasors = [
        complex(sums[2 * k], sums[2 * k + 1]) * 2**0.5 * scale for k, scale in enumerate(settings.scales)
    ]
    time_ns = relay.time_at(tripped.pick_up)
    measured = Measurement(settings.terminal, time_ns, settings.line.frequency_hz, None, phasors)
    report = unlocated(measured, Finding("trip-not-located"))
    write_into(report, relay, number)
    return report
