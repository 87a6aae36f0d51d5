"""Checks that the terminals' phasors tell one story."""

from ufault.evidence import direction
from ufault.evidence.classify import classify
from ufault.methods.two_ends import waves
from ufault.model.end import End
from ufault.model.finding import Finding
from ufault.model.line import LineModel
from ufault.model.sequence import Loop, unit
from ufault.model.tree import arriving
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

VT_ERROR = const(0.02)  # between two VTs
_SAME_HZ = const(0.05)  # two ends of one line measure their frequency more alike than this
_CLEAR = const(15)  # standard errors, and this share of the strongest end's change:
_STRONG = const(0.3)
_OTHER_FAULT = const(0.5)  # between two ends' negative- over positive-sequence changes; another type gives 1
_DROP_MISSED = const(0.5)  # of a through current's voltage drop


def from_several_ends(line: LineModel, ends: list[End], aligned: bool) -> tuple[str, bool, list[Finding]]:
    """The type, whether the fault is outside, and findings."""
    findings = list(same_event(line, ends))
    surrounded = aligned and len(ends) == len(line.terminals)
    kept_a = direction.kept(line, ends) if surrounded else None
    if not direction.passes_through(line, ends, kept_a):
        return classify(ends, line, kept_a), False, findings

    fault_type = classify(ends, line)
    if surrounded and not through_current_fits(line, ends, Loop(fault_type)):
        findings.append(Finding("polarity"))
    return fault_type, True, findings


def same_event(line: LineModel, ends: list[End]) -> "Iterator[Finding]":
    known = [end for end in ends if end.pre]
    hertz = [end.measured.frequency_hz for end in known if end.knows_frequency()]
    if hertz and max(hertz) - min(hertz) > _SAME_HZ:
        yield Finding("different-frequency", low_hz=min(hertz), high_hz=max(hertz))
    if len(known) > 1 and known[0].measured.pre == known[1].measured.pre:
        v, i = known[0].before()
        if abs((i / unit(v)).real) > line.no_current_a:  # both cannot be sending power
            yield Finding("same-record")
    if any(end.acb != known[0].acb for end in known):
        yield Finding("opposite-rotation")

    strong_a = _STRONG * max(abs(end.di[1]) for end in ends)
    clear = [end for end in known if _shows_the_type(end, strong_a)]
    ratios = [end.di[2] / end.di[1] for end in clear]
    if not line.compensated and any(abs(ratio - ratios[0]) > _OTHER_FAULT for ratio in ratios):
        types = [classify([end], line) + " at " + end.name for end in sorted(clear, key=lambda end: end.name)]
        yield Finding("different-phases", types=", ".join(types))


def _shows_the_type(end: End, strong_a: float) -> bool:
    passive = 2 * abs(end.di[2] * end.dv[1]) >= abs(
        end.di[1] * end.dv[2]
    )  # an inverter feeds all faults alike
    strong = abs(end.di[1]) > strong_a + _CLEAR * max(end.measured.noise[3:6])
    return passive and strong and not end.measured.saturated


def through_current_fits(line: LineModel, ends: list[End], loop: Loop) -> bool:
    """A current that really passes through the line makes its voltage drop too."""
    known = waves(ends, loop)
    carried_v = arriving(line, known, ends[0].name, None)[0] or 0j
    missed_v = abs(abs(carried_v) - abs(known[ends[0].name][0]))
    drop_v = line.ohm * max(abs(i) for _, i in known.values())
    return line.compensated or missed_v < _DROP_MISSED * drop_v + VT_ERROR / 2 * line.phase_v
