"""From records to an answer: find the event, measure it, judge it, and place it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from faultloc.lines.line import Line
from faultloc.records.recordings import Path, Recordings, Records
from faultloc.records.waveforms import SAMPLES_PER_CYCLE as CYCLE
from faultloc.records.waveforms import Waveforms, with_phases
from faultloc.reference import evidence, feeder, methods, phasors, rotation, wiring
from faultloc.reference.components import End, Loop, NoAnswer
from faultloc.reference.conductors import Conductors
from faultloc.reference.events import LONGEST, first_main_event
from faultloc.reference.interval import half_width_km
from faultloc.reference.measuring import Measurement, Meter
from faultloc.reference.one_end import is_open
from faultloc.reference.places import Place
from faultloc.result import Finding, OtherPlace, Result

_UNREAL = 0.15  # of the line's impedance; arcs and instruments give a fault less reactance
_UNREAL_TOLERANCES = 4  # Z0 is a few times Z1, and twice as uncertain
# These read the superimposed phasors alone, so they take those at their own frequency.
_ON_THE_CHANGE = ("synchronised", "unsynchronised", "multi-terminal")


def locate(line: Line | Path, records: Records, method: str = "auto") -> Result:
    """The reference's answer for the records' first main fault."""
    return answer(Recordings(line, records), method)


def answer(recordings: Recordings, method: str = "auto") -> Result:
    """`locate`, for records that are loaded already."""
    line, waveforms = recordings.line, with_phases(recordings.waveforms)
    if method != "auto":
        methods.check(line, method, len(waveforms))
    if method in methods.METHODS:
        waveforms = dict(list(waveforms.items())[: methods.METHODS[method].reads])
    if rotation.is_acb(line, waveforms):
        exchanged = {name: rotation.exchanged_waveforms(one) for name, one in waveforms.items()}
        result = rotation.exchanged_result(_answer(rotation.exchanged_line(line), exchanged, method))
    else:
        result = _answer(line, waveforms, method)
    return result.noting(recordings.findings)


def _answer(line: Line, waveforms: dict[str, Waveforms], method: str) -> Result:
    """Each step adds to the result, so one that has no answer leaves what was found before."""
    result = Result("unknown", methods.RADIAL if line.radial and method == "auto" else method)
    try:
        if not all(one.has_phases for one in waveforms.values()):
            raise NoAnswer("it needs the phase currents")
        if line.radial and result.method != methods.RADIAL:
            raise NoAnswer(f"on a feeder it has only the method {methods.RADIAL}")
        if line.radial:
            [(head, record)] = waveforms.items()
            return feeder.answer(line, head, record)
        meter = _meter(line, waveforms)
        if meter is None:
            return replace(result, verdict="none")
        model, measured = meter.model, _feeding_end_first(meter.measure(meter.window))
        used = _best_method(meter, measured.ends) if method == "auto" else method
        result = replace(result, method=used, terminals=measured.terminals)

        wiring.check(model, measured.ends)
        side = evidence.side(model, measured.ends)
        if side in ("external", "none") and (later := _later_on_the_line(meter, measured)):
            side, measured = "internal", later
        if side == "none":
            return replace(result, verdict="none")

        fault_type = evidence.fault_type(model, measured.ends, on_the_line=side == "internal")
        result = replace(result, fault_type=fault_type, terminals=measured.terminals)
        if side == "external":
            return replace(result, verdict="external")

        wiring.check_phase_names(measured.ends)
        if used in _ON_THE_CHANGE and not model.compensated:
            model = Conductors(line, model.frequency_hz + measured.slip_hz)
        place = _place(model, measured.ends, fault_type, used)
        half_km = half_width_km(model, measured, fault_type, used, place)
        result = replace(result, verdict=_verdict(model, side, Loop(fault_type), place, half_km))
        if method == "auto" and result.verdict != "internal":
            return result
        return _placed(model, result, place, half_km, clamped=method == "auto")
    except NoAnswer as why:
        return result.noting([Finding("no-reference", None, f"The reference has no answer: {why}.")])


def _meter(line: Line, waveforms: dict[str, Waveforms]) -> Meter | None:
    """None if nothing happens. Beside others, a record that shows nothing is left out."""
    model = Conductors(line, line.frequency_hz)
    events = {name: first_main_event(one, model.ohm) for name, one in waveforms.items()}
    found = {name: event for name, event in events.items() if event}
    if found:
        return Meter(line, waveforms, found)
    # A record in which nothing changes may lie wholly within a fault.
    for name, one in waveforms.items():
        steady = phasors.full_cycle_dft(one.samples, CYCLE)
        wiring.check(model, [End(name, steady, steady)])
    return None


def _best_method(meter: Meter, ends: list[End]) -> str:
    if not evidence.sees_whole_line(meter.model, ends):
        return "one-end"
    if len(ends) > 2:
        return "multi-terminal"
    return "synchronised" if meter.one_clock else "unsynchronised"


def _feeding_end_first(measured: Measurement) -> Measurement:
    ends = measured.ends
    if len(ends) != 2 or not is_open(ends[0], ends):
        return measured
    return replace(measured, ends=ends[::-1], early=measured.early[::-1], late=measured.late[::-1])


def _later_on_the_line(meter: Meter, measured: Measurement) -> Measurement | None:
    """A fault outside may spread to the line, so each later cycle is judged too."""
    if not evidence.sees_whole_line(meter.model, measured.ends):
        return None
    firsts = []
    for first in range(meter.window[0], min(meter.length, LONGEST) - CYCLE, CYCLE // 2):
        if evidence.has_spread(meter.model, measured.ends, meter.ends((first, first + CYCLE))):
            firsts.append(first)
        elif firsts:
            break
    # The first and the last of those cycles are only partly in the fault.
    return meter.measure((firsts[1], firsts[-2] + CYCLE)) if len(firsts) > 2 else None


def _place(model: Conductors, ends: list[End], fault_type: str, method: str) -> Place:
    reads = methods.METHODS[method].reads
    if model.compensated and (reads == 1 or len(ends) > 2):
        raise NoAnswer("it needs both ends of a two-terminal line to see past a series capacitor")
    if reads != 1 and len(ends) < len(model.line.terminals):
        raise NoAnswer(f"{method} needs the disturbance in every terminal's record")
    found = methods.place_ends(model.line, ends, fault_type, method, model.frequency_hz)
    if found is None:
        raise NoAnswer(f"{method} finds no place for this fault from this data")
    return found


def _verdict(model: Conductors, side: str, loop: Loop, found: Place, half_km: float) -> str:
    """Whether the place bears out the evidence that the fault is on the line, or ahead."""
    ahead = found.leg.far if found.km > 0 else found.leg.near
    at_tap = len(model.legs(ahead)) > 2
    may_be_beyond = side == "forward" and found.km + half_km > found.leg.length_km
    if may_be_beyond and at_tap:
        raise NoAnswer("the fault may be beyond a tap, and not every terminal has a record")
    if may_be_beyond and loop.balanced and (found.resistance_ohm(loop) or 0) > model.ohm:
        raise NoAnswer("a load on the far bus would look the same")
    most_unreal_ohm = (_UNREAL + _UNREAL_TOLERANCES * model.tolerance) * model.ohm
    if side == "internal" and found.unreal_ohm(loop, model.ohm) > most_unreal_ohm:
        raise NoAnswer("the ends agree on no place with a resistive fault")
    if found.outside_km <= half_km:
        return "internal"
    if side == "forward" and found.km > 0 and ahead in model.line.terminals:
        return "external"
    raise NoAnswer("the currents put the fault on the line, but its place is off it")


def _placed(model: Conductors, result: Result, found: Place, half_km: float, clamped: bool) -> Result:
    section, km = found.leg.section, found.distance_km
    low_km, high_km = km - half_km, km + half_km
    # The search goes on past a joint, for as many ohms as are left.
    others = []
    for node, over_km in ((section.start, -low_km), (section.end, high_km - section.length_km)):
        for leg in model.legs(node, section) if over_km > 0 else []:
            into_km = min(over_km * abs(model.z1(section) / model.z1(leg.section)), leg.length_km)
            first_km, last_km = sorted([leg.from_start(0), leg.from_start(into_km)])
            others.append(OtherPlace(leg.section.name, leg.from_start(0), (first_km, last_km)))
    if clamped:
        low_km, km, high_km = np.clip([low_km, km, high_km], 0, section.length_km).tolist()
    return replace(
        result,
        section=section.name,
        distance_km=km,
        interval_km=(low_km, high_km),
        resistance_ohm=found.resistance_ohm(Loop(str(result.fault_type))),
        other_places=tuple(others),
    )
