"""A relay test as one HTML page, with no script and nothing to fetch."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version

from faultloc.reports.figures import png
from faultloc.reports.page.pages import templates
from faultloc_hil.relay_tests.checks import Check
from faultloc_hil.relay_tests.plots import figures
from faultloc_hil.relay_tests.running import Outcome


def table(checks: Sequence[Check]) -> list[tuple[str, ...]]:
    rows = [(one.element, one.test, one.shot, one.got(), one.wanted(), one.outcome) for one in checks]
    return [("Element", "Test", "Shot", "Measured", "Allowed", ""), *rows]


def as_html(outcome: Outcome, line_name: str) -> str:
    bench = outcome.test_set.bench
    facts = [
        ("Settings", bench.protection.source),
        ("Line", f"{line_name}, at {bench.terminal}"),
        ("Relay", outcome.relay),
        ("Range", f"{outcome.test_set.full_scale_a:g} A peak"),
        ("Tested", f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}, by faultloc {version('faultloc')}"),
    ]
    return (
        templates()
        .get_template("relay_test.html")
        .render(
            outcome=outcome,
            facts=facts,
            missed=table(outcome.missed),
            pictures=[(heading, base64.b64encode(png(one)).decode()) for heading, one in figures(outcome)],
            details={
                one.name: [row[1:] for row in table(outcome.of(one.name))]
                for one in bench.protection.elements
            },
        )
    )
