"""The right answer to a simulated case."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from faultloc.lines.line import Line
from faultloc.records import Record
from faultloc.simulator import FAULT_TYPES, BrokenConductor, CapacitorStep, Case, Close, Fault, LoadStep
from faultloc.simulator.case import Event
from faultloc.simulator.run import Run
from faultloc_hil.campaign.conditions import first_on_the_line
from faultloc_hil.campaign.trials import NO_FAULT_ON_THE_LINE, Instant, Truth


def truth_of(line: Line, case: Case) -> Truth:
    """A fault that starts outside and spreads to the line is internal, and lies where it reached the line."""
    first, inside = case.fault, first_on_the_line(line, case)
    notes = "; ".join(_notes(line, case))
    if first is None:
        return Truth(NO_FAULT_ON_THE_LINE, notes=notes)
    if inside is None:
        verdict = "external" if _is_fed_through_the_line(line, case, first.place) else NO_FAULT_ON_THE_LINE
        return Truth(verdict, _types(case, first), ohm=first.final_values[1], notes=notes)
    return Truth("internal", _types(case, inside), inside.place, inside.km, inside.final_values[1], notes)


def _is_fed_through_the_line(line: Line, case: Case, bus: str) -> bool:
    """If not, the relays see at most a dip in the voltage, and may as well say that there was no fault."""
    others = [case.source_at(name) for name in line.terminals if name != bus]
    return not case.source_at(bus).breaker_open and any(source.feeds_the_line for source in others)


def _types(case: Case, fault: Fault) -> str:
    """The type that `fault` starts as and, if it spreads to another phase, the one that it becomes."""
    there = [one for one in case.faults if (one.place, one.km) == (fault.place, fault.km)]
    letters = {letter for one in there for letter in one.type}
    final = next((kind for kind in FAULT_TYPES if set(kind) == letters), "ABC")
    return "|".join(dict.fromkeys([fault.type, final]))


def _notes(line: Line, case: Case) -> Iterator[str]:
    if fault := case.fault:
        if fault.place in line.terminals:
            yield f"{fault.km:g} km beyond {fault.place}" if fault.km else f"on the bus at {fault.place}"
        if fault.angle_deg is not None:
            yield f"inception at {fault.angle_deg:.0f} degrees"
        if fault.arc_kv:
            growth = f", lengthening to {fault.final_arc_kv:g}" if fault.final_arc_kv else ""
            yield f"an arc of {fault.arc_kv:g} kV{growth}"
        if fault.final_ohm is not None:
            yield f"falling from {fault.ohm:g} ohm"
    yield from map(_event_note, case.events)
    closing = any(isinstance(event, Close) for event in case.events)
    for name in line.terminals:
        source = case.source_at(name)
        if source.breaker_open and not closing:
            yield f"{name} is open"
        if case.instruments_at(name).bus_vts:
            yield f"{name}'s VTs are on its bus"
        if source.radial_load_mw:
            yield f"{name} is a load of {source.radial_load_mw:g} MW"
        if source.inverter_mw:
            yield f"{name} is an inverter of {source.inverter_mw:g} MW"


def _event_note(event: Event) -> str:
    if isinstance(event, LoadStep):
        return f"{event.mw:g} MW joins at {event.bus}"
    if isinstance(event, CapacitorStep):
        return f"a capacitor of {event.mvar:g} Mvar joins at {event.bus}"
    if isinstance(event, BrokenConductor):
        return f"conductor {event.phases} breaks at {event.km:g} km of {event.place}"
    if isinstance(event, Close):
        return f"{event.terminal} closes onto the dead line"
    when = f"at {1e3 * event.time_s:.0f} ms"
    if isinstance(event, Fault):
        return f"spreads to {event.type} on {event.place} {when}"
    reclose = f" and recloses at {1e3 * event.reclose_s:.0f} ms" if event.reclose_s else ""
    return f"{event.terminal or 'each end'} trips {event.poles} {when}{reclose}"


def inception_of(line: Line, case: Case, records: Mapping[str, Record]) -> dict[str, Instant]:
    if case.fault is None:
        return {}
    frequency_hz = line.frequency_hz + case.frequency_offset_hz
    phasors = _fault_phasors(line, case)
    return {
        name: Instant(record.start_ns + round((record.trigger_s or 0) * 1e9), frequency_hz, phasors.get(name))
        for name, record in records.items()
    }


def _fault_phasors(line: Line, case: Case) -> dict[str, list[complex]]:
    """The primary steady state with the fault on. It is solved for, so no estimator of phasors is in it.

    A varistor, an arc, an inverter or a fault that changes leaves no such truth.
    """
    run = Run(line, case)
    if not run.is_linear or len(case.faults) > 1:
        return {}
    closing = {switch for operation in run.timetable[0] if operation.closes for switch in operation.switches}
    rms = run.equations.steady_state(run.open_switches - closing)[run.channels, 0] / math.sqrt(2)
    return dict(zip(line.terminals, rms.reshape(len(line.terminals), -1).tolist(), strict=True))
