"""A scan's events as rows: for people, and as CSV."""

from __future__ import annotations

import csv
import io
from typing import TYPE_CHECKING

from faultloc.files.outputs import spreadsheet_cell
from faultloc.reports.places import is_on_the_line
from faultloc.reports.wording import Wording, spelt
from faultloc.result import RoutePlace

if TYPE_CHECKING:
    from faultloc.analysis.scanning import Event, Scan

HEADINGS = ("When", "Line", "Ends", "Verdict", "Type", "Place", "Search", "Tower", "Findings")
_CSV_COLUMNS = (
    *("time", "line", "verdict", "fault_type", "section", "distance_km", "search_from_km", "search_to_km"),
    *("tower", "search_from_tower", "search_to_tower", "latitude", "longitude", "duration_ms"),
    *("resistance_ohm", "method", "records", "warnings"),
    *("substation_km", "fault_current_a", "other_places", "earth_fault"),
)
CSV_START = ",".join(_CSV_COLUMNS[:3]).encode()


def summary(found: Scan) -> str:
    events, unused = len(found.events), len(found.unused)
    located = sum(event.result.verdict == "internal" for event in found.events)
    return (
        f"{events} event{'s' * (events != 1)}, {located} located; {unused} file{'s' * (unused != 1)} not used"
    )


def cells(event: Event) -> tuple[str, ...]:
    """Under `HEADINGS`."""
    result, words = event.result, Wording(event.line, event.result)
    codes = " ".join(dict.fromkeys(finding.code for finding in result.findings))
    tower = result.route.nearest if result.route else None
    what = (spelt(result.time), event.line_file, " ".join(event.records), result.verdict, result.fault_type)
    return tuple(cell or "" for cell in (*what, _place(words), words.search(), tower, codes))


def _place(words: Wording) -> str:
    """Or what is known of a feeder's fault that has none."""
    result = words.result
    if not words.place():
        return words.headline().rstrip(".") if result.earth_fault or is_on_the_line(result) else ""
    others = len(result.other_places)
    return words.place() + (f", or {others} other place{'s' * (others > 1)}" if others else "")


def as_csv(found: Scan) -> bytes:
    """A row for each event, and then one for each unused file, whose verdict is "unused"."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _CSV_COLUMNS, extrasaction="ignore")
    writer.writeheader()
    unused: list[dict[str, object]] = [
        {"verdict": "unused", "records": one.file, "warnings": one.reason} for one in found.unused
    ]
    for row in (*map(_csv_row, found.events), *unused):
        writer.writerow({column: spreadsheet_cell(value) for column, value in row.items()})
    return text.getvalue().encode(errors="backslashreplace")


def _csv_row(event: Event) -> dict[str, object]:
    result, route = event.result, event.result.route or RoutePlace(None, None, None, None)
    row = vars(result) | vars(route) | {"line": event.line_file, "tower": route.nearest}
    row["search_from_km"], row["search_to_km"] = result.interval_km or (None, None)
    row["search_from_tower"], row["search_to_tower"] = route.search or (None, None)
    row["records"] = "; ".join(f"{name}={path}" for name, path in event.files())
    row["other_places"] = "; ".join(
        "{} {:.3f} to {:.3f} km".format(one.section, *one.interval_km) for one in result.other_places
    )
    row["earth_fault"] = result.earth_fault and f"{result.earth_fault.phase} {result.earth_fault.direction}"
    return row | {"time": spelt(result.time), "warnings": "; ".join(result.warnings)}
