"""What the pictures and the page draw of one terminal, on a time axis that all the terminals share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from faultloc.analysis.request import Request
from faultloc.analysis.timeline import State, clearing_ns, timeline
from faultloc.lines.line import Line
from faultloc.records import Record
from faultloc.records.waveforms import SAMPLES_PER_CYCLE, Waveforms
from faultloc.result import Phasors, Result

_CYCLES_BEFORE, _CYCLES_AFTER = 2, 3
_LONGEST_CYCLES = 20  # in a first view; with more, single cycles cannot be told apart


def window_ns(measured: Phasors, nominal_hz: int) -> tuple[int, int]:
    """The fit window's two ends, by the terminal's own clock."""
    first, stop = (measured.time_ns + n * 10**9 // (SAMPLES_PER_CYCLE * nominal_hz) for n in measured.window)
    return first, stop


@dataclass(frozen=True)
class Unit:
    """`size` is in volts or amperes."""

    name: str
    size: float


def unit_for(values: ArrayLike, base: str) -> Unit:
    """Kilo, none or milli, by the largest value: a feeder's load is in amperes, and a bench's in less."""
    largest = float(np.abs(values).max())
    if largest >= 1e3:
        return Unit(f"k{base}", 1e3)
    return Unit(f"m{base}", 1e-3) if 0 < largest < 1 else Unit(base, 1.0)


@dataclass(frozen=True)
class ShownEnd:
    """Times count from `zero_ns` by this terminal's clock, and `window_ns` is the stretch that was fitted.

    `earth_fault` says that the neutral has moved, which the phase currents hardly show.
    """

    name: str
    waveforms: Waveforms
    zero_ns: int
    window_ns: Sequence[int] = ()
    states: Sequence[State] = ()
    phasors: Phasors | None = None
    record: Record | None = None
    earth_fault: bool = False

    def ms(self, time_ns: int) -> float:
        return (time_ns - self.zero_ns) / 1e6

    def time_ms(self) -> np.ndarray:
        steps = np.arange(self.waveforms.samples.shape[1])
        return self.ms(self.waveforms.start_ns) + steps * 1e3 / self.waveforms.rate_hz

    def units(self) -> tuple[Unit, Unit]:
        """Of the voltages and of the currents."""
        return unit_for(self.waveforms.samples[:3], "V"), unit_for(self.waveforms.samples[3:], "A")

    def residuals(self) -> list[tuple[str, Unit, np.ndarray]]:
        """For an earth fault: the neutral's voltage, and the residual current if it was recorded."""
        if not self.earth_fault:
            return []
        volts, amperes = self.waveforms.samples[:3].mean(axis=0), self.waveforms.samples[3:6].sum(axis=0)
        both = [("V0", unit_for(volts, "V"), volts), ("3I0", unit_for(amperes, "A"), amperes)]
        return both if self.waveforms.has_residual else both[:1]

    def window_ms(self) -> list[float]:
        return list(map(self.ms, self.window_ns))

    def states_ms(self) -> list[tuple[float, str]]:
        changes = (state for state in self.states if state.name != "load")
        return [(self.ms(one.time_ns), f"{one.name} {one.fault_type or ''}".strip()) for one in changes]


def is_faint(line: Line | None, earth_fault: bool, fault_type: str | None) -> bool:
    """An earth fault with no earthed neutral. Its phase carries mostly load, so that current tells neither
    the loop's impedance nor when the fault ended."""
    may_be_unearthed = line is None or line.unearthed
    return earth_fault and may_be_unearthed and fault_type in ("AG", "BG", "CG")


def shown_ends(request: Request, result: Result) -> list[ShownEnd]:
    """Each end counts from its own inception, since clocks are often wrong. One that saw no event follows
    another end's clock if its record covers that time, and otherwise counts from its start."""
    ends, earth_fault = [], result.earth_fault is not None
    for name, waveforms in request.waveforms.items():
        record = request.records.get(name)
        if phasors := result.terminals.get(name):
            window, states = window_ns(phasors, waveforms.frequency_hz), timeline(request, name, result)
            if is_faint(request.line, earth_fault, result.fault_type):
                states = [state for state in states if state.time_ns <= phasors.time_ns]
            ends.append(
                ShownEnd(name, waveforms, phasors.time_ns, window, states, phasors, record, earth_fault)
            )
        else:
            times_ns = (one.time_ns for one in result.terminals.values())
            covered = (ns for ns in times_ns if 0 <= waveforms.row(ns) < waveforms.samples.shape[1])
            zero_ns = next(covered, waveforms.start_ns)
            ends.append(ShownEnd(name, waveforms, zero_ns, record=record, earth_fault=earth_fault))
    return ends


def view_ms(ends: Sequence[ShownEnd]) -> tuple[float, float]:
    """From just before the fault until just after it ended, or with no fault all that was recorded."""
    first_ms, last_ms = min(end.time_ms()[0] for end in ends), max(end.time_ms()[-1] for end in ends)
    fitted = [end for end in ends if end.window_ns]
    if not fitted:
        return first_ms, last_ms
    cycle_ms = 1e3 / ends[0].waveforms.frequency_hz
    start_ms = min(end.ms(end.phasors.time_ns if end.phasors else end.window_ns[0]) for end in fitted)
    stop_ms = max(end.ms(max(end.window_ns[1], clearing_ns(end.states) or 0)) for end in fitted)
    stop_ms = min(stop_ms + _CYCLES_AFTER * cycle_ms, start_ms + _LONGEST_CYCLES * cycle_ms)
    return max(start_ms - _CYCLES_BEFORE * cycle_ms, first_ms), min(stop_ms, last_ms)
