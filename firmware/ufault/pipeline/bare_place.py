"""The search around a place that comes with no equation, as a user's method gives it.

The relay cannot know what such a method assumes. So the relay's own method checks the fault, and the search
takes in that method's place as well.
"""

from ufault.errors import Nonsense, NotApplicable
from ufault.methods import Method
from ufault.methods.estimate import Estimate
from ufault.methods.fault import Fault
from ufault.model.finding import Finding
from ufault.verdict.location import Location, Stretch


def on_a_feeder(method: Method, fault: Fault, by_auto: Location) -> Location:
    """Any method but the feeder's own knows nothing of the loads, so its place counts as a bare one."""
    try:
        if obstacle := method.obstacle(fault.line, 1):
            raise NotApplicable(obstacle)
        frequency_pu = fault.ends[0].measured.frequency_hz / fault.line.frequency_hz
        found = method.load(fault.line)(fault.on(fault.line.varied("frequency", frequency_pu)))
        found = found.replaced(section=fault.line.sections[found.section.index])
    except (Exception, SystemExit) as error:
        return Location(findings=[method.failure(error)])
    location = beside_auto(method, found.replaced(bias_km=0 if found.mismatch else found.bias_km), by_auto)
    assert location.place
    from ufault.model.feeder import outward

    for section, node, way_km in outward(fault.line):
        if section is found.section:
            location.place.substation_km = way_km + section.from_start(node, location.place.km)
    return location


def beside_auto(method: Method, found: Estimate, by_auto: Location) -> Location:
    km = found.from_start(found.km)
    half_km = max(by_auto.half_km, found.bias_km)
    place = Stretch(found.section, km, km - half_km, km + half_km)
    findings, others = list(by_auto.findings), []
    own = by_auto.place
    if own and not by_auto.beyond:
        if found.outside_km() > half_km:
            findings.append(method.failure(Nonsense("it puts the fault off the line")))
        elif own.section is not found.section or abs(own.km - km) > half_km:
            findings.append(Finding("method-differs", km=own.km, section=own.section.name))
        for part in [own] + by_auto.other_places:
            if part.section is found.section:
                place = Stretch(
                    part.section, km, min(place.low_km, part.low_km), max(place.high_km, part.high_km)
                )
            else:
                others.append(part)
    return by_auto.replaced(
        method=method.name,
        reason="",
        findings=findings,
        place=place,
        other_places=others,
        resistance_ohm=found.resistance_ohm and max(found.resistance_ohm, 0),
        indices=None,
    )
