"""What happened on a radial feeder, from the one record at its head."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from faultloc.lines.line import Line
from faultloc.records.waveforms import SAMPLES_PER_CYCLE as CYCLE
from faultloc.records.waveforms import Waveforms
from faultloc.reference import earth_fault, events, evidence, phasors, radial, wiring
from faultloc.reference.components import (
    AERIAL,
    Complexes,
    End,
    Loop,
    NoAnswer,
    largest,
    negative,
    positive,
    unbalance,
)
from faultloc.reference.conductors import Conductors
from faultloc.reference.direction import direction
from faultloc.reference.measuring import Measurement, Meter, before_the_event
from faultloc.reference.methods import RADIAL
from faultloc.reference.nodal import Feeder
from faultloc.result import EarthFault, Finding, OtherPlace, Result

# Shares of the phase voltage.
_SAG = 0.1  # no supply is run so that switching moves its busbar more
_UNBALANCED_SUPPLY = 0.02
_NEUTRAL_MOVED = 0.1
_HELD = 0.75  # what a motor's start or a cold load leaves, even at the feeder's weakest place
# Shares of the load's current.
_LEAST_UNBALANCE = 0.04  # of negative sequence; single-phase loads come and go by less
_MOST_LOST = 2  # a change that is larger is no loss of load, whatever its angle
_FOLLOWS_VOLTAGE = 0.1  # of what an impedance's current would change by

_BALANCED = 0.3  # unbalance over positive sequence; a fault of one or two phases gives 0.5 or more
_INRUSH = 0.15  # second harmonic over the fundamental
_RESIDUAL = 0.04  # zero over negative sequence; instruments' errors give less
_NO_EARTH_PATH = 3  # negative over zero-sequence current; an earth fault gives 1

_OPEN_CONDUCTOR = "A phase lost current while the voltages held, as when a conductor breaks or a fuse blows."


def answer(line: Line, name: str, waveforms: Waveforms) -> Result:
    """Raises `NoAnswer` where it cannot tell."""
    model = Conductors(line, line.frequency_hz)
    event = events.first_main_event(waveforms, model.ohm)
    first = phasors.full_cycle_dft(waveforms.samples, 0)
    if line.unearthed and earth_fault.stands(first[:3]):
        phase = earth_fault.phase(line, first[:3], first[:3].mean())
        return Result("unknown", RADIAL, phase + "G", earth_fault=EarthFault(phase, "unknown"))
    if event is None:
        wiring.check(model, [End(name, first, first)])
        if earth_fault.is_earth_fault(first[:3], AERIAL @ first[:3]):
            raise NoAnswer("the neutral is displaced throughout, by asymmetry or by an earth fault")
        return Result("none", RADIAL)
    if line.unearthed and (found := _earth_fault(line, waveforms, event.time_ns)):
        verdict = "external" if found.direction == "reverse" else "unknown"
        return Result(verdict, RADIAL, found.phase + "G", earth_fault=found)

    meter = Meter(line, {name: waveforms}, {name: event})
    measured = meter.measure(meter.window)
    wiring.check(meter.model, measured.ends)
    return replace(_judged(meter.model, waveforms, measured), terminals=measured.terminals)


def _earth_fault(line: Line, waveforms: Waveforms, time_ns: int) -> EarthFault | None:
    """Its current may die away within a cycle, so the voltages alone say whether there is one."""
    frequency_hz, pre = before_the_event(line, waveforms, time_ns)
    last = min(waveforms.samples.shape[1] - waveforms.row(time_ns), events.LONGEST)
    windows = [(first, first + 2 * CYCLE) for first in range(CYCLE // 2, last - 2 * CYCLE, CYCLE)]
    states = [phasors.fit(waveforms, time_ns, frequency_hz, window) for window in windows]
    fault = next((one for one in states if earth_fault.is_earth_fault(one[:3], pre[:3])), None)
    if fault is None:
        return None
    # A conductor that breaks, or a second earthed phase, moves the neutral too.
    change_a = (fault - pre)[3:]
    if abs(negative(change_a)) > max(
        _NO_EARTH_PATH * abs(change_a.mean()), _LEAST_UNBALANCE * largest(pre[3:])
    ):
        return None
    # A coil that is out of tune turns the neutral's voltage as it grows, so its first direction is taken.
    phase = earth_fault.phase(line, states[0][:3], (states[0] - pre)[:3].mean())
    return EarthFault(phase, earth_fault.direction(line, waveforms, time_ns, frequency_hz))


def _judged(model: Conductors, waveforms: Waveforms, measured: Measurement) -> Result:
    [end] = measured.ends
    if not (waveforms.has_residual or model.line.unearthed) and _has_residual(end.change[:3]):
        raise NoAnswer("current flows to earth, and CTs on two phases do not show it")
    if direction(model.line, end.name, end.pre, end.fault) == "reverse":
        _check_neutral(model.line, end)
        return _behind(end)
    if _is_inrush(waveforms, measured):
        return Result("none", RADIAL)
    if _lost_load(end):
        if _is_balanced(end) or _is_slight(end):
            return Result("none", RADIAL)
        return Result("unknown", RADIAL).noting([Finding("open-conductor", end.name, _OPEN_CONDUCTOR)])
    _check_neutral(model.line, end)
    return _in_front(model, measured)


def _phase_v(end: End) -> float:
    """The supply's, which a feeder that was dead shows only afterwards."""
    return max(abs(positive(end.fault[:3] - end.change[:3])), abs(positive(end.fault[:3])))


