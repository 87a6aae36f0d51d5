"""What a comparison gives."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from faultloc.result import Result


@dataclass(frozen=True)
class Stage:
    """How far the relay is from the reference at one stage. `note` says where, or what each gave."""

    name: str
    difference: float
    limit: float
    unit: str
    note: str = ""

    @property
    def agree(self) -> bool:
        return bool(self.difference <= self.limit)


@dataclass(frozen=True)
class NotChecked:
    name: str
    reason: str


Check = Stage | NotChecked


def has_answer(reference: Result) -> bool:
    """On a feeder, `unknown` is itself an answer for an earth fault in front, or a broken conductor."""
    is_in_front = reference.earth_fault is not None and reference.earth_fault.direction == "forward"
    is_broken = any(one.code == "open-conductor" for one in reference.findings)
    return reference.verdict != "unknown" or is_in_front or is_broken


def checks_as_dict(checks: tuple[Check, ...]) -> dict[str, Any]:
    return {
        "stages": [asdict(check) | {"agree": check.agree} for check in checks if isinstance(check, Stage)],
        "not_checked": [asdict(check) for check in checks if isinstance(check, NotChecked)],
    }


def same_or_not(name: str, same: bool, note: str) -> Stage:
    """For a stage that gives a word, and not a number."""
    return Stage(name, float(not same), 0, "", note)


def worst(checks: list[Check]) -> Check:
    """Of one stage's checks at several terminals or channels, the one that is furthest through its limit."""
    stages = [check for check in checks if isinstance(check, Stage)]
    if not stages:
        return checks[0]
    return max(stages, key=lambda stage: (not stage.agree, stage.difference / (stage.limit or 1)))


@dataclass(frozen=True)
class Comparison:
    """`checks` are in the order of the relay's work, so the first that differs is nearest to the cause."""

    relay: Result
    reference: Result
    checks: tuple[Check, ...]

    @property
    def stages(self) -> list[Stage]:
        return [check for check in self.checks if isinstance(check, Stage)]

    @property
    def first_difference(self) -> Stage | None:
        return next((stage for stage in self.stages if not stage.agree), None)

    @property
    def agree(self) -> bool:
        return self.first_difference is None

    @property
    def checked(self) -> bool:
        """Whether the reference reached an answer of its own."""
        return has_answer(self.reference)

    @property
    def difference_km(self) -> float | None:
        own, other = self.relay, self.reference
        if own.section != other.section or own.distance_km is None or other.distance_km is None:
            return None
        return own.distance_km - other.distance_km

    def as_dict(self) -> dict[str, Any]:
        """The relay's answer, and the comparison beside it."""
        first = self.first_difference
        return self.relay.as_dict() | {
            "reference": self.reference.as_dict(),
            "difference_km": self.difference_km,
            "agree": self.agree,
            "checked": self.checked,
            **checks_as_dict(self.checks),
            "first_difference": first.name if first else None,
        }
