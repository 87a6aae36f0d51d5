"""A disturbance's answer together with the measurements behind it, in JSON's types."""

from ufault.evidence.evidence import UNCLEAR
from ufault.model.finding import Finding
from ufault.model.measurement import BY_DFT, OPENED, Measurement
from ufault.pipeline.answer import Answer
from ufault.runtime import borrowed, const
from ufault.verdict.decide import INTERNAL, NONE, UNKNOWN
from ufault.verdict.location import Stretch

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    Report = dict[str, Any]

_ACB_NAMES = {"BG": "CG", "CG": "BG", "AB": "CA", "CA": "AB", "ABG": "CAG", "CAG": "ABG"}


def report(answer: Answer, measured: list[Measurement]) -> "Report":
    """Until `worded`, its warnings are bare findings and its reason a code."""
    location = answer.location
    found = _without_a_place(measured, answer.verdict, location.method, _each_once(answer.findings))
    found["reason"] = location.reason
    found["fault_type"] = _fault_type(answer)
    side = answer.evidence.earth_fault
    if side and found["fault_type"]:
        found["earth_fault"] = {
            "phase": found["fault_type"][0],
            "direction": UNKNOWN if side == UNCLEAR else side,
        }
    was_named = not location.reason
    if location.place and (answer.verdict == INTERNAL or (was_named and answer.verdict != NONE)):
        found.update(_place(location.place))
        found["other_places"] = [_place(other) for other in location.other_places]
        found["resistance_ohm"] = location.resistance_ohm
        found["indices"] = location.indices
        if location.fault_current_a:
            found["fault_current_a"] = location.fault_current_a
    return found


def unlocated(measured: Measurement, why: Finding) -> "Report":
    return _without_a_place([measured], UNKNOWN, "auto", [why])


def _without_a_place(
    measured: list[Measurement], verdict: str, method: str, findings: list[Finding]
) -> "Report":
    return {
        "verdict": verdict,
        "method": method,
        "reason": None,
        "fault_type": None,
        "section": None,
        "distance_km": None,
        "interval_km": None,
        "other_places": [],
        "resistance_ohm": None,
        "indices": None,
        "phasors": "dft" if measured[0].flags & BY_DFT else "fit",
        "warnings": findings,
        "size_a": max(one.size_a() for one in measured),
        "opened": any(one.flags & OPENED for one in measured),
        "opened_at": [one.terminal for one in measured if one.flags & OPENED],
        "terminals": {one.terminal: _terminal(one) for one in measured},
    }


def _fault_type(answer: Answer) -> str | None:
    """By the record's own phase names."""
    name = answer.location.fault_type or answer.evidence.fault_type
    if answer.verdict == NONE or not name:
        return None
    return _ACB_NAMES.get(name, name) if (answer.given.ends or answer.given.recorded)[0].acb else name


def _place(stretch: Stretch) -> "Report":
    interval_km = [stretch.low_km, stretch.high_km]
    found = {"section": stretch.section.name, "distance_km": stretch.km, "interval_km": interval_km}
    if stretch.substation_km is not None:
        found["substation_km"] = stretch.substation_km
    return found


def pairs(phasors: list[complex] | None) -> list[list[float]] | None:
    return [[z.real, z.imag] for z in phasors] if phasors else None


def _terminal(measured: Measurement) -> "Report":
    return {
        "time_ns": measured.time_ns,
        "frequency_hz": measured.frequency_hz,
        "window": list(measured.window),
        "duration": measured.duration,
        "cleared": measured.is_cleared(),
        "pre": pairs(measured.pre),
        "fault": pairs(measured.fault),
    }


def _each_once(findings: list[Finding]) -> list[Finding]:
    said = [(finding.code, finding.terminal, finding.values) for finding in findings]
    return [finding for k, finding in enumerate(findings) if said.index(said[k]) == k]


def worded(found: "Report") -> "Report":
    """Gives a report its sentences. A board then forgets them again, to leave their room free."""
    if "findings" in found:
        return found
    words = borrowed("ufault.verdict.sentences")
    findings = []
    for finding in found["warnings"]:
        text = words.SENTENCES[finding.code].format(widens_km=finding.widens_km, **finding.values)
        if finding.terminal:
            text = finding.terminal + ": " + text
        findings.append({"code": finding.code, "terminal": finding.terminal, "text": text})
    found["reason"] = words.REASONS.get(found["reason"])
    found["findings"] = findings
    found["warnings"] = [finding["text"] for finding in findings]
    return found
