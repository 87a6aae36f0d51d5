"""Measures every terminal's phasors over the same instants, and on one clock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from faultloc.lines.line import Line
from faultloc.records.waveforms import SAMPLES_PER_CYCLE as CYCLE
from faultloc.records.waveforms import Waveforms
from faultloc.reference import events, phasors
from faultloc.reference.components import LIVE, Complexes, End, NoAnswer, positive
from faultloc.reference.conductors import Conductors, Leg, volts
from faultloc.reference.events import Event
from faultloc.reference.phasors import Reals, Window
from faultloc.result import Phasors

_GUARD = 4  # samples: a recorder's filters spread a step over about this many
_PRE_FAULT = 4 * CYCLE
_TIME_ZONE_NS = 15 * 60 * 10**9  # every zone is a multiple of it
_NOTICED_WITHIN_CYCLES = 3  # by which one end may see a growing fault after another
# Radians by which ends on one clock may seem apart: with exact data, and with the worst.
_CLOCK_ANGLES = (3e-4, 0.02)
_NEARLY_RIGHT = 0.2  # radians; filters and line data make less of a clock that is right
_GROWING = 0.03  # of the fault's last current
_SHORTEST_SETTLED = 2 * CYCLE
_TELLING = 0.15  # of the strongest end's current; a weaker end shows mostly ringing


@dataclass(frozen=True)
class Measurement:
    """The ends over a window, and over its early and late parts, with each phasor's error."""

    ends: list[End]
    early: list[End]
    late: list[End]
    errors: dict[str, Reals]
    terminals: dict[str, Phasors]
    slip_hz: float = 0.0


@dataclass(frozen=True)
class _Record:
    """One terminal's samples, with the inception by its own clock."""

    waveforms: Waveforms
    time_ns: int

    def pre_window(self) -> Window:
        return -min(self.waveforms.row(self.time_ns), _PRE_FAULT + _GUARD), -_GUARD

    def pre(self, frequency_hz: float) -> Complexes:
        return phasors.fit(self.waveforms, self.time_ns, frequency_hz, self.pre_window())

    def was_live(self) -> bool:
        peak_v = np.sqrt(2) * np.abs(self.pre(self.waveforms.frequency_hz)[:3]).max()
        highest_v = np.quantile(np.abs(self.waveforms.samples[:3]), 0.9)
        return bool(peak_v > LIVE * highest_v)


def _frequency_hz(line: Line, records: Mapping[str, _Record]) -> float:
    live = [one for one in records.values() if one.was_live()]
    found = [events.frequency_hz(one.waveforms, one.time_ns, one.pre_window()) for one in live]
    # A frequency's variance falls with the cube of the time that it is measured over.
    weights = [np.ptp(one.pre_window()) ** 3 for one in live]
    return float(np.average(found, weights=weights)) if live else line.frequency_hz


def before_the_event(line: Line, waveforms: Waveforms, time_ns: int) -> tuple[float, Complexes]:
    """One record's frequency and phasors."""
    record = _Record(waveforms, time_ns)
    frequency_hz = _frequency_hz(line, {"": record})
    return frequency_hz, record.pre(frequency_hz)


def _by_time_stamps(records: Mapping[str, _Record], frequency_hz: float) -> dict[str, _Record] | None:
    """Every record from the earliest inception. None if the clocks cannot be one."""
    first_ns = next(iter(records.values())).time_ns
    late_ns = {}
    for name, one in records.items():
        zones = round((one.time_ns - first_ns) / _TIME_ZONE_NS)
        late_ns[name] = one.time_ns - first_ns - zones * _TIME_ZONE_NS
    earliest_ns = min(late_ns.values())
    if (max(late_ns.values()) - earliest_ns) * frequency_hz / 1e9 > _NOTICED_WITHIN_CYCLES:
        return None
    return {
        name: replace(one, time_ns=one.time_ns - late_ns[name] + earliest_ns) for name, one in records.items()
    }


def _clock_angles(model: Conductors, records: Mapping[str, _Record]) -> dict[str, float]:
    """How far each end's pre-fault phasors lead what the healthy line makes of the first's."""
    pre = {name: one.pre(model.frequency_hz) for name, one in records.items()}
    angles = dict.fromkeys(records, 0.0)

    def turn_to(reference: Complexes, state: Complexes, names: list[str]) -> Complexes:
        lead = float(np.angle(positive(volts(state)) * np.conj(positive(volts(reference)))))
        angles.update({name: angles[name] + lead for name in names})
        return state * np.exp(-1j * lead)

    def leaving(leg: Leg) -> tuple[Complexes, list[str]]:
        """The state that leaves a leg, and the terminals behind it, now on one clock."""
        if leg.near in pre:
            return model.through(model.state(pre[leg.near]), leg), [leg.near]
        branches = [leaving(one.reversed()) for one in model.legs(leg.near, leg.section)]
        states = [turn_to(branches[0][0], *branch) for branch in branches]
        return model.through(model.joined(states), leg), [n for _, names in branches for n in names]

    first = next(iter(records))
    turn_to(pre[first], *leaving(model.legs(first)[0].reversed()))
    return {name: float(np.angle(np.exp(1j * angle))) for name, angle in angles.items()}


