"""Tells from the live DFT whether the neutral is away from earth."""

from ufault.model.inputs import Inputs
from ufault.model.neutral import DISPLACED
from ufault.runtime import const
from ufault.sampling.dft import SlidingDft, coarse

_ONE = const(256)


class NeutralVoltage:
    """Works on `coarse` sums, which are half of each peak and under 2^15. Weighted and added, they are
    under 2^25. That is scaled back to under 2^14, so that its square is a small integer."""

    def __init__(self, inputs: Inputs, dft: SlidingDft) -> None:
        self._state = dft.state
        largest = max(inputs.gains[:3])
        self._weights = [round(_ONE * gain / largest) for gain in inputs.gains[:3]]
        self._step_v = 8 * 2**0.5 * largest / 3
        self._pick_up = int(min(DISPLACED * inputs.line.phase_v / self._step_v, 1 << 14) ** 2)

    def _square(self) -> int:
        real = imaginary = 0
        for k in range(3):
            real += self._weights[k] * coarse(self._state, 2 * k)
            imaginary += self._weights[k] * coarse(self._state, 2 * k + 1)
        real, imaginary = real // (8 * _ONE), imaginary // (8 * _ONE)
        return real * real + imaginary * imaginary

    def is_displaced(self) -> bool:
        """Allocates nothing."""
        return self._square() > self._pick_up

    def volts(self) -> float:
        return self._step_v * self._square() ** 0.5
