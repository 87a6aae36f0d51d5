"""Lines with series capacitors, after Saha, Izykowski, Rosolowski and Kasztenny.

A conducting varistor makes each phase of the bank a different impedance, so the bank is crossed in phase
coordinates. Each span between banks is tried in turn: these are the paper's subroutines, for a fault in
front of the bank and behind it. The right one has a resistive fault and no current in the healthy phases.
"""

from ufault.methods.estimate import Estimate
from ufault.methods.fault import Fault
from ufault.methods.roots import roots
from ufault.methods.series_fit import SpanFit
from ufault.methods.walk import Span, carry_all, spans, through
from ufault.model.end import End
from ufault.model.fault_type import from_ratio
from ufault.model.finding import Finding
from ufault.model.line import AERIAL, LineModel
from ufault.model.sequence import Loop, cross, to_phases, unit
from ufault.runtime import const

# Of the span: an unlisted circuit beside this one carries about the fault's current, and induces this much.
_COUPLING = const(0.012)
_FEEDS = const(0.1)  # of the fault's current; with less, a side's voltage hardly changes with the place


def _named(line: LineModel, i: list[complex]) -> Loop:
    """The type, from the fault's own currents. At a terminal, unequal varistors add a zero sequence."""
    return Loop(from_ratio(i[2] / i[1], abs(i[0]) > (0.025 + min(line.tolerance, 0.02)) * abs(i[2])))


def _impossible(
    line: LineModel, loop: Loop, found: Estimate, span: Span, v: list[complex], i: list[complex]
) -> float:
    """Fills in the fault. A negative resistance or a place off the span comes back in % of the voltage."""
    found.resistance_ohm, found.fault_a = loop.resistance(v, i), abs(i[1])
    outside_km = max(span.start_km - found.km, found.km - span.start_km - span.km, 0)
    unreal_ohm = max(-loop.impedance(v, i).real, 0) + outside_km * abs(span.section.z[AERIAL])
    return 100 * unreal_ohm * max(abs(p) for p in to_phases(i)) / line.phase_v


def _lacks_varistor(line: LineModel) -> bool:
    return any(section.bank and not section.bank.exponent for section in line.sections)


def _as_good_as(line: LineModel, least: float) -> float:
    """The worst penalty that cannot be told from `least`. A bank with no varistor rings on undamped."""
    return 6 * least + 12 if _lacks_varistor(line) else 3 * least + 2


def _note_rival(found: Estimate, rival: Estimate) -> None:
    known_km = 0 if found.rival_km is None else abs(found.rival_km - found.km)
    if rival.section is not found.section:
        found.findings.append(Finding("two-sections", one=rival.section.name, other=found.section.name))
    elif abs(rival.km - found.km) > max(0.02 * found.section.length_km, known_km):
        found.rival_km = rival.km


def _fits(line: LineModel, end: End, loop: Loop) -> list[tuple[float, SpanFit]]:
    ranked = []
    for index, km in enumerate([span.km for span in spans(line, end.name)] + [1]):
        if km:
            fit = SpanFit(line, end, loop, index)
            ranked.append((fit.misfit + _impossible(line, loop, fit.estimate, fit.span, fit.v, fit.i), fit))
    return ranked


def _on_other_circuit(line: LineModel, end: End, loop: Loop, least: float) -> bool:
    def exchanged(phases: list[complex]) -> list[complex]:
        return phases[:3] + phases[6:] + phases[3:6]

    if least < 8 or not end.other_circuit_live():
        return False
    other = end.with_phasors(end.pre and exchanged(end.pre), exchanged(end.fault))
    return min(penalty for penalty, _ in _fits(line, other, loop)) < least / 2


def _short_of_the_bank(fault: Fault) -> Estimate:
    """With no remote source to fit, one end sees only as far as a fault just beyond the bank would seem."""
    from ufault.methods.one_end import one_end as plain

    found, reach_ohm, seen_ohm = plain(fault), 0.0, 0.0
    for span in spans(fault.line, fault.ends[0].name):
        per_km = span.section.z[AERIAL].imag
        if span.section is found.section:
            seen_ohm = reach_ohm + (found.km - span.start_km) * per_km
        reach_ohm += span.km * per_km
        if span.bank:
            if not seen_ohm or seen_ohm > reach_ohm - span.bank.x_ohm or reach_ohm < span.bank.x_ohm:
                found.findings.append(Finding("beyond-bank"))
            break
    return found


