"""The method that `auto` stands for: the best that the data supports, with a code for the reason."""

from ufault.methods import Method, named
from ufault.model.end import End
from ufault.model.line import LineModel


def for_one_end(line: LineModel, end: End, fault_type: str, both_circuits: bool) -> tuple[Method, str]:
    if line.compensated:
        return named("one-end"), "bank"
    if both_circuits:
        return named("takagi" if end.pre else "reactance"), "both"
    if end.other_circuit_live():
        return named("one-end"), "circuits"
    if end.open_beyond:
        return named("one-end"), "open"
    if end.pre:
        return named("one-end"), "source" if line.knows_sources_beyond(end.name) else "assumed"
    if fault_type == "ABC":
        return named("reactance"), "balanced"
    return named("modified-takagi"), "no-pre"


def for_several_ends(line: LineModel, one_clock: bool) -> tuple[Method, str]:
    if len(line.terminals) > 2:
        return named("multi-terminal"), "one-clock" if one_clock else "by-load"
    if one_clock:
        return named("synchronised"), "agree"
    return named("unsynchronised"), "disagree"


def likely(line: LineModel, several_ends: bool) -> list[Method]:
    """Those that most faults on this line will need."""
    if several_ends:
        return [for_several_ends(line, True)[0], for_several_ends(line, False)[0]]
    return [named("one-end")]
