"""Which parts of the model the readings show to be better than stated.

The probability of the readings under other priors needs no new linearisation: only the columns of the
unknowns are scaled. The faults' own slopes stay free.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from faultloc.network.arrays import Floats, basis, squared, triangle
from faultloc.network.estimator.linearised import Estimator
from faultloc.network.estimator.trust import LOAD_SHARES, PARTS, Trust

_FREE = 1e3  # in whitened units: a prior that says nothing
_PASSES = 2  # as one part's errors can hide another's


def likeliest_trust(estimator: Estimator, residual: Floats, slopes: Floats) -> Trust:
    """No looser than the estimator's, and with the same trust in the lines.

    Most of what the readings say of lines is in the faults' resistances, which are not seen here.
    """
    trust, effects, part_of = estimator.assumed.trust, estimator.gain.T, estimator.part_of
    parts = [part for part in PARTS if part != "line" and part in part_of]
    fixed_factor = triangle(
        np.vstack([estimator.noise.T, effects[~np.isin(part_of, parts)], _FREE * basis(slopes)])
    )
    factors = {part: triangle(effects[part_of == part]) for part in parts}
    estimator.effort.weighed(estimator.gain, _PASSES * len(parts))
    scores: dict[Trust, float] = {}

    def score(option: Trust) -> float:
        if option not in scores:
            shares = {part: getattr(option, part) / getattr(trust, part) for part in parts}
            factor = triangle(np.vstack([fixed_factor, *(s * factors[p] for p, s in shares.items() if s)]))
            whitened = solve_triangular(factor, residual, trans="T", check_finite=False)
            scores[option] = squared(whitened) + 2 * np.log(np.abs(np.diag(factor))).sum() + option.penalty
        return scores[option]

    best = trust
    for part in parts * _PASSES:
        options = (best.scaled(part, share) for share in (LOAD_SHARES if part == "load" else (1, 0)))
        best = min((option for option in options if getattr(option, part) <= getattr(trust, part)), key=score)
    return best
