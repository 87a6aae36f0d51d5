"""Makes the methods exact on a line as it is built, although they know only its average.

For a trial place, each terminal's phasors are carried there along the real line, and back along the averaged
one. That gives the phasors which an averaged line would show of the same fault. The method places the fault
from those, and each round leaves a tenth or less of the last one's error.
"""

from ufault.methods.fault import Fault
from ufault.methods.walk import carry_all
from ufault.model.end import End
from ufault.model.line import LineModel, Section
from ufault.model.sequence import to_phases, to_sequence
from ufault.model.tree import impedance
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ufault.methods import Function
    from ufault.methods.estimate import Estimate

    State = list[complex]

_ROUNDS = const(4)
_CLOSE = const(0.001)  # of the line: a move after which the next would be within the arithmetic's error


def _real(line: LineModel, section: Section, node: str, state: "State", km: float) -> "State":
    assert line.as_built
    return line.as_built.carry(section.index, node, state, km, line.scale.get("frequency", 1 + 0j).real)


def _inward(line: LineModel, known: "dict[object, State]", section: Section, node: str, km: float) -> "State":
    """The state `km` into a section from all that lies beyond `node`. What arrives at taps joins `known`."""
    branches = line.onward(node, section)
    if branches:
        for branch in branches:
            known[branch] = _inward(line, known, branch, branch.other(node), branch.length_km)
        count = len(branches)
        known[node] = [sum(known[one][k] for one in branches) / (count if k < 3 else 1) for k in range(6)]
    return _real(line, section, node, known[node], km)


def _outward(
    line: LineModel, known: "dict[object, State]", section: Section, node: str, km: float, state: "State"
) -> None:
    """Gives the terminals beyond `node` the phasors that bring `state` there along the averaged line."""
    sequence = to_sequence(state)
    v, i = carry_all(section, sequence[:3], sequence[3:], -km)
    state, was, branches = to_phases(v + i), known[node], line.onward(node, section)
    known[node] = state
    for branch in branches:
        share = [known[branch][k] + (state[k] - was[k]) / (1 if k < 3 else len(branches)) for k in range(6)]
        _outward(line, known, branch, branch.other(node), branch.length_km, share)


def _drawn(columns: "list[State]", volts: "State") -> "State":
    """The currents that go with `volts`, in the mix of three states that has them. By Cramer's rule."""
    found = [0j] * 3
    for k, column in enumerate(columns):
        a, b = columns[k - 2][:3], columns[k - 1][:3]
        normal = [a[n - 2] * b[n - 1] - a[n - 1] * b[n - 2] for n in range(3)]
        amount = sum(x * y for x, y in zip(normal, volts)) / sum(x * y for x, y in zip(normal, column))
        found = [found[n] + amount * column[3 + n] for n in range(3)]
    return found


def _beyond(line: LineModel, section: Section, node: str, km: float, open_beyond: bool) -> "list[State]":
    """Three states that the passive network beyond `node` allows, `km` into the section."""
    units = [[1.0 * (row == column) + 0j for column in range(3)] for row in range(3)]
    parts = [
        _beyond(line, one, one.other(node), one.length_km, open_beyond) for one in line.onward(node, section)
    ]
    columns = []
    for unit in units:
        if parts or open_beyond:
            column = unit + [sum(_drawn(part, unit)[k] for part in parts) + 0j for k in range(3)]
        else:
            drops = [-line.remote(node, min(k, 1)) * i for k, i in enumerate(to_sequence(unit))]
            column = to_phases(drops) + unit
        columns.append(_real(line, section, node, column, km))
    return columns


def _infeed_error(line: LineModel, end: End, found: "Estimate", km: float, volts: "State") -> "State":
    """What the far side feeds to the fault on the real line, less what it would on the averaged one."""
    section, far = found.section, found.section.other(found.node)
    rest_km, averaged = section.length_km - km, []
    for k, v in enumerate(to_sequence(volts)):
        ohm = 1e7 if end.open_beyond else impedance(line, far, section, min(k, 1))
        far_v, far_i = section.carry(ohm, -1, rest_km, min(k, 1))
        averaged.append(v * far_i / far_v)
    real = _drawn(_beyond(line, section, far, rest_km, end.open_beyond), volts)
    return [one - other for one, other in zip(real, to_phases(averaged))]


def _as_on_the_average(line: LineModel, ends: list[End], found: "Estimate") -> list[End]:
    """What the ends would show of a fault at `found` if the line were its average."""
    section, km = found.section, min(max(found.km, 0), found.section.length_km)
    sides = [(found.node, km), (section.other(found.node), section.length_km - km)][: len(ends)]
    during: dict[object, State] = {end.name: end.fault for end in ends}
    before: dict[object, State] = {end.name: end.pre for end in ends if end.pre}
    has_pre_fault = len(before) == len(ends)
    states = [during, before] if has_pre_fault else [during]
    for node, side_km in sides:
        there = [_inward(line, known, section, node, side_km) for known in states]
        if len(ends) == 1:
            volts = there[0][:3] if ends[0].open_beyond else [there[0][k] - there[-1][k] for k in range(3)]
            for k, extra in enumerate(_infeed_error(line, ends[0], found, km, volts)):
                there[0][3 + k] += extra
        for known, state in zip(states, there):
            _outward(line, known, section, node, side_km, state)
    return [end.with_phasors(before[end.name] if has_pre_fault else None, during[end.name]) for end in ends]


def refine(method: "Function", fault: Fault, found: "Estimate") -> "tuple[Estimate, Fault]":
    """From the place on the averaged line, the true one, and the averaged fault that gives it."""
    line, moved_km = fault.line, 0.0
    for _ in range(_ROUNDS):
        averaged = fault.seen_by(_as_on_the_average(line, fault.ends, found))
        last, last_move_km = found, moved_km
        found = method(averaged)
        moved_km = found.km - last.km if last.section is found.section else line.length_km
        if abs(moved_km) < (_CLOSE + line.tolerance) * line.length_km:
            break
    if 2 * abs(moved_km) < abs(last_move_km):  # the moves shrink geometrically, so the rest can be summed
        found.km += moved_km * moved_km / (last_move_km - moved_km)
    found.as_built = bool(line.as_built and line.as_built.has_matrices)
    return found, averaged
