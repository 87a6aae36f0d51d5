"""Finds an earth fault that draws little current in a record with no feeder's data.

The neutral's voltage tells when it began and ended. The relay's code tells its phase and its direction.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from faultloc.analysis import stand_in
from faultloc.analysis.timeline import State, clearing_ns
from faultloc.records.neutral import displaced, rotating
from faultloc.records.waveforms import HALF_CYCLE, SAMPLES_PER_CYCLE, Waveforms
from faultloc.result import EarthFault
from ufault.model.fault_type import ALONE

_CYCLES_BEFORE, _CYCLES_AFTER = 6, 10  # of the inception: as much as a relay captures
NEAR_NS = 60_000_000  # by which the neutral and the currents may differ on when something began
_RESTRIKE_S = 0.2  # an arc that strikes again within this time is the same fault


@dataclass(frozen=True)
class Episode:
    """Times are by the record's clock. `end_ns` is None if the fault outlasts the record."""

    fault: EarthFault
    start_ns: int
    end_ns: int | None

    @property
    def fault_type(self) -> str:
        return self.fault.phase + "G"

    def is_part_of_a_short_circuit(self, states: list[State]) -> bool:
        """Two phases to earth displace the neutral too, and a coil keeps it ringing once they clear."""
        k = _first_short_circuit(states)
        if k == len(states) or states[k].time_ns > self.start_ns + NEAR_NS / 2:
            return False
        over_ns = clearing_ns(states[k:])
        return over_ns is None or self.start_ns < over_ns + NEAR_NS

    def merged_into(self, states: list[State]) -> list[State]:
        """Where its current was large enough, `states` hold the fault already, and time it better. Otherwise
        its restrikes and the load's changes meanwhile are left out, but not a short circuit."""
        if any(s.fault_type == self.fault_type and abs(s.time_ns - self.start_ns) < NEAR_NS for s in states):
            return states
        k = _first_short_circuit(states)
        merged = [s for s in states[:k] if s.time_ns < self.start_ns - NEAR_NS * (s.name != "load")]
        merged.append(State("fault", self.start_ns, self.fault_type))
        if self.end_ns and not any(self.start_ns < s.time_ns < self.end_ns + NEAR_NS for s in states[k:]):
            merged.append(State("cleared", self.end_ns))
        return sorted(merged + states[k:], key=lambda state: state.time_ns)


def _first_short_circuit(states: list[State]) -> int:
    """Between phases. It is past the last state if there is none."""
    return next((k for k, s in enumerate(states) if s.fault_type and s.fault_type not in ALONE), len(states))


def first_earth_fault(waveforms: Waveforms, earthing: str | None) -> Episode | None:
    volts = waveforms.phasors()[:3]
    windows = np.flatnonzero(displaced(volts))
    if not len(windows):
        return None
    pauses = np.flatnonzero(np.diff(windows) * HALF_CYCLE > _RESTRIKE_S * waveforms.rate_hz)
    first, last = int(windows[0]), int(windows[pauses[0] if len(pauses) else -1])
    # A step shows when it is at a window's centre.
    row = (first + 1) * HALF_CYCLE if first else 0
    end_ns = waveforms.time_ns((last + 1) * HALF_CYCLE) if last < volts.shape[1] - 1 else None
    phase_v = float(rotating(volts)[0][first])
    if not waveforms.has_residual:  # two CTs' currents would only mislead, and with none there is no side
        waveforms = replace(waveforms, samples=np.pad(waveforms.samples[:3], ((0, 3), (0, 0))))

    # Where its beginning is too disturbed to judge, the state that follows still gives the phase.
    for first_row in (row - _CYCLES_BEFORE * SAMPLES_PER_CYCLE, row + HALF_CYCLE):
        part = _part(waveforms, max(first_row, 0), row + _CYCLES_AFTER * SAMPLES_PER_CYCLE)
        if fault := _by_relay(stand_in.on_a_feeder(part, phase_v, earthing)):
            return Episode(fault, waveforms.time_ns(row), end_ns)
    return None


def _part(waveforms: Waveforms, first: int, stop: int) -> Waveforms:
    return replace(
        waveforms,
        samples=waveforms.samples[:, first:stop],
        usable=waveforms.usable[:, first:stop],
        start_ns=waveforms.time_ns(first),
    )


def _by_relay(scaled: stand_in.StandIn) -> EarthFault | None:
    return next((answer.earth_fault for answer in scaled.answers() if answer.earth_fault), None)
