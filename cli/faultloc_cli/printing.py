"""Results as a person reads them. Plain text, so that names from files can hold anything."""

import json
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from faultloc.files.outputs import printable as printable
from faultloc.lines.line import Line
from faultloc.reports.wording import Wording, km_per_unit
from faultloc.result import Result

if TYPE_CHECKING:
    from rich.progress import Progress


def print_json(value: Mapping[str, Any]) -> None:
    print(json.dumps(value))


def tell(text: str) -> None:
    """A remark that is no part of the result."""
    print(f"faultloc: {printable(text)}", file=sys.stderr)


def plain(text: str) -> str:
    """For a progress bar, which would read brackets as markup."""
    from rich.markup import escape

    return escape(text)


def progress_bar() -> "Progress":
    """On standard error, if that is a terminal."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    return Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())


def print_table(rows: Iterable[Sequence[str]], indent: str = "") -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print((indent + "  ".join(map(str.ljust, row, widths))).rstrip())


def print_warnings(warnings: Iterable[str]) -> None:
    for text in warnings:
        print(textwrap.fill(printable(text), 100, initial_indent="Warning: ", subsequent_indent=" " * 9))


def print_result(result: Result, line: Line) -> None:
    words = Wording(line, result)
    print(printable(words.headline()))
    print_table(words.facts(), "  ")
    if ends := words.ends():
        print()
        print_table(ends, "  ")
    print_warnings(words.warnings())


def print_side_by_side(results: Mapping[str, Result], heading: str, line: Line) -> None:
    """The first result's findings are printed in full. Any others' are named in their rows, by code.

    Distances keep three decimals here, since it is their differences that are of interest.
    """
    first = next(iter(results.values()))
    rows = [(heading, "Verdict", "Type", "Section", line.unit, "Search", "ohm", "")]
    for name, r in results.items():
        distance = "" if r.distance_km is None else f"{r.distance_km / km_per_unit(line):.3f}"
        ohm = "" if r.resistance_ohm is None else f"{r.resistance_ohm:.1f}"
        own = {finding.code for finding in r.findings} - {finding.code for finding in first.findings}
        place = (r.section or "", distance, Wording(line, r).search(), ohm)
        rows.append((name, r.verdict, r.fault_type or "", *place, " ".join(sorted(own))))
    print_table(rows)
    stations = [f"{name} is {end.station or 'not named'}" for name, end in first.ends.items() if end.record]
    print(printable(f"Stations in the records: {', '.join(stations)}."))
    print_warnings(Wording(line, first).warnings())
