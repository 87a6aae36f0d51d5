"""Makes the terminals' measurements fit to locate from."""

from ufault.conditioning import clocks, load_flow, wiring
from ufault.conditioning.conditioned import Conditioned
from ufault.evidence.classify import classify
from ufault.model.end import End
from ufault.model.finding import Finding
from ufault.model.line import LineModel
from ufault.model.measurement import Measurement
from ufault.model.sequence import Loop
from ufault.runtime import const

_CHARGING_ERROR = const(0.15)  # of the charging current; a closed far end supplies half of it


def condition(line: LineModel, measured: list[Measurement], mend_clocks: bool = True) -> Conditioned:
    """Without `mend_clocks`, the ends stay where their own time stamps put them."""
    recorded, findings = [], []
    for one in measured:
        end, found = wiring.check(line, one)
        recorded.append(end)
        findings += found
    open_ends = [end for end in recorded if _is_open(line, end)]
    findings += [Finding("bus-voltage", end.name) for end in open_ends if _has_bus_vts(end, recorded)]

    left_out = [finding.terminal for finding in findings if finding.leaves_out()]
    ends = [end for end in recorded if end.name not in left_out]
    if not ends:
        return Conditioned(line, recorded, ends, findings)

    line = line.varied("frequency", clocks.common_frequency(ends) / line.frequency_hz)
    if len(ends) > 1:
        return _aligned(Conditioned(line, recorded, ends, findings), mend_clocks)
    far_end_is_open = any(end is not ends[0] for end in open_ends) and len(line.terminals) == 2
    if far_end_is_open or _only_charges_the_line(line, ends[0]):
        ends = [ends[0].replaced(open_beyond=True)]
    return Conditioned(line, recorded, ends, findings)


def _is_open(line: LineModel, end: End) -> bool:
    return max(map(abs, end.fault[3:6] + (end.pre or [])[3:6])) <= line.no_current_a


def _has_bus_vts(open_end: End, ends: list[End]) -> bool:
    """Past a fault, an open line's voltage dips as deeply as the fault's own. A bus beside it dips less."""
    others = [end for end in ends if end is not open_end]
    return bool(open_end.pre) and any(not end.pre or abs(open_end.dv[1]) < abs(end.dv[1]) for end in others)


def _only_charges_the_line(line: LineModel, end: End) -> bool:
    """Whether the line took only its charging current before the fault, and all of it from this end."""
    if not end.pre or line.double or len(line.terminals) > 2:
        return False
    v, i = end.before()
    if abs(i) < line.no_current_a:
        return True  # not even that: the line was dead, and the VTs are on the bus
    for section, node in line.route(end.name):
        v, i = line.healthy(section, node, v, i)
    return abs(i) < _CHARGING_ERROR * line.phase_v * line.siemens + line.no_current_a


def _aligned(given: Conditioned, mend_clocks: bool) -> Conditioned:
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
