"""Fills the templates. Jinja escapes every value, so names from records stay text."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from faultloc.analysis.given import Given
from faultloc.analysis.inspection import Examination
from faultloc.analysis.request import Request
from faultloc.errors import InputError
from faultloc.files.outputs import write_output
from faultloc.lines.line import Line
from faultloc.reports import event_list
from faultloc.reports.ends import ShownEnd, is_faint, shown_ends, view_ms, window_ns
from faultloc.reports.figures import BLUE, RED
from faultloc.reports.inspection_wording import record_facts
from faultloc.reports.page import oscillogram, phasors
from faultloc.reports.page.crew import crew_values
from faultloc.reports.page.plots import PHASE_COLOURS, Plot, axis, packed, plot
from faultloc.reports.places import is_on_the_line
from faultloc.reports.track import TIME_TITLE, distance_track, track_name, view_km
from faultloc.reports.waveforms import FROM_INCEPTION, FROM_START
from faultloc.reports.waves import wave_values
from faultloc.reports.wording import Wording, km_per_unit
from faultloc.result import Result

if TYPE_CHECKING:
    from jinja2 import Environment

    from faultloc.analysis.scanning.events import Progress, Scan

_LIBRARY = "plotly.min.js"
_EVENT_PAGE = re.compile(r"event-\d{4,}\.html")


def check_page(path: Path) -> None:
    """A record named here by a slip would be overwritten."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: --report writes a page. End the name in .html.")


def save_page(page: str, path: Path) -> None:
    write_output(path, page.encode(errors="backslashreplace"))


@functools.cache
def templates() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("faultloc.reports", "templates")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def _library() -> str:
    return files("plotly").joinpath("package_data", _LIBRARY).read_text(encoding="utf-8")


def _render(
    template: str,
    drawn: oscillogram.Oscillogram,
    ends: list[dict[str, Any]],
    track: Plot | None,
    in_scan: bool,
    **values: Any,
) -> str:
    plots = {"waveforms": drawn.waveforms, "status": drawn.status.bars, "status-axis": drawn.status.time_axis}
    plots["track"] = track
    for k, end in enumerate(ends):
        plots[f"locus-{k}"] = end["locus"]
    shown = {name: one for name, one in plots.items() if one}
    library = None if in_scan else _library()
    return (
        templates()
        .get_template(template)
        .render(values, drawn=drawn, ends=ends, plots=shown, library=library, phase_colours=PHASE_COLOURS)
    )


def _measured(
    end: ShownEnd, fault_type: str | None, line: Line | None, result: Result | None
) -> dict[str, Any]:
    assert end.phasors
    has_locus = not is_faint(line, end.earth_fault, fault_type)
    return {
        "name": end.name,
        "states": end.states_ms(),
        "window_ms": end.window_ms(),
        "table": phasors.table(end.phasors),
        "locus": phasors.locus(end, fault_type, line, result) if fault_type and has_locus else None,
    }


def given_page(given: Given, result: Result, in_scan: bool = False) -> str:
    """As `location_page`, for an answer that may have read travelling waves."""
    waves = wave_values(given, result) if result.waves else None
    if given.ordinary:
        return location_page(given.ordinary, result, in_scan, waves)
    values = _summary(Wording(given.line, result))
    return templates().get_template("waves.html").render(values, waves=waves, library=not in_scan)


def _summary(words: Wording) -> dict[str, Any]:
    return {
        "words": words,
        "result": words.result,
        "is_alarm": is_on_the_line(words.result),
        **crew_values(words),
    }


def location_page(
    request: Request, result: Result, in_scan: bool = False, waves: dict[str, Any] | None = None
) -> str:
    """`result` is the described answer to `request`. A scan's pages share one copy of plotly.js."""
    ends, words = shown_ends(request, result), Wording(request.line, result)
    title = FROM_INCEPTION if result.terminals else FROM_START
    drawn = oscillogram.of_ends(ends, view_ms(ends), title)
    measured = [_measured(end, result.fault_type, request.line, result) for end in ends if end.phasors]
    template = "waves.html" if waves else "location.html"
    return _render(template, drawn, measured, _track(request, words), in_scan, waves=waves, **_summary(words))


def _track(request: Request, words: Wording) -> Plot | None:
    result, scale = words.result, km_per_unit(words.line)
    if words.section is None or result.distance_km is None or result.interval_km is None:
        return None
    time_ms, km = np.array(distance_track(request, result)).reshape(-1, 2).T
    sliding = {
        "name": track_name(result),
        "x": packed(time_ms),
        "y": packed(km / scale),
        "mode": "lines+markers",
    }
    low, high, answer = np.array([*result.interval_km, result.distance_km]) / scale
    wide = {"xref": "paper", "x0": 0, "x1": 1, "showlegend": True, "layer": "below"}
    band = {"type": "rect", "name": "search", "fillcolor": RED, "opacity": 0.15, "line": {"width": 0}}
    level = {"type": "line", "name": "answer", "line": {"color": RED, "width": 1.5}}
    view = [edge / scale for edge in view_km(result, words.section, km)]
    return plot(
        [sliding | {"line": {"color": BLUE, "width": 1}, "marker": {"size": 4}}],
        300,
        xaxis=axis(TIME_TITLE, rangemode="tozero"),
        yaxis=axis(f"{words.line.unit} from {words.section.start}", range=view),
        shapes=[wide | band | {"y0": low, "y1": high}, wide | level | {"y0": answer, "y1": answer}],
        showlegend=True,
    )


def record_page(examined: Examination, headline: str = "", trips: Sequence[Sequence[str]] = ()) -> str:
    """`trips` is a table of what a relay did with the record, and `headline` sums that up."""
    found, record, waveforms, measured = (
        examined.inspection,
        examined.record,
        examined.waveforms,
        examined.phasors,
    )
    ends = []
    if waveforms is None:
        drawn = oscillogram.of_channels(record, FROM_START)
    else:
        window = window_ns(measured, waveforms.frequency_hz) if measured else ()
        zero_ns = record.start_ns + round(float(record.time_s[0]) * 1e9)
        name, earth_fault = examined.terminal or "", found.earth_fault is not None
        end = ShownEnd(name, waveforms, zero_ns, window, examined.states, measured, record, earth_fault)
        drawn = oscillogram.of_ends([end], view_ms([end]), FROM_START)
        ends = [_measured(end, found.fault_type, examined.line, None)] if measured else []
    values = {"name": record.name, "facts": record_facts(found), "found": found, "line": examined.line}
    return _render("record.html", drawn, ends, None, False, headline=headline, trips=trips, **values)


def save_scan(found: Scan, folder: Path, progress: Progress = lambda items, _: items) -> None:
    """An index, and a page for each event. An earlier scan's pages go, lest one pass for new."""
    for path in folder.glob("event-*.html"):
        if _EVENT_PAGE.fullmatch(path.name) and path.is_file():
            path.unlink()
    save_page(_library(), folder / _LIBRARY)
    rows = []
    for number, event in enumerate(progress(found.events, "Writing"), 1):
        name = f"event-{number:04}.html"
        save_page(given_page(event.given(), event.result, True), folder / name)
        rows.append((name, is_on_the_line(event.result), event_list.cells(event)))
    unused = [(one.file, one.reason) for one in found.unused]
    values = {"summary": event_list.summary(found), "headings": event_list.HEADINGS, "unused": unused}
    save_page(templates().get_template("scan.html").render(values, rows=rows), folder / "index.html")
