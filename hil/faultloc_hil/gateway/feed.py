"""What one connection's master has still to be told about one relay.

Every answer is told, in turn. Any other point is told only as it now stands, so nothing
piles up for a slow master.
"""

import logging
from dataclasses import dataclass

from faultloc_hil.gateway.journal import Master
from faultloc_hil.gateway.points import NAMES, Group, Values
from faultloc_hil.gateway.station import Station

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class News:
    """`values` are in the order to send them. `serial` is set if they are an answer."""

    values: Values
    serial: int | None = None


def _event_last(values: Values, group: Group) -> Values:
    """A master that acts on a new event's number then has the rest of that event."""
    names = sorted(NAMES[group], key=lambda name: name == "event")
    return {name: values[name] for name in names if name in values}


class Feed:
    """A master asks for the present values when it connects, so only changes are news."""

    def __init__(self, station: Station, master: Master) -> None:
        self.station = station
        self._master = master
        self._told = dict(station.values)
        self._told_serial = station.journal.enrol(master)

    def everything(self) -> Values:
        """The present values, which count as told."""
        self._told = dict(self.station.values)
        return dict(self._told)

    def take(self, group: Group) -> News | None:
        """After an older event's revision, the news is that the points show the newest again."""
        if group == Group.FAULT and self._told_serial < self.station.journal.last_serial:
            return self._take_answer()
        present = self.station.values
        changed = {name: present[name] for name in NAMES[group] if present[name] != self._told[name]}
        self._told |= changed
        return News(_event_last(changed, group)) if changed else None

    def confirm(self, serial: int) -> None:
        """The master has confirmed that answer, and all before it."""
        self.station.journal.confirm(self._master, serial)

    def _take_answer(self) -> News:
        serial, answer = self.station.journal.after(self._told_serial)
        if missed := serial - self._told_serial - 1:
            relay = self.station.common_address
            log.warning(
                "%s was away too long, and missed %d answer(s) of relay %d", self._master, missed, relay
            )
        self._told_serial = serial
        values = answer.values()
        self._told |= values
        return News(_event_last(values, Group.FAULT), serial)
