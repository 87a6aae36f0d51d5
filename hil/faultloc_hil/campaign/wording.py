"""A campaign's outcome in words, shared by the terminal, the page and the JUnit file."""

from __future__ import annotations

from typing import Any

from faultloc_hil.campaign.judging import FIGURES, Tolerances
from faultloc_hil.campaign.rows import Row

_NOTABLE_TVE_PERCENT = 1  # the usual limit for a phasor measurement unit


def _answer(verdict: str, fault_type: str | None, section: str | None, km: float | None) -> str:
    place = f"at {km:.3f} km of {section}" if km is not None else None
    choices = [words.replace("|", " or ") for words in (verdict, fault_type) if words]
    return " ".join(filter(None, (*choices, place)))


def truth(row: Row) -> str:
    through = f" through {row.true_ohm:g} ohm" if row.true_ohm is not None else ""
    return (
        _answer(row.true_verdict, row.true_type, row.true_section, row.true_km)
        + through
        + _earth_fault(row.true_earth_fault)
    )


def relay(row: Row) -> str:
    return (
        _answer(row.verdict or "no answer", row.fault_type, row.section, row.distance_km)
        + _others(row)
        + _earth_fault(row.earth_fault)
    )


def _others(row: Row) -> str:
    count = (row.places or 1) - 1
    return f" and {count} other place{'s' * (count > 1)}" if count else ""


def _nearest(row: Row) -> str:
    """The listed place that was judged, unless it is the first."""
    if row.place_rank in (None, 1):
        return ""
    return _answer(f"place {row.place_rank}", None, row.nearest_section, row.nearest_km)


def _earth_fault(phase_and_side: str | None) -> str:
    return f", earth fault {phase_and_side}" if phase_and_side else ""


def details(row: Row) -> list[tuple[str, str]]:
    reference = _answer(
        row.reference_verdict or "", row.reference_type, row.reference_section, row.reference_km
    )
    pairs = [
        ("Truth", truth(row) + (f" ({row.notes})" if row.notes else "")),
        ("Relay", relay(row) + (f", by {row.method}" if row.distance_km is not None else "")),
        ("Nearest", _nearest(row)),
        ("Reference", reference),
        ("Warnings", row.warnings),
    ]
    return [pair for pair in pairs if pair[1]]


def headline(summary: dict[str, Any]) -> str:
    cases = f"{summary['cases']:,} case{'s' * (summary['cases'] != 1)}"
    return f"{summary['failed']:,} of {cases} failed" if summary["failed"] else f"{cases} passed"


def counts(summary: dict[str, Any]) -> str:
    parts = [f"{summary['located']:,} located, {summary['in_interval']:,} of them inside the stated interval"]
    if others := summary["on_another_branch"]:
        parts.append(f"{others:,} nearest to a place that was not listed first")
    if earth_faults := summary["earth_faults"]:
        parts.append(
            f"{summary['earth_faults_named']:,} of {earth_faults:,} earth faults given their phase and side"
        )
    for key, words in (
        ("unknown", "unknown"),
        ("not_picked_up", "not picked up"),
        ("not_checked", "with no answer from the reference"),
    ):
        if summary[key]:
            parts.append(f"{summary[key]:,} {words}")
    return "; ".join(parts) + "."


def figures(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    """A table, headings first."""
    return [("", "Mean", "Worst")] + [
        (
            label,
            *(
                f"{summary[f'{kind}_{name}']:.{1 if name.endswith('ms') else 4}f}"
                for kind in ("mean", "worst")
            ),
        )
        for name, label in FIGURES.items()
        if summary[f"mean_{name}"] is not None
    ]


def tve_note(summary: dict[str, Any], tolerances: Tolerances) -> str:
    """Why a large TVE can stand beside good distances, if there is one."""
    if (summary["worst_tve_percent"] or 0) <= _NOTABLE_TVE_PERCENT:
        return ""
    judged = "" if tolerances.max_tve_percent is not None else " TVE fails no case without --max-tve-percent."
    return (
        "TVE against truth is against the primary values, so it includes the instruments' errors. The filter "
        "effect's delay alone gives 12 %, but turns all channels alike and so moves no distance. The "
        f"firmware's own share is the TVE against the reference.{judged}"
    )


def side_by_side(summaries: dict[str, dict[str, Any]]) -> list[tuple[str, ...]]:
    """A table with a row for each method, headings first."""
    rows: list[tuple[str, ...]] = [
        ("Method", "Failed", "Located", "In the search", "Unknown", "Mean error (%)", "Worst error (%)")
    ]
    for method, summary in summaries.items():
        counts = (f"{summary[key]:,}" for key in ("failed", "located", "in_interval", "unknown"))
        errors = (summary[f"{kind}_error_percent"] for kind in ("mean", "worst"))
        rows.append((method, *counts, *("" if error is None else f"{error:.4f}" for error in errors)))
    return rows