def _load_a(end: End) -> float:
    return abs(positive(end.fault[3:] - end.change[3:]))


def _is_balanced(end: End) -> bool:
    return unbalance(end.change[3:]) < _BALANCED * abs(positive(end.change[3:]))


def _is_slight(end: End) -> bool:
    return abs(negative(end.change[3:])) < _LEAST_UNBALANCE * _load_a(end)


def _lost_load(end: End) -> bool:
    """Whether the feeder takes less power than it did. A fault always takes more."""
    pre = end.fault - end.change
    takes_less = (positive(end.change[3:]) * np.conj(positive(pre[:3]))).real < 0
    return takes_less and largest(end.change[3:]) < _MOST_LOST * largest(pre[3:])


def _check_neutral(line: Line, end: End) -> None:
    """Raises `NoAnswer` if a free neutral has moved, but too little to name an earth fault."""
    moved_v = abs(end.change[:3].mean())
    is_alone = largest(AERIAL @ end.change[:3]) < _UNBALANCED_SUPPLY * _phase_v(end)
    if line.unearthed and is_alone and moved_v > _UNBALANCED_SUPPLY * _phase_v(end):
        raise NoAnswer("the neutral has moved a little, as an earth fault of high resistance would move it")


def _behind(end: End) -> Result:
    """The feeder only followed its busbar's voltage."""
    change_v = end.change[:3]
    sag = largest(AERIAL @ change_v) / _phase_v(end)
    if sag > _SAG and largest(end.change[3:]) < _FOLLOWS_VOLTAGE * sag * _load_a(end):
        raise NoAnswer("a voltage changed and no current did, as when a VT's fuse blows")
    if sag < _SAG and unbalance(change_v) < _UNBALANCED_SUPPLY * _phase_v(end):
        return Result("none", RADIAL)
    return Result("external", RADIAL, evidence.named(change_v, _has_residual(change_v)))


def _has_residual(phases: Complexes) -> bool:
    return abs(phases.mean()) > _RESIDUAL * abs(negative(phases))


def _in_front(model: Conductors, measured: Measurement) -> Result:
    """The feeder draws more than it did: a short circuit, or more load."""
    [end] = measured.ends
    feeder = Feeder(model.line, model.frequency_hz)
    loaded = feeder.drawing(end)
    voltage_holds = np.abs(loaded.fault_at_each_node(end)[0]).min() > _HELD * _phase_v(end)

    fault_a = loaded.unexplained_a(end)
    grounded = _has_residual(fault_a) or abs(end.change[:3].mean()) > _NEUTRAL_MOVED * _phase_v(end)
    fault_type = evidence.named(fault_a, grounded)
    found = radial.stretches(model, feeder, loaded, measured, Loop(fault_type))
    could_be_one_load = _is_slight(end) and (model.line.earthing == "four-wire" or not grounded)
    if voltage_holds and (_is_balanced(end) or could_be_one_load):
        if found:
            raise NoAnswer("a load that is switched on would look the same")
        return Result("none", RADIAL)
    if model.line.unearthed and len(Loop(fault_type).phases) == 1:
        raise NoAnswer("one phase draws too little current to earth to be placed")
    if not found:
        raise NoAnswer("the disturbance is in front, but no place on the feeder fits a resistive fault")
    result = _placed(fault_type, found)
    # With no path through the earth, a resistance to it shows nothing.
    return replace(result, resistance_ohm=None) if model.line.unearthed and grounded else result


def _is_inrush(waveforms: Waveforms, measured: Measurement) -> bool:
    """A transformer's core saturates on one half wave only, which gives a second harmonic."""
    [end], [seen] = measured.ends, measured.terminals.values()
    window = seen.window[0], seen.window[0] + 2 * CYCLE
    busbar_holds = end.was_dead or largest(end.change[:3]) < _SAG * _phase_v(end)
    if not busbar_holds or window[1] > seen.duration:  # a fault's current can saturate a CT instead
        return False
    fundamental = phasors.fit(waveforms, seen.time_ns, seen.frequency_hz, window)
    seconds = np.arange(waveforms.samples.shape[1]) / waveforms.rate_hz
    seconds += (waveforms.start_ns - seen.time_ns) / 1e9
    waves = np.sqrt(2) * np.outer(fundamental, np.exp(2j * np.pi * seen.frequency_hz * seconds)).real
    rest = replace(waveforms, samples=waveforms.samples - waves)
    second = phasors.fit(rest, seen.time_ns, 2 * seen.frequency_hz, window)
    return largest(second[3:]) > _INRUSH * largest(end.change[3:])


def _placed(fault_type: str, found: list[radial.Stretch]) -> Result:
    best, *others = found
    return Result(
        "internal",
        RADIAL,
        fault_type,
        best.section,
        best.distance_km,
        best.interval_km,
        best.resistance_ohm,
        other_places=tuple(
            OtherPlace(x.section, x.distance_km, x.interval_km, x.substation_km) for x in others
        ),
        substation_km=best.substation_km,
        fault_current_a=best.current_a,
    )
