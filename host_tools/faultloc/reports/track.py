"""The distance that a short window gives as it slides through a fault."""

from __future__ import annotations

import copy

import numpy as np

from faultloc.analysis.float_fit import fit
from faultloc.analysis.request import Request, line_model
from faultloc.lines.line import Section
from faultloc.records.waveforms import SAMPLES_PER_CYCLE
from faultloc.result import Result
from ufault import methods
from ufault.model.measurement import Measurement
from ufault.phasors.measure import offsets
from ufault.phasors.timeline import SHORTEST
from ufault.pipeline.answering import answer
from ufault.pipeline.reports import report

WINDOW_SAMPLES = SHORTEST
STEP_SAMPLES = 4
TIME_TITLE = f"End of a {WINDOW_SAMPLES / SAMPLES_PER_CYCLE:g}-cycle window, from inception (ms)"


def distance_track(request: Request, result: Result) -> list[tuple[float, float]]:
    """Pairs of the window's end in ms from inception and km on the answer's section, by the answer's method.

    The distance is NaN where a window gives none, or one on another section. On a feeder, any place that
    a window lists will do, since branches that fit alike change ranks. A user's method is not run again for a
    picture, so `auto` stands in for it.
    """
    if result.section is None or not result.terminals:
        return []
    whole = [
        Measurement(name, one.time_ns, one.frequency_hz, list(one.pre or ()) or None, list(one.fault))
        for name, one in result.terminals.items()
    ]
    alone = [finding.terminal for finding in result.findings if finding.code == "surer-end"]
    whole = [one for one in whole if one.terminal in alone] or whole
    model, track = line_model(request.line), []
    method = methods.named(result.method) if result.method in methods.names() else None
    last = min(one.window[1] for one in result.terminals.values())
    for stop in range(WINDOW_SAMPLES, last + 1, STEP_SAMPLES):
        parts = [_over(request, one, stop) for one in whole]
        found = report(answer(model, parts, method), parts)
        listed = (found, *found["other_places"]) if request.line.radial else (found,)
        km = next((one["distance_km"] for one in listed if one["section"] == result.section), np.nan)
        track.append((1e3 * stop / (SAMPLES_PER_CYCLE * request.line.frequency_hz), km))
    return track


def track_name(result: Result) -> str:
    return "sliding" if result.method in methods.names() else "sliding, by auto"


def view_km(result: Result, section: Section, km: np.ndarray) -> tuple[float, float]:
    """The interval and most of the track. The first windows can be far off, and must not flatten the rest."""
    answer_km = result.distance_km or 0
    low_km, high_km = result.interval_km or (answer_km, answer_km)
    strays_km = np.abs(km[np.isfinite(km)] - answer_km)
    half_km = max(0.001 * section.length_km, 2 * np.percentile(strays_km, 80) if len(strays_km) else 0)
    return low_km - half_km, high_km + half_km


def _over(request: Request, whole: Measurement, stop: int) -> Measurement:
    found = copy.copy(whole)
    found.window = (stop - WINDOW_SAMPLES, stop)
    waveforms = request.waveforms[whole.terminal]
    found.fault = fit(waveforms, whole.time_ns, whole.frequency_hz, found.window, offsets(SHORTEST)).tolist()
    return found
