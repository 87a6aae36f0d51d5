"""Scales a record to a made-up line, so that the relay's code can judge it with no line file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from faultloc.analysis.measuring import stand_in_line
from faultloc.analysis.request import Request, line_model
from faultloc.lines.line import Line, Terminal
from faultloc.records.waveforms import SAMPLES_PER_CYCLE, Waveforms
from faultloc.result import Result
from ufault.model.measurement import Measurement
from ufault.pipeline import answering, reports

TERMINAL = "S"
_LIVE = 0.2  # of the record's peak voltage; a dead line has less induced on it
_LOAD = 0.3  # of the record's peak current
_NOTHING = 1e-30


@dataclass(frozen=True)
class StandIn:
    """`factors` turn each of the request's channels back into the record's own volts and amperes."""

    request: Request
    terminal: str = TERMINAL
    factors: tuple[float, ...] = (1,) * 6

    def nearest(self, time_ns: int) -> Measurement:
        """The disturbance that began then."""
        return min(self.request.measured(self.terminal), key=lambda one: abs(one.time_ns - time_ns))

    def answers(self) -> Iterator[Result]:
        """The relay's, to each disturbance in turn."""
        model = line_model(self.request.line)
        for one in self.request.measured(self.terminal):
            yield Result.from_report(reports.worded(reports.report(answering.answer(model, [one]), [one])))


def on_a_line(waveforms: Waveforms, rating_a: float | None) -> StandIn | None:
    """None if the record is dead.

    With no rating given, the load before the fault is taken for it, or else a tenth of the largest current.
    """
    volts, amperes = np.abs(waveforms.samples[:3]), np.abs(waveforms.samples[3:6])
    peak_v = float(np.percentile(volts, 99))
    first_v, first_a = volts[:, :SAMPLES_PER_CYCLE].max(), amperes[:, :SAMPLES_PER_CYCLE].max()
    if first_v > _LIVE * peak_v and first_a < _LOAD * amperes.max():
        peak_v = first_v  # it begins with load, at a voltage that the fault may far exceed
    rating_a = rating_a or max(first_a, 0.1 * amperes.max())
    if not (peak_v > _NOTHING and rating_a > _NOTHING):
        return None
    return _scaled(stand_in_line(waveforms.frequency_hz), waveforms, peak_v / np.sqrt(2), rating_a)


def on_a_feeder(waveforms: Waveforms, phase_v: float, earthing: str | None) -> StandIn:
    line = stand_in_line(waveforms.frequency_hz)
    feeder = replace(line, terminals={TERMINAL: Terminal()}, radial=True, earthing=earthing)
    return _scaled(feeder, waveforms, phase_v, float(np.abs(waveforms.samples[3:6]).max()) or 1)


def _scaled(line: Line, waveforms: Waveforms, phase_v: float, rating_a: float) -> StandIn:
    factors = np.repeat([phase_v / (1e3 * line.voltage_kv / np.sqrt(3)), rating_a / (line.rating_a or 1)], 3)
    scaled = replace(waveforms, samples=waveforms.samples[:6] / factors[:, None], usable=waveforms.usable[:6])
    return StandIn(Request(line, scaled), factors=tuple(factors.tolist()))
