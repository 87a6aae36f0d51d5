"""One terminal's travelling-wave record, cut down to its fronts."""

from __future__ import annotations

from dataclasses import dataclass

from faultloc.lines.line import Line
from faultloc.records.record import Record
from faultloc.records.units import CURRENT, VOLTAGE
from faultloc.waves.fronts import Front, find_fronts
from faultloc.waves.paths import WavePath, leaves_of
from faultloc.waves.signals import Signals, channel_sets, signals_of

# Times the travel time. The buses' first echoes have come by then, even if miles were typed as km.
_ECHOES_FOR = 3.3
_MOST_SHOWN_SAMPLES = 1_000_000


@dataclass(frozen=True, eq=False)
class WaveEnd:
    """`fronts` has one for each disturbance. With none, `unread` holds the samples, to be shown.

    `has_direction` says that the fronts are surely of this line's currents, so their signs tell which way a
    wave went.
    """

    terminal: str
    name: str
    station: str
    start_ns: int
    fronts: tuple[Front, ...]
    has_direction: bool = False
    unread: Signals | None = None

    @property
    def time_ns(self) -> int:
        return self.fronts[0].time_ns if self.fronts else self.start_ns


def read_end(line: Line, terminal: str, record: Record) -> WaveEnd:
    """CTs pass a front better than VTs do. Of a station's several circuits, the faulted one's is largest."""
    far_ends = [leaf for leaf in leaves_of(line) if leaf != terminal]
    longest_us = max(WavePath.between(line, terminal, leaf).travel_us.most for leaf in far_ends)
    sets = channel_sets(record, line.terminals[terminal].channels)
    for kind in (CURRENT, None, VOLTAGE):
        found = [
            find_fronts(signals_of(record, one), _ECHOES_FOR * longest_us) for one in sets if one.kind == kind
        ]
        if found := [fronts for fronts in found if fronts]:
            largest = max(found, key=lambda fronts: max(front.size for front in fronts))
            has_direction = kind == CURRENT and len(found) == 1
            return WaveEnd(
                terminal, record.name, record.station, record.start_ns, tuple(largest), has_direction
            )
    unread = signals_of(record, sets[0]).part(0, _MOST_SHOWN_SAMPLES)
    return WaveEnd(terminal, record.name, record.station, record.start_ns, (), unread=unread)
