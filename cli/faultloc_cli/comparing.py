"""Prints a relay's answer and stages beside the reference's."""

from itertools import zip_longest

from faultloc.lines.line import Line
from faultloc.reports.wording import Wording
from faultloc_cli import printing
from faultloc_hil.comparison.stage import Check, Comparison, NotChecked


def _row(check: Check) -> tuple[str, ...]:
    if isinstance(check, NotChecked):
        return check.name, "not checked", "", "", "", check.reason
    outcome = "agrees" if check.agree else "DIFFERS"
    if not check.unit:
        return check.name, outcome, "", "", "", check.note
    return check.name, outcome, f"{check.difference:.2g}", f"{check.limit:.2g}", check.unit, check.note


def print_checks(checks: tuple[Check, ...]) -> None:
    print()
    printing.print_table([("Stage", "", "Difference", "Limit", "", ""), *map(_row, checks)])


def _conclusion(comparison: Comparison) -> str:
    if first := comparison.first_difference:
        return f"They disagree. The first stage that differs is `{first.name}` ({first.note})."
    if not comparison.checked:
        return (
            "The stages that were checked agree. The reference has no answer, so the relay's is not checked."
        )
    if comparison.difference_km is None:
        return "They agree."
    return f"They agree. The relay is {1000 * abs(comparison.difference_km):.1f} m from the reference."


def _print_places(comparison: Comparison, line: Line) -> None:
    """Each one's other stretches to search, side by side."""
    searches = [
        [Wording(line, result).other_search(place) for place in result.other_places]
        for result in (comparison.relay, comparison.reference)
    ]
    if any(searches):
        print()
        heading = ("The relay also searches", "The reference also searches")
        printing.print_table([heading, *zip_longest(*searches, fillvalue="")])


def show(comparison: Comparison, line: Line, as_json: bool) -> int:
    """Gives the exit status."""
    if as_json:
        printing.print_json(comparison.as_dict())
    else:
        printing.print_side_by_side({"relay": comparison.relay, "reference": comparison.reference}, "", line)
        printing.print_warnings(
            one.text for one in comparison.reference.findings if one.code == "no-reference"
        )
        _print_places(comparison, line)
        print_checks(comparison.checks)
        print("\n" + printing.printable(_conclusion(comparison)))
    return int(not comparison.agree)
