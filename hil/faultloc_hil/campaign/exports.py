"""A campaign's rows as CSV and as JUnit XML."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from xml.etree import ElementTree

from faultloc.files.outputs import spreadsheet_cell
from faultloc_hil.campaign import wording
from faultloc_hil.campaign.judging import Tolerances
from faultloc_hil.campaign.rows import Row

_APART = ("number", "case", "trouble", "relay", "windows_ns")
_FIELDS = [field.name for field in fields(Row)]
# Newer columns come last, so that a program may count on the older ones' places.
_LAST_COLUMNS = _FIELDS[_FIELDS.index("asked_method") :]
_COLUMNS = [name for name in _FIELDS if name not in (*_APART, *_LAST_COLUMNS)]
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
    root = ElementTree.Element("testsuites")
    root.extend([_suite(outcome) for outcome in outcomes])
    ElementTree.indent(root)
    body = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{body}\n'


def _suite(outcome: Outcome) -> ElementTree.Element:
    suite = ElementTree.Element("testsuite", name=outcome.title, tests=str(len(outcome.rows)))
    for row in outcome.rows:
        name = f"{row.case}: {wording.truth(row)}"
        case = ElementTree.SubElement(suite, "testcase", classname="faultloc.campaign", name=name)
        if failures := outcome.tolerances.failures(row):
            why = ElementTree.SubElement(
                case, "error" if row.trouble else "failure", message="; ".join(failures)
            )
            why.text = "\n".join(map(": ".join, [*wording.details(row), ("Replay", outcome.replay(row))]))
    for kind in ("failure", "error"):
        suite.set(f"{kind}s", str(len(suite.findall(f"testcase/{kind}"))))
    return suite
