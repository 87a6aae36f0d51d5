"""A campaign's rows as CSV and as JUnit XML."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

from faultloc.files.outputs import spreadsheet_cell
from faultloc_hil.campaign import wording
from faultloc_hil.campaign.judging import Tolerances
from faultloc_hil.campaign.rows import Row
from faultloc_hil.junit import Case, junit

_APART = ("number", "case", "trouble", "relay", "windows_ns")
_FIELDS = [field.name for field in fields(Row)]
# Newer columns come last, so that a program may count on the older ones' places.
_LAST_COLUMNS = _FIELDS[_FIELDS.index("asked_method") :]
_COLUMNS = [name for name in _FIELDS if name not in (*_APART, *_LAST_COLUMNS)]


@dataclass(frozen=True)
class Outcome:
    """All that a report says. `replay` gives the command that runs one case again."""

    title: str
    rows: Sequence[Row]
    tolerances: Tolerances
    replay: Callable[[Row], str]


def as_csv(*outcomes: Outcome) -> str:
    """With several methods, `asked_method` tells their rows apart."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["case", "passed", "failures", *_COLUMNS, "replay", *_LAST_COLUMNS])
    for outcome in outcomes:
        for row in outcome.rows:
            failures = outcome.tolerances.failures(row)
            measured = (getattr(row, column) for column in _COLUMNS)
            cells = [
                row.case,
                not failures,
                "; ".join(failures),
                *measured,
                outcome.replay(row),
                *(getattr(row, column) for column in _LAST_COLUMNS),
            ]
            writer.writerow(map(spreadsheet_cell, cells))
    return text.getvalue()


def as_junit(*outcomes: Outcome) -> str:
    """A suite for each method. A wrong answer is a failure, and no answer at all is an error."""
    return junit((outcome.title, [_case(outcome, row) for row in outcome.rows]) for outcome in outcomes)


def _case(outcome: Outcome, row: Row) -> Case:
    name = f"{row.case}: {wording.truth(row)}"
    failures = outcome.tolerances.failures(row)
    if not failures:
        return Case("faultloc.campaign", name)
    details = "\n".join(map(": ".join, [*wording.details(row), ("Replay", outcome.replay(row))]))
    return Case("faultloc.campaign", name, "; ".join(failures), details, bool(row.trouble))
