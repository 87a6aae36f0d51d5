"""Refuse an impossible case before any work starts."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection

from faultloc.files.toml_table import suggestion
from faultloc.lines.line import EARTHINGS, Line
from faultloc.simulator import feeder, rating
from faultloc.simulator.case import (
    EVERY_TERMINAL,
    FAULT_TYPES,
    BrokenConductor,
    CapacitorStep,
    Case,
    CaseError,
    Close,
    Fault,
    Feeder,
    Instruments,
    LoadStep,
    Source,
    Trip,
)
from faultloc.simulator.sampling import steps_per_cycle
from faultloc.simulator.sources import impedances_ohm

MAX_STEPS = 1_000_000
MAX_EVENTS = 32
_MAX_WAVELENGTHS = 4
_MAX_CYCLES = 3600
_MAX_BEYOND_KM = 1000
_MAX_CLOCK_ERROR_S = 1e8
_MAX_STRIKES = 1000
# Powers and currents may lie between these shares of the line's rating.
_LEAST_SHARE, _MOST_SHARE = 1e-12, 1e3


def check_case(line: Line, case: Case) -> None:
    """Raise `CaseError`, an `InputError`, unless `case` can be simulated on `line`."""
    _check_size(line)
    _within("cycles_before", case.cycles_before, 0, _MAX_CYCLES)
    _within("cycles_after", case.cycles_after, 1, _MAX_CYCLES)
    _within("frequency_offset_hz", case.frequency_offset_hz, -10, 10)
    _within("steps_per_cycle", case.steps_per_cycle, 128, 65536)
    _within("seed", case.seed, 0, 2**64)
    _check_feeder(line, case)
    for name in (*case.sources, *case.instruments):
        if name != EVERY_TERMINAL:
            _among("terminal", name, line.terminals)
    for terminal in line.terminals:
        _check_source(f"terminal {terminal}:", line, case.source_at(terminal))
        _check_instruments(f"terminal {terminal}:", line, case.instruments_at(terminal))
        impedances_ohm(line, case, terminal)
    _check_sources(line, case)
    steps = (case.cycles_before + case.cycles_after) * steps_per_cycle(line, case)
    if steps > MAX_STEPS:
        raise CaseError(
            f"the record needs {steps:,.0f} steps, over the limit of {MAX_STEPS:,}. "
            "Shorten it, or lower its sample rate or steps_per_cycle."
        )
    _within("the number of events", len(case.events), 0, MAX_EVENTS)
    end_s = case.cycles_after / line.frequency_hz
    for event in case.all_events:
        if isinstance(event, Fault):
            _check_fault(line, event)
        elif isinstance(event, Trip):
            _check_trip(line, event, end_s)
        elif isinstance(event, Close):
            _check_close(line, case, event)
        elif isinstance(event, LoadStep):
            _check_load_step(line, event)
        elif isinstance(event, CapacitorStep):
            _check_step_bus(line, event.bus)
            _power_within("the capacitor's mvar", event.mvar, line)
        else:
            _check_break(line, event)
        _in_record(f"{type(event).__name__}'s time_s", event.time_s, end_s)


def _check_size(line: Line) -> None:
    """The matrices grow with the electrical length, which is far under this limit on any real line."""
    siemens_per_nf = math.tau * line.frequency_hz * 1e-9
    length_rad = sum(
        s.length_km
        * math.sqrt(
            max(abs(s.z1_ohm_per_km), abs(s.z0_ohm_per_km))
            * max(s.c1_nf_per_km, s.c0_nf_per_km)
            * siemens_per_nf
        )
        for s in line.sections
    )
    if length_rad > _MAX_WAVELENGTHS * math.tau:
        raise CaseError(
            f"the sections add up to {length_rad / math.tau:.1f} wavelengths, over the limit of "
            f"{_MAX_WAVELENGTHS}. Check their lengths and capacitances."
        )


def _within(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (isinstance(value, numbers.Real) and low <= value <= high):
        raise CaseError(f"{name} is {value!s:.40}. Give a number from {low:g} to {high:g}.")


def _power_within(name: str, value: float | None, line: Line) -> None:
    rated_mva = rating.rated_mva(line)
    _within(name, value, _LEAST_SHARE * rated_mva, _MOST_SHARE * rated_mva)


def _in_record(name: str, time_s: float, end_s: float) -> None:
    if not 0 <= time_s < end_s:
        raise CaseError(
            f"{name} is {time_s:g}, but the record ends {end_s:g} s after the trigger. "
            "Give a time from 0 to that, or more cycles_after."
        )


def _among(name: str, value: str, known: Collection[str]) -> None:
    if value not in known:
        raise CaseError(f"there is no {name} {value!r:.70}. {suggestion(str(value), list(known))}")


def _nodes(line: Line) -> list[str]:
    return list(dict.fromkeys(node for section in line.sections for node in (section.start, section.end)))


def _check_circuit(line: Line, circuit: int) -> None:
    if circuit not in (1, 2):
        raise CaseError(f"circuit is {circuit}. Give 1, or 2 for the other circuit.")
    if circuit == 2 and not line.double_circuit:
        raise CaseError("circuit is 2, but the line has one. Give 1, or add z0m_ohm_per_km to the line file.")


def _check_fault(line: Line, fault: Fault) -> None:
    if fault.type not in FAULT_TYPES:
        raise CaseError(f"there is no fault type {fault.type!r:.20}. Give one of {' '.join(FAULT_TYPES)}.")
    reach_km = (
        dict.fromkeys(_nodes(line), 0.0)
        | dict.fromkeys(line.terminals, _MAX_BEYOND_KM)
        | {section.name: section.length_km for section in line.sections}
    )
    _check_place(line, "section or bus", fault.place, reach_km)
    _check_conductors(line, fault.place, fault.type.removesuffix("G"))
    _within(f"the fault's distance in km on {fault.place}", fault.km, 0, reach_km[fault.place])
    _within("the fault's resistance in ohms", fault.ohm, 0, 1e6)
    _within("the fault's angle_deg", fault.angle_deg, -360, 360)
    _within("the fault's duration_s", fault.duration_s, 0, _MAX_CYCLES)
    _within("the fault's final_ohm", fault.final_ohm, 0, 1e6)
    _within("the fault's arc_kv", fault.arc_kv, 0, line.voltage_kv)
    _within("the fault's final_arc_kv", fault.final_arc_kv, 0, line.voltage_kv)
    _within("the fault's change_s", fault.change_s, 1e-4, _MAX_CYCLES)
    _check_circuit(line, fault.circuit)
    _check_strikes(fault)


def _check_strikes(fault: Fault) -> None:
    if fault.strikes not in range(1, _MAX_STRIKES + 1):
        raise CaseError(
            f"the fault's strikes is {fault.strikes!s:.40}. Give a whole number from 1 to {_MAX_STRIKES}."
        )
    _within("the fault's restrike_s", fault.restrike_s, 1e-3, _MAX_CYCLES)
    if fault.strikes > 1 and (fault.duration_s is None or fault.duration_s >= fault.restrike_s):
        raise CaseError(
            f"a fault must go out before it strikes again. Give it a duration_s under {fault.restrike_s:g}, "
            "its restrike_s."
        )


def _check_place(line: Line, kind: str, place: str, known: Collection[str]) -> None:
    for section in line.sections:
        if place not in known and place == f"{section.end}-{section.start}":
            raise CaseError(
                f"the line file has {section.name}, not {place}. "
                f"Name it so, and measure from {section.start}."
            )
    _among(kind, place, known)


def _check_conductors(line: Line, place: str, phases: str) -> None:
    """`place` is a section or a node."""
    there = [section for section in line.sections if place in (section.name, section.start, section.end)]
    present = "".join(sorted({letter for section in there for letter in section.phases or "ABC"}))
    if place not in line.terminals and (missing := sorted(set(phases) - set(present))):
        raise CaseError(
            f"{place} has no conductor {missing[0]}, only {present}. Choose another place or other phases."
        )


def _check_break(line: Line, broken: BrokenConductor) -> None:
    if not broken.phases or set(broken.phases) - set("ABC"):
        raise CaseError(f"the broken phases are {broken.phases!r:.20}. Give one or more of A, B and C.")
    lengths_km = {section.name: section.length_km for section in line.sections}
    _check_place(line, "section", broken.place, lengths_km)
    _within(f"the break's distance in km on {broken.place}", broken.km, 0, lengths_km[broken.place])
    _check_conductors(line, broken.place, broken.phases)


def _check_feeder(line: Line, case: Case) -> None:
    settings = case.feeder
    if not line.radial:
        if changed := [name for name, value in vars(settings).items() if value != getattr(Feeder, name)]:
            raise CaseError(
                f"{changed[0]} describes a feeder, but the line is not one. Leave it out, or add "
                "radial = true to the line file."
            )
        return
    if settings.earthing is not None:
        _among("earthing", settings.earthing, EARTHINGS)
    _within("the feeder's load_mw", settings.load_mw, 0, _MOST_SHARE * rating.rated_mva(line))
    _within("other_feeders_a", settings.other_feeders_a, 0, _MOST_SHARE * rating.rated_a(line))
    _within("unbalance_percent", settings.unbalance_percent, -50, 50)
    _within("neutral_ohm", settings.neutral_ohm, 0, 1e6)
    _within("detuning_percent", settings.detuning_percent, -90, 100)
    _within("damping_percent", settings.damping_percent, 0.1, 100)
    earthing = feeder.earthing(line, case)
    for name, needed in (
        ("neutral_ohm", "resistor"),
        ("detuning_percent", "coil"),
        ("damping_percent", "coil"),
    ):
        if getattr(settings, name) != getattr(Feeder, name) and earthing != needed:
            raise CaseError(
                f"{name} describes a {needed}, but the earthing is {earthing}. "
                f"Leave it out, or make the earthing {needed}."
            )


def _check_trip(line: Line, trip: Trip, end_s: float) -> None:
    if not trip.poles or set(trip.poles) - set("ABC"):
        raise CaseError(f"the trip's poles are {trip.poles!r:.20}. Give one or more of A, B and C.")
    if trip.terminal is not None:
        _among("terminal", trip.terminal, line.terminals)
    if trip.reclose_s is not None:
        _in_record("reclose_s", trip.reclose_s, end_s)
        if trip.reclose_s <= trip.time_s:
            raise CaseError(
                f"reclose_s is {trip.reclose_s:g}, no later than the trip at {trip.time_s:g} s. "
                "Count both from the trigger."
            )
    _check_circuit(line, trip.circuit)


def _check_close(line: Line, case: Case, close: Close) -> None:
    _among("terminal", close.terminal, line.terminals)
    if not case.source_at(close.terminal).breaker_open:
        raise CaseError(
            f"terminal {close.terminal} closes a breaker that does not start open. "
            "Give its source breaker_open, or after a trip use reclose_s."
        )
    _check_circuit(line, close.circuit)


def _check_sources(line: Line, case: Case) -> None:
    sources = {terminal: case.source_at(terminal) for terminal in line.terminals}
    if not any(source.has_emf for source in sources.values()):
        raise CaseError(
            "every terminal is a load or an inverter. Leave one a source, as in R=VALUE for R alone."
        )
    for terminal, source in sources.items():
        if source.runs_an_inverter and not any(other.feeds_the_line for other in sources.values()):
            raise CaseError(
                f"terminal {terminal}: an inverter follows the line's voltage, but nothing makes one. "
                "Leave another terminal a source, with its breaker closed."
            )


def _check_step_bus(line: Line, bus: str) -> None:
    _among("bus", bus, _nodes(line))
    _check_conductors(line, bus, "ABC")


def _check_load_step(line: Line, step: LoadStep) -> None:
    _check_step_bus(line, step.bus)
    _power_within("the size of the load step in MW", abs(step.mw), line)
    _within("the load step's duration_s", step.duration_s, 0, _MAX_CYCLES)
    _within("the load step's power_factor", step.power_factor, 0.01, 1)


def _check_source(place: str, line: Line, source: Source) -> None:
    _within(f"{place} voltage_pu", source.voltage_pu, 0, 2)
    _within(f"{place} angle_deg", source.angle_deg, -360, 360)
    _power_within(f"{place} radial_load_mw", source.radial_load_mw, line)
    _power_within(f"{place} inverter_mw", source.inverter_mw, line)
    kinds = [
        name for name in ("z1_ohm", "radial_load_mw", "inverter_mw") if getattr(source, name) is not None
    ]
    if len(kinds) > 1:
        raise CaseError(f"{place} {kinds[0]} and {kinds[1]} each say what is behind the bus. Keep one.")
    for name, z_ohm in (("z1_ohm", source.z1_ohm), ("z0_ohm", source.z0_ohm)):
        if z_ohm is not None:
            _within(f"{place} the resistance of {name}", z_ohm.real, 0, 1e6)
            _within(f"{place} the reactance of {name}", z_ohm.imag, 0, 1e6)
    for order, percent in source.harmonics:
        _within(f"{place} a harmonic's order", order, 2, 50)
        _within(f"{place} harmonic {order} in percent", percent, 0, 50)
    if len(dict(source.harmonics)) < len(source.harmonics):
        raise CaseError(f"{place} a harmonic's order is repeated. Give each once.")


def _check_instruments(place: str, line: Line, instruments: Instruments) -> None:
    _within(f"{place} rate_hz", instruments.rate_hz, 8 * line.frequency_hz, 1e6)
    rated_ka = rating.rated_a(line) / 1e3
    _within(f"{place} ct_knee_ka", instruments.ct_knee_ka, 1e-3 * rated_ka, 1e5 * rated_ka)
    _within(f"{place} cvt_burden", instruments.cvt_burden, 0.01, 2)
    _within(f"{place} anti_alias_hz", instruments.anti_alias_hz, line.frequency_hz, 1e6)
    _within(f"{place} noise_percent", instruments.noise_percent, 0, 100)
    _within(f"{place} clock_error_s", instruments.clock_error_s, -_MAX_CLOCK_ERROR_S, _MAX_CLOCK_ERROR_S)
    if len(instruments.ct_remanence) != 3:
        raise CaseError(f"{place} ct_remanence has {len(instruments.ct_remanence)} values. Give one a phase.")
    for fraction in instruments.ct_remanence:
        _within(f"{place} ct_remanence", fraction, -0.9, 0.9)
    if any(instruments.ct_remanence) and instruments.ct_knee_ka is None:
        raise CaseError(f"{place} an ideal CT has no remanence. Give ct_knee_ka too.")
    channels = 9 if line.double_circuit else 6
    _within(f"{place} the number of ratio errors", len(instruments.ratio_error_percent), 0, channels)
    for percent in instruments.ratio_error_percent:
        _within(f"{place} ratio_error_percent", percent, -1000, 1000)
