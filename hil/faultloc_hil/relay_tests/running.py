"""Runs every element's tests, and sums them up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from faultloc.protection.settings import Element, Overcurrent, Zone
from faultloc_hil.junit import Case, junit
from faultloc_hil.relay_tests.checks import Check
from faultloc_hil.relay_tests.distance import test_zone
from faultloc_hil.relay_tests.earth_fault import test_earth_fault
from faultloc_hil.relay_tests.overcurrent import test_overcurrent
from faultloc_hil.relay_tests.test_set import TestSet


def checks_of(test_set: TestSet, element: Element) -> Iterator[Check]:
    if isinstance(element, Zone):
        yield from test_zone(test_set, element)
    elif isinstance(element, Overcurrent):
        yield from test_overcurrent(test_set, element)
    else:
        yield from test_earth_fault(test_set, element)
    yield from test_set.comparisons
    test_set.comparisons.clear()


@dataclass(frozen=True)
class Outcome:
    """`relay` says what was tested."""

    test_set: TestSet
    relay: str
    checks: Sequence[Check]

    @property
    def missed(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    def of(self, element: str, test: str | None = None) -> list[Check]:
        return [one for one in self.checks if one.element == element and test in (None, one.test)]

    def headline(self) -> str:
        counts = Counter(check.outcome for check in self.checks)
        made = counts["ok"] + counts["MISSED"]
        said = (
            f"{counts['MISSED']} of {made} checks missed" if counts["MISSED"] else f"All {made} checks passed"
        )
        return said + f", and {counts['skipped']} could not be made" * bool(counts["skipped"])

    def summary(self) -> list[tuple[str, ...]]:
        """A table with a row for each element's kind of test."""
        rows = [("Element", "Test", "Passed", "Worst")]
        for element, test in dict.fromkeys((one.element, one.test) for one in self.checks):
            made = [one for one in self.of(element, test) if not one.skipped]
            rows.append((element, test, f"{sum(one.passed for one in made)} of {len(made)}", _worst(made)))
        return list(rows)

    def as_dict(self) -> dict[str, Any]:
        return {
            "passed": not self.missed,
            "failed": len(self.missed),
            "relay": self.relay,
            "full_scale_a": self.test_set.full_scale_a,
            "checks": [check.as_dict() for check in self.checks],
        }

    def as_junit(self) -> str:
        suites: dict[str, list[Case]] = {}
        for one in self.checks:
            failure = None if one.passed else f"{one.got()}, and it should be {one.wanted()}"
            case = Case("faultloc.relay_test", f"{one.test}: {one.shot}", failure, skipped=one.skipped)
            suites.setdefault(one.element, []).append(case)
        return junit(suites.items())


def _worst(checks: Sequence[Check]) -> str:
    """A level's error in percent, or by how much a time is late."""
    pairs = [
        (one.measured, one.expected)
        for one in checks
        if one.measured is not None and one.expected is not None
    ]
    if not pairs or checks[0].test == "reference":
        return ""
    if checks[0].unit == "s":
        return f"{1000 * max((measured - expected for measured, expected in pairs), key=abs):+.0f} ms"
    return f"{100 * max((measured / expected - 1 for measured, expected in pairs), key=abs):+z.1f} %"
