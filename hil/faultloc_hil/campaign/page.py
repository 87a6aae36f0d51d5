"""A campaign as one HTML page, with no script and nothing to fetch."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from html import escape
from importlib.metadata import version
from importlib.resources import files
from typing import TYPE_CHECKING, NamedTuple

from faultloc.analysis.request import Request
from faultloc.errors import InputError
from faultloc.lines.line import Line
from faultloc.quantities import spelt
from faultloc.reports.errors import error_figure, pick_up_figure
from faultloc.reports.figures import png
from faultloc.reports.waveforms import waveform_figure
from faultloc.reports.wording import km_per_unit
from faultloc.simulator import FAULT_TYPES
from faultloc.simulator.feeder import furthest_km
from faultloc_hil.campaign import wording
from faultloc_hil.campaign.exports import Outcome
from faultloc_hil.campaign.journal import code_digest
from faultloc_hil.campaign.judging import Tolerances, missed_pick_up, summarise
from faultloc_hil.campaign.rows import Row
from faultloc_hil.campaign.runner import Campaign
from faultloc_hil.campaign.trials import Cases
from faultloc_hil.rig import Rig

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN = 4
_LISTED = 200
_OFF_THE_LINE = ("internal", "external", "none", "unknown", "no answer")
# By whether the line is radial.
_SCALES = {
    False: "Distances are in percent of the faulted section.",
    True: "On a feeder, distances are in percent of the way to its furthest end, and are those of the listed "
    "place that is nearest the fault.",
}


class _Counted(NamedTuple):
    heading: str
    meaning: str
    holds: Callable[[Row], bool]


_COUNTED = (
    _Counted(
        "Not picked up",
        "The first relay did not pick up within four cycles. That fails a case only with --max-pick-up-ms.",
        missed_pick_up,
    ),
    _Counted("Unknown", "The relay could not say where the fault is.", lambda row: row.verdict == "unknown"),
    _Counted(
        "No answer from the reference",
        "Only the truth checks the relay here.",
        lambda row: row.reference_verdict == "unknown",
    ),
)


def as_html(outcomes: Sequence[Outcome], campaigns: Sequence[Campaign]) -> str:
    """One campaign for each method. Several are first set side by side."""
    sheets = (files("faultloc.reports") / "templates" / "base.css", files(__package__) / "page.css")
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
        f"<title>{escape(outcomes[0].title)}</title>",
        f"<style>{''.join(sheet.read_text() for sheet in sheets)}</style></head><body>",
    ]
    pairs = list(zip(outcomes, campaigns, strict=True))
    if len(pairs) > 1:
        summaries = {campaign.choice.name: summarise(one.rows, one.tolerances) for one, campaign in pairs}
        parts += ["<h1>The methods side by side</h1>", _table(wording.side_by_side(summaries), "figures")]
    for outcome, campaign in pairs:
        parts += _of_one_method(outcome, campaign)
    return "\n".join([*parts, "</body></html>\n"])


def _of_one_method(outcome: Outcome, campaign: Campaign) -> list[str]:
    summary = summarise(outcome.rows, outcome.tolerances)
    worst = outcome.tolerances.worst(outcome.rows, _LISTED)
    return [
        f'<h1 class="{"bad" if summary["failed"] else "good"}">{wording.headline(summary)}</h1>',
        f"<p>{escape(outcome.title)}. {wording.counts(summary)}</p>",
        _facts(_setting(outcome, campaign)),
        _table(wording.figures(summary), "figures"),
        f'<p class="note">{_scale(campaign)} {_limits(outcome.tolerances)}</p>',
        f'<p class="note">{escape(wording.tve_note(summary, outcome.tolerances))}</p>',
        _errors(outcome),
        _pick_up(outcome),
        "<h2>Fault type and verdict</h2>",
        _confusion([row for row in outcome.rows if not (row.true_earth_fault or row.true_finding)]),
        _confusion([row for row in outcome.rows if row.true_earth_fault or row.true_finding]),
        _failures(outcome, worst[: summary["failed"]], summary["failed"]),
        *(_named(outcome, kind) for kind in _COUNTED),
        '<h2>Worst cases</h2><p class="note">The shaded stretch is the window that the relay fitted.</p>',
        *(_case(outcome, row, campaign.cases) for row in worst[:_DRAWN]),
    ]


def _setting(outcome: Outcome, campaign: Campaign) -> list[tuple[str, str]]:
    """When, what was tested, and on which lines."""
    own = f"faultloc {version('faultloc')}, source {code_digest()[:8]}"
    firmware = own if Rig(campaign.on).is_unlimited else f"As installed, and tested by {own}"
    relays = sorted({row.relay for row in outcome.rows if row.relay})
    lines = dict.fromkeys(_line(line) for line, _ in campaign.cases.setups())
    now = f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    return [("Date", now), ("Firmware", "; ".join([firmware, *relays])), *(("Line", text) for text in lines)]


def _scale(campaign: Campaign) -> str:
    kinds = {line.radial for line, _ in campaign.cases.setups()}
    return " ".join(_SCALES[radial] for radial in sorted(kinds))


def _line(line: Line) -> str:
    if line.radial:
        length = f"{furthest_km(line) / km_per_unit(line):g} {line.unit} to its furthest end"
        earthing = f"{line.earthing} earthing" if line.earthing else "earthing not given"
        parts = [f"a feeder of {len(line.sections)} sections", length, earthing]
    else:
        parts = [f"{one.name} {one.length_km / km_per_unit(line):g} {line.unit}" for one in line.sections]
    return ", ".join([spelt(line.voltage_kv, "kV"), f"{line.frequency_hz} Hz", *parts])


def _facts(pairs: Iterable[tuple[str, str]]) -> str:
    return "<dl>" + "".join(f"<dt>{name}</dt><dd>{escape(text)}</dd>" for name, text in pairs) + "</dl>"


def _table(rows: Iterable[Sequence[str]], kind: str) -> str:
    headings, *body = (list(map(escape, row)) for row in rows)
    lines = ["<tr>" + "".join(f"<th>{cell}</th>" for cell in headings) + "</tr>"]
    # base.css shows a cell's label when a table stacks on a phone.
    labels = ["", *(f' data-label="{heading}"' if "stacks" in kind else "" for heading in headings[1:])]
    for row in body:
        cells = (f"<td{label}>{cell}</td>" for label, cell in zip(labels, row, strict=True))
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f'<div class="wide"><table class="{kind}">{"".join(lines)}</table></div>' if body else ""


def _image(figure: Figure, description: str) -> str:
    content = base64.b64encode(png(figure)).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{content}">'


def _limits(tolerances: Tolerances) -> str:
    limits = {
        "{:g} % from the truth": tolerances.max_error_percent,
        "{:g} % from the reference": tolerances.max_disagreement_percent,
        "{:g} % TVE": tolerances.max_tve_percent,
        "{:g} ms to pick up": tolerances.max_pick_up_ms,
    }
    named = ", ".join(words.format(limit) for words, limit in limits.items() if limit is not None)
    return f"Tolerances: {named or 'none'}." + " An unknown verdict passes." * tolerances.allow_unknown


def _against(rows: Sequence[Row]) -> dict[str, list[float | None]]:
    resistance = {"Fault resistance (Ω)": [row.true_ohm for row in rows]}
    if _on_feeders(rows):
        return {
            "True distance from the substation (km)": [row.true_substation_km for row in rows]
        } | resistance
    return {"True distance along the section (km)": [row.true_km for row in rows]} | resistance


def _on_feeders(rows: Sequence[Row]) -> bool:
    return all(row.true_substation_km is not None for row in rows)


def _pick_up(outcome: Outcome) -> str:
    rows = [row for row in outcome.rows if row.pick_up_timed and row.true_km is not None]
    if not rows:
        return ""
    figure = pick_up_figure(
        _against(rows), [row.pick_up_ms for row in rows], outcome.tolerances.max_pick_up_ms
    )
    return "<h2>Pick-up</h2>" + _image(figure, "Pick-up time against distance and resistance")


def _errors(outcome: Outcome) -> str:
    """An earth fault that rightly has no place is left out."""
    rows = [row for row in outcome.rows if row.true_km is not None]
    rows = [row for row in rows if row.error_percent is not None or outcome.tolerances.failures(row)]
    if not rows:
        return ""
    figure = error_figure(
        _against(rows),
        [row.error_percent for row in rows],
        [row.reference_error_percent for row in rows],
        [bool(outcome.tolerances.failures(row)) for row in rows],
        outcome.tolerances.max_error_percent,
        "feeder" if _on_feeders(rows) else "section",
    )
    return "<h2>Distance error</h2>" + _image(figure, "Distance error against distance and resistance")


def _classes(row: Row) -> tuple[str, str, bool]:
    """What happened, what the relay said, and if that was right. A fault on the line goes by its type."""
    right = row.true_verdict.split("|")
    true = " or ".join(row.true_type.split("|") if "internal" in right and row.true_type else right)
    said = (row.verdict == "internal" and row.fault_type) or row.verdict or "no answer"
    if row.true_earth_fault:
        said = row.earth_fault or said
        return f"earth fault {row.true_earth_fault}", said, row.earth_fault_is_right()
    if row.true_finding:
        is_named = row.true_finding in row.findings.split()
        return row.true_finding, row.true_finding if is_named else said, is_named
    return true, said, row.verdict in right and (row.verdict != "internal" or row.type_is_right)


def _confusion(rows: Sequence[Row]) -> str:
    if not rows:
        return ""
    classes = list(map(_classes, rows))
    counts = Counter((true, said) for true, said, _ in classes)
    marks = {(true, said): "right" if right else "wrong" for true, said, right in classes}
    order = {name: place for place, name in enumerate((*FAULT_TYPES, *_OFF_THE_LINE))}
    truths, answers = (
        sorted(set(names), key=lambda name: (order.get(name, len(order)), name))
        for names in zip(*counts, strict=True)
    )
    lines = [
        "<tr><th>Truth ↓ Relay →</th>" + "".join(f"<th>{escape(said)}</th>" for said in answers) + "</tr>"
    ]
    for true in truths:
        cells = (
            f'<td class="{marks.get((true, said), "")}">{counts[true, said] or ""}</td>' for said in answers
        )
        lines.append(f"<tr><th>{escape(true)}</th>{''.join(cells)}</tr>")
    return f'<div class="wide"><table class="confusion">{"".join(lines)}</table></div>'


def _failures(outcome: Outcome, listed: Sequence[Row], failed: int) -> str:
    if not failed:
        return ""
    rows = [
        (row.case, wording.truth(row), wording.relay(row), "; ".join(outcome.tolerances.failures(row)))
        for row in listed
    ]
    more = f"These are the worst {len(listed)} of {failed:,}; --csv lists all. " * (failed > len(listed))
    return _cases(outcome, "Failures", more, listed[0], "Why it failed", rows)


def _named(outcome: Outcome, kind: _Counted) -> str:
    """The cases behind one of the headline's counts. They may have passed, and be in no other list."""
    found = list(filter(kind.holds, outcome.rows))
    if not found:
        return ""
    rows = [
        (
            row.case,
            wording.truth(row),
            wording.relay(row),
            "failed" if outcome.tolerances.failures(row) else "passed",
        )
        for row in found[:_LISTED]
    ]
    more = f"These are the first {len(rows)} of {len(found):,}; --csv lists all. " * (len(found) > len(rows))
    return _cases(outcome, kind.heading, f"{kind.meaning} {more}", found[0], "Outcome", rows)


def _cases(
    outcome: Outcome, heading: str, note: str, first: Row, last_column: str, rows: Sequence[Sequence[str]]
) -> str:
    return (
        f'<h2>{heading}</h2><p class="note">{note}To replay one, put its case at the end of</p>'
        f"<pre>{escape(outcome.replay(first))}</pre>"
        + _table([("Case", "Truth", "Relay", last_column), *rows], "cases stacks")
    )


def _case(outcome: Outcome, row: Row, cases: Cases) -> str:
    """Its waveforms are made again, since a campaign keeps none."""
    verdict = "; ".join(outcome.tolerances.failures(row)) or "passed"
    trial = next(cases.trials([row.number]))
    try:
        figure = waveform_figure(Request(trial.line, trial.records).waveforms, row.windows_ns)
        picture = _image(figure, f"Voltages and currents of case {row.case}")
    except InputError:
        picture = "<p>Its records cannot be read.</p>"
    return (
        f"<section><h3>Case {escape(row.case)}: {escape(verdict)}</h3>{_facts(wording.details(row))}"
        f"<pre>{escape(outcome.replay(row))}</pre>{picture}</section>"
    )
