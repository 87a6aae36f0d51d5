"""One end alone, where it may do better than both. Loaded only for an answer with a wide search."""

from ufault.model.finding import Finding, has
from ufault.model.line import LineModel
from ufault.model.measurement import Measurement
from ufault.pipeline.answer import Answer
from ufault.runtime import const
from ufault.verdict.decide import INTERNAL

_CLOSE = const(0.2)  # of the line
_SURER = const(0.6)  # of both ends' interval


def surer_end(line: LineModel, measured: list[Measurement], both: Answer) -> Measurement | None:
    """The end that might do better alone: the only one with sound CTs, or one close to the fault, which has
    little of the line's data in its way."""
    place = both.location.place
    if not place or has(both.findings, "load-missing"):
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


def narrower(both: Answer, alone: Answer, terminal: str) -> Answer:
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
