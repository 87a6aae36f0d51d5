"""The points that the gateway serves for each relay. docs/gateway.md lists them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum

from ufault.model.measurement import CHANNELS

MOST_ELEMENTS = 14
_THOUSANDTHS = 1000


class Group(IntEnum):
    """Its number is its DNP3 event class."""

    FAULT = 1
    STATUS = 2
    MEASUREMENT = 3


@dataclass(frozen=True)
class Point:
    """`address` is the Modbus register's, where the relay has one."""

    address: int
    name: str
    meaning: str
    group: Group
    unit: str = ""
    is_binary: bool = False

    @property
    def dnp3_scale(self) -> int:
        """DNP3 carries the value times this, since its events are integers."""
        return 1 if self.unit in ("", "s") else _THOUSANDTHS


@dataclass(frozen=True)
class Value:
    """`number` is None if there is none to give, and stale if its relay is silent.

    Two values that differ only in their time are equal.
    """

    number: float | None = None
    is_stale: bool = False
    time_ms: int = field(default=0, compare=False)
    is_time_valid: bool = field(default=True, compare=False)

    @property
    def is_valid(self) -> bool:
        return self.number is not None and not self.is_stale


# By the points' names.
Numbers = dict[str, float | None]
Values = dict[str, Value]

COUNTERS = {
    "overruns": "Gaps in the samples",
    "samples_lost": "Samples lost in the gaps",
    "converter_faults": "Conversions rejected",
    "converter_stalls": "Restarts of the converter",
    "captures_lost": "Captures lost",
    "errors": "Errors that the relay carried on after",
}
# In the order of their bits in `status_bits`.
FLAGS = {
    "picked_up": "The fault detector is picked up",
    "forward": "It sees the fault in front",
    "clock_set": "The relay's clock is set",
    "peer_alive": "The peer is heard",
    "bad_settings": "The stored settings cannot be used",
    "fed": "The samples come from a host",
    "store_failing": "The newest event could not be stored",
    "earth_fault": "An earth fault stands",
}
_PHASE = "1 to 3 for A, B and C; 0 none"
_DIRECTION = "1 forward, 2 reverse, 3 unknown; 0 none"


def _status_points() -> Iterator[Point]:
    def number(address: int, name: str, meaning: str) -> Point:
        return Point(address, name, meaning, Group.STATUS)

    def binary(address: int, name: str, meaning: str) -> Point:
        return Point(address, name, meaning, Group.STATUS, is_binary=True)

    yield number(1, "behaviour", "1 on, 3 test, 5 off")
    yield number(2, "health", "1 ok, 2 warning, 3 alarm")
    yield number(3, "status_bits", "Bit k is the point at 30 + k")
    yield number(4, "last_event", "The newest event's number, stored or not")
    for k, (name, meaning) in enumerate(COUNTERS.items()):
        yield number(6 + 2 * k, name, meaning)
    for bit, (name, meaning) in enumerate(FLAGS.items()):
        yield binary(30 + bit, name, meaning)
    yield binary(50, "relay_answers", "The relay answers the gateway; always valid")
    yield number(500, "earth_fault_phase", f"The standing earth fault's phase: {_PHASE}")
    yield number(501, "earth_fault_direction", f"Its direction: {_DIRECTION}")
    yield number(502, "earth_fault_event", "Its event's number")
    yield number(600, "elements", "The number of protection elements")
    yield number(601, "elements_picked_up", "Bit k: element k is picked up")
    yield number(602, "elements_tripped", "Bit k: element k has tripped")
    yield binary(603, "trip_output", "The trip output is on")
    yield binary(604, "vt_failed", "A VT has failed")


def _measurement_points() -> Iterator[Point]:
    def measured(address: int, name: str, meaning: str, unit: str) -> Point:
        return Point(address, name, meaning, Group.MEASUREMENT, unit)

    for k, channel in enumerate(CHANNELS):
        name = channel.lower()
        unit = "V" if name.startswith("v") else "A"
        yield measured(100 + 4 * k, name, f"{channel}, primary RMS", unit)
        yield measured(102 + 4 * k, f"{name}_angle", f"{channel}'s angle from VA", "deg")
    yield measured(140, "frequency", "The line's frequency", "Hz")
    yield measured(142, "active_power", "Active power into the line", "MW")
    yield measured(144, "reactive_power", "Reactive power into the line", "Mvar")
    yield measured(504, "earth_fault_duration", "How long the earth fault has stood", "s")


def _fault_points() -> Iterator[Point]:
    def fault(address: int, name: str, meaning: str, unit: str = "") -> Point:
        return Point(address, name, meaning, Group.FAULT, unit)

    yield fault(200, "event", "The event's number, sent after its other points; 0 none")
    yield fault(202, "distance", "The fault's distance from its section's start", "km")
    yield fault(204, "search_from", "The start of the stretch to search", "km")
    yield fault(206, "search_to", "The end of the stretch to search", "km")
    yield fault(208, "resistance", "The fault's resistance", "ohm")
    yield fault(210, "verdict", "1 internal, 2 external, 3 unknown, 4 none")
    yield fault(211, "loop", "1 to 7 for AG, BG, CG, AB, BC, CA, three-phase; 0 unknown")
    yield fault(212, "type", "1 to 10 for AG, BG, CG, AB, BC, CA, ABG, BCG, CAG, ABC; 0 unknown")
    yield fault(213, "terminals", "The number of terminals used")
    yield fault(214, "warnings", "The number of warnings")
    yield Point(215, "timed", "The time tag is the inception's", Group.FAULT, is_binary=True)
    yield fault(218, "section", "The section's place in the line file, from 1")
    yield fault(1002, "current", "The fault's current on a feeder, else the largest phase current", "A")
    yield fault(1004, "event_earth_phase", f"An earth fault's phase: {_PHASE}")
    yield fault(1005, "event_earth_direction", f"Its direction: {_DIRECTION}")
    yield fault(1006, "event_bits", "Bits: 0 open conductor, 1 earth fault ended, 2 two earth faults")
    yield fault(1007, "places", "The number of places that fit")
    yield fault(1014, "substation_distance", "The distance from a feeder's substation", "km")
    yield fault(10000, "trips_event", "The number of the event that these trips are of")
    yield fault(10002, "trips_picked_up", "Bit k: element k picked up")
    yield fault(10003, "trips_tripped", "Bit k: element k tripped")
    for k in range(MOST_ELEMENTS):
        first = 10004 + 5 * k
        yield fault(first, f"pick_up_{k}", f"Element {k}'s pick-up, from the inception", "ms")
        yield fault(first + 2, f"trip_{k}", f"Element {k}'s trip, from the inception", "ms")
        yield fault(first + 4, f"phases_{k}", f"Element {k}'s phases: the sum of A 1, B 2, C 4, G 8")


_ALL = [*_status_points(), *_measurement_points(), *_fault_points()]
# By name, in the order of their addresses.
POINTS = {point.name: point for point in sorted(_ALL, key=lambda point: point.address)}
NAMES = {group: [name for name in POINTS if POINTS[name].group == group] for group in Group}
