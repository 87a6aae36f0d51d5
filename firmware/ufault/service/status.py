"""A station's mode and counters, as its health and its registers give them. docs/service.md lists them."""

from ufault.runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any


def status_of(station: "Any") -> "dict[str, Any]":
    pump, in_service = station.pump, station.is_in_service()
    relay = station.relay if in_service else None
    mode = "unconfigured" if not relay else "live" if pump.converter else "fed"
    return {
        "mode": mode if in_service else "test",
        "settings_error": station.settings_error,
        "clock_set": station.log.clock_set,
        "time_ns": station.now_ns(),
        "last_event": station.log.last,
        "disturbances": station.log.disturbances,
        "sampling": pump.sampling,
        "overruns": pump.overruns,
        "samples_lost": pump.samples_lost,
        "converter_faults": pump.converter.faults if pump.converter else 0,
        "converter_stalls": pump.stalls,
        "captures_lost": station.earlier_captures_lost + (relay.captures_lost if relay else 0),
        "errors": station.errors,
        "last_error": station.last_error,
        "store_failing": station.store.failing,
        "earth_fault": relay.earth_fault.status() if relay and relay.earth_fault else None,
        "protection": relay.protection_status() if relay and relay.protection else None,
        "writes": station.store.writes,
    }
