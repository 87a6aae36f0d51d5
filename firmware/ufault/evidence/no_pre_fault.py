"""The fault's type where the load is not known. Loaded only for a record with no pre-fault data."""

from cmath import phase

from ufault.model.end import End
from ufault.model.fault_type import ALONE, OTHER_TWO, TURNS
from ufault.model.sequence import unit
from ufault.runtime import const

_BALANCED = const(0.05)  # negative over positive sequence, with load in the latter
_UNTRANSPOSED = const(0.17)  # the same, which a balanced fault on a flat tower stays under
_HEALTHY_VOLTAGE = const(0.02)  # the same, which the voltages of a healthy system stay under
# Radians by which the zero sequence leads the negative one. It is in step if one phase is faulted. If two
# are, resistance to ground makes it lead by up to 90 degrees.
_IN_STEP = const(0.6)
_MOST_LEAD = const(1.7)
_LITTLE_EARTH_CURRENT = const(0.5)  # zero over negative sequence; one phase to ground makes them equal
_DIP_LEAD = 0.9 + 0.4j  # a dip leads the voltage, by up to twice this angle if the fault has resistance


def likeliest_type(end: End, grounded: bool, phase_v: float) -> str:
    """Each type implies a positive-sequence change, and so a load. The likeliest is small and real."""
    even_dip = abs(end.v[2]) < _UNTRANSPOSED * (phase_v - abs(end.v[1]))
    if abs(end.i[2]) < (_UNTRANSPOSED if even_dip else _BALANCED) * abs(end.i[1]):
        return "ABC"
    # A healthy system's own unbalance hides what a weak fault does to the voltages.
    sequences = end.v if abs(end.v[2]) > _HEALTHY_VOLTAGE * abs(end.v[1]) else end.i
    trials = []
    for k, turn in enumerate(TURNS):
        change = end.i[2] / turn
        if not grounded:
            trials.append((-change, OTHER_TWO[k]))
            continue
        lead = phase(sequences[0] / sequences[2] / turn)
        if abs(lead) < _IN_STEP:
            trials.append((change, ALONE[k]))
        if -_IN_STEP < lead < _MOST_LEAD:
            trials += [(-change * size, OTHER_TWO[k] + "G") for size in (1, 1.4, 2)]

    def unlikely(trial: tuple[complex, str]) -> float:
        load, change = (end.i[1] - trial[0]) / unit(end.v[1]), trial[0] / unit(end.v[1])
        # A fault draws current, and never a leading one.
        return abs(load.imag) + abs(load.real) / 3 + 2 * max(change.imag, -change.real, 0)

    return min(trials, key=unlikely)[1]


def likeliest_type_on_a_feeder(end: End, grounded: bool, phase_v: float, in_front: bool) -> str:
    """A fault behind shows only in the voltages. In front, an earthing resistor or coil turns the zero
    sequence, so the two phases of a short circuit are told without it."""
    if in_front and abs(end.i[0]) < _LITTLE_EARTH_CURRENT * abs(end.i[2]):
        name = likeliest_type(end, False, phase_v)
        return name + "G" * (grounded and name != "ABC")
    if in_front or grounded:
        return likeliest_type(end, grounded, phase_v)
    if abs(end.v[2]) < _UNTRANSPOSED * (phase_v - abs(end.v[1])) + _HEALTHY_VOLTAGE * abs(end.v[1]):
        return "ABC"
    ratio = unit(end.v[2] / (end.v[1] * _DIP_LEAD))
    return OTHER_TWO[min(range(3), key=lambda k: abs(ratio - TURNS[k]))]
