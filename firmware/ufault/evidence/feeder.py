"""What the head of a radial feeder shows of a disturbance, before any place is sought.

A feeder has no source of its own. So whatever draws current through the head is on the feeder, and a dip that
only reaches its loads comes from behind. What draws the current is a fault or a load, and its impedance
tells which.
"""

from ufault.evidence.earth_fault import weigh_earth_fault
from ufault.evidence.evidence import UNCLEAR, Evidence
from ufault.evidence.feeder_loads import is_load, is_slight
from ufault.evidence.open_conductor import open_phases
from ufault.model.end import End
from ufault.model.fault_type import from_ratio
from ufault.model.finding import Finding, has
from ufault.model.line import LineModel
from ufault.model.measurement import channel_names
from ufault.model.sequence import Loop, to_phases, unit
from ufault.runtime import const

_DEAD = const(0.05)  # of the nominal voltage
_UNBALANCED = const(0.3)  # negative over positive sequence, in the change of the voltage
_STRONGER = const(2)  # a source passes at least this many times the current that the loads do, for one dip
_SOURCE_ANGLE = 0.7 + 0.7j  # a source's impedance is within 90 degrees of this, and a load's reverse is not
_GROUNDED = const(0.1)  # zero over negative sequence, in the currents or the voltages
_EXPORTS = const(0.02)  # of the rating
_UNMOVED = const(0.2)  # of the change that a real dip would make in the load's current
_EARTHED = const(0.3)  # of the highest phase's voltage
_LOST = const(0.3)  # of a phase's voltage
_SURE = const(4)  # standard errors


def weigh_feeder(line: LineModel, end: End, findings: list[Finding]) -> Evidence:
    """`findings` are those of the end's wiring."""
    in_front = _is_in_front(line, end)
    if in_front and (names := open_phases(line, end)):
        return _unknown(Finding("open-conductor", end.name, phases=names))
    if found := weigh_earth_fault(line, end, findings):
        if found.earth_fault and _exports(line, end):
            found.earth_fault, found.outside = UNCLEAR, False
            found.findings = [Finding("feeder-exports", end.name)]
        return found

    found = Evidence()
    if max(map(abs, end.fault[:3])) < _DEAD * line.phase_v and abs(end.i[1]) < line.rating_a:
        found.switching = not (end.pre and end.healthy_before)
        return found if found.switching else _unknown(Finding("supply-lost", end.name))
    if channels := _blown_fuses(line, end):
        return _unknown(Finding("no-voltage", end.name, channels=channel_names(channels)))

    drawn = _drawn_a(line, end)
    fault_type = _fault_type(line, end, drawn, in_front)
    found.switching = is_load(line, end, Loop(fault_type), drawn) if in_front else is_slight(line, end)
    if found.switching:
        return found
    found.has_ends = not any(finding.leaves_out() for finding in findings)
    found.fault_type, found.outside = fault_type, not in_front
    if found.outside and _exports(line, end) and not has(findings, "unbalanced-before"):
        found.findings = [Finding("feeder-exports", end.name)]
    return found


def _unknown(finding: Finding) -> Evidence:
    found = Evidence()
    found.findings = [finding]
    return found


def _load_siemens(end: End) -> complex:
    volts, amperes = end.before()
    return amperes / volts if end.pre else 0j


def _exports(line: LineModel, end: End) -> bool:
    """Reversed CTs look the same, and turn every direction round."""
    volts, amperes = end.before() if end.pre else (end.v[1], end.i[1])
    return (amperes / unit(volts)).real < -_EXPORTS * line.rating_a


def _blown_fuses(line: LineModel, end: End) -> int:
    """A bit for each voltage that fell while the load went on as before."""
    if not end.pre:
        return 0
    expected_a = abs(_load_siemens(end)) * (abs(end.dv[1]) + abs(end.dv[2]))
    if abs(end.di[1]) + abs(end.di[2]) + line.no_current_a > _UNMOVED * expected_a:
        return 0
    return sum((abs(end.fault[k]) < (1 - _LOST) * abs(end.pre[k])) << k for k in range(3))


def _drawn_a(line: LineModel, end: End) -> list[complex]:
    """The sequence currents that the feeder draws beyond its earlier load."""
    siemens = _load_siemens(end)
    zero_siemens = siemens if line.earthing == "four-wire" else 0j
    return [end.di[k] - (siemens if k else zero_siemens) * end.dv[k] for k in range(3)]


def _is_in_front(line: LineModel, end: End) -> bool:
    """A disturbance in front shows the source's impedance in -ΔV / ΔI. One behind shows minus the loads'."""
    if not end.pre and abs(end.i[2]) < _UNBALANCED * abs(end.i[1]) and abs(end.v[2]) < _DEAD * line.phase_v:
        return abs(end.i[1]) > line.rating_a and (end.i[1] / unit(end.v[1])).imag < 0 or is_slight(line, end)
    k = 2 if not end.pre or abs(end.dv[2]) > _UNBALANCED * abs(end.dv[1]) else 1
    volts, amperes = end.dv[k], end.di[k]
    if abs(amperes) < _STRONGER * abs(_load_siemens(end) * volts) + _SURE * end.measured.noise_floor(3):
        return False
    # The VTs' own errors hide the little that a stiff source's voltage moves.
    unsure_v = _SURE * end.measured.noise_floor(0) + line.instrument_error * abs(end.dv[0])
    unsure_v += 0 if end.pre else line.instrument_error * abs(end.v[1])
    return (-volts / unit(amperes) / _SOURCE_ANGLE).real > -unsure_v


def _fault_type(line: LineModel, end: End, drawn: list[complex], in_front: bool) -> str:
    """By the current that is `drawn`, or for a fault behind, by the voltage."""
    change = drawn if in_front else end.dv
    by_current = abs(end.di[0]) > _GROUNDED * abs(end.di[2]) / 2 + end.measured.noise_floor(3)
    by_voltage = abs(end.dv[0]) > _GROUNDED * abs(end.dv[2]) / 2 + end.measured.noise_floor(0)
    grounded = by_voltage and (by_current or abs(end.dv[0]) > _GROUNDED * abs(end.dv[2]))
    if end.pre:
        name = from_ratio(change[2] / (change[1] or 1), grounded)
    else:
        from ufault.evidence.no_pre_fault import likeliest_type_on_a_feeder

        name = likeliest_type_on_a_feeder(end, grounded, line.phase_v, in_front)
    if line.unearthed and name != "ABC" and len(Loop(name).phases) == 2:
        return name[:2] + "G" * _both_are_earthed(end, Loop(name))
    return name


def _both_are_earthed(end: End, loop: Loop) -> bool:
    """Where no earth current flows, and another earth fault may stand, only the voltages themselves tell.

    Two phases that are earthed have next to no voltage in common. Unearthed, they have half of the third's.
    If one of them was earthed already, the other may now be earthed anywhere.
    """
    before = [abs(v) for v in end.pre[:3]] if end.pre else []
    if before and min(before) < _EARTHED * max(before):
        return before.index(min(before)) in loop.phases
    phases = to_phases(end.v)
    common_v = abs(sum(phases[k] for k in loop.phases)) / 2
    return common_v < abs(phases[3 - sum(loop.phases)]) / 4
