"""The evidence for a fault's being on the line: the current that the line keeps, or one end's direction."""

from ufault.evidence.evidence import FORWARD, REVERSE, UNCLEAR
from ufault.model.end import End
from ufault.model.line import AERIAL, ZERO, LineModel
from ufault.model.tree import arriving
from ufault.runtime import const

# The source that a fault shows, in lengths of the line. One behind the relay shows minus the line and all
# beyond it. One in front shows the source behind, which a series capacitor can make negative too.
_LEAST_FORWARD = -0.5  # MicroPython 1.23 to 1.25 take no negative float in const()
_MOST_REVERSE = -0.9
_LEAST_LINE = const(0.1)  # of its own impedance, however much a bank takes away
# The share of the entering current that the line keeps. Instruments and clocks make up to 0.04 seem kept, and
# a saturated CT or a conducting varistor more, so between the two limits the ends' directions decide.
_PASSES = const(0.15)
_KEEPS = const(0.6)
_CARRIES = const(0.1)  # of the entering current: an end with less has no direction to speak of


def side(line: LineModel, end: End) -> str:
    """Whether the fault is in front of the terminal or behind it."""
    ohm = bank_ohm = 0j
    for section, _ in line.route(end.name):
        ohm += section.z[AERIAL] * section.length_km
        bank_ohm += 1j * section.bank.x_ohm if section.bank else 0
    source = end.source()
    if source is None:
        # A balanced fault with no pre-fault: the current lags the voltage by the line's angle.
        return FORWARD if (end.v[1] / (end.i[1] * ohm or 1)).real > 0 else REVERSE
    circuits = len(end.i) // 3
    uncompensated = max((1 - bank_ohm / ohm).real, _LEAST_LINE)
    lengths = (source / ohm).real * circuits / uncompensated
    if lengths > _LEAST_FORWARD:
        return FORWARD
    return REVERSE if lengths < _MOST_REVERSE else UNCLEAR


def kept(line: LineModel, ends: list[End]) -> list[complex]:
    """The sequence currents that leave the line between its terminals, which must be on one clock."""
    changes, found = all(end.pre for end in ends), []
    for k, wave in enumerate((ZERO, AERIAL, AERIAL)):
        known = {end.name: (end.dv[k], end.di[k]) if changes else (end.v[k], end.i[k]) for end in ends}
        arriving_a = arriving(line, known, ends[0].name, None, wave)[1] or 0
        found.append(known[ends[0].name][1] + arriving_a)
    return found


def passes_through(line: LineModel, ends: list[End], kept_a: list[complex] | None) -> bool:
    """A fault on the line takes the current that enters it; one outside lets it pass through.

    Without the current that the line keeps, only the ends' directions can tell.
    """
    changes = all(end.pre for end in ends)
    sizes_a = [abs(end.di[1] if changes else end.i[1]) + abs(end.di[2]) for end in ends]
    carrying = [end for end, size_a in zip(ends, sizes_a) if size_a > _CARRIES * sum(sizes_a)]
    behind = any(side(line, end) == REVERSE for end in carrying)
    if not kept_a:
        return behind
    # The charging current is known only roughly: the line may have reactors.
    volts = max(abs(end.dv[1] if changes else end.v[1]) + abs(end.dv[2]) for end in ends)
    entering_a = sum(sizes_a) + 2 * volts * line.siemens
    share = (abs(kept_a[1]) + abs(kept_a[2])) / (entering_a or 1)
    return share < _PASSES or (share < _KEEPS and behind)
