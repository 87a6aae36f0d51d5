"""One relay at the head of a radial feeder.

Suppose that the fault is at some node. All else on the feeder is then healthy, and draws what its admittance
says. So the head's phasors can be carried out to the node, and the current that is left over there is the
fault's. The fault is where its voltage is in phase with that current, since an arc is a resistance.

Every branch is tried, and on a tree several may fit.
"""

from ufault.methods.fault import Fault
from ufault.model.end import End
from ufault.model.feeder import Feeder, Run
from ufault.model.line import AERIAL, ZERO, LineModel
from ufault.model.sequence import Loop, conj, to_phases, to_sequence

_TYPICAL_LOAD = 0.4 - 0.13j  # of the rating


class Trial:
    """The fault, if it were at one node. `volts` and `amperes` are its own sequence phasors.

    `ohm` is its impedance, and `path_ohm` the positive-sequence impedance from the head.
    """

    def __init__(
        self, line: LineModel, loop: Loop, volts: list[complex], amperes: list[complex], path_ohm: complex
    ) -> None:
        self.volts = volts
        self.amperes = amperes
        self.path_ohm = path_ohm
        self.loop_a = _loop_current(line, loop, amperes) or 1e-9
        self.ohm = loop.total(volts) / self.loop_a
        if len(loop.phases) == 3:  # their resistances may differ, but together they take no reactive power
            power = sum(v * conj(i) for v, i in zip(volts, amperes))
            self.ohm = power / (abs(self.loop_a) ** 2 + abs(amperes[2]) ** 2)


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


def _load_siemens(line: LineModel, end: End, loop: Loop, by_phase: bool) -> complex:
    """The healthy feeder's admittance. With no pre-fault data, the phases that the fault spares show it.
    If it spares none, a typical load stands in."""
    if end.pre:
        volts, amperes = map(loop.total, end.sequences_before()) if by_phase else end.before()
        return amperes / volts
    v, i = to_phases([0j] + end.v[1:]), end.fault[3:6]
    healthy = [k for k in range(3) if k not in loop.phases]
    if len(healthy) == 2:
        return (i[healthy[0]] - i[healthy[1]]) / (v[healthy[0]] - v[healthy[1]])
    if healthy:
        return i[healthy[0]] / v[healthy[0]]
    return _TYPICAL_LOAD * line.rating_a / line.phase_v


def radial(fault: Fault) -> Profile:
    line, end, loop = fault.line, fault.ends[0], fault.faulted_loop
    # Each phase of a four-wire feeder has loads of its own, and it is the faulted one's that matter.
    by_phase = loop.single and line.earthing == "four-wire" and not end.acb
    phase = loop.fault_type[0] if by_phase else ""
    feeder = Feeder(line, end.measured.frequency_hz / line.frequency_hz, phase)
    zero, aerial = feeder.admittances(_load_siemens(line, end, loop, by_phase))

    # By the changes, so that an unbalanced load and the CTs' errors under it drop out.
    amperes = [end.di[k] - siemens * end.dv[k] for k, siemens in enumerate((zero[0], aerial[0], aerial[0]))]
    unbalance = _unbalance_a(line, end, aerial[0])
    uneven = _uneven_shares(feeder, end, phase)
    trials: list[Trial | None] = [Trial(line, loop, end.v, amperes, 0j)]
    for node, span in enumerate(feeder.spans, 1):
        near, run = trials[span.parent], span.run
        if not (near and _can_hold(run, loop, end.acb)):
            trials.append(None)
            continue
        beyond = (zero[node], aerial[node], aerial[node])
        load_share = abs(aerial[node] / (aerial[0] or 1))
        passing = [near.amperes[k] + load_share * unbalance[k] for k in range(3)]
        if uneven and end.pre:
            by_laterals = to_sequence([end.pre[3 + k] * uneven[k][node] for k in range(3)])
            passing = [passing[k] + by_laterals[k] for k in range(3)]
        volts, amperes = _carried(run, beyond, near, passing)
        if run.matrix and not end.acb:
            volts = _less_asymmetry(run, volts, [passing[k] + beyond[k] * volts[k] for k in range(3)])
        trials.append(Trial(line, loop, volts, amperes, near.path_ohm + run.ohm[AERIAL]))
    return Profile(feeder, trials, (zero[0], aerial[0]))


def _uneven_shares(feeder: Feeder, end: End, phase: str) -> list[list[float]]:
    """On four wires, the laterals put each phase's load in other places. For each phase and node: the share
    of that load which passes there, less what the `feeder`, loaded as `phase` is, takes it to be."""
    has_laterals = any(len(span.run.phases) < 3 for span in feeder.spans)
    if feeder.line.earthing != "four-wire" or not has_laterals or end.acb:
        return []
    taken = feeder.load_shares(phase)
    return [[true - one for true, one in zip(feeder.load_shares(name), taken)] for name in "ABC"]


def _can_hold(run: Run, loop: Loop, acb: bool) -> bool:
    """Whether the run has the faulted phases. With a rotation of ACB, B and C may be swapped at the relay, or
    may not."""
    namings = ("ABC", "ACB") if acb else ("ABC",)
    return any(all(names[k] in run.phases for k in loop.phases) for names in namings)


def _unbalance_a(line: LineModel, end: End, siemens: complex) -> list[complex]:
    """The load's sequence currents that the balanced admittance `siemens` does not account for."""
    volts, amperes = end.sequences_before()
    zero = amperes[0] if line.earthing == "four-wire" else 0j
    return [zero, amperes[1] - siemens * volts[1] if end.pre else 0j, amperes[2]]


def _carried(
    run: Run, beyond: tuple[complex, ...], near: Trial, passing: list[complex]
) -> tuple[list[complex], list[complex]]:
    """The voltage and the fault's current at a span's far end, where the healthy admittance is `beyond`.
    `passing` is the current in the span that this admittance does not account for.

    The span and that admittance divide the voltage, and the fault's current divides between them alike.
    """
    volts, amperes = [], []
    for k, wave in enumerate((ZERO, AERIAL, AERIAL)):
        divider = 1 + run.ohm[wave] * beyond[k]
        volts.append(near.volts[k] / divider - run.ohm[wave] * passing[k])
        amperes.append(near.amperes[k] * divider)
    return volts, amperes


def _less_asymmetry(run: Run, volts: list[complex], amperes: list[complex]) -> list[complex]:
    """Takes off what a span's own phase matrix drops beyond what its averaged impedances do."""
    a, b, c = to_phases(amperes)
    own = to_sequence([complex(*x) * a + complex(*y) * b + complex(*z) * c for x, y, z in run.matrix or ()])
    averaged = run.section.drop(amperes)
    return [volts[k] - (own[k] - averaged[k]) * run.span_km for k in range(3)]
