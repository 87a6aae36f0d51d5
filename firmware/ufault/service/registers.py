"""The registers that SCADA reads. docs/modbus.md lists them."""

import struct
from cmath import phase

from ufault.runtime import TYPE_CHECKING, borrowed, const
from ufault.service.register_values import NAN, section_name

if TYPE_CHECKING:
    from typing import Any

_VERSION = const(1)
_PHASORS_AT = const(100)
_FAULTS_AT = const(200)
_FEEDER_AT = const(500)
_ELEMENTS_AT = const(600)
_FEEDER_FAULTS_AT = const(1000)
_TRIPS_AT = const(10000)
_TRIP_REGISTERS = "ufault.service.trip_registers"
_FAULTS = const(8)
_VERDICTS = ("internal", "external", "unknown", "none")
# The first six are also IEC 61850's fault loops, in their order.
_TYPES = (None, "AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")
_COUNTERS = "last_event overruns samples_lost converter_faults converter_stalls captures_lost errors"


def _time(time_ns: int) -> bytes:
    seconds, rest_ns = divmod(time_ns, 1000000000)
    return struct.pack(">IH", seconds & 0xFFFFFFFF, rest_ns // 1000000)


class Registers:
    """Of a `ufault.station.Station`."""

    def __init__(self, station: "Any") -> None:
        self._station = station
        self._faults: dict[int, bytes] = {}
        self._details: dict[int, bytes] = {}  # of those on a feeder
        self._trips: dict[int, bytes] = {}

    def publish(self, number: int, terminal: str, report: "dict[str, Any]") -> None:
        """Only a fault on the line has a distance: a reading of any other could send a crew astray."""
        place = [NAN] * 4
        if report["verdict"] == "internal":
            ohm = report["resistance_ohm"]
            place = [report["distance_km"]] + report["interval_km"] + [NAN if ohm is None else ohm]
        kind = _TYPES.index(report["fault_type"])
        loop = 7 if kind == 10 else kind - 3 if kind > 6 else kind
        codes = [_VERDICTS.index(report["verdict"]) + 1, loop, kind]
        codes += [len(report["terminals"]), len(report["warnings"])]
        self._faults[number] = (
            struct.pack(">I4f5H", *([number] + place + codes))
            + _time(report["terminals"][terminal]["time_ns"])
            + section_name(report["section"])
        )
        if report["method"] == "radial" or "earth_fault" in report or "substation_km" in report:
            from ufault.service.feeder_registers import fault_details

            self._details[number] = fault_details(number, report)
        if report.get("trips"):
            self._trips[number] = borrowed(_TRIP_REGISTERS).trip_details(report)
        if len(self._faults) > _FAULTS:
            self._trips.pop(min(self._faults), None)
            self._details.pop(min(self._faults), None)
            del self._faults[min(self._faults)]

    def read(self, first: int, count: int) -> bytes | None:
        relay = self._station.relay
        protection = relay and relay.protection
        if protection and first >= _TRIPS_AT:
            block, first = borrowed(_TRIP_REGISTERS).trips_block(
                first - _TRIPS_AT, self._numbers(), self._trips
            )
        elif protection and _ELEMENTS_AT <= first < _FEEDER_FAULTS_AT:
            # What a test makes the elements do is not shown.
            states = protection.states() if self._station.is_in_service() else (0, 0, 0, 0)
            block, first = struct.pack(">5H", len(protection.names), *states), first - _ELEMENTS_AT
        elif first >= _FEEDER_AT and relay and relay.neutral:
            from ufault.service.feeder_registers import feeder_block

            faults = [(number, self._details.get(number, b"")) for number in self._numbers()]
            block, first = feeder_block(first, self._station.status()["earth_fault"], faults)
        elif first >= _FAULTS_AT:
            first -= _FAULTS_AT
            block = b"".join(self._faults[number] for number in sorted(self._faults, reverse=True))
            block += (bytes(4) + struct.pack(">f", NAN) * 4 + bytes(44)) * (_FAULTS - len(self._faults))
        elif first >= _PHASORS_AT:
            first -= _PHASORS_AT
            block = self._phasors()
        else:
            block = self._status()
        return block[2 * first : 2 * (first + count)] if 2 * (first + count) <= len(block) else None

    def _numbers(self) -> list[int]:
        """The events', newest first, and 0 for each empty place."""
        return (sorted(self._faults, reverse=True) + [0] * _FAULTS)[:_FAULTS]

    def _status(self) -> bytes:
        station = self._station
        status, peer, relay = station.status(), station.peer, station.measuring()
        mode = status["mode"]
        counters = [status[name] for name in _COUNTERS.split()]
        health = 2 if any(counters[1:]) or (peer and not peer.alive) or mode == "test" else 1
        if status["protection"] and status["protection"]["vt_failed"]:
            health = 2
        if mode == "unconfigured" or (mode == "live" and not status["sampling"]) or status["store_failing"]:
            health = 3
        flags = (
            relay and relay.detector.picked_up,
            relay and relay.detector.forward,
            status["clock_set"],
            peer and peer.alive,
            status["settings_error"],
            not station.pump.converter,
            status["store_failing"],
            status["earth_fault"],
        )
        behaviour = {"test": 3, "unconfigured": 5}.get(mode, 1)
        values = [_VERSION, behaviour, health, sum(1 << k for k, flag in enumerate(flags) if flag)]
        return struct.pack(">4H7I", *(values + counters)) + _time(status["time_ns"])

    def _phasors(self) -> bytes:
        values, relay = [NAN] * 18, self._station.measuring()
        if relay:
            phasors = [relay.dft.phasor(k) * scale for k, scale in enumerate(relay.settings.scales)]
            reference = phase(phasors[0])
            for k, phasor in enumerate(phasors):
                values[2 * k] = abs(phasor)
                values[2 * k + 1] = ((phase(phasor) - reference) * 57.29578 + 180) % 360 - 180
        return struct.pack(">18f", *values)
