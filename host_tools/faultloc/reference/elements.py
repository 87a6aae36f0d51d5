"""The textbook relay in floating point, for a real relay's trips to be set beside.

Unlike the firmware, it takes its direction and its faulted phases from the change since the fault began.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from faultloc.lines.line import Line
from faultloc.protection.curves import operating_s
from faultloc.protection.settings import EarthFault, Element, Overcurrent, Protection, Zone, protected_ohm
from faultloc.protection.trips import Trip, in_order
from faultloc.records.waveforms import SAMPLES_PER_CYCLE as CYCLE
from faultloc.records.waveforms import Waveforms
from faultloc.reference import earth_fault
from faultloc.reference.components import NEGATIVE, ROTATION, Complexes
from faultloc.reference.live import Flags, Floats, Live

TILT_DEG = 5  # by which a quadrilateral's top slopes down
BALANCED_TILT_DEG = 15
LEFT_SHARE = 0.25  # of its resistive reach, to the left of the line
_CONFIRMING_CYCLES = 0.25
_ALONE = 0.25  # the least change between two phases over the most, for a fault on one phase
_BALANCED = 0.8  # the same, for one on all three
_EARTHED = 0.1  # the residual current's change over a phase's
_LOAD_LAG_DEG, _LOADED = 45, 0.7


@dataclass(frozen=True)
class Slack:
    """Makes the elements more ready to trip by `share` of each setting, and slower by `cycles`."""

    share: float = 0.0
    cycles: float = 0.0


_EXACT = Slack()


def _runs(is_on: Flags) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False))
    return list(zip(edges[::2], edges[1::2], strict=True))


def _pairs(phases: Complexes) -> Complexes:
    return phases - np.roll(phases, -1, axis=0)


class _Elements:
    def __init__(self, line: Line, terminal: str, waveforms: Waveforms, slack: Slack) -> None:
        self._line, self._waveforms, self._slack = line, waveforms, slack
        z1_ohm, z0_ohm = protected_ohm(line, terminal)
        self._live = Live(line, waveforms, z1_ohm)
        self._side = self._live.side()
        self._k0 = (z0_ohm / z1_ohm - 1) / 3

    def trips(self, element: Element) -> list[Trip]:
        if isinstance(element, Zone):
            return self._zone(element)
        return self._overcurrent(element) if isinstance(element, Overcurrent) else self._earth_fault(element)

    def _timed(
        self, element: Element, is_on: Flags, rate: Floats | None = None, phases: list[str] | None = None
    ) -> list[Trip]:
        """`rate` is a curve's travel in each second. The phases are named only if they stay the same."""
        live, found = self._live, []
        slower = round(self._slack.cycles * CYCLE)
        for first, stop in _runs(is_on & live.is_ready):
            due = first + max(round(element.delay_s / live.step_s), round(_CONFIRMING_CYCLES * CYCLE))
            if rate is not None:
                due = max(due, first + int(np.searchsorted(np.cumsum(rate[first:stop]) * live.step_s, 1)))
            trip_s = float(live.time_s[due + slower]) if due + slower < stop else None
            reset_s = float(live.time_s[stop]) if stop < len(is_on) else None
            seen = set((phases or [])[first + 3 * CYCLE // 4 : min(first + 2 * CYCLE, stop)])
            named = seen.pop() if len(seen) == 1 else ""
            is_alarm = isinstance(element, EarthFault) and element.action == "alarm"
            found.append(Trip(element.name, float(live.time_s[first]), trip_s, named, reset_s, is_alarm))
        return found

    def _overcurrent(self, element: Overcurrent) -> list[Trip]:
        live = self._live
        largest_a = np.abs(live.amperes).max(axis=0)
        sizes_a = {
            "phase": largest_a,
            "residual": np.abs(live.amperes.sum(axis=0)),
            "negative": np.abs(ROTATION @ live.amperes) / 3,
        }
        multiple = sizes_a[element.measures] / element.pick_up_a * (1 + self._slack.share)
        is_on = np.zeros(len(multiple), bool)
        for first, stop in _runs(multiple > element.reset_ratio):
            is_on[first:stop] = np.maximum.accumulate(multiple[first:stop] > 1)
        if element.direction:
            is_on &= self._overcurrent_side(element) == (1 if element.direction == "forward" else -1)
        if element.inrush_block_percent:
            limit = element.inrush_block_percent / 100 * (1 + 4 * self._slack.share)
            is_on &= live.second_harmonic_a < limit * largest_a
        if not element.curve:
            return self._timed(element, is_on)
        return self._timed(element, is_on, 1 / operating_s(element, multiple))

    def _overcurrent_side(self, element: Overcurrent) -> Floats:
        """A balanced current has a side of its own, as a load's has. It gives none to an unbalance."""
        live = self._live
        i1, i2 = ROTATION.conj() @ live.amperes, ROTATION @ live.amperes
        flow = np.sign((live.remembered_v * np.conj(i1) * np.exp(-0.25j * np.pi)).real)
        if element.measures == "phase":
            return np.where(np.abs(i2) < np.abs(i1) / 8, flow, self._side)
        return np.where(np.abs(i2) < np.abs(i1) / 32, 0, self._side)

    def _faulted_loops(self) -> tuple[np.ndarray, list[str]]:
        """At each instant, the loop's number among AG, BG, CG, AB, BC and CA, and the faulted phases."""
        live = self._live
        change = live.change(live.amperes)
        between = np.abs(_pairs(change))
        evenness = between.min(axis=0) / np.maximum(between.max(axis=0), 1e-30)
        is_earthed = np.abs(change.sum(axis=0)) > _EARTHED * np.abs(change).max(axis=0)
        is_alone = is_earthed & (evenness < _ALONE)
        loops = np.where(is_alone, (between.argmin(axis=0) + 2) % 3, 3 + between.argmax(axis=0))
        pairs = [
            "".join(sorted(live.names[k] + live.names[(k + 1) % 3])).replace("AC", "CA") for k in range(3)
        ]
        names = [*live.names, *pairs]
        phases = [
            "ABC" if even > _BALANCED and not earthed else names[loop] + "G" * bool(earthed)
            for loop, even, earthed in zip(loops, evenness, is_earthed, strict=True)
        ]
        return loops, phases

    def _zone(self, zone: Zone) -> list[Trip]:
        live, (loops, phases) = self._live, self._faulted_loops()
        is_balanced = np.array(phases) == "ABC"

        def in_loop(of_phases: Complexes, added: Complexes | float = 0.0) -> Complexes:
            return np.asarray(np.vstack([of_phases + added, _pairs(of_phases)])[loops, np.arange(len(loops))])

        volts = in_loop(live.volts)
        drop_v = in_loop(live.replica_a, self._k0 * live.replica_a.sum(axis=0)) * live.line_ohm
        remembered_v = in_loop(np.outer(ROTATION, live.remembered_v))
        reach = zone.reach_percent / 100 * (1 + self._slack.share)
        is_inside = ((reach * drop_v - volts) * remembered_v.conj()).real > 0
        if zone.resistance_ohm:
            negative_a = in_loop(NEGATIVE @ live.amperes) * np.where(loops < 3, 3, 1)
            fault_a = np.where(is_balanced, in_loop(live.amperes) / 2, negative_a)
            fault_a = fault_a * np.exp(-1j * np.radians(np.where(is_balanced, BALANCED_TILT_DEG, TILT_DEG)))
            with np.errstate(all="ignore"):
                share = (volts * fault_a.conj()).imag / (drop_v * fault_a.conj()).imag
                ohm = (volts * drop_v.conj()).imag / (fault_a * drop_v.conj()).imag
            most_ohm = zone.resistance_ohm * (1 + self._slack.share)
            is_inside |= (share < reach) & (-LEFT_SHARE * most_ohm < ohm) & (ohm < most_ohm)
        lag_deg = np.degrees(np.angle(live.v1 * (ROTATION @ live.amperes.conj())))
        most_deg = min(_LOAD_LAG_DEG, np.degrees(np.angle(live.line_ohm)) - 15)
        is_load = is_balanced & (lag_deg < most_deg) & (np.abs(live.v1) > _LOADED * live.phase_v)
        return self._timed(zone, is_inside & (self._side > 0) & ~is_load, phases=phases)

    def _earth_fault(self, element: EarthFault) -> list[Trip]:
        live, waveforms = self._live, self._waveforms
        neutral_v = np.abs(live.volts.mean(axis=0)) * (1 + self._slack.share)
        is_high = neutral_v > element.pick_up_percent / 100 * live.phase_v
        is_high &= neutral_v > 4 * np.abs(ROTATION @ live.volts) / 3
        has_current = np.abs(live.amperes.sum(axis=0)) * (1 + self._slack.share) > (element.pick_up_a or 0)
        is_on = np.zeros(len(is_high), bool)
        for first, stop in _runs(is_high & live.is_ready):
            # The neutral began to move where it last was a tenth of the way from its healthy voltage.
            risen_v = np.abs(live.volts[:, :first].mean(axis=0) - live.volts[:, CYCLE].mean())
            began = np.flatnonzero(risen_v <= 0.1 * risen_v[-1])[-1]
            time_ns = waveforms.start_ns + round(1e9 * live.time_s[began])
            if earth_fault.direction(self._line, waveforms, time_ns, live.frequency_hz) == "forward":
                is_on[first + CYCLE : stop] = np.maximum.accumulate(has_current[first + CYCLE : stop])
        return self._timed(element, is_on)


def trips(
    line: Line, terminal: str, waveforms: Waveforms, protection: Protection, slack: Slack = _EXACT
) -> list[Trip]:
    """Times count from the waveforms' first sample. They must begin with a healthy line, or a dead one."""
    elements = _Elements(line, terminal, waveforms, slack)
    return in_order(trip for element in protection.elements for trip in elements.trips(element))
