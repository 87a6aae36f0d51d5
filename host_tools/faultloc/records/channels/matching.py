"""Choose the channels that stand for va ... ic, from a record's sets and the line file's overrides."""

from __future__ import annotations

import json

from faultloc.errors import ChannelError
from faultloc.files.toml_table import suggestion
from faultloc.lines.line import RESIDUAL, Line, Terminal
from faultloc.records.channels import residual
from faultloc.records.channels.expressions import Terms, cancel, format_terms, parse_terms, times
from faultloc.records.channels.selection import Survey
from faultloc.records.naming import PhaseSet, line_to_line
from faultloc.records.neutral import displaced
from faultloc.records.record import Record
from faultloc.records.units import CURRENT, VOLTAGE, is_other_unit, quantity
from faultloc.records.waveforms import CHANNELS

_KIND_NAMES = {VOLTAGE: "voltage", CURRENT: "current"}
_VOLTAGES, _CURRENTS, _OTHER_CIRCUIT = CHANNELS[:3], CHANNELS[3:6], CHANNELS[6:]
_LISTED_CHOICES = 8


def match_channels(
    record: Record, line: Line | None = None, terminal: str | Terminal | None = None
) -> dict[str, str]:
    """The channel for each of va ... ic, and ia2 ... ic2 on a double circuit, as a line file names it.
    `in` is a recorded residual current that is used in place of the phases' sum, or of the phases.

    Raises `ChannelError` if a set is missing or the choice is ambiguous.
    """
    chosen, _ = choose_channels(record, line, terminal, residual_will_do=True)
    return {role: format_terms(record, terms) for role, terms in chosen.items()}


def choose_channels(
    record: Record,
    line: Line | None,
    terminal: str | Terminal | None,
    *,
    insist: bool = True,
    residual_will_do: bool = False,
) -> tuple[dict[str, Terms], list[str]]:
    """The terms of each role, and warnings for each choice that might have gone another way.

    Unless told to `insist`, it leaves out a missing set and takes the likeliest of several, with a warning.
    If the `residual_will_do`, that stands for phase currents which the record lacks.
    """
    if not record.channels:
        held = "only status channels" if record.status else "no channels"
        raise ChannelError(
            f"{record.name}: holds {held}, and no voltages or currents. Fetch the event's waveform record, "
            "or export it with its analog channels."
        )
    groups = [_VOLTAGES, _CURRENTS] + ([_OTHER_CIRCUIT] if line and line.double_circuit else [])
    roles = [role for group in groups for role in group]
    overrides = _overrides(line, terminal)
    chosen = {role: _override(record, role, overrides[role]) for role in roles if role in overrides}
    survey = Survey(record, line, terminal if isinstance(terminal, str) else "")
    named = _override(record, RESIDUAL, overrides[RESIDUAL]) if RESIDUAL in overrides else ()
    warnings: list[str] = []
    # Overrides first, so that automatic matching chooses among what they leave.
    for group in sorted(groups, key=lambda group: chosen.keys().isdisjoint(group)):
        if not chosen.keys().isdisjoint(group):
            chosen |= _siblings(record, group, chosen, survey.sets, warnings)
            continue
        best, others = _candidates(survey, group, chosen, warnings)
        lacks_phases = residual_will_do and groups[1:] == [group] and not best and "va" in chosen
        if lacks_phases and (alone := residual.alone(survey, named, insist)):
            chosen[RESIDUAL] = alone
        elif len(best) != 1:
            doubt = _ambiguity(record, group, best) if best else _absence(record, group)
            if insist:
                raise ChannelError(doubt)
            warnings.append(doubt.replace("\n", " Took the first. "))
        elif others and not (
            group == _CURRENTS and len(others) == 1 and _OTHER_CIRCUIT in groups and best[0].plain
        ):
            took = f"took the {_what(group)} {_listed(record, best)}"
            instead = _instead(survey, group, best[0], others)
            warnings.append(f"{record.name}: {took}, not {_listed(record, others)}.{instead}")
        if best:
            chosen |= dict(zip(group, best[0].terms(), strict=True))
    _check_distinct(record, chosen | ({RESIDUAL: named} if named else {}))
    if "ia" in chosen:
        chosen |= _with_residual(survey, chosen, named, warnings)
    return {role: chosen[role] for role in (*roles, RESIDUAL) if role in chosen}, warnings


