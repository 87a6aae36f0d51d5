"""`faultloc trip`: play one record into a relay with protection."""

import argparse
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

from faultloc.analysis.sampling import Sampling
from faultloc.errors import InputError
from faultloc.files.outputs import check_outputs
from faultloc.lines.file import load_line
from faultloc.protection import load_protection
from faultloc.protection.trips import table, with_status
from faultloc.records.recordings import Recordings, by_terminal
from faultloc_cli import printing
from faultloc_cli.comparing import print_checks
from faultloc_cli.targets import add_bench_arguments, split_terminals
from faultloc_hil.rig import Rig, Tripping


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("line", metavar="LINE.toml", help="the line file")
    parser.add_argument("record", metavar="[TERMINAL=]RECORD", help="what the relay at that terminal samples")
    add_bench_arguments(parser)
    parser.add_argument("--report", type=Path, metavar="FILE", help="write the waveforms and trips as HTML")


def _headline(found: Tripping) -> str:
    tripped = [one for one in found.trips if one.trip_s is not None]
    if first := next((one for one in tripped if not one.alarm), None):
        return f"{first.element} trips at {1000 * (first.trip_s or 0):.1f} ms from the record's first sample."
    return f"No element trips, but {tripped[0].element} raises an alarm." if tripped else "No element trips."


def _save_page(recordings: Recordings, found: Tripping, path: Path) -> None:
    from faultloc.analysis.inspection import examine
    from faultloc.reports import page

    ((terminal, record),) = recordings.records.items()
    examined = examine(record, recordings.line, terminal)
    marked = with_status(examined.record, [one.later(float(record.time_s[0])) for one in found.trips])
    page.save_page(
        page.record_page(replace(examined, record=marked), _headline(found), table(found.trips)), path
    )


def run(arguments: argparse.Namespace) -> int:
    line, protection = load_line(arguments.line), load_protection(arguments.protection)
    ((name, path),) = split_terminals([arguments.record], line)
    if len(arguments.on or ()) > 1:
        raise InputError("--on: one record is played into one relay. Give --on once.")
    if arguments.report:
        from faultloc.reports.page import check_page

        check_page(arguments.report)
        check_outputs([arguments.report], map(Path, (arguments.line, arguments.protection, path)))
    recordings = Recordings(line, by_terminal(line, [(name, path)]))
    sampling = Sampling(full_scale_a=arguments.full_scale_a, adc_bits=arguments.adc_bits)
    with closing(Rig(arguments.on or ["emulator"], arguments.image)) as rig:
        found = rig.trips(recordings, protection, sampling, arguments.drive_pin, arguments.compare)
    if arguments.report:
        _save_page(recordings, found, arguments.report)

    comparison = found.comparison
    if arguments.json:
        answer = {"trips": [asdict(one) for one in found.trips], "warnings": found.warnings}
        printing.print_json(answer | (comparison.as_dict() if comparison else {}))
    else:
        print(printing.printable(_headline(found)))
        printing.print_table(table(found.trips) if found.trips else [], "  ")
        printing.print_warnings(found.warnings)
        if comparison:
            print_checks(comparison.checks)
            print("\nThe relay and the reference", "agree." if comparison.agree else "disagree.")
    return int(bool(comparison and not comparison.agree))
