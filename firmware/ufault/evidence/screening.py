"""Tells faults from the other things that disturb a line: breakers and load."""

from ufault.evidence import direction
from ufault.evidence.evidence import REVERSE
from ufault.model.end import End, exchanged
from ufault.model.finding import Finding
from ufault.model.line import LineModel
from ufault.model.measurement import SHORT, STOPPED, stopped
from ufault.model.sequence import cross, to_sequence, unit
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

# Currents, in shares of the line's rating.
_UNBALANCED_LOAD = const(0.005)  # the most that single-phase loads switch at once
_SMALL = const(0.02)
_BLIP = const(0.03)  # a transient of some breaker elsewhere
_SLIGHT = const(0.2)
_BRIEF_LOAD = const(0.25)  # no larger load is over within a few cycles
_REACTIVE_LOAD = const(0.3)  # the largest reactor or capacitor that is switched
# Changes in voltage, in shares of nominal.
_NO_DIP = const(0.01)
_SLIGHT_DIP = const(0.02)
_DIP = const(0.03)
_LOAD_DIP = const(0.15)  # the most that a load may cause
_NOISE = const(4)  # standard errors, which noise alone does not reach
_UNLIMITED_A = const(1e9)
_SHARED = const(1.2)  # by which the other phases' currents may rise when a pole opens
_BALANCED = const(0.1)  # of the positive sequence
# Reactive over real current: a load's at most, and the range that a fault on the line has at least.
_LOAD_LAG = const(0.4)
_LEAST_LAG = const(0.6)
_MOST_LAG = const(1.4)
_NO_SOURCE = const(5)  # times the impedance of a load at the rating


def _reactive(line: LineModel, end: End) -> bool:
    """Whether a sizeable change in current lags nearly as a fault on the line would, and as no load does."""
    amperes, z = end.di[1] / unit(end.v[1]), line.sections[0].z[1]
    lag = min(max(_LEAST_LAG * z.imag / (z.real or 1e-9), _LEAST_LAG), _MOST_LAG)
    if not end.pre and amperes.imag > 0:
        return False
    return abs(amperes.imag) > max(lag * abs(amperes.real), _REACTIVE_LOAD * line.rating_a)


def _currents(end: End) -> list[tuple[float, float]]:
    """Each phase's amperes during the disturbance and before it."""
    fault, pre = end.measured.fault, end.measured.pre or [0j] * 6
    return [(abs(fault[k]), abs(pre[k])) for k in (3, 4, 5)]


def _pole_opened(line: LineModel, end: End) -> bool:
    return stopped(end.measured.pre, end.measured.fault, _SMALL * line.rating_a)


def _like_load(line: LineModel, end: End) -> bool:
    """Whether the whole current, and not just its change, could be a load's."""
    amperes = end.i[1] / unit(end.v[1])
    # A load beyond the rating is in phase with the voltage, and goes on.
    goes_on = not (end.pre or end.measured.is_cleared())
    heavy_load = goes_on and abs(amperes.imag) < _LOAD_LAG * abs(amperes.real)
    moderate = heavy_load or abs(amperes) < line.rating_a
    return moderate and abs(end.v[1]) > (1 - _LOAD_DIP) * line.phase_v and not _reactive(line, end)


def _dip_v(end: End) -> float:
    return abs(end.dv[1] if end.pre else end.v[2])


def _none_rose(line: LineModel, end: End) -> bool:
    return max(now - _SHARED * before for now, before in _currents(end)) < _SMALL * line.rating_a


def _unbalance_grew(line: LineModel, end: End) -> bool:
    """An earlier fault that goes away takes its unbalance with it. One that worsens adds to it."""
    pre = end.measured.pre
    if not pre:
        return False
    before = to_sequence((exchanged(pre) if end.acb else pre)[3:6])
    return abs(end.i[2]) > abs(before[2]) + _UNBALANCED_LOAD * line.rating_a