def _on_one_clock(model: Conductors, records: dict[str, _Record]) -> tuple[dict[str, _Record], bool]:
    """The records from one instant, and whether their own time stamps gave it."""
    stamped = _by_time_stamps(records, model.frequency_hz)
    has_every_end = len(records) == len(model.line.terminals) > 1
    if not has_every_end or not all(one.was_live() for one in records.values()):
        return stamped or records, False
    if stamped:
        worst = max(map(abs, _clock_angles(model, stamped).values()))
        if worst < np.clip(model.tolerance, *_CLOCK_ANGLES):
            return stamped, True
        if worst < _NEARLY_RIGHT:
            records = stamped
    # The inceptions give the cycle, and the pre-fault voltages the place within it.
    ns_per_radian = 1e9 / (2 * np.pi * model.frequency_hz)
    return {
        name: replace(records[name], time_ns=records[name].time_ns - round(angle * ns_per_radian))
        for name, angle in _clock_angles(model, records).items()
    }, False


def _window(records: Mapping[str, _Record], found: Mapping[str, Event]) -> Window:
    """From when the first transients have passed until anything else happens."""
    most_a = max(event.peak_a for event in found.values())
    starts, stops = [], []
    for name, one in records.items():
        if found[name].peak_a >= _TELLING * most_a:
            starts.append(one.waveforms.row(found[name].time_ns) - one.waveforms.row(one.time_ns))
            stops.append(starts[-1] + found[name].steady - _GUARD // 2)
    start, stop = max(0, *starts), min(stops)
    first = start + int(np.clip((stop - start - CYCLE) // 4, _GUARD, CYCLE))
    if stop - first < CYCLE:
        raise NoAnswer("the disturbance lasts little more than a cycle")
    return first, stop


def _slip_hz(measured: Measurement, apart_s: float) -> float:
    """How much faster than the system a growing fault's currents turn.

    They lag more as its resistance falls, so the line's reactance to them is less.
    """
    early, late = (np.array([end.change[3:6] for end in ends]) for ends in (measured.early, measured.late))
    if np.linalg.norm(early) >= (1 - _GROWING) * np.linalg.norm(late):
        return 0.0
    return float(np.angle(np.vdot(early, late)) / (2 * np.pi * apart_s))


class Meter:
    """The terminals whose records hold an event, brought to one clock."""

    def __init__(self, line: Line, waveforms: Mapping[str, Waveforms], found: Mapping[str, Event]) -> None:
        records = {name: _Record(waveforms[name], event.time_ns) for name, event in found.items()}
        for name, one in records.items():
            if not np.isfinite(one.pre(line.frequency_hz)).all():
                raise NoAnswer(f"a channel at {name} has too few usable samples before the disturbance")
        self.model = Conductors(line, _frequency_hz(line, records))
        self._records, self.one_clock = _on_one_clock(self.model, records)
        self._events = found
        self._rate_hz = CYCLE * line.frequency_hz
        self._pre = {name: one.pre(self.model.frequency_hz) for name, one in self._records.items()}
        self.window = self._settled(_window(self._records, found))
        # The samples that every record holds from the inception on.
        self.length = min(
            one.waveforms.samples.shape[1] - one.waveforms.row(one.time_ns) for one in self._records.values()
        )

    def _settled(self, window: Window) -> Window:
        """Phasors describe a steady state, so the start of a fault that grows is left out."""
        first, stop = window
        last = np.array([end.change[3:6] for end in self.ends((max(first, stop - _SHORTEST_SETTLED), stop))])
        while stop - first > _SHORTEST_SETTLED + CYCLE // 2:
            early = np.array([end.change[3:6] for end in self.ends((first, first + _SHORTEST_SETTLED))])
            if not np.linalg.norm(early) < (1 - _GROWING) * np.linalg.norm(last):
                break
            first += CYCLE // 2
        return first, stop

    def ends(self, window: Window) -> list[End]:
        """A quick look, which takes the CTs to be sound."""
        return [
            End(
                name,
                self._pre[name],
                phasors.fit(one.waveforms, one.time_ns, self.model.frequency_hz, window),
            )
            for name, one in self._records.items()
        ]

    def measure(self, window: Window) -> Measurement:
        frequency_hz = self.model.frequency_hz
        first, stop = window
        part = max((stop - first) * 2 // 3, CYCLE)
        found = Measurement([], [], [], {}, {})
        for name, one in self._records.items():
            pre, event = self._pre[name], self._events[name]
            sound = phasors.without_saturation(one.waveforms, one.time_ns, frequency_hz, window)
            fit = partial(phasors.fit, sound, one.time_ns, frequency_hz)
            fault = fit(window)
            if not np.isfinite([pre, fault]).all():
                raise NoAnswer(f"a channel at {name} has too few usable samples")
            early, late = fit((first, first + part)), fit((stop - part, stop))
            found.ends.append(End(name, pre, fault))
            found.early.append(End(name, pre, np.where(np.isnan(early), fault, early)))
            found.late.append(End(name, pre, np.where(np.isnan(late), fault, late)))
            found.errors[name] = phasors.errors(sound, one.time_ns, frequency_hz, window)
            before, during = tuple(pre.tolist()), tuple(fault.tolist())
            found.terminals[name] = Phasors(
                one.time_ns, frequency_hz, window, event.duration, event.cleared, before, during
            )
        return replace(found, slip_hz=_slip_hz(found, (stop - first - part) / self._rate_hz))
