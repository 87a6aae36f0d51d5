"""Adds to an answer what the records and the route tell: when, each end's part, and the tower."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from faultloc.analysis import filtered, line_data, soft_saturation
from faultloc.analysis.missing_phases import within_reason
from faultloc.analysis.missing_residual import without_guesses
from faultloc.analysis.request import Request
from faultloc.analysis.timeline import clearing_ns, timeline
from faultloc.lines.distances import apart_km, place_of
from faultloc.lines.line import Line
from faultloc.records import Record
from faultloc.records.record import is_dated
from faultloc.result import EndSummary, Finding, OtherPlace, Result, RoutePlace

# Of the largest end's current. An end that gives less has no source, and does not keep the fault alive.
_FEEDING_SHARE = 0.1


def iso_time(time_ns: int) -> str | None:
    if not is_dated(time_ns):
        return None
    return (datetime(1970, 1, 1) + timedelta(microseconds=time_ns // 1000)).isoformat("T", "milliseconds")


def described(request: Request, result: Result) -> Result:
    """`result` is the answer to `request`, from any target."""
    result = within_reason(request, without_guesses(request, result))
    result = soft_saturation.allowed_for(request, result)
    result = filtered.allowed_for(request, result)
    result = line_data.checked(request.line, request.records, result)
    ends = {name: _end(request, result, name) for name in request.line.terminals if name in request.waveforms}
    return placed(request.line, with_ends(result, ends))


def with_ends(result: Result, ends: dict[str, EndSummary]) -> Result:
    """And with the time and the duration that follow from them. The first end with a date gives the time."""
    shown = [ends[name] for name in ends if name in result.terminals] or list(ends.values())
    time = next((end.time for end in shown if end.time), None)
    return replace(result, time=time, duration_ms=_duration_ms(shown), ends=ends)


def placed(line: Line, result: Result) -> Result:
    """With the distance from every terminal and the place on the route, for a fault on the line."""
    if result.verdict != "internal" or result.section is None or result.distance_km is None:
        return result
    fault = (result.section, result.distance_km)
    ends = {
        name: replace(
            result.ends.get(name, EndSummary()), distance_km=apart_km(line, place_of(line, name), fault)
        )
        for name in line.terminals
    }
    result = replace(result, ends=ends)
    stations = {name: end.station for name, end in ends.items() if end.station}
    route, findings = _on_its_route(line, result, stations)
    others = []
    for place in result.other_places:
        its_route, its_findings = _on_its_route(line, place, stations)
        others.append(replace(place, route=its_route))
        findings += its_findings
    return replace(result, route=route, other_places=tuple(others)).noting(findings)


def _on_its_route(
    line: Line, place: Result | OtherPlace, stations: Mapping[str, str]
) -> tuple[RoutePlace | None, list[Finding]]:
    """With what must be said about that route."""
    section = next((one for one in line.sections if one.name == place.section), None)
    if not (section and section.route) or place.distance_km is None:
        return None, []
    from faultloc.routes import read_route
    from faultloc.routes.findings import route_findings

    route = read_route(line, section)
    assert route
    interval_km = place.interval_km or (place.distance_km, place.distance_km)
    return route.place(place.distance_km, interval_km), list(route_findings(route, section, stations))


def _end(request: Request, result: Result, terminal: str) -> EndSummary:
    record = request.records.get(terminal)
    end = _from_header(request.line, record) if record else EndSummary()
    measured = result.terminals.get(terminal)
    if measured is None:
        return replace(end, time=None if result.terminals else iso_time(request.waveforms[terminal].start_ns))
    if request.line.unearthed and result.earth_fault and result.fault_type == f"{result.earth_fault.phase}G":
        return replace(end, time=iso_time(measured.time_ns))  # its current says nothing of how long it stood
    states = timeline(request, terminal, result)
    over_ns = clearing_ns(states)
    reclose = next((state for state in states if state.name == "reclose"), None)
    return replace(
        end,
        time=iso_time(measured.time_ns),
        current_a=max(map(abs, measured.fault[3:6])),
        clearing_ms=over_ns and (over_ns - measured.time_ns) / 1e6,
        opened=any(state.name == "pole open" and state.time_ns == over_ns for state in states),
        reclose_ms=(reclose.time_ns - measured.time_ns) / 1e6 if reclose else None,
        reclosed_onto=reclose.fault_type if reclose else None,
    )


def _from_header(line: Line, record: Record) -> EndSummary:
    end, relay = EndSummary(record.name, record.station or None), record.relay
    if relay is None:
        return end
    # On a tapped line, nothing says which far end the relay's own line length was set to.
    comparable = relay.length_unit or len(line.terminals) == 2
    relay_km = relay.distance_km(sum(section.length_km for section in line.sections)) if comparable else None
    return replace(end, relay_km=relay_km, relay_event=relay.event_type or None)


def _duration_ms(ends: list[EndSummary]) -> float | None:
    """Until the last end stopped feeding the fault. None if a record ends before that."""
    least_a = _FEEDING_SHARE * max(end.current_a or 0 for end in ends)
    times_ms = [end.clearing_ms for end in ends if (end.current_a or 0) >= least_a]
    return None if None in times_ms else max(time_ms or 0 for time_ms in times_ms)
