"""`faultloc relay-test`: test a relay against its protection file."""

import argparse
import sys
from contextlib import closing
from pathlib import Path

from faultloc.analysis.sampling import Sampling
from faultloc.errors import InputError
from faultloc.files.outputs import check_outputs, write_output
from faultloc.lines.file import load_line
from faultloc.protection import load_protection
from faultloc.records.recordings import check_terminal
from faultloc.reports.page import check_page, save_page
from faultloc_cli import printing
from faultloc_cli.targets import add_bench_arguments
from faultloc_hil.injection.tripping import Bench
from faultloc_hil.relay_tests import page
from faultloc_hil.relay_tests.running import Outcome, checks_of
from faultloc_hil.relay_tests.test_set import TestSet, with_a_range
from faultloc_hil.rig import Rig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("line", metavar="LINE.toml", help="the line file")
    parser.add_argument("--terminal", help="where the relay stands (default: the line's first terminal)")
    add_bench_arguments(parser)
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write every check as JUnit XML")
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="write the checks and their plots as HTML"
    )


def _test(rig: Rig, bench: Bench, compare: bool) -> Outcome:
    """A terminal shows a bar, and a log gets a line for each element."""
    elements, checks = bench.protection.elements, []
    with rig.tripping_relay() as (relay, shoot), printing.progress_bar() as progress:
        task = progress.add_task("", total=len(elements))
        test_set = TestSet(shoot, bench, compare)
        for number, element in enumerate(elements, 1):
            name = printing.printable(element.name)
            if not sys.stderr.isatty():
                print(f"Testing {name}, {number} of {len(elements)}...", file=sys.stderr, flush=True)
            for check in checks_of(test_set, element):
                checks.append(check)
                progress.update(
                    task, description=printing.plain(f"{name}: {check.test}, {len(checks)} checks")
                )
            progress.advance(task)
    return Outcome(test_set, relay, checks)


def run(arguments: argparse.Namespace) -> int:
    line, protection = load_line(arguments.line), load_protection(arguments.protection)
    terminal = arguments.terminal or next(iter(line.terminals))
    check_terminal(line, terminal)
    if len(arguments.on or ()) > 1:
        raise InputError("--on: one relay is tested at a time. Give --on once.")
    if arguments.on == ["reference"] and arguments.compare:
        raise InputError("--compare sets a relay beside the reference. Leave out --on reference.")
    if arguments.report:
        check_page(arguments.report)
    check_outputs(
        filter(None, (arguments.junit, arguments.report)), [Path(arguments.line), arguments.protection]
    )
    sampling = Sampling(full_scale_a=arguments.full_scale_a, adc_bits=arguments.adc_bits)
    bench = with_a_range(Bench(line, terminal, protection, sampling, arguments.drive_pin))
    with closing(Rig(arguments.on or ["emulator"], arguments.image)) as rig:
        outcome = _test(rig, bench, arguments.compare)

    if arguments.junit:
        write_output(arguments.junit, outcome.as_junit().encode())
    if arguments.report:
        save_page(page.as_html(outcome, arguments.line), arguments.report)
    if arguments.json:
        printing.print_json(outcome.as_dict() | {"warnings": protection.warnings(line)})
    else:
        print(f"{outcome.headline()}.")
        printing.print_table(outcome.summary(), "  ")
        if outcome.missed:
            print()
            printing.print_table(page.table(outcome.missed))
        printing.print_warnings(protection.warnings(line))
    return int(bool(outcome.missed))
