"""One measurement of a relay test, and how it is judged."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Check:
    """`measured` is None if the element did not operate, and `limits` is None if it must not.

    `test` is one of pick-up, drop-off, time, reach, speed, holds back and reference. `at` has what the plots
    need of the shot. A check that was `skipped` says why.
    """

    element: str
    test: str
    shot: str
    measured: float | None = None
    expected: float | None = None
    limits: tuple[float, float] | None = None
    unit: str = ""
    at: dict[str, Any] = field(default_factory=dict)
    skipped: str | None = None

    @property
    def passed(self) -> bool:
        if self.skipped or self.limits is None:
            return self.measured is None
        return self.measured is not None and self.limits[0] <= self.measured <= self.limits[1]

    @property
    def outcome(self) -> str:
        return "skipped" if self.skipped else "ok" if self.passed else "MISSED"

    def got(self) -> str:
        if self.skipped:
            return ""
        return "no operation" if self.measured is None else f"{_number(self.measured)} {self.unit}"

    def wanted(self) -> str:
        if self.limits is None:
            return self.skipped or "no operation"
        return f"{_number(self.limits[0])} to {_number(self.limits[1])} {self.unit}"

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"passed": self.passed}


def _number(value: float) -> str:
    """To four figures, with no exponent."""
    return f"{value:.{max(0, 3 - math.floor(math.log10(abs(value))))}f}" if value else "0"


def around(expected: float, share: float) -> tuple[float, float]:
    return (1 - share) * expected, (1 + share) * expected
