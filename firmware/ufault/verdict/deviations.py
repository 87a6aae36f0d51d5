"""How far a line's data may be off, in standard deviations, and how such errors add up."""

from ufault.model.line import LineModel
from ufault.model.sequence import Loop
from ufault.runtime import const

DEVIATION = const(0.58)  # of an error that is spread evenly within its tolerance
SPREAD = const(2)  # standard deviations, which hold 95 % of normal errors
Z0_FACTOR = const(2)  # times Z1's tolerance: it depends on the soil and the shield wires
# Times the tolerance up to 2 %, on a line that may be untransposed. Two phases' loop depends on their
# spacing, by 7 % either way on a flat tower. One phase's loop, and all three's, differ less.
_PAIR_ASYMMETRY = const(2)
_ASYMMETRY = const(0.9)


def z1_deviation(line: LineModel, loop: Loop, has_matrices: bool) -> float:
    """As a share of it. Where the towers are unknown, the faulted loop's impedance is not the average."""
    asymmetry = _PAIR_ASYMMETRY if len(loop.phases) == 2 else _ASYMMETRY
    by_towers = 0 if has_matrices else asymmetry * line.instrument_error
    return root_sum_square([DEVIATION * line.tolerance, by_towers])


def root_sum_square(values: list[float]) -> float:
    largest = max(map(abs, values)) or 1  # the squares must not overflow float32
    return largest * sum((value / largest) ** 2 for value in values) ** 0.5
