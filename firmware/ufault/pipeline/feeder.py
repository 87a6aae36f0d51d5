"""The answer for a radial feeder, from the one relay at its head."""

from ufault.conditioning.conditioned import Conditioned
from ufault.conditioning.feeder import condition_feeder
from ufault.evidence.earth_fault import weigh_earth_fault
from ufault.evidence.evidence import FORWARD, Evidence
from ufault.evidence.feeder import weigh_feeder
from ufault.methods import Method
from ufault.methods.fault import Fault
from ufault.methods.radial import radial
from ufault.model.finding import Finding, has
from ufault.model.line import LineModel
from ufault.model.measurement import Measurement
from ufault.model.neutral import DISPLACED
from ufault.model.sequence import Loop, to_phases
from ufault.pipeline.answer import Answer
from ufault.runtime import const
from ufault.verdict.branches import search
from ufault.verdict.location import Location

_METHOD = "radial"
# The findings that are about the fit's window, from which an earth fault's phase and side do not come.
_OF_THE_WINDOW = ("too-short", "evolved", "distorted", "ct-saturated", "soon-after", "no-pre-fault")
_ENOUGH_CURRENT = const(2)  # times the load, for a place in an unearthed network
_NARROW = const(0.2)  # of the feeder: the longest search that is then worth giving


def answer_feeder(line: LineModel, measured: list[Measurement], asked: Method | None = None) -> Answer:
    """`asked` is None for `auto`."""
    name, reason = (asked.name, "") if asked else (_METHOD, "radial")
    try:
        given = condition_feeder(line, measured[0])
        evidence = weigh_feeder(given.line, given.ends[0], given.findings)
        location = Location()
        if evidence.earth_fault:
            location = _place_earth_fault(given, evidence)
            given = given if location.place else _without_the_window(given)
        elif evidence.switching or has(evidence.findings, "open-conductor"):
            given = _without_the_window(given)
        elif evidence.has_ends and not evidence.outside:
            location = _place_short_circuit(_fault(given, evidence))
        if location.place and asked and name != _METHOD:
            from ufault.pipeline.bare_place import on_a_feeder

            location = on_a_feeder(asked, _fault(given, evidence), location)
    except ArithmeticError:
        return Answer(Conditioned(line, [], [], [Finding("degenerate")]), Evidence(), Location(name))
    return Answer(given, evidence, location.replaced(method=name, reason=reason))


def answer_earth_fault(line: LineModel, measured: Measurement, asked: Method | None) -> Answer | None:
    """For an unearthed line that is no feeder, from one of its ends. None for any other disturbance."""
    given = condition_feeder(line, measured)
    evidence = weigh_earth_fault(given.line, given.ends[0], given.findings)
    if not evidence:
        return None
    name, reason = (asked.name, "") if asked else ("one-end", "earth-fault")
    return Answer(_without_the_window(given), evidence, Location(name, reason, _unplaced(evidence)))


def _fault(given: Conditioned, evidence: Evidence) -> Fault:
    return Fault(given.line, given.ends, Loop(evidence.fault_type or "ABC"))


def _without_the_window(given: Conditioned) -> Conditioned:
    return given.replaced(findings=[one for one in given.findings if one.code not in _OF_THE_WINDOW])


def _unplaced(evidence: Evidence) -> list[Finding]:
    return [Finding("earth-fault" if evidence.earth_fault == FORWARD else "earth-fault-side")]


def _place_earth_fault(given: Conditioned, evidence: Evidence) -> Location:
    """Only where the current supports a place. A resistor's does, and a capacitance's or a coil's seldom."""
    line, end, unplaced = given.line, given.ends[0], Location(findings=_unplaced(evidence))
    if evidence.earth_fault != FORWARD or any(finding.leaves_out() for finding in given.findings):
        return unplaced
    if not line.unearthed:
        return _place_short_circuit(_fault(given, evidence))
    if has(given.findings, *_OF_THE_WINDOW) or 3 * abs(end.di[0]) < _ENOUGH_CURRENT * abs(end.before()[1]):
        return unplaced
    location = _place_short_circuit(_fault(given, evidence))
    if not location.place or location.findings:
        return unplaced
    search_km = sum(place.width_km() for place in [location.place] + location.other_places)
    return location if search_km < _NARROW * line.length_km else unplaced


def _place_short_circuit(fault: Fault) -> Location:
    apart_ohm = _between_two_earths_ohm(fault)
    location = search(fault, radial(fault), apart_ohm / 2)
    if apart_ohm and location.place:
        return location.replaced(findings=location.findings + [Finding("two-earth-faults")])
    return location


def _between_two_earths_ohm(fault: Fault) -> float:
    """An earth fault that stands often breaks down a second phase elsewhere. The current between the two
    places then runs in one conductor and the earth, and its drop is what the two phases have in common."""
    end, loop = fault.ends[0], fault.faulted_loop
    stood_v = abs(end.sequences_before()[0][0])
    if not (len(loop.phases) == 2 and loop.grounded and stood_v > DISPLACED * fault.line.phase_v):
        return 0.0
    volts, amperes = to_phases(end.v), to_phases(end.di)
    one, other = loop.phases
    return abs((2 * (volts[one] + volts[other]) / (amperes[one] - amperes[other])).imag)
