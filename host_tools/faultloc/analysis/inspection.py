"""Says what a record holds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from faultloc import result
from faultloc.analysis import not_faults, stand_in
from faultloc.analysis.current_events import find_events
from faultloc.analysis.describing import iso_time
from faultloc.analysis.earth_faults import NEAR_NS, first_earth_fault
from faultloc.analysis.missing_phases import type_without_phases
from faultloc.analysis.missing_residual import involves_earth, type_by_voltages
from faultloc.analysis.request import Request
from faultloc.analysis.timeline import State, clearing_ns, timeline
from faultloc.errors import ChannelError, RecordError
from faultloc.lines.file import load_line
from faultloc.lines.line import RESIDUAL, Line
from faultloc.records import Record, RelayReport, read_record
from faultloc.records.channels.expressions import Terms, format_terms
from faultloc.records.channels.matching import choose_channels
from faultloc.records.channels.scaling import in_si_units
from faultloc.records.channels.selection import Survey, fits_voltage
from faultloc.records.cycles import Cycles
from faultloc.records.loading import sample_channels
from faultloc.records.naming import line_to_line
from faultloc.records.neutral import displaced, rotating
from faultloc.records.recordings import Path, check_terminal
from faultloc.records.stations import terminals_of
from faultloc.records.units import is_per_unit, si_factor
from faultloc.records.waveforms import CHANNELS, Waveforms
from faultloc.waves.signals import is_wave_record
from ufault.model.measurement import OPENED

_VOLTAGES, _CURRENTS, _OTHER_CIRCUIT = CHANNELS[:3], CHANNELS[3:6], CHANNELS[6:]
_LISTED_FAULTS = 5
_SECONDARY_V = (45, 135)  # to ground or between phases, of VTs rated at 100 to 120 V


@dataclass(frozen=True)
class Stage:
    """A `timeline.State`, timed from the record's first sample."""

    state: str
    time_s: float
    fault_type: str | None


@dataclass(frozen=True)
class Inspection:
    """Times count from the record's first sample. What the record does not show is None."""

    analog_channels: tuple[str, ...]
    duration_s: float
    frequency_hz: float | None
    channels: dict[str, str] | None = None
    prefault_kv: float | None = None
    fault_type: str | None = None
    inception_s: float | None = None
    clearing_s: float | None = None
    warnings: tuple[str, ...] = ()
    timeline: tuple[Stage, ...] = ()
    station: str | None = None
    device: str | None = None
    time: str | None = None
    status_channels: tuple[str, ...] = ()
    relay: str | None = None
    earth_fault: result.EarthFault | None = None


@dataclass(frozen=True)
class Examination:
    """An inspection with what it was made from, for drawing. `phasors` are of the first main fault."""

    inspection: Inspection
    record: Record
    line: Line | None
    terminal: str | None
    waveforms: Waveforms | None
    states: list[State]
    phasors: result.Phasors | None


@dataclass(frozen=True)
class _Reading:
    """`phasors` are of the first fault. `passed_over` has the time and the cause of what only seemed one."""

    states: list[State]
    phasors: result.Phasors | None = None
    passed_over: list[tuple[int, str]] = field(default_factory=list)
    earth_fault: result.EarthFault | None = None


def inspect(
    record: Record | Path, line: Line | Path | None = None, terminal: str | None = None
) -> Inspection:
    """With a line, the channels are chosen as for `terminal`, by default its station's or else the first.

    What would stop `locate`, such as a doubt about the channels, is a warning here.
    """
    return examine(record, line, terminal).inspection