def one_end(fault: Fault) -> Estimate:
    line, ends, loop = fault.line, fault.ends, fault.faulted_loop
    far = line.others(ends[0].name)[0]
    if not (ends[0].other_circuit_live() or (ends[0].pre and line.source(far))):
        return _short_of_the_bank(fault)
    ranked = _fits(line, ends[0], loop)
    least = min(penalty for penalty, _ in ranked)
    # Without a zero sequence the varistor's resistance can pass for the fault's, and both sides fit.
    # The waveform may tell them apart; failing that, little resistance is much the more common.
    alike = [fit for penalty, fit in ranked if penalty <= _as_good_as(line, least)]
    alike = [fit for fit in alike if not fit.external or fit.estimate.km > 0.99 * fit.span.start_km] or alike
    alike = [fit for fit in alike if not fit.lacks_harmonics] or alike
    alike.sort(key=lambda fit: loop.impedance(fit.v, fit.i).real)
    fit = alike[0]
    if len(loop.phases) == 2 and loop.grounded and _named(line, fit.i).fault_type + "G" == loop.fault_type:
        loop = _named(line, fit.i)
        fit = SpanFit(line, ends[0], loop, fit.index)
        _impossible(line, loop, fit.estimate, fit.span, fit.v, fit.i)
    found = fit.estimate
    found.fault_type = loop.fault_type
    found.misfit = fit.misfit / 400
    found.elsewhere = _on_other_circuit(line, ends[0], loop, least)
    if found.outside_km() and fit.misfit > _as_good_as(
        line, 0
    ):  # a poor fit is no evidence of a fault beyond
        found.findings.append(Finding("beyond-bank"))
    for other in alike[1:]:
        _note_rival(found, other.estimate)
        near_ohm = loop.impedance(other.v, other.i).real - loop.impedance(fit.v, fit.i).real
        if fit.external and found.rival_km is not None and (near_ohm < 2 or loop.single):
            found.findings.append(Finding("beyond-bank"))
    return found


def _from_both_ends(line: LineModel, ends: list[End], index: int, km: float) -> tuple[list[complex], ...]:
    """The voltages at `km` into a span from the side with fewer banks on its way and from the other, the
    current that leaves the line there, and the first side's part of it. A bank passes current unchanged."""
    ahead, back = spans(line, ends[0].name), spans(line, ends[1].name)
    span, sides = ahead[index], []
    for end, passed, step_km in (
        (ends[0], ahead[:index], km),
        (ends[1], back[: len(back) - 1 - index], span.km - km),
    ):
        v, i = through(passed, end.circuits_v(), end.i)
        sides.append((sum(1 for s in passed if s.bank), carry_all(span.section, v, i, step_km)))
    (_, (surer, one)), (_, (other, two)) = sorted(sides, key=lambda side: side[0])
    return surer[:3], other[:3], [one[k] + two[k] for k in range(3)], one


def _in_span(fault: Fault, index: int) -> list[tuple[float, Estimate]]:
    """The places in one span where the surer side's voltage is in phase with the fault's current. A source in
    resonance with the bank can put them in phase everywhere; then, or if that side is weak, both
    sides' voltages must agree instead."""
    line, ends, loop = fault.line, fault.ends, fault.faulted_loop
    span, ranked = spans(line, ends[0].name)[index], []
    z = span.section.z[AERIAL]

    def resistive(varied: Fault, km: float) -> float:
        v, _, i, _ = _from_both_ends(varied.line, varied.ends, index, km - span.start_km)
        return cross(loop.total(v), unit(loop.aerial(i)))

    def agreeing(varied: Fault, km: float) -> float:
        v, other, i, _ = _from_both_ends(varied.line, varied.ends, index, km - span.start_km)
        return ((loop.aerial(v) - loop.aerial(other)) / (z * loop.aerial(i))).real

    _, _, i, own = _from_both_ends(line, ends, index, span.km / 2)
    feeds = abs(loop.aerial(own)) > _FEEDS * abs(loop.aerial(i))
    for mismatch in (resistive, agreeing) if feeds else (agreeing,):
        for km in roots(lambda km: mismatch(fault, span.start_km + km), span.km):  # noqa: B023
            found = Estimate(span.section, span.node, span.start_km + km, mismatch, ("v", "i"))
            v, other, i, own = _from_both_ends(line, ends, index, km)
            found.by_loop, apart_v = False, max(abs(a - b) for a, b in zip(v, other))
            if mismatch is resistive:
                found.per_radian = (loop.total(v) / unit(loop.aerial(i))).real
                found.bias_km = _COUPLING * line.unknown * span.km * abs(loop.aerial(i) / loop.aerial(own))
            else:
                found.bias_km = abs((loop.aerial(v) - loop.aerial(other)) / (z * loop.aerial(i)))
            # The voltage of a bank with no varistor data is unknown, and can only choose the side.
            found.misfit = 0 if _lacks_varistor(line) else apart_v / line.phase_v
            ranked.append((100 * apart_v / line.phase_v + _impossible(line, loop, found, span, v, i), found))
        if any(found.outside_km() < span.km / 2 for _, found in ranked) or not _lacks_varistor(line):
            break
    return ranked


def synchronised(fault: Fault) -> Estimate:
    """The fault's current is measured, so no varistor's model enters the distance. The model only has to say
    which side of the bank the fault is on."""
    ranked = []
    for index, span in enumerate(spans(fault.line, fault.ends[0].name)):
        ranked += _in_span(fault, index) if span.km else []
    ranked.sort(key=lambda pair: pair[0])
    for penalty, rival in ranked[1:]:
        if penalty <= _as_good_as(fault.line, ranked[0][0]) / 2 and not rival.outside_km():
            _note_rival(ranked[0][1], rival)
    return ranked[0][1]


unsynchronised = synchronised  # the ends have been aligned by their pre-fault phasors
