"""One end's phasors as fitted and at any instant, and the impedance that a distance relay there would see."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np

from faultloc.analysis.float_fit import fit
from faultloc.lines.line import Line
from faultloc.records.waveforms import SAMPLES_PER_CYCLE
from faultloc.reports.diagram import way_km
from faultloc.reports.ends import ShownEnd, Unit, unit_for
from faultloc.reports.figures import BLUE, INK, RED
from faultloc.reports.page.plots import Plot, axis, label, packed, plot
from faultloc.reports.track import STEP_SAMPLES, WINDOW_SAMPLES
from faultloc.result import Phasors, Result
from ufault.model.measurement import CHANNELS
from ufault.model.sequence import Loop, to_sequence
from ufault.phasors.measure import offsets

_HEIGHT_PX = 340
_LOCUS_CYCLES = 12
_DIGITS = 4  # of the largest voltage and the largest current


def _turned(phasors: Phasors) -> tuple[list[complex], list[complex]]:
    """Before and during the fault, with VA before it at 0°."""
    turn = cmath.rect(1, cmath.phase((phasors.pre or phasors.fault)[0]))
    return [one / turn for one in (phasors.pre or ())[:6]], [one / turn for one in phasors.fault[:6]]


def _decimals(largest: float) -> int:
    return max(_DIGITS - len(f"{largest:.0f}"), 0)


def _format(values: np.ndarray, base: str) -> tuple[Unit, int]:
    unit = unit_for(values, base)
    return unit, _decimals(np.abs(values).max() / unit.size)


def _polar(z: complex, unit: Unit, decimals: int) -> str:
    """What rounds to nothing has no angle."""
    size = round(abs(z) / unit.size, decimals)
    angle = f" ∠ {round(math.degrees(cmath.phase(z)))}°" if size else ""
    return f"{size:.{decimals}f} {unit.name}{angle}"


def table(phasors: Phasors) -> list[tuple[str, ...]]:
    """Headings first."""
    both = np.array([one[:6] for one in (phasors.pre, phasors.fault) if one])
    volt, ampere = (_format(both[:, kind], base) for kind, base in ((slice(3), "V"), (slice(3, 6), "A")))
    formats = 2 * (3 * [volt] + 3 * [ampere])

    def cells(values: list[complex]) -> list[str]:
        if not values:
            return [""] * len(formats)
        return [_polar(z, *form) for z, form in zip(values + to_sequence(values), formats, strict=True)]

    names = (*CHANNELS[:6], "V0", "V1", "V2", "I0", "I1", "I2")
    return [("RMS", "Before", "Fault"), *zip(names, *map(cells, _turned(phasors)), strict=True)]


def at_any_instant(end: ShownEnd, first_trace: int) -> dict[str, Any]:
    """What instant.js needs to find phasors in the six traces from `first_trace`, turned as the table's are.

    The ends' inceptions may be a sample or two apart, so angles between two ends would mean little.
    """
    cycles, measured = end.waveforms.phasors(), end.phasors
    if measured:
        frequency_hz, va, va_ns = measured.frequency_hz, (measured.pre or measured.fault)[0], measured.time_ns
    else:
        frequency_hz, va, va_ns = end.waveforms.frequency_hz, cycles[0, :1].sum(), end.waveforms.start_ns
    kinds = {}
    for kind, first, unit in zip("VI", (0, 3), end.units(), strict=True):
        largest = float(np.abs(cycles[first : first + 3]).max(initial=0)) / unit.size or 1.0
        traces = [first_trace + first + phase for phase in range(3)]
        kinds[kind] = {
            "traces": traces,
            "unit": unit.name,
            "largest": largest,
            "decimals": _decimals(largest),
        }
    return {
        "name": end.name,
        "cycle_samples": SAMPLES_PER_CYCLE,
        "frequency_hz": frequency_hz,
        "reference_rad": cmath.phase(va) - math.tau * frequency_hz * end.ms(va_ns) / 1e3,
        "kinds": kinds,
    }


def loop_ohm(end: ShownEnd, fault_type: str, k0: complex) -> tuple[np.ndarray, np.ndarray]:
    """The end of each sliding window in ms, and the faulted loop's impedance in it, from load to fault."""
    assert end.phasors
    waveforms, phasors, loop = end.waveforms, end.phasors, Loop(fault_type)
    origin = waveforms.row(phasors.time_ns)
    last = min(phasors.window[1], _LOCUS_CYCLES * SAMPLES_PER_CYCLE, waveforms.samples.shape[1] - origin)
    stops = np.arange(max(0, WINDOW_SAMPLES - origin), last + 1, STEP_SAMPLES)
    ohms = []
    for stop in stops:
        window = (stop - WINDOW_SAMPLES, stop)
        found = fit(waveforms, phasors.time_ns, phasors.frequency_hz, window, offsets(WINDOW_SAMPLES))
        (v, i), p, q = (found[:3], found[3:6]), loop.phases[0], loop.phases[-1]
        volts, amperes = (v[p], i[p] + k0 * i.sum()) if loop.single else (v[p] - v[q], i[p] - i[q])
        ohms.append(volts / amperes if amperes else np.nan)
    return end.ms(phasors.time_ns) + stops * 1e3 / waveforms.rate_hz, np.array(ohms, complex)


def locus(end: ShownEnd, fault_type: str, line: Line | None, result: Result | None) -> Plot:
    """With no line there is no k0, so a ground loop is the phase's voltage over its own current."""
    way, fault_km = way_km(line, end.name, result) if line else ([], None)
    kms = np.cumsum([0, *(section.length_km for section in way)])
    z1 = np.cumsum([0j, *(section.z1_ohm_per_km * section.length_km for section in way)])
    z0 = sum(section.z0_ohm_per_km * section.length_km for section in way)
    time_ms, ohms = loop_ohm(end, fault_type, (z0 / z1[-1] - 1) / 3 if way else 0)
    hover = "%{x:.1f} + j%{y:.1f} Ω at %{customdata:.0f} ms"
    traces = [
        _curve(f"{fault_type} loop", ohms, BLUE) | {"customdata": packed(time_ms), "hovertemplate": hover}
    ]
    if way:
        traces.append(_curve("line", z1, INK) | {"line": {"color": INK, "width": 3}})
    if fault_km is not None:
        cross = {"mode": "markers", "marker": {"symbol": "x", "size": 11, "color": RED}}
        traces.append(_curve("answer", np.interp([fault_km], kms, z1), RED) | cross)
    # The load lies far off, so the view holds the line and the locus's last third.
    shown = np.concatenate([z1, np.nan_to_num(ohms[len(ohms) * 2 // 3 :])])
    middle = complex(shown.real.min() + shown.real.max(), shown.imag.min() + shown.imag.max()) / 2
    half = 1.3 * float(np.abs(shown - middle).max()) or 1
    x = axis("R (primary Ω)", range=[middle.real - half, middle.real + half])
    y = axis("X (primary Ω)", range=[middle.imag - half, middle.imag + half], scaleanchor="x")
    return plot(traces, _HEIGHT_PX, xaxis=x, yaxis=y)


def _curve(name: str, ohms: np.ndarray, colour: str) -> dict[str, Any]:
    points = {"x": packed(ohms.real), "y": packed(ohms.imag), "mode": "lines+markers"}
    return points | {"name": label(name), "line": {"color": colour, "width": 1}, "marker": {"size": 4}}
