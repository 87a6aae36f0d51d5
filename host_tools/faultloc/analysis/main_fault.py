"""Chooses the fault that a set of records is about, from the answers to all their disturbances."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from faultloc.result import Finding, Phasors, Report, Result
from ufault.model.measurement import stopped
from ufault.pipeline.pairing import MAIN_SHARE, Disturbance, main_ones


def main_faults(reports: Sequence[Report]) -> list[int]:
    """Of one terminal's reports, those that can be of the record's first fault."""
    if all(report["verdict"] == "none" for report in reports):
        return []
    shared = [name for name in reports[0]["terminals"] if all(name in one["terminals"] for one in reports)]
    rows = []
    for report in reports:
        pre = Phasors.from_report(report["terminals"][min(shared)]).pre
        size_a = 0 if report["verdict"] == "none" else report["size_a"]
        rows.append(Disturbance(size_a, report.get("opened", False), pre))
    return [k for k in main_ones(rows) if reports[k]["verdict"] != "none"]


def first_fault(reports: Sequence[Report]) -> Report | None:
    """The first main fault. One outside the line gives way to a later one on it, and so does an earth fault
    with no place. A refused one does not."""
    main = [reports[k] for k in main_faults(reports)]
    if not main:
        return None
    if main[0].get("earth_fault") and main[0]["verdict"] != "internal":
        # Its strikes are one fault, and a later one may show the side that the first did not.
        strikes = [report for report in reports if _is_the_same_earth_fault(report, main[0])]
        sided = [report for report in strikes if report["earth_fault"]["direction"] != "unknown"]
        forward = [report for report in sided if report["earth_fault"]["direction"] == "forward"]
        main[0] = (forward or sided or strikes)[0]
    inside = [report for report in main if report["verdict"] == "internal"]
    gives_way = main[0]["verdict"] == "external" or (main[0].get("earth_fault") and not main[0]["section"])
    return inside[0] if inside and gives_way else main[0]


def _is_the_same_earth_fault(one: Report, other: Report) -> bool:
    phases = [(report.get("earth_fault") or {}).get("phase") for report in (one, other)]
    return phases[0] is not None and phases[0] == phases[1]


def main_result(
    terminals: Sequence[str], method: str, phasors: str, reports_of: Callable[[str], list[Report]]
) -> Result:
    """The fault that a set of records is about. `reports_of` answers each disturbance that a terminal saw.

    The first terminal that saw a fault leads: one with no source behind it may see nothing.
    """
    for terminal in terminals:
        reports = reports_of(terminal)
        if main := first_fault(reports):
            others = [
                report for report in reports if report is not main and _is_another(report, main, terminal)
            ]
            earth_fault = first_fault(
                [one for one in reports if one.get("earth_fault") and not one["section"]]
            )
            if earth_fault and not _is_the_same_earth_fault(earth_fault, main):
                others.append(earth_fault)
                main = main | {"earth_fault": main.get("earth_fault") or earth_fault["earth_fault"]}
            found = [Finding("another-fault", None, _also(report, main, terminal)) for report in others]
            for name in terminals:
                if name not in main["terminals"]:
                    text = f"{name}: its record does not show this event; was its breaker open?"
                    found.append(Finding("not-in-record", name, text))
            return Result.from_report(main).noting(found)
    return Result("none", method, phasors=phasors)


def _is_another(report: Report, main: Report, terminal: str) -> bool:
    """Whether a disturbance is a fault of its own, and worth naming."""
    if _is_open_conductor(report):
        return not _is_open_conductor(main)
    if report["verdict"] not in ("internal", "external") or (
        report.get("earth_fault") and not report["section"]
    ):
        return False
    if _is_a_reclose(report, main, terminal):
        # With a pole open beforehand, the evidence is poor. Only a place elsewhere on the line is news.
        return report["verdict"] == "internal" and not _overlaps(report, main)
    return bool(report["verdict"] == "internal" or report["size_a"] > MAIN_SHARE * main["size_a"])


def _is_open_conductor(report: Report) -> bool:
    return any(finding["code"] == "open-conductor" for finding in report.get("findings", ()))


def _is_a_reclose(report: Report, main: Report, terminal: str) -> bool:
    """Whether it comes after the main fault, and begins with a phase's current gone."""
    first, then = (Phasors.from_report(one["terminals"][terminal]) for one in (main, report))
    return then.time_ns > first.time_ns and stopped(first.pre or first.fault, then.pre)


def _overlaps(one: Report, other: Report) -> bool:
    if one["section"] != other["section"]:
        return False
    return bool(
        one["interval_km"][0] <= other["interval_km"][1] and other["interval_km"][0] <= one["interval_km"][1]
    )


def _also(report: Report, main: Report, terminal: str) -> str:
    late_s = (report["terminals"][terminal]["time_ns"] - main["terminals"][terminal]["time_ns"]) / 1e9
    place = f" at {report['distance_km']:.2f} km of {report['section']}" if report["section"] else ""
    when = f"{abs(late_s):.2f} s {'later' if late_s > 0 else 'earlier'}"
    if _is_open_conductor(report):
        return f"the record also shows a broken conductor or a blown fuse, {when}"
    return f"the record holds another fault {when}: {report['verdict']} {report['fault_type']}{place}"
