"""`faultloc tune`: learn Z1 and Z0 from faults whose places are known."""

from __future__ import annotations

import argparse
import textwrap
from dataclasses import replace
from pathlib import Path

from faultloc.errors import InputError
from faultloc.files.contents import decode, read_bytes
from faultloc.files.outputs import check_outputs, write_output
from faultloc.lines.file import MAX_FILE_BYTES, load_line
from faultloc.lines.line import Line
from faultloc.reports.wording import km_per_unit
from faultloc.tuning import Tuning, tune
from faultloc.tuning.result import Impedance
from faultloc.tuning.rewriting import HEADING
from faultloc_cli.printing import print_json, print_table, print_warnings, printable
from faultloc_hil.campaign.known_faults import read_known_faults

_DECLINED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("line", type=Path, metavar="LINE.toml", help="the line file, which is left alone")
    parser.add_argument("cases", type=Path, metavar="CASES.csv", help="its faults' records and known places")
    parser.add_argument("--out", type=Path, metavar="NEW.toml", help="write the new line file here")
    parser.add_argument("--force", action="store_true", help="replace a file that tune did not write")


def _check_replaceable(path: Path) -> None:
    text = decode(read_bytes(path, MAX_FILE_BYTES, InputError)) if path.is_file() else ""
    if text and not text.startswith(HEADING):
        raise InputError(f"{path}: exists, and tune did not write it. Name another file, or add --force.")


def _impedance_row(one: Impedance, unit_km: float) -> list[str]:
    old, new, doubt = (
        unit_km * z for z in (one.old_ohm_per_km, one.new_ohm_per_km, one.uncertainty_ohm_per_km)
    )
    cells = [one.quantity.upper(), " ".join(one.sections), f"{old.real:.4f}", f"{old.imag:.4f}"]
    if not one.learned:
        return [*cells, "cannot tell", "cannot tell"]
    return [*cells, f"{new.real:.4f} +/- {doubt.real:.4f}", f"{new.imag:.4f} +/- {doubt.imag:.4f}"]


def _print(tuning: Tuning, line: Line) -> None:
    unit_km = km_per_unit(line)

    def distance(km: float | None) -> str:
        return "no place" if km is None else f"{km / unit_km:.2f}"

    if tuning.impedances:
        print(f"\nOhms a {line.unit}, with 95 % limits:")
        rows = [_impedance_row(one, unit_km) for one in tuning.impedances]
        print_table([["", "Section", "Old R", "Old X", "New R", "New X"], *rows], "  ")
    if tuning.checks:
        print(f"\nOne end's error in {line.unit}. Each fault's new line is learned from the others:")
        rows = [
            [one.case, one.terminal, distance(one.before_km), distance(one.after_km)] for one in tuning.checks
        ]
        if means_km := tuning.mean_errors_km:
            rows.append(["Mean", "", *map(distance, means_km)])
        print_table([["Case", "End", "Old", "New"], *rows], "  ")
    left_out = [f"Case {name} was not used: {reason}." for name, reason in tuning.left_out.items()]
    print_warnings([*left_out, *tuning.warnings])


def run(arguments: argparse.Namespace) -> int:
    line, out = load_line(arguments.line), arguments.out
    known = read_known_faults(arguments.cases, line, arguments.line)
    if out:
        routes = [section.route for section in line.sections if section.route]
        check_outputs([out], [arguments.line, *known.files, *routes])
        if not arguments.force:
            _check_replaceable(out)
    tuning = tune(arguments.line, known.faults, out.parent if out else None)
    tuning = replace(
        tuning, left_out=known.left_out | tuning.left_out, warnings=(*known.warnings, *tuning.warnings)
    )
    written = None
    if out and tuning.text:
        write_output(out, tuning.text.encode())
        written = str(out)
    if arguments.json:
        print_json(tuning.as_dict() | {"out": written})
    else:
        done = f"Wrote {written}." if written else "Add --out NEW.toml to write the new line file."
        headline = f"No new line file. {tuning.declined}" if tuning.declined else done
        print(textwrap.fill(printable(headline), 100, break_long_words=False, break_on_hyphens=False))
        _print(tuning, line)
    return _DECLINED if tuning.declined else 0