def has_residual(chosen: dict[str, Terms]) -> bool:
    """False if one phase's current is only minus the other two, which hides any current to earth."""
    return not ("ia" in chosen and cancel(chosen[role] for role in _CURRENTS))


def _with_residual(
    survey: Survey, chosen: dict[str, Terms], named: Terms, warnings: list[str]
) -> dict[str, Terms]:
    """What a recorded residual current changes in `chosen`: a phase that has no CT, or else `in`."""
    record, line = survey.record, survey.line
    volts = [chosen[role] for role in _VOLTAGES if role in chosen]
    amperes = [chosen[role] for role in _CURRENTS]
    if has_residual(chosen):
        if not (named or (line.unearthed if line else volts and _is_displaced(survey, volts))):
            return {}  # an earth fault's current is large, and the phases' sum serves
        found = residual.beside_the_phases(survey, amperes, named, warnings)
        return {RESIDUAL: found} if found else {}
    phase = max(range(3), key=lambda k: len(amperes[k]))
    found = residual.in_place_of_a_phase(survey, volts, amperes, phase, named, warnings)
    role, terms = _CURRENTS[phase], found + amperes[phase]
    took = f"{record.name}: phase {'ABC'[phase]} has no CT; took its current as {format_terms(record, terms)}"
    warnings.append(f"{took}." if found else f"{took}. Any current to earth is then unknown.")
    return {role: terms}


def _is_displaced(survey: Survey, volts: list[Terms]) -> bool:
    return bool(displaced(survey.cycles.of_terms(volts)).any())


def _overrides(line: Line | None, terminal: str | Terminal | None) -> dict[str, str]:
    if isinstance(terminal, Terminal):
        return terminal.channels
    if line is None or terminal is None:
        return {}
    if terminal not in line.terminals:
        raise ChannelError(f"The line has no terminal {terminal!r}. {suggestion(terminal, line.terminals)}")
    return line.terminals[terminal].channels


def _override(record: Record, role: str, text: str) -> Terms:
    terms = parse_terms(record, role, text)
    for _, index in terms:
        channel = record.channels[index]
        found = quantity(channel)
        if is_other_unit(channel.unit) or (found and found.stated and found.kind != role[0]):
            raise ChannelError(
                f"{record.name}: channels.{role} names {channel.name!r}, whose unit is {channel.unit!r}. "
                f"Name a {_KIND_NAMES[role[0]]}."
            )
    return terms


def _siblings(
    record: Record,
    group: tuple[str, ...],
    chosen: dict[str, Terms],
    sets: list[PhaseSet],
    warnings: list[str],
) -> dict[str, Terms]:
    """The phases that an override leaves out, from the same sets as the first phase that it names."""
    missing = [role for role in group if role not in chosen]
    if not missing:
        return {}
    given = next(role for role in group if role in chosen)
    by_member = {found.member(group.index(given)): found for found in sets}
    parents = [(abs(factor), by_member.get(index)) for factor, index in chosen[given]]
    siblings = {
        role: tuple(
            (factor, index)
            for factor, found in parents
            if found and (index := found.member(group.index(role))) is not None
        )
        for role in missing
    }
    lacking = [role for role in missing if len(siblings[role]) < len(parents)]
    if len(lacking) > (group != _VOLTAGES):
        raise ChannelError(
            f"{record.name}: the phases that go with channels.{given} are not clear. "
            f"Name {' and '.join(missing)} too."
        )
    followers = [role for role in missing if role not in lacking]
    if followers and any(factor < 0 for factor, _ in chosen[given]):
        warnings.append(
            f"{record.name}: the minus in channels.{given} does not apply to {' or '.join(followers)}."
        )
    for role in lacking:  # it has no CT
        one, other = ((chosen | siblings)[known] for known in group if known != role)
        siblings[role] = times(-1, one + other)
    return siblings


