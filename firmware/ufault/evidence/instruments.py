"""Checks that each terminal's CTs and source look as the line file expects."""

from ufault.model.end import End
from ufault.model.finding import Finding
from ufault.model.line import LineModel
from ufault.model.sequence import to_sequence
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_BALANCED_VOLTAGE = const(0.01)  # negative over positive sequence
_SLIGHT = const(0.1)  # of a current: what an open pole leaves of it, or a sound CT shows of another's error
# Ratios of a measured source to the file's. Switching can make the first; the second is a match.
_OTHER_SOURCE = const(1.42)
_SAME_SOURCE = const(1.25)


def ct_ratios(ends: list[End]) -> "Iterator[Finding]":
    """An unbalanced load with no pole open and no voltage to show for it is the line's own only if another
    end saw it too. Otherwise a CT is off."""
    for end in ends:
        pre = end.measured.pre
        if end.healthy_before or not pre:
            continue
        volts, amperes = to_sequence(pre[:3]), [abs(i) for i in pre[3:6]]
        balanced_voltage = min(abs(volts[1]), abs(volts[2])) < _BALANCED_VOLTAGE * abs(pre[0])
        all_poles_closed = min(amperes) > _SLIGHT * max(amperes)
        elsewhere_a = max([_residual_before_a(other) for other in ends if other is not end] + [0])
        if balanced_voltage and all_poles_closed and elsewhere_a < _SLIGHT * _residual_before_a(end):
            yield Finding("one-ct-ratio", end.name)


def _residual_before_a(end: End) -> float:
    return abs(sum((end.measured.pre or [])[3:6]))


def sources(line: LineModel, ends: list[End]) -> list[Finding]:
    """Records given to the wrong terminals show the wrong sources. One end may just have lost a source."""
    if len(line.terminals) > 2 or not all(_shows_the_other_source(line, end) for end in ends):
        return []
    return [Finding("ends-swapped") if len(ends) > 1 else Finding("source-differs", ends[0].name)]


def _shows_the_other_source(line: LineModel, end: End) -> bool:
    measured, own, other = end.source(), line.source(end.name), line.source(line.others(end.name)[0])
    if not (measured and own and other):
        return False
    return _factor(measured, own) >= _OTHER_SOURCE and _factor(measured, other) <= _SAME_SOURCE


def _factor(one: complex, other: complex) -> float:
    return max(abs(one / other), abs(other / one))
