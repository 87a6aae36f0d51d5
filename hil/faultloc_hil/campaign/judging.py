"""Which cases fail, and the figures of a whole campaign."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from faultloc.errors import InputError
from faultloc_hil.campaign.rows import Row
from faultloc_hil.comparison.answers import NO_CREW


@dataclass(frozen=True)
class Tolerances:
    """A limit of None is not checked."""

    max_error_percent: float | None = 0.5
    max_disagreement_percent: float | None = 0.2
    max_tve_percent: float | None = None
    max_pick_up_ms: float | None = None
    allow_unknown: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            limit = getattr(self, field.name)
            if limit is not None and not limit >= 0:
                raise InputError(f"--{field.name.replace('_', '-')} is {limit}. Give zero or more.")

    def failures(self, row: Row) -> list[str]:
        """Why the case fails, if it does."""
        if row.trouble:
            return [row.trouble]
        right = row.true_verdict.split("|") + ["unknown"] * self.allow_unknown
        found = []
        if row.verdict not in right:
            found.append(f"verdict {row.verdict}, not {row.true_verdict.replace('|', ' or ')}")
        elif row.reference_verdict != "unknown" and not _sends_a_crew_alike(row.reference_verdict, right):
            found.append(f"the reference's verdict is {row.reference_verdict}")
        found += self._unnamed(row)
        limits = [
            ("TVE", row.tve_percent, self.max_tve_percent, "%"),
            ("pick-up", row.pick_up_ms, self.max_pick_up_ms, "ms"),
        ]
        if row.verdict == "internal":
            if not row.type_is_right:
                found.append(f"type {row.fault_type}, not {row.true_type}".replace("|", " or "))
            if row.true_substation_km is not None and row.in_interval is False:
                found.append("the fault is in none of the stretches to search")
            limits.append(("distance error", row.error_percent, self.max_error_percent, "%"))
            if not _is_nearer_than_the_reference(row):
                limits.append(
                    ("gap to the reference", row.disagreement_percent, self.max_disagreement_percent, "%")
                )
        for name, value, limit, unit in limits:
            if value is not None and limit is not None and not value <= limit:
                found.append(f"{name} {value:.3g} {unit}, over {limit:g}")
        if self.max_pick_up_ms is not None and missed_pick_up(row):
            found.append("no pick-up")
        return found

    def _unnamed(self, row: Row) -> list[str]:
        """Where `unknown` is a right verdict, the answer must still say what is known."""
        found = []
        if not row.earth_fault_is_right(self.allow_unknown):
            found.append(f"earth fault {row.earth_fault or 'none'}, not {row.true_earth_fault}")
        if row.true_finding and row.true_finding not in row.findings.split() and not self.allow_unknown:
            found.append(f"no {row.true_finding} finding")
        return found

    def worst(self, rows: Sequence[Row], count: int) -> list[Row]:
        """Failures first, and of those a confident wrong answer. Then by the distance's error."""

        def badness(row: Row) -> tuple[bool, bool, bool, float]:
            failed, misleads = bool(self.failures(row)), row.verdict not in (None, "unknown")
            wrong = failed and misleads and row.verdict not in row.true_verdict.split("|")
            return failed, wrong, failed and misleads, row.error_percent or 0

        return sorted(rows, key=badness, reverse=True)[:count]


def _sends_a_crew_alike(verdict: str | None, right: list[str]) -> bool:
    return verdict in right or (verdict in NO_CREW and any(one in NO_CREW for one in right))


def _is_nearer_than_the_reference(row: Row) -> bool:
    """To the truth. The gap between the two is then the reference's error, and not the relay's."""
    if row.error_percent is None or row.reference_error_percent is None:
        return False
    return row.error_percent <= row.reference_error_percent


def missed_pick_up(row: Row) -> bool:
    return row.pick_up_timed and row.pick_up_ms is None


def summarise(rows: Sequence[Row], tolerances: Tolerances) -> dict[str, Any]:
    """A figure is None if no case gave it."""
    summary: dict[str, Any] = {
        "cases": len(rows),
        "failed": sum(bool(tolerances.failures(row)) for row in rows),
        "located": sum(row.error_percent is not None for row in rows),
        "in_interval": sum(bool(row.in_interval) for row in rows),
        "unknown": sum(row.verdict == "unknown" for row in rows),
        "not_checked": sum(row.reference_verdict == "unknown" for row in rows),
        "not_picked_up": sum(map(missed_pick_up, rows)),
        "on_another_branch": sum((row.place_rank or 1) > 1 for row in rows),
        "earth_faults": sum(row.true_earth_fault is not None for row in rows),
        "earth_faults_named": sum(row.earth_fault == row.true_earth_fault for row in rows if row.earth_fault),
    }
    for name in FIGURES:
        values = [value for row in rows if (value := getattr(row, name)) is not None]
        summary[f"mean_{name}"] = statistics.fmean(values) if values else None
        summary[f"worst_{name}"] = max(values, default=None)
    return summary


FIGURES = {
    "error_percent": "Distance, relay against truth (%)",
    "reference_error_percent": "Distance, reference against truth (%)",
    "disagreement_percent": "Distance, relay against reference (%)",
    "tve_percent": "TVE, relay against truth (%)",
    "reference_tve_percent": "TVE, reference against truth (%)",
    "disagreement_tve_percent": "TVE, relay against reference (%)",
    "pick_up_ms": "Pick-up (ms)",
}