def _candidates(
    survey: Survey, group: tuple[str, ...], chosen: dict[str, Terms], warnings: list[str]
) -> tuple[list[PhaseSet], list[PhaseSet]]:
    """The sets that could be the group's, likeliest first, and those that were passed over."""
    kind, taken = group[0][0], {index for terms in chosen.values() for _, index in terms}
    free = [found for found in survey.sets if found.kind == kind and taken.isdisjoint(found.indices)]
    if not free:
        free = [found for found in survey.unnamed_sets(kind) if taken.isdisjoint(found.indices)]
        if free:
            listed = _listed(survey.record, free)
            warnings.append(f"{survey.record.name}: no phases are named; took {listed} as A, B and C.")
    partner = next((s for s in survey.sets if s.kind != kind and not taken.isdisjoint(s.indices)), None)
    best = (survey.voltages if kind == VOLTAGE else survey.currents)(free, partner)
    if kind == VOLTAGE and len(best) > 1 and partner is None:
        best = survey.beside_the_fault(best)
    return best, [found for found in free if found not in best]


def _what(group: tuple[str, ...]) -> str:
    return "currents of the other circuit" if group == _OTHER_CIRCUIT else _KIND_NAMES[group[0][0]] + "s"


def _absence(record: Record, group: tuple[str, ...]) -> str:
    if group == _VOLTAGES and len(line_to_line(record)) > 1:
        return (
            f"{record.name}: its voltages are line to line, which hides the voltage to ground. "
            "To locate, export the three phase voltages."
        )
    others = [c for c in record.channels if (q := quantity(c)) and q.stated and q.kind != group[0][0]]
    if len(record.channels) - len(others) < len(group):
        return (
            f"{record.name}: holds no three-phase {_what(group)}. To locate, export all three phases of them."
        )
    blanks = ", ".join(f'{role} = "..."' for role in group)
    return (
        f"{record.name}: found no three-phase {_what(group)}. If the record has them, name them in the "
        f"line file's terminal table: channels = {{ {blanks} }}"
    )


def _ambiguity(record: Record, group: tuple[str, ...], sets: list[PhaseSet]) -> str:
    text = (
        f"{record.name}: {len(sets)} sets of {_what(group)} could be the line's: {_listed(record, sets)}.\n"
        f"Choose in the line file's terminal table, such as: {_table(record, group, sets[0])}"
    )
    if group == _CURRENTS and sets[0].phases[0] == sets[1].phases[0] == 0:
        text += f"; to sum two CTs, ia = {_quoted(record, sets[0].indices[0], sets[1].indices[0])}"
    return text


def _instead(survey: Survey, group: tuple[str, ...], taken: PhaseSet, others: list[PhaseSet]) -> str:
    """How to choose the other busbar, where the record holds two."""
    if group != _VOLTAGES or len(others) != 1 or taken.plain:
        return ""
    table = _table(survey.record, group, others[0])
    return f" For those, write in the line file's terminal table: {table}"


def _table(record: Record, group: tuple[str, ...], found: PhaseSet) -> str:
    members = zip(found.phases, found.indices, strict=True)
    entries = (f"{group[phase]} = {_quoted(record, index)}" for phase, index in members)
    return f"channels = {{ {', '.join(entries)} }}"


def _check_distinct(record: Record, chosen: dict[str, Terms]) -> None:
    seen: dict[frozenset[int], str] = {}
    for role, terms in chosen.items():
        first = seen.setdefault(frozenset(index for _, index in terms), role)
        if first != role:
            raise ChannelError(f"{record.name}: {first} and {role} are the same channel. Correct `channels`.")


def _quoted(record: Record, *indices: int) -> str:
    return json.dumps(format_terms(record, tuple((1, index) for index in indices)), ensure_ascii=False)


def _listed(record: Record, sets: list[PhaseSet]) -> str:
    names = ["/".join(format_terms(record, ((1, i),)) for i in s.indices) for s in sets[:_LISTED_CHOICES]]
    return ", ".join(names) + (", ..." if len(sets) > _LISTED_CHOICES else "")
