"""`faultloc events`: list a relay's stored events, or save them as COMTRADE."""

import argparse
import sys
import time
from pathlib import Path

from faultloc.files.outputs import check_outputs
from faultloc.lines.file import load_line
from faultloc_cli.printing import print_json, print_warnings, printable
from faultloc_cli.relay_status import add_port_argument, health_warnings, print_events, save_events_page
from faultloc_hil.commissioning.events import StoredEvent, read_events
from faultloc_hil.commissioning.saving import event_as_json, save_event
from faultloc_hil.targets.connecting import connect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="save each event there as COMTRADE and JSON")
    parser.add_argument("--set-clock", action="store_true", help="set the relay's clock to this computer's")
    parser.add_argument("--line", type=Path, metavar="LINE.toml", help="its line file, to name the towers")
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="write the events and their trips as HTML"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.out:
        check_outputs([arguments.out / "event.cfg"])
    if arguments.report:
        from faultloc.reports.page import check_page

        check_page(arguments.report)
        check_outputs([arguments.report])
    line = load_line(arguments.line) if arguments.line else None
    events: list[StoredEvent] = []
    saved: list[Path | None] = []
    problems: list[str] = []
    with connect(arguments.port) as client:
        for event in read_events(client, bool(arguments.out), problems, line=line):
            events.append(event)
            saved.append(arguments.out and save_event(event, arguments.out))
        if arguments.set_clock:
            client.set_clock(time.time_ns())
        health = client.health()
    warnings = problems + health_warnings(health)
    if arguments.report:
        save_events_page(events, warnings, arguments.report)
    if arguments.json:
        listed = [
            event_as_json(e) | {"file": path and str(path)} for e, path in zip(events, saved, strict=True)
        ]
        print_json({"events": listed, "health": health, "warnings": warnings})
    else:
        print_events(events)
        print_warnings(warnings)
        if arguments.out:
            print(printable(f"Saved {sum(map(bool, saved))} record(s) in {arguments.out}."))
    if problems:
        print(f"faultloc: {arguments.port}: {len(problems)} event(s) could not be read.", file=sys.stderr)
    return int(bool(problems))
