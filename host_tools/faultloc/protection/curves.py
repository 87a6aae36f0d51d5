"""The inverse-time curves of IEC 60255-151 and IEEE C37.112.

The firmware has its own table of them. This one is what that is tested against.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultloc.protection.settings import Overcurrent

FLAT_FROM = 32  # times the pick-up: a larger current trips no sooner

_TIMES_S = {
    "iec-standard-inverse": lambda multiple: 0.14 / (multiple**0.02 - 1),
    "iec-very-inverse": lambda multiple: 13.5 / (multiple - 1),
    "iec-extremely-inverse": lambda multiple: 80 / (multiple**2 - 1),
    "ieee-moderately-inverse": lambda multiple: 0.0515 / (multiple**0.02 - 1) + 0.114,
    "ieee-very-inverse": lambda multiple: 19.61 / (multiple**2 - 1) + 0.491,
    "ieee-extremely-inverse": lambda multiple: 28.2 / (multiple**2 - 1) + 0.1217,
}


def operating_s(element: Overcurrent, multiple: ArrayLike) -> NDArray[np.float64]:
    """Its curve's time for a steady current of that many times the pick-up, or else its delay.
    Infinite up to the pick-up."""
    multiples = np.asarray(multiple, float)
    if not (element.curve and element.time_multiplier):
        return np.where(multiples > 1, element.delay_s, np.inf)
    on_curve_s = _TIMES_S[element.curve](np.clip(multiples, 1 + 1e-9, FLAT_FROM))
    return np.where(multiples > 1, element.time_multiplier * on_curve_s, np.inf)
