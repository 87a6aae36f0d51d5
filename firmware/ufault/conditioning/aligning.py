"""Makes several terminals' measurements fit to be used together."""

from ufault.conditioning import clocks, load_flow
from ufault.conditioning.conditioned import Conditioned
from ufault.evidence.classify import classify
from ufault.model.finding import Finding
from ufault.model.sequence import Loop


def aligned(given: Conditioned, mend_clocks: bool) -> Conditioned:
    """Puts several ends on one clock: by their time stamps if the phasors agree, or else by their load."""
    line, findings = given.line, list(given.findings)
    loop = Loop(classify(given.ends, line))
    ends, one_clock = clocks.by_time_stamps(line, given.ends)

    flow = None
    missing = [name for name in line.terminals if all(end.name != name for end in ends)]
    if missing:
        findings.append(Finding("missing-terminal", names=", ".join(missing)))
    elif all(end.pre and end.healthy_before for end in ends):
        flow = load_flow.LoadFlow(line, ends)
        if flow.missing_a():
            from ufault.conditioning.polarity import with_polarity_mended

            ends, found = with_polarity_mended(line, ends, loop)
            findings += found
            flow = load_flow.LoadFlow(line, ends)
        findings += flow.findings()
        if len(ends) == 2 and flow.voltage_misfit < line.instrument_error:
            ends = load_flow.with_voltage_ratios_matched(line, ends)

    if one_clock:
        one_clock, found = clocks.agree(line, ends, loop, flow)
        findings += found
    if flow and mend_clocks and not one_clock:
        ends = ends[:1] + [clocks.corrected(end, flow.turns[end.name]) for end in ends[1:]]
    elif not (one_clock or flow or clocks.fault_shows_the_clocks(line)):
        findings.append(Finding("clocks-disagree"))
    return given.replaced(ends=ends, findings=findings, one_clock=one_clock, aligned=one_clock or bool(flow))
