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
_CLOSE = const(0.2)  # of the line
_SURER = const(0.6)  # of both ends' interval


def prepare(line: LineModel, asked: Method | None) -> None:
    """Loads what this line is likely to need, so that no fault waits for it."""
    for method in [asked] if asked and asked.reads else auto.likely(line):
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

    if not asked and (surer := _surer_end(line, measured, best)):
        return _narrower(best, answer_line(line, [surer]), surer.terminal)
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


def _surer_end(line: LineModel, measured: list[Measurement], both: Answer) -> Measurement | None:
    """The end that might do better alone: the only one with sound CTs, or one close to the fault, which has
    little of the line's data in its way."""
    place = both.location.place
    if both.verdict != INTERNAL or not place or len(measured) != 2 or len(line.terminals) > 2:
        return None
    if place.width_km() < _WIDE * line.length_km:
        return None
    if has(both.findings, "load-missing"):
        return None  # its CTs may be the cause
    sound = [one for one in measured if not one.saturated]
    if len(sound) == 1:
        return sound[0]
    for one in sound:
        section, node = line.route(one.terminal)[0]
        if (
            section.name == place.section.name
            and section.from_start(node, place.km) <= _CLOSE * line.length_km
        ):
            return one
    return None


def _narrower(both: Answer, alone: Answer, terminal: str) -> Answer:
    """Takes one end's place if it lies within both ends' search, and its own search is much narrower."""
    wide, narrow = both.location.place, alone.location.place
    if alone.verdict != INTERNAL or not (wide and narrow):
        return both
    agrees = narrow.section.name == wide.section.name and wide.low_km <= narrow.km <= wide.high_km
    if not (agrees and narrow.width_km() < _SURER * wide.width_km()):
        return both
    location = alone.location.replaced(
        findings=both.location.findings,
        other_places=both.location.other_places,
        resistance_ohm=both.location.resistance_ohm,
    )
    given = alone.given.replaced(findings=both.given.findings)
    return Answer(given, both.evidence, location, both.noted + [Finding("surer-end", terminal)])
