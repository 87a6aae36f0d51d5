"""One relay at the head of a radial feeder.

Suppose that the fault is at some node. All else on the feeder is then healthy, and draws what its admittance
says. So the head's phasors can be carried out to the node, and the current that is left over there is the
fault's. The fault is where its voltage is in phase with that current, since an arc is a resistance.

Every branch is tried, and on a tree several may fit.
"""

from ufault.methods.fault import Fault
from ufault.model.end import End
from ufault.model.feeder import Feeder, Span
from ufault.model.line import AERIAL, ZERO, LineModel
from ufault.model.sequence import Loop, to_phases, to_sequence


class Trial:
    """The fault, if it were at one node. `volts` and `amperes` are its own sequence phasors.

    `ohm` is its impedance, and `path_ohm` the positive-sequence impedance from the head.
    """

    def __init__(self, line: LineModel, loop: Loop, volts: list[complex], amperes: list[complex]) -> None:
        self.volts = volts
        self.amperes = amperes
        self.path_ohm = 0j
        self.loop_a = _loop_current(line, loop, amperes) or 1e-9
        self.ohm = loop.total(volts) / self.loop_a


class Profile:
    """A trial at each of the feeder's nodes, or None where the faulted phases do not go.

    `siemens` is the healthy feeder's admittance at the head, in the zero sequence and the others.
    """

    def __init__(self, feeder: Feeder, trials: list[Trial | None], siemens: tuple[complex, complex]) -> None:
        self.feeder = feeder
        self.trials = trials
        self.siemens = siemens


def by_residual(line: LineModel, loop: Loop) -> bool:
    """Loads between the phases draw no residual current, so that measures an earth fault best."""
    return loop.single and line.earthing != "four-wire"


def _loop_current(line: LineModel, loop: Loop, amperes: list[complex]) -> complex:
    return 3 * amperes[0] if by_residual(line, loop) else loop.total(amperes)


def load_siemens(end: End, loop: Loop) -> complex:
    """The healthy feeder's admittance. With no pre-fault data, the phases that the fault spares show it."""
    if end.pre:
        volts, amperes = end.before()
        return amperes / volts
    v, i = to_phases([0j] + end.v[1:]), end.fault[3:6]
    healthy = [k for k in range(3) if k not in loop.phases]
    if len(healthy) == 2:
        return (i[healthy[0]] - i[healthy[1]]) / (v[healthy[0]] - v[healthy[1]])
    return i[healthy[0]] / v[healthy[0]] if healthy else 0j


def radial(fault: Fault) -> Profile:
    line, end, loop = fault.line, fault.ends[0], fault.faulted_loop
    feeder = Feeder(line)
    zero, aerial = feeder.admittances(load_siemens(end, loop))
    siemens = (zero, aerial, aerial)

    # By the changes, so that an unbalanced load and the CTs' errors under it drop out.
    amperes = [end.di[k] - siemens[k][0] * end.dv[k] for k in range(3)]
    unbalance = _unbalance_a(line, end)
    trials: list[Trial | None] = [Trial(line, loop, end.v, amperes)]
    for node, span in enumerate(feeder.spans, 1):
        near = trials[span.parent]
        data = line.data["section"][span.section.index]
        phases = data.get("phases", "ABC")
        if not (near and all("ABC"[k] in phases for k in loop.phases)):
            trials.append(None)
            continue
        load_share = abs(aerial[node] / (aerial[0] or 1))
        passing = [load_share * one for one in unbalance]
        volts, amperes = _carried(span, [one[node] for one in siemens], near, passing)
        if has_matrix(line, span):
            through = [amperes[k] + passing[k] + siemens[k][node] * volts[k] for k in range(3)]
            volts = _less_asymmetry(volts, through, data["z_ohm_per_km"], span)
        trial = Trial(line, loop, volts, amperes)
        trial.path_ohm = near.path_ohm + span.ohm[AERIAL]
        trials.append(trial)
    return Profile(feeder, trials, (zero[0], aerial[0]))


def _unbalance_a(line: LineModel, end: End) -> list[complex]:
    """The load's sequence currents that no balanced admittance accounts for."""
    before = end.sequences_before()[1]
    return [before[0] if line.earthing == "four-wire" else 0j, 0j, before[2]]


def _carried(
    span: Span, beyond: list[complex], near: Trial, passing: list[complex]
) -> tuple[list[complex], list[complex]]:
    """The voltage and the fault's current at a span's far end, where the healthy admittance is `beyond`.

    The span and that admittance divide the voltage, and the fault's current divides between them alike.
    """
    volts, amperes = [], []
    for k, wave in enumerate((ZERO, AERIAL, AERIAL)):
        ohm = span.ohm[wave]
        divider = 1 + ohm * beyond[k]
        volts.append(near.volts[k] / divider - ohm * (near.amperes[k] + passing[k]))
        amperes.append(near.amperes[k] * divider)
    return volts, amperes


def has_matrix(line: LineModel, span: Span) -> bool:
    data = line.data["section"][span.section.index]
    return "z_ohm_per_km" in data and not ("transposed_at_km" in data or "phases" in data)


def _less_asymmetry(
    volts: list[complex], through: list[complex], matrix: list[list[list[float]]], span: Span
) -> list[complex]:
    """Takes off what the span's own phase matrix drops beyond what its averaged impedances do."""
    a, b, c = to_phases(through)
    drops = [complex(*row[0]) * a + complex(*row[1]) * b + complex(*row[2]) * c for row in matrix]
    own = to_sequence([drop * span.km for drop in drops])
    return [volts[k] - own[k] + span.ohm[k > 0] * through[k] for k in range(3)]
