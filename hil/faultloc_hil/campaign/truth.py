"""The right answer to a simulated case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from faultloc.lines.line import Line
from faultloc.quantities import spelt
from faultloc.records import Record
from faultloc.simulator import (
    FAULT_TYPES,
    BrokenConductor,
    CapacitorStep,
    Case,
    Close,
    Fault,
    LoadStep,
)
from faultloc.simulator.case import Event
from faultloc.simulator.run import Run
from faultloc_hil.campaign.conditions import first_on_the_line, is_unearthed_earth_fault
from faultloc_hil.campaign.steady_states import draws_like_a_load, loses_load, moves_the_voltage, settled
from faultloc_hil.campaign.trials import NO_FAULT_ON_THE_LINE, Instant, Truth


def truth_of(line: Line, case: Case) -> Truth:
    """A fault that starts outside and spreads to the line is internal, and lies where it reached the line."""
    first, inside = case.fault, first_on_the_line(line, case)
    if first is None:
        truth = _without_a_fault(line, case)
    elif inside is None:
        is_plain = (
            moves_the_voltage(line, case)
            if line.radial
            else _is_fed_through_the_line(line, case, first.place)
        )
        truth = Truth(
            "external" if is_plain else NO_FAULT_ON_THE_LINE, _types(case, first), ohm=first.final_values[1]
        )
    else:
        verdict = "internal|none" if line.radial and draws_like_a_load(line, case, inside) else "internal"
        truth = Truth(verdict, _types(case, inside), inside.place, inside.km, inside.final_values[1])
    if first and all(
        is_unearthed_earth_fault(line, case, one) and one.type == first.type for one in case.faults
    ):
        truth = _of_an_earth_fault(line, case, first, truth)
    return replace(truth, notes="; ".join(_notes(line, case)))


def _without_a_fault(line: Line, case: Case) -> Truth:
    if not any(isinstance(event, BrokenConductor) for event in case.events):
        return Truth(NO_FAULT_ON_THE_LINE)
    return Truth("unknown", finding="open-conductor") if loses_load(line, case) else Truth("unknown|none")


def _of_an_earth_fault(line: Line, case: Case, fault: Fault, truth: Truth) -> Truth:
    """It draws too little current to need a place. Its phase and side are what a relay must give."""
    if len(case.faults) > 1:  # one phase is earthed on both sides of the relay
        return replace(truth, verdict="internal|unknown|external")
    in_front = truth.verdict == "internal"
    if moves_the_voltage(line, case):
        verdict = "internal|unknown" if in_front else "external"
    else:
        verdict = "internal|unknown|none" if in_front else "none|external|unknown"
    side = "forward" if in_front else "reverse"
    return replace(truth, verdict=verdict, earth_fault=f"{fault.type[0]} {side}")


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
            growth = f", lengthening to {spelt(fault.final_arc_kv, 'kV')}" if fault.final_arc_kv else ""
            yield f"an arc of {spelt(fault.arc_kv, 'kV')}{growth}"
        if fault.final_ohm is not None:
            yield f"falling from {fault.ohm:g} ohm"
        if fault.strikes > 1:
            yield f"striking every {1e3 * fault.restrike_s:.0f} ms"
    yield from map(_event_note, case.events)
    closing = any(isinstance(event, Close) for event in case.events)
    for name in line.terminals:
        source = case.source_at(name)
        if source.breaker_open and not closing:
            yield f"{name} is open"
        if case.instruments_at(name).bus_vts:
            yield f"{name}'s VTs are on its bus"
        if source.radial_load_mw:
            yield f"{name} is a load of {spelt(source.radial_load_mw, 'MW')}"
        if source.inverter_mw:
            yield f"{name} is an inverter of {spelt(source.inverter_mw, 'MW')}"
    if earthing := case.feeder.earthing:
        yield f"{earthing} earthing"
    if line.radial and (earthing or line.earthing) == "coil":
        yield f"detuned by {case.feeder.detuning_percent:+.1f} %"
    if case.feeder.load_mw is not None:
        yield f"{spelt(case.feeder.load_mw, 'MW')} of load"


def _event_note(event: Event) -> str:
    if isinstance(event, LoadStep):
        return f"{spelt(event.mw, 'MW')} joins at {event.bus}, at a power factor of {event.power_factor:g}"
    if isinstance(event, CapacitorStep):
        return f"a capacitor of {spelt(event.mvar, 'Mvar')} joins at {event.bus}"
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
    if not run.is_linear or len(case.faults) > 1 or case.faults[0].strikes > 1:
        return {}
    rms = settled(run, switched=True)
    return dict(zip(line.terminals, rms.reshape(len(line.terminals), -1).tolist(), strict=True))
