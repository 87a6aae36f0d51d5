"""A running relay's events and health, as the commands that reach it by `--port` show them."""

import argparse
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from faultloc.protection import trips
from faultloc.reports.wording import amperes
from faultloc_cli.printing import print_table, print_warnings
from faultloc_hil.boards.setup import no_samples
from faultloc_hil.commissioning.events import StoredEvent

_COUNTERS = ("overruns", "samples_lost", "converter_faults", "converter_stalls", "captures_lost", "errors")


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", required=True, help="the relay's serial port or pyserial URL")


def _time(event: StoredEvent) -> str:
    if not event.clock_set:
        return f"{event.time_ns / 1e9:.3f} s after start"
    moment = datetime(1970, 1, 1) + timedelta(microseconds=event.time_ns // 1000)
    return moment.isoformat(" ", "milliseconds")


def health_warnings(health: dict[str, Any]) -> list[str]:
    warnings = []
    if health["settings_error"]:
        warnings.append(f"{health['settings_error']}. Run `faultloc deploy` again.")
    if health["mode"] == "test":
        warnings.append("the relay is under test, and is not watching its line")
    if health["mode"] == "live" and not health["sampling"]:
        warnings.append(no_samples(health.get("board")))
    if health.get("store_failing"):
        warnings.append(
            f"event {health['last_event']} could not be stored, as the flash is full or worn. "
            "Save the older events with `faultloc events --out`, then free some room or replace the board."
        )
    if (health.get("protection") or {}).get("vt_failed"):
        warnings.append(
            "a voltage is missing, so the zones and directional elements are blocked. Check the VTs' fuses."
        )
    if health["peer"] and not health["peer"]["alive"]:
        warnings.append("the peer is silent")
    if counts := [f"{name.replace('_', ' ')} {health[name]}" for name in _COUNTERS if health[name]]:
        warnings.append("since the relay started: " + ", ".join(counts))
    if health["last_error"]:
        warnings.append(f"its last error: {health['last_error']}")
    return warnings


def _row(event: StoredEvent) -> list[str]:
    result = event.result
    place = ["", "", ""]
    if result.verdict == "internal" and result.interval_km:
        search = "{:.2f} to {:.2f}".format(*result.interval_km)
        place = [result.section or "", f"{result.distance_km:.2f}", search]
    what = [result.verdict, result.fault_type or ""]
    if result.earth_fault:
        what[1] += f" (earth fault, {result.earth_fault.direction})"
    source = "injected" if event.injected else "live"
    return [str(event.number), _time(event), event.terminal, *what, *place, result.method, source]


def _on_route(event: StoredEvent) -> str:
    route = event.result.route
    if route and route.nearest:
        return f"tower {route.nearest}"
    return f"{route.latitude:.5f}, {route.longitude:.5f}" if route and route.latitude is not None else ""


def _on_feeder(event: StoredEvent) -> list[str]:
    result = event.result
    if result.verdict != "internal" or result.substation_km is None:
        return ["", "", ""]
    others = ["{} {:.2f} to {:.2f}".format(one.section, *one.interval_km) for one in result.other_places]
    return [f"{result.substation_km:.2f} km", amperes(result.fault_current_a or 0), "; ".join(others)]


def _table(events: list[StoredEvent]) -> list[list[str]]:
    head = ["No.", "Time (UTC)", "At", "Verdict", "Type", "Section", "km", "Search", "Method", "Source"]
    rows = [head, *map(_row, events)]
    if any(event.result.route for event in events):
        rows = [[*row, cell] for row, cell in zip(rows, ["Route", *map(_on_route, events)], strict=True)]
    if any(event.result.substation_km is not None for event in events):
        cells = [["From substation", "Current", "Then search"], *map(_on_feeder, events)]
        rows = [[*row, *more] for row, more in zip(rows, cells, strict=True)]
    return rows


def save_events_page(events: list[StoredEvent], warnings: list[str], path: Path) -> None:
    """The newest comes first."""
    from faultloc.reports.page.pages import save_page, templates

    headings, *rows = _table(events)
    shown = [
        {
            "number": event.number,
            "facts": [(heading, cell) for heading, cell in zip(headings[1:], row[1:], strict=True) if cell],
            "warnings": event.result.warnings,
            "trips": trips.table(event.trips),
        }
        for event, row in zip(events, rows, strict=True)
    ]
    save_page(templates().get_template("events.html").render(events=shown[::-1], warnings=warnings), path)


def print_events(events: list[StoredEvent]) -> None:
    if not events:
        print("The relay holds no events.")
        return
    print_table(_table(events))
    for event in events:
        if event.trips:
            print(f"\nEvent {event.number}, from its inception:")
            print_table(trips.table(event.trips), "  ")
    print_warnings(f"event {event.number}: {text}" for event in events for text in event.result.warnings)
