"""What a terminal measured of a neutral that moved, as it does in an earth fault with little current."""

from ufault.runtime import const

DISPLACED = const(0.1)  # of the phase voltage; a healthy network's asymmetry leaves the neutral nearer earth
GREW = const(1.2)  # times the voltage before: what a new earth fault must raise it to


class Neutral:
    """`phasors` are the six channels' in the first cycle in which the neutral's voltage is nearly full.
    It `is_steady` if it is a sine wave there. If it is mostly a trapped charge, `struck` is the faulted
    phase's channel. `noise_a` is the RMS noise in one sample of the residual current.

    The rest are 0 unless the record shows the fault's beginning. `surge` is 1 if the first charge flowed into
    the line, and -1 if out of it. `energy_j` is what the zero sequence had carried into the line by that
    cycle, and `error_j` how far noise and the instruments may put it out.
    `mean_square_v` is the neutral's voltage's, in the same cycle.
    """

    def __init__(self, phasors: list[complex]) -> None:
        self.phasors = phasors
        self.is_steady = False
        self.surge = 0
        self.struck: int | None = None
        self.noise_a = self.energy_j = self.error_j = self.mean_square_v = 0.0
