"""A broken conductor or a blown fuse: one phase or two lose load, while the voltages stay."""

from ufault.evidence.feeder_loads import STANDING_UNBALANCE
from ufault.model.end import End
from ufault.model.fault_type import ALONE, from_ratio
from ufault.model.line import LineModel
from ufault.model.sequence import conj, unit
from ufault.runtime import const

_INTACT = const(0.15)  # of the voltage: the most that losing load changes it
_UNBALANCED = const(0.4)  # of the change's positive sequence
# Negative sequence, over the load. A load between two phases cannot take current from one phase alone, so on
# three wires a small loss tells. Otherwise it must be more than single-phase loads switch at once.
_LEAST_ALONE = const(0.015)
_LEAST_ON_FOUR_WIRES = const(0.03)
_LEAST = const(0.05)
_ALSO_LOST = const(0.7)  # of the largest loss; on three wires, the sound phases lose up to half as much
_GONE = const(0.2)  # of the other phases' current
_SURE = const(4)  # standard errors


def open_phases(line: LineModel, end: End) -> str:
    """The names of the phases that have lost their load, as the record has them. Empty if none has."""
    if abs(end.v[2]) > _INTACT * abs(end.v[1]):
        return ""
    losses = _lost_a(line, end) if end.pre else _missing_a(line, end)
    names = "ACB" if end.acb else "ABC"
    return " and ".join(sorted(names[k] for k in range(3) if losses[k] > _ALSO_LOST * max(losses) > 0))


def _lost_a(line: LineModel, end: End) -> list[float]:
    assert end.pre
    before, change = end.sequences_before()[1], end.di
    fell = (change[1] * conj(unit(before[1]))).real < -abs(change[1]) / 2
    fell = fell and abs(end.i[1]) < abs(before[1])
    # An earlier fault that clears takes its unbalance away. So does a break in four wires' heaviest phase.
    was_load = line.earthing == "four-wire" and abs(before[2]) < STANDING_UNBALANCE * abs(before[1])
    is_new = was_load or abs(end.i[2]) > abs(before[2])
    if not (fell and is_new and abs(change[2]) > _UNBALANCED * abs(change[1])):
        return [0, 0, 0]
    alone = line.earthing != "four-wire" and from_ratio(change[2] / change[1], False) in ALONE
    if line.earthing != "four-wire" and abs(change[0]) > _UNBALANCED * abs(change[2]) + line.no_current_a:
        return [0, 0, 0]  # no load on three wires returns through the earth
    share = _LEAST_ALONE if alone else _LEAST_ON_FOUR_WIRES if line.earthing == "four-wire" else _LEAST
    least_a = share * abs(before[1]) + _SURE * end.measured.noise_floor(3)
    if abs(change[2]) < least_a + line.no_current_a / 3:
        return [0, 0, 0]
    return [abs(end.pre[k] - end.fault[k]) for k in (3, 4, 5)]


def _missing_a(line: LineModel, end: End) -> list[float]:
    """With nothing to compare, only a phase that has lost nearly all its load shows."""
    sizes = [abs(i) for i in end.fault[3:6]]
    least, middle, largest = sorted(sizes)
    loaded = _SURE * line.no_current_a < middle and largest < line.rating_a
    return [largest - size for size in sizes] if loaded and least < _GONE * middle else [0, 0, 0]
