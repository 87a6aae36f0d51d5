"""The third stage: runs a method on the conditioned ends, and finds how far to trust its place."""

from ufault.conditioning.conditioned import Conditioned
from ufault.errors import NotApplicable
from ufault.evidence.evidence import Evidence
from ufault.methods import ONE_END, Method, auto
from ufault.methods.fault import Fault
from ufault.model.finding import Finding, has, widening_km
from ufault.model.sequence import Loop
from ufault.runtime import const
from ufault.verdict.interval import half_width_km, second_place_km
from ufault.verdict.location import Location
from ufault.verdict.search import lay_out

_ASYMMETRY = const(0.04)  # of the line: the most that its towers, reactors and taps move an answer
_ABSURD = const(1e12)


def locate(given: Conditioned, evidence: Evidence, asked: Method | None) -> Location:
    """`asked` is None for `auto`, which gives a place only on the line. A named method always gives one."""
    if not (evidence.has_ends and evidence.fault_type):
        return Location(asked.name if asked else "auto")
    method, reason = (asked, "") if asked else _choose(given, evidence)
    if evidence.outside and not asked:
        return Location(method.name, reason)

    line, findings = given.line, []
    fault = as_solved = Fault(line, given.ends, Loop(evidence.fault_type))
    if method.needs_one_clock and not given.one_clock:
        findings.append(Finding("clocks-disagree"))
    try:
        _check_it_applies(method, given, evidence)
        function = method.load(line)
        found = function(fault)
        if not found.mismatch:
            from ufault.pipeline.bare_place import beside_auto

            return beside_auto(method, found, locate(given, evidence, None))
        if line.as_built and _can_be_exact(method, fault):
            from ufault.methods.as_built import refine

            found, as_solved = refine(function, fault, found)
        elif line.as_built:
            findings.append(Finding("asymmetry-ignored", widens_km=_ASYMMETRY * line.length_km))
        half_km = half_width_km(as_solved, found) + widening_km(given.findings + findings)
        if not abs(found.km) + half_km + abs(found.resistance_ohm or 0) < _ABSURD:  # also NaN
            raise OverflowError
        second_km = second_place_km(as_solved, found, half_km)
    except (Exception, SystemExit) as error:
        return Location(method.name, reason, findings + [method.failure(error)])

    suspect = has(given.findings, "load-missing", "load-angle")
    location = lay_out(fault, found, half_km, second_km, suspect, on_the_line=not asked)
    fault_a = 0 if evidence.outside else location.fault_a
    return location.replaced(
        method=method.name, reason=reason, findings=findings + location.findings, fault_a=fault_a
    )


def _choose(given: Conditioned, evidence: Evidence) -> tuple[Method, str]:
    if len(given.ends) > 1:
        return auto.for_several_ends(given.line, given.one_clock)
    both_circuits = has(evidence.findings, "both-circuits")
    return auto.for_one_end(given.line, given.ends[0], evidence.fault_type or "", both_circuits)


def _check_it_applies(method: Method, given: Conditioned, evidence: Evidence) -> None:
    if obstacle := method.obstacle(given.line, len(given.ends)):
        raise NotApplicable(obstacle)
    if method.name == "one-end" and has(evidence.findings, "both-circuits"):
        raise NotApplicable("it needs one healthy circuit; use " + _choose(given, evidence)[0].name)


def _can_be_exact(method: Method, fault: Fault) -> bool:
    line = fault.line
    has_its_ends = method.reads == ONE_END or len(fault.ends) == len(line.terminals)
    return method.as_built and has_its_ends and not (line.compensated or line.double)
