"""Gathers what the ends show before any place is sought."""

from ufault.evidence import direction, instruments, screening
from ufault.evidence.classify import classify
from ufault.evidence.evidence import REVERSE, UNCLEAR, Evidence
from ufault.model.end import End
from ufault.model.finding import Finding
from ufault.model.line import LineModel
from ufault.model.sequence import Loop

_VOLTAGE_BITS = 0b111


def weigh(line: LineModel, recorded: list[End], ends: list[End], aligned: bool) -> Evidence:
    """`ends` are the usable ones among the `recorded`, and `aligned` says that they share a clock."""
    found = Evidence()
    found.switching = screening.is_switching(line, recorded)
    if found.switching:
        return found
    if not ends:
        found.fault_type = _type_by_sound_currents(line, recorded)
        return found

    if len(ends) == 1:
        fault_type, found.outside, findings = _from_one_end(line, ends[0])
    else:
        from ufault.evidence.agreement import from_several_ends

        fault_type, found.outside, findings = from_several_ends(line, ends, aligned)
    found.findings = list(screening.doubts(line, ends)) + list(instruments.ct_ratios(ends)) + findings
    if not found.outside:
        found.findings += instruments.sources(line, ends)

    found.has_ends = True
    found.fault_type = fault_type
    found.slight = all(screening.is_slight(line, end) for end in ends)
    found.drawn_a = max(screening.drawn_a(line, end) for end in ends)
    if found.outside or len(ends) == 1:  # what several ends show the line to keep is a fault, however small
        found.largest_load_a = screening.largest_load_a(line, ends, fault_type)
    return found


def _type_by_sound_currents(line: LineModel, recorded: list[End]) -> str | None:
    """Voltages that are too clipped to locate from still leave the currents to name the type."""
    sound = [end for end in recorded if 0 < end.measured.clipped <= _VOLTAGE_BITS and end.pre]
    return classify(sound, line) if sound else None


def _from_one_end(line: LineModel, end: End) -> tuple[str, bool, list[Finding]]:
    """The type, whether the fault is outside, and findings."""
    fault_type = classify([end], line)
    side = direction.side(line, end)
    if side == REVERSE:
        return fault_type, True, []

    findings = []
    if len(end.i) > 3 and not line.compensated:
        from ufault.evidence import circuits

        loop = Loop(fault_type)
        if circuits.carry_alike(line, end, loop):
            findings.append(Finding("both-circuits"))
        if not circuits.this_one_is_faulted(line, end, loop):
            return fault_type, True, findings
    if side == UNCLEAR:
        findings.append(Finding("direction-unclear", end.name))
    return fault_type, False, findings