def is_switching(line: LineModel, ends: list[End]) -> bool:
    """Whether every end shows a breaker's work. One that opens takes the other ends' load away too."""
    opened = any(_pole_opened(line, end) for end in ends)
    return all(_shows_switching(line, end) or (opened and _none_rose(line, end)) for end in ends)


def _shows_switching(line: LineModel, end: End) -> bool:
    """Whether an earlier fault went away or a healthy line was closed; or it was noise."""
    measured, currents = end.measured, _currents(end)
    within_noise = measured.size_a() < _NOISE * measured.noise_floor(3)
    if within_noise and _dip_v(end) < _NO_DIP * line.phase_v and not measured.clipped:
        return True
    if measured.flags & SHORT and (measured.clipped or measured.size_a() < _BLIP * line.rating_a):
        return not measured.clipped
    if not end.pre and _none_rose(line, end) and not _unbalance_grew(line, end):
        return True
    was_open = not end.pre or any(before < min(line.no_current_a, STOPPED * now) for now, before in currents)
    balanced = abs(end.i[0]) + abs(end.i[2]) < _SMALL * line.rating_a + _BALANCED * abs(end.i[1])
    return was_open and balanced and _like_load(line, end)


def drawn_a(line: LineModel, end: End) -> float:
    """The least current that the disturbance draws, as one end shows it."""
    source = line.source(end.name)
    if end.pre and source and direction.side(line, end) == REVERSE:
        # What is drawn behind a terminal comes mostly from its own source, which the voltage's dip shows.
        return abs(end.di[1] + end.dv[1] / source)
    return abs(end.di[1])


def largest_load_a(line: LineModel, ends: list[End], fault_type: str) -> float:
    """The most that a disturbance like this can draw and still be load; 0 if no load is like it."""
    if fault_type != "ABC":
        steady = all(abs(end.dv[1]) < _NO_DIP * line.phase_v for end in ends)
        return _UNBALANCED_LOAD * line.rating_a if steady else 0
    if max(_lost_v(line, end) for end in ends) > _LOAD_DIP * line.phase_v:
        return 0
    if all(_load_was_shed(end) for end in ends):
        largest_a = _UNLIMITED_A
    elif any(_reactive(line, end) for end in ends):
        return 0
    else:
        largest_a = line.rating_a
    if all(end.measured.is_cleared() for end in ends):
        return _BRIEF_LOAD * line.rating_a
    return largest_a


def _lost_v(line: LineModel, end: End) -> float:
    """Of the voltage's size. A load also turns the voltage, the more the further it is from its source."""
    before_v = abs(end.before()[0]) if end.pre else line.phase_v
    return abs(before_v - abs(end.v[1]))


def _load_was_shed(end: End) -> bool:
    """That raises the voltage and advances it. A fault lowers it or holds it back."""
    return bool(end.pre) and cross(end.v[1], end.dv[1]) < 0 and abs(end.v[1]) > abs(end.before()[0])


def is_slight(line: LineModel, end: End) -> bool:
    """Whether a disturbance is too small to be a fault, whatever is wrong with its records."""
    return abs(end.dv[1]) < _SLIGHT_DIP * line.phase_v and abs(end.di[1]) < _SLIGHT * line.rating_a


def doubts(line: LineModel, ends: list[End]) -> "Iterator[Finding]":
    """Disturbances that may be faults, but which these ends cannot place."""
    # With no pre-fault phasors, a reversed CT under load has the currents of a fault, but not the dip.
    if all(not e.pre and abs(e.v[2]) < _SLIGHT_DIP * abs(e.v[1]) and _like_load(line, e) for e in ends):
        yield Finding("no-voltage-change")
    if len(ends) > 1:
        return
    end = ends[0]
    if _pole_opened(line, end):
        yield Finding("pole-opened", end.name)
    weak = abs(end.source() or 0) > _NO_SOURCE * line.phase_v / line.rating_a
    if weak and _dip_v(end) > _DIP * line.phase_v:
        yield Finding("no-source", end.name)
