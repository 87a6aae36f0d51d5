"""Locates a fault with the relay's own code, run in this process."""

from __future__ import annotations

import sys
from contextlib import nullcontext, redirect_stdout
from dataclasses import replace

from faultloc.analysis.describing import described, iso_time, placed
from faultloc.analysis.given import AnyRecords, Given, one_by_one
from faultloc.analysis.main_fault import main_result
from faultloc.analysis.method_choice import AnyMethod, choose
from faultloc.analysis.request import Request, line_model
from faultloc.analysis.sampling import Sampling
from faultloc.lines.file import load_line
from faultloc.lines.line import Line
from faultloc.records.recordings import Path
from faultloc.result import EndSummary, Report, Result
from faultloc.waves import METHOD as TRAVELLING_WAVE
from ufault.pipeline import pairing, reports
from ufault.pipeline.answering import answer


def locate(
    line: Line | Path,
    records: AnyRecords,
    method: AnyMethod = "auto",
    phasors: str = "fit",
    full_scale_a: float | None = None,
    adc_bits: int | None = None,
) -> Result:
    """Locate a fault from `records`: one for each terminal by name, or a list of them, or a lone one.

    A record is a file's path, a `Record` or `Waveforms`. One with no name goes to its station's terminal,
    and a lone one that has none to the first. `method` is a name, FILE.py:FUNCTION or a function.
    A terminal may have a list of two records: an ordinary one, and one of travelling waves.
    """
    line = line if isinstance(line, Line) else load_line(line)
    given = Given.of(line, one_by_one(records), Sampling(phasors, full_scale_a, adc_bits))
    if given.takes_waves(method):
        return with_waves(given, method)
    request = given.request()
    return described(request, on_host(request, method))


def with_waves(given: Given, method: AnyMethod = "auto", impedance: Result | None = None) -> Result:
    """`impedance` is the described answer from the ordinary records, if that is known already."""
    from faultloc.waves.locating import locate_by_waves

    if given.ordinary and not impedance:
        impedance = described(given.ordinary, on_host(given.ordinary, "auto"))
    result = locate_by_waves(given.line, list(given.waves.values()), impedance, method == TRAVELLING_WAVE)
    ends = {
        name: EndSummary(end.name, end.station or None, iso_time(end.time_ns))
        for name, end in given.waves.items()
    }
    if given.ordinary:
        ends |= {name: result.ends[name] for name in given.ordinary.waveforms}
    time = result.time or next((end.time for end in ends.values() if end.time), None)
    return placed(given.line, replace(result, ends=ends, time=time, route=None).noting(given.findings))


def on_host(request: Request, method: AnyMethod) -> Result:
    choice = choose(method)
    model, terminals = line_model(request.line), request.terminals(choice)
    measured = {name: request.measured(name) for name in terminals}

    def reports_of(terminal: str) -> list[Report]:
        own = measured[terminal]
        groups = [pairing.with_partners(one, own, measured) for one in own]
        return [reports.worded(reports.report(answer(model, group, asked), group)) for group in groups]

    # What a user's method prints must not end up in the JSON.
    with redirect_stdout(sys.stderr) if choice.is_users else nullcontext():
        asked = choice.for_host()
        result = main_result(terminals, choice.name, request.sampling.phasors, reports_of)
    return result.noting(request.findings)
