"""Makes the terminals' measurements fit to locate from."""

from ufault.conditioning import wiring
from ufault.conditioning.conditioned import Conditioned
from ufault.model.end import End, common_frequency
from ufault.model.finding import Finding
from ufault.model.line import LineModel
from ufault.model.measurement import Measurement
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

    line = line.varied("frequency", common_frequency(ends) / line.frequency_hz)
    if len(ends) > 1:
        from ufault.conditioning.aligning import aligned

        return aligned(Conditioned(line, recorded, ends, findings), mend_clocks)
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