def examine(
    record: Record | Path, line: Line | Path | None = None, terminal: str | None = None
) -> Examination:
    record = record if isinstance(record, Record) else read_record(record)
    if line is not None:
        line = line if isinstance(line, Line) else load_line(line)
        terminal = terminal or next(iter(terminals_of(line, record) or line.terminals))
        check_terminal(line, terminal)
        record = record.on_system(line.frequency_hz)
    survey, warnings = Survey(record, line), list(record.warnings)
    try:
        chosen, doubts = choose_channels(record, line, terminal, insist=False, residual_will_do=True)
    except ChannelError as error:
        chosen, doubts = {}, [str(error)]
    if is_wave_record(record) and not {"va", "ia"} <= chosen.keys():
        doubts = [f"{record.name}: holds travelling waves. Give it to `locate` with the far end's."]
    warnings += doubts
    whole = "va" in chosen and ("ia" in chosen or RESIDUAL in chosen)
    # Without currents, a record that cannot be sampled has lost nothing that was expected of it.
    waveforms = _waveforms(record, chosen, line, warnings if whole else []) if "va" in chosen else None
    try:
        reading = _by_relay(waveforms, line, terminal) if waveforms and whole else _Reading([])
        if waveforms:
            reading = _with_earth_fault(reading, waveforms, line)
    except RecordError as error:
        waveforms, reading = None, _Reading([])
        warnings.append(str(error))
    if not waveforms and "ia" in chosen:
        reading = _by_currents(survey.cycles, chosen)
    states = reading.states
    first_ns = record.start_ns + round(float(record.time_s[0]) * 1e9)
    stages = tuple(Stage(s.name, max(s.time_ns - first_ns, 0) / 1e9, s.fault_type) for s in states)
    if waveforms and stages and stages[0].fault_type:
        stages = (replace(stages[0], time_s=0.0), *stages[1:])
        warnings.append(
            f"{record.name}: the fault is on from the first sample, so it may have begun earlier."
        )
    faults = [stage for stage in stages if stage.fault_type]
    fault = faults[0] if faults else None
    if waveforms and not waveforms.has_phases:
        warnings.append(
            f"{record.name}: has no phase currents, so the residual stands for the faulted phase's."
        )
    if fault and not waveforms:
        warnings.append(f"{record.name}: the type is from the currents alone, so is less sure about ground.")
    if listed := [f"{one.fault_type} at {one.time_s:.3f} s" for one in faults[1 : 1 + _LISTED_FAULTS]]:
        warnings.append(f"{record.name}: more faults follow: {', '.join(listed)}.")
    for time_ns, cause in reading.passed_over[:1]:
        warnings.append(f"{record.name}: took the change at {(time_ns - first_ns) / 1e9:.3f} s for {cause}.")
    over_ns = clearing_ns(states) if fault else None
    inception_s = fault.time_s + float(record.time_s[0]) if fault else None
    found = Inspection(
        analog_channels=tuple(channel.name for channel in record.channels),
        duration_s=record.duration_s,
        frequency_hz=survey.frequency_hz or (line.frequency_hz if line else None),
        channels={role: format_terms(record, terms) for role, terms in chosen.items()} if whole else None,
        prefault_kv=_prefault_kv(survey.cycles, chosen, line, inception_s, warnings),
        fault_type=fault.fault_type if fault else None,
        inception_s=fault.time_s if fault else None,
        clearing_s=over_ns and (over_ns - first_ns) / 1e9,
        warnings=tuple(dict.fromkeys(warnings)),
        timeline=stages,
        station=record.station or None,
        device=record.device or None,
        time=iso_time(first_ns),
        status_channels=tuple(channel.name for channel in record.status),
        relay=_relay_says(record.relay) if record.relay else None,
        earth_fault=reading.earth_fault,
    )
    drawn = waveforms if whole else None
    return Examination(found, record, line, terminal if line else None, drawn, states, reading.phasors)


def _relay_says(relay: RelayReport) -> str | None:
    scale = relay.length_unit or (f"of {relay.line_length:g}" if relay.line_length else "")
    place = "" if relay.location is None else f"at {relay.location:g} {scale}"
    return f"{relay.event_type} {place}".strip() or None


def _waveforms(
    record: Record, chosen: dict[str, Terms], line: Line | None, warnings: list[str]
) -> Waveforms | None:
    """Of one circuit. If the record has no currents, they are nil."""
    own = {role: terms for role, terms in chosen.items() if role not in _OTHER_CIRCUIT}
    try:
        waveforms = sample_channels(record, own, line, warnings)
    except (ChannelError, RecordError) as error:
        warnings.append(str(error))
        return None
    if "ia" in chosen or RESIDUAL in chosen:
        return waveforms
    samples, usable = np.pad(waveforms.samples, ((0, 3), (0, 0))), np.tile(waveforms.usable, (2, 1))
    return replace(waveforms, samples=samples, usable=usable, has_residual=False)


def _by_currents(cycles: Cycles, chosen: dict[str, Terms]) -> _Reading:
    """For a record that holds too little to locate from."""
    record, sums = cycles.record, [chosen[role] for role in _CURRENTS]
    residues = [abs(k) * cycles.residue(index) for terms in sums for k, index in terms]
    amperes = np.array([sum(k * cycles.values(index) for k, index in terms) for terms in sums])
    states, passed_over = [], []
    for event in find_events(cycles.time_s, cycles.of_terms(sums), np.max(residues, axis=0)):
        inception_ns = record.start_ns + round(event.inception_s * 1e9)
        if not_faults.is_inrush(record.time_s, amperes, event.inception_s, cycles.frequency_hz):
            passed_over.append((inception_ns, not_faults.INRUSH))
            continue
        states.append(State("fault", inception_ns, event.fault_type))
        if event.clearing_s is not None:
            states.append(State("cleared", record.start_ns + round(event.clearing_s * 1e9)))
    return _Reading(states, None, passed_over)


