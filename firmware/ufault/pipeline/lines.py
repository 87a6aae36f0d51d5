"""The answer for a line between terminals, from one end or more."""

from ufault.conditioning import window
from ufault.conditioning.condition import condition
from ufault.conditioning.conditioned import Conditioned
from ufault.evidence.evidence import Evidence
from ufault.methods import AS_GIVEN, ONE_END, Method, auto
from ufault.model.finding import Finding, has
from ufault.model.line import LineModel
from ufault.model.measurement import EVOLVED, Measurement
from ufault.pipeline.answer import Answer
from ufault.pipeline.locate import locate
from ufault.pipeline.stages import run
from ufault.runtime import const, forget
from ufault.verdict.decide import INTERNAL, NONE
from ufault.verdict.location import Location

_WIDE = const(0.03)  # of the line: an interval that one end alone might better


def prepare(line: LineModel, asked: Method | None, several_ends: bool) -> None:
    """Loads what this line is likely to need, so that no fault waits for it."""
    for method in [asked] if asked and asked.reads else auto.likely(line, several_ends):
        method.load(line)
    if line.as_built:
        __import__("ufault.methods.as_built")
    if len(line.sections) > 1:
        __import__("ufault.verdict.joints")
    for section in line.sections:
        for node in (section.start, section.end):
            line.healthy(section, node, 1, 0)
        if section.bank:
            section.bank.prepare()


def answer_line(line: LineModel, measured: list[Measurement], asked: Method | None = None) -> Answer:
    """`asked` is None for `auto`, which may also try other windows, or one end alone."""
    if asked and asked.reads == ONE_END:
        measured = measured[:1]
    if measured[0].neutral:
        from ufault.pipeline.feeder import answer_earth_fault

        if earth_fault := answer_earth_fault(line, measured[0], asked):
            return earth_fault
    try:
        given = condition(line, measured, mend_clocks=not (asked and asked.needs_one_clock))
        best = run(_over_the_shared_window(given), asked)
        is_judged_by_auto = not asked or asked.reads == AS_GIVEN
        if is_judged_by_auto and _may_have_changed(best):
            from ufault.pipeline.evolving import best_stage

            best = best_stage(given, best)
            forget("ufault.pipeline.evolving")
            if asked:
                best = Answer(best.given, best.evidence, locate(best.given, best.evidence, asked), best.noted)
    except ArithmeticError:
        nothing = Conditioned(line, [], [], [Finding("degenerate")])
        return Answer(nothing, Evidence(), Location(asked.name if asked else "auto"))

    if not asked and len(measured) == len(line.terminals) == 2 and _is_wide(line, best):
        from ufault.pipeline.surer_end import narrower, surer_end

        forget("ufault.pipeline.surer_end")
        if surer := surer_end(line, measured, best):
            return narrower(best, answer_line(line, [surer]), surer.terminal)
    return best


def _over_the_shared_window(given: Conditioned) -> Conditioned:
    if not (given.ends and window.tracks_serve(given.line, given.ends)):
        return given
    return given.replaced(ends=window.over(given.ends, *window.shared_window(given.ends)))


def _may_have_changed(whole: Answer) -> bool:
    """Whether parts of the fault could give another answer than the whole of it does."""
    line, ends = whole.given.line, whole.given.ends
    can_follow = ends and window.tracks_serve(line, ends) and all(end.can_follow() for end in ends)
    if whole.verdict == NONE or not can_follow:
        return False
    evolved = any(end.measured.flags & EVOLVED for end in ends)
    if whole.points_outside():
        return len(ends) > 1 or evolved
    return len(ends) > 1 and evolved and has(whole.findings, "poor-fit", "not-resistive")


def _is_wide(line: LineModel, both: Answer) -> bool:
    place = both.location.place
    return both.verdict == INTERNAL and place is not None and place.width_km() >= _WIDE * line.length_km
