"""What happened on a radial feeder, from the one record at its head."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from faultloc.lines.line import Line
from faultloc.records.waveforms import SAMPLES_PER_CYCLE as CYCLE
from faultloc.records.waveforms import Waveforms
from faultloc.reference import earth_fault, events, evidence, phasors, radial, wiring
from faultloc.reference.components import AERIAL, End, Loop, NoAnswer, largest, negative, positive, unbalance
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
_LARGEST_STEP = 3  # a balanced change that is larger and resistive may be a fault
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
    if line.unearthed and earth_fault.is_earth_fault(first[:3], AERIAL @ first[:3]):
        phase = earth_fault.phase(line, first[:3], first[:3].mean())
        return Result("unknown", RADIAL, phase + "G", earth_fault=EarthFault(phase, "unknown"))
    if event is None:
        wiring.check(model, [End(name, first, first)])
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
    pre = end.fault - end.change
    phase_v, load_a = max(abs(positive(pre[:3])), abs(positive(end.fault[:3]))), abs(positive(pre[3:]))
    if direction(model.line, end.name, end.pre, end.fault) == "reverse":
        return _behind(end, phase_v, load_a)

    change_a = end.change[3:]
    busbar_holds = end.was_dead or largest(end.change[:3]) < _SAG * phase_v
    if busbar_holds and _is_inrush(waveforms, measured):
        return Result("none", RADIAL)
    is_balanced = unbalance(change_a) < _BALANCED * abs(positive(change_a))
    is_small = abs(negative(change_a)) < _LEAST_UNBALANCE * load_a
    if (positive(change_a) * np.conj(positive(pre[:3]))).real < 0 and largest(change_a) < 2 * largest(
        pre[3:]
    ):
        if is_balanced or is_small:
            return Result("none", RADIAL)
        return Result("unknown", RADIAL).noting([Finding("open-conductor", end.name, _OPEN_CONDUCTOR)])

    feeder = Feeder(model.line, model.frequency_hz)
    loaded = feeder.drawing(end)
    lowest_v = np.abs(loaded.fault_at_each_node(end)[0]).min()
    may_be_load = (is_balanced or is_small) and lowest_v > _HELD * phase_v
    if may_be_load and is_balanced and largest(change_a) < _LARGEST_STEP * load_a:
        return Result("none", RADIAL)

    fault_a = loaded.unexplained_a(end)
    has_residual = abs(fault_a.mean()) > _RESIDUAL * abs(negative(fault_a))
    grounded = has_residual or abs(end.change[:3].mean()) > _NEUTRAL_MOVED * phase_v
    fault_type = evidence.named(fault_a, grounded)
    found = radial.stretches(model, feeder, loaded, measured, Loop(fault_type))
    if may_be_load and not found:
        return Result("none", RADIAL)
    if may_be_load:
        raise NoAnswer("a load that is switched on would look the same")
    if not found:
        raise NoAnswer("the disturbance is in front, but no place on the feeder fits a resistive fault")
    return _placed(fault_type, found)


def _behind(end: End, phase_v: float, load_a: float) -> Result:
    """The feeder only followed its busbar's voltage."""
    change_v = end.change[:3]
    sag = largest(AERIAL @ change_v) / phase_v
    if sag > _SAG and largest(end.change[3:]) < _FOLLOWS_VOLTAGE * sag * load_a:
        raise NoAnswer("a voltage changed and no current did, as when a VT's fuse blows")
    if sag < _SAG and unbalance(change_v) < _UNBALANCED_SUPPLY * phase_v:
        return Result("none", RADIAL)
    grounded = abs(change_v.mean()) > _RESIDUAL * abs(negative(change_v))
    return Result("external", RADIAL, evidence.named(change_v, grounded))


def _is_inrush(waveforms: Waveforms, measured: Measurement) -> bool:
    """A transformer's core saturates on one half wave only, which gives a second harmonic."""
    [end], [seen] = measured.ends, measured.terminals.values()
    window = seen.window[0], seen.window[0] + 2 * CYCLE
    if window[1] > seen.duration:  # the fundamental would leak into it
        return False
    second = phasors.fit(waveforms, seen.time_ns, 2 * seen.frequency_hz, window)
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