def _by_relay(waveforms: Waveforms, line: Line | None, terminal: str | None) -> _Reading:
    """A feeder's own data tell its faults from its loads. Any other record is put on a stand-in line."""
    on_its_feeder = bool(line and line.radial and fits_voltage(np.abs(waveforms.samples[:3]).max(), line))
    rating_a = line.rating_a if line else None
    if line and terminal and on_its_feeder:
        scaled: stand_in.StandIn | None = stand_in.StandIn(Request(line, waveforms), terminal)
    else:
        scaled = stand_in.on_a_line(waveforms, rating_a)
    if scaled is None:
        return _Reading([])

    if on_its_feeder:
        passed_over = [(time_ns, not_faults.OPEN_CONDUCTOR) for time_ns in _open_conductors_ns(scaled)]
    else:
        passed_over = _pass_over_other_causes(scaled, waveforms, bool(rating_a))
    states = timeline(scaled.request, scaled.terminal)
    first = next((state for state in states if state.fault_type), None)
    if first is None:
        return _Reading(states[:1] if passed_over else states, None, passed_over)
    measured = result.Phasors.of(scaled.nearest(first.time_ns), scaled.factors)
    fault_type = None if waveforms.has_phases else type_without_phases(measured, first.fault_type)
    if not waveforms.has_residual and involves_earth(measured):
        fault_type = type_by_voltages(measured)
    renamed = replace(first, fault_type=fault_type or first.fault_type)
    states = [renamed if state is first else state for state in states]
    return _Reading(states, measured, passed_over)


def _open_conductors_ns(scaled: stand_in.StandIn) -> list[int]:
    answers = scaled.answers()
    broken = [one for one in answers if any(finding.code == "open-conductor" for finding in one.findings)]
    return [one.terminals[scaled.terminal].time_ns for one in broken]


def _pass_over_other_causes(
    scaled: stand_in.StandIn, waveforms: Waveforms, knows_rating: bool
) -> list[tuple[int, str]]:
    """Leaves only faults in the timeline. When one disturbance goes, a smaller one may take its place."""
    passed_over: list[tuple[int, str]] = []
    while True:
        causes = {}
        for state in timeline(scaled.request, scaled.terminal):
            if state.name == "fault" and state.fault_type:
                one = scaled.nearest(state.time_ns)
                measured, tripped = result.Phasors.of(one, scaled.factors), bool(one.flags & OPENED)
                cause = not_faults.other_cause(waveforms, measured, state.fault_type, tripped, knows_rating)
                causes[one.time_ns] = cause
        others = [(time_ns, cause) for time_ns, cause in causes.items() if cause]
        if not others:
            return sorted(passed_over)
        passed_over += others
        for time_ns, _ in others:
            scaled.request.pass_over(scaled.terminal, time_ns)


def _with_earth_fault(reading: _Reading, waveforms: Waveforms, line: Line | None) -> _Reading:
    episode = first_earth_fault(waveforms, line.earthing if line else None)
    if episode is None or episode.is_part_of_a_short_circuit(reading.states):
        return reading
    states = episode.merged_into(reading.states or [State("load", waveforms.start_ns)])
    is_first = next(state.fault_type for state in states if state.fault_type) == episode.fault_type
    timed_by_relay = states == reading.states
    return _Reading(
        states,
        reading.phasors if timed_by_relay or not is_first else None,
        [one for one in reading.passed_over if one[0] < episode.start_ns - NEAR_NS],
        episode.fault,
    )


def _prefault_kv(
    cycles: Cycles,
    chosen: dict[str, Terms],
    line: Line | None,
    inception_s: float | None,
    warnings: list[str],
) -> float | None:
    """From the three phase voltages, or else from line-to-line ones, which are √3 times as large."""
    record = cycles.record
    if "va" in chosen:
        terms, share = {role: chosen[role] for role in _VOLTAGES}, 1.0
    else:
        terms = {role: ((1, index),) for role, index in zip(_VOLTAGES, line_to_line(record), strict=False)}
        share = 1 / np.sqrt(3)
    relative = any(abs(k) == 1 and is_per_unit(record.channels[i].unit) for t in terms.values() for k, i in t)
    if not terms or relative or not len(cycles.time_s):
        return None
    scaled = in_si_units(record, terms, line if "va" in chosen else None, warnings)
    # `Cycles` has applied the stated units already.
    terms = {role: tuple((k / si_factor(record.channels[i]), i) for k, i in t) for role, t in scaled.items()}
    volts = cycles.of_terms(terms.values())
    levels_v = share * np.abs(volts).mean(axis=0)
    if "va" in chosen:  # an earth fault that is on from the start raises two phases, but not their sequence
        levels_v = np.where(displaced(volts), rotating(volts)[0], levels_v)
    level_v = _level_before(levels_v, cycles, inception_s)
    if line is None and _SECONDARY_V[0] < level_v < _SECONDARY_V[1]:
        warnings.append(
            f"{record.name}: unless this is a low-voltage system, {level_v:.0f} V is a secondary value that "
            "lacks its ratio."
        )
    return level_v / 1000 or None


def _level_before(levels: np.ndarray, cycles: Cycles, inception_s: float | None) -> float:
    """Just before the fault, or else the first that is live and steady: a simulation may start from rest."""
    if inception_s is not None:
        before = levels[cycles.time_s < inception_s - 1 / cycles.frequency_hz]
        return float(np.median(before[-5:]) if len(before) else levels[0])
    steady = (np.abs(levels[2:] - levels[:-2]) < 0.01 * levels[2:]) & (levels[2:] > 0.2 * levels.max())
    return float(levels[steady.argmax()] if steady.any() else levels[0])
