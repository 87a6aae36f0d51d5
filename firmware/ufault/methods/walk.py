"""Carries all the sequences along a section, and along a two-terminal line that has series capacitors."""

from ufault.model.line import COMMON, DIFFERENTIAL, ZERO, LineModel, Section
from ufault.runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from ufault.model.bank import Bank

    Phasors = list[complex]


class Span:
    """A stretch with no bank inside it, `start_km` into its section from `node`, and the bank after it."""

    def __init__(self, section: Section, node: str, start_km: float, km: float, bank: "Bank | None") -> None:
        self.section, self.node, self.start_km, self.km, self.bank = section, node, start_km, km, bank


def spans(line: LineModel, terminal: str) -> list[Span]:
    """From `terminal` to the other one. A bank at a terminal leaves a span of no length."""
    found = []
    for section, node in line.route(terminal):
        near_km = 0.0
        if section.bank:
            near_km = section.from_start(node, section.bank.at_km)
            found.append(Span(section, node, 0, near_km, section.bank))
        found.append(Span(section, node, near_km, section.length_km - near_km, None))
    return found


def carry_all(
    section: Section, v: list[complex], i: list[complex], km: float
) -> tuple[list[complex], list[complex]]:
    """`Section.carry` for the three sequences of one circuit, or the six of two."""
    if not km:
        return v, i
    a, b, c = section.chain(km)
    far_v, far_i = list(v), list(i)
    for k in (1, 2) if len(i) == 3 else (1, 2, 4, 5):
        far_v[k], far_i[k] = a * v[k] - b * i[k], a * i[k] - c * v[k]
    if len(i) == 3:
        far_v[0], far_i[0] = section.carry(v[0], i[0], km, ZERO)
    else:
        vs, js = section.carry((v[0] + v[3]) / 2, (i[0] + i[3]) / 2, km, COMMON)
        vd, jd = section.carry((v[0] - v[3]) / 2, (i[0] - i[3]) / 2, km, DIFFERENTIAL)
        far_v[0], far_v[3], far_i[0], far_i[3] = vs + vd, vs - vd, js + jd, js - jd
    return far_v, far_i


def through(some: list[Span], v: "Phasors", i: "Phasors") -> "tuple[Phasors, Phasors]":
    """Sequence voltages and currents carried along whole spans, and through their banks."""
    for span in some:
        v, i = carry_all(span.section, v, i, span.km)
        if span.bank:
            v = span.bank.behind(v, i)
    return v, i
