"""Weighted least squares over all the faults' equations, with every unknown's prior as one more equation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import approx_fprime, least_squares
from scipy.special import chdtrc

from faultloc.records.record import Floats
from faultloc.reference.components import Complexes
from faultloc.tuning.equations import Equations
from faultloc.tuning.unknowns import Unknowns

_STEP = 1e-5  # standard deviations, for slopes
_SETTLED = 1e-3
_MOST_STEPS = 25
_REACH = 30.0  # standard deviations: keeps a search among absurd records finite


@dataclass(frozen=True)
class Estimate:
    """[kind, quantity] in ohms a kilometre. A deviation's real part is R's, and its imaginary part X's."""

    ohm_per_km: Complexes
    deviation: Complexes
    chi_square: float
    equations: int

    @property
    def excess(self) -> float:
        """How many times larger than assumed the errors' variance is, if it is larger."""
        return max(self.chi_square / self.equations, 1)


class Fit:
    """The unknowns are the shared ones, and then each fault's own."""

    def __init__(self, unknowns: Unknowns, faults: Sequence[Equations]) -> None:
        self._unknowns, self.faults = unknowns, faults
        start = np.zeros(unknowns.shared + unknowns.per_fault * len(faults))
        found = least_squares(
            self._misfit, start, self._slopes, ftol=_SETTLED, max_nfev=_MOST_STEPS, x_scale=_REACH
        )
        self._values, self._residual, self._jacobian = found.x, found.fun, found.jac
        sizes = [len(rows) for rows in self._by_fault(start)]
        self._fault_of_row = np.append(np.repeat(np.arange(len(faults)), sizes), np.full(len(start), -1))

    def _by_fault(self, values: Floats) -> list[Floats]:
        unknowns = self._unknowns
        installation = unknowns.installation(values[: unknowns.shared])
        return [
            fault.misfit(
                installation, unknowns.circumstances(own, fault.section, fault.measured.known.distance_km)
            )
            for fault, own in zip(
                self.faults, values[unknowns.shared :].reshape(len(self.faults), -1), strict=True
            )
        ]

    def _misfit(self, values: Floats) -> Floats:
        return np.concatenate([*self._by_fault(values), values])

    def _slopes(self, values: Floats) -> Floats:
        """No fault feels another's unknowns, so one step in all their places gives each place's slope."""
        shared, per_fault = self._unknowns.shared, self._unknowns.per_fault
        sizes = [len(rows) for rows in self._by_fault(values)]

        def stepped(step: Floats) -> Floats:
            return np.concatenate(
                self._by_fault(values + np.append(step[:shared], np.tile(step[shared:], len(sizes))))
            )

        slopes = approx_fprime(np.zeros(shared + per_fault), stepped, _STEP)
        of_own = block_diag(*np.split(slopes[:, shared:], np.cumsum(sizes)[:-1]))
        return np.vstack([np.hstack([slopes[:, :shared], of_own]), np.eye(len(values))])

    def estimate(self, without: int | None = None) -> Estimate:
        """From all the faults, or all but one. The equations are so nearly linear that one step drops it."""
        kept = self._fault_of_row != without
        jacobian, residual = self._jacobian[kept], self._residual[kept]
        covariance = np.linalg.inv(jacobian.T @ jacobian)
        step = -covariance @ jacobian.T @ residual
        chi_square = float(np.sum((residual + jacobian @ step) ** 2))

        count = self._unknowns.shared
        shared = (self._values + step)[:count]
        ohm_per_km = self._unknowns.impedances(shared)
        slopes = approx_fprime(
            shared, lambda some: self._unknowns.impedances(some).view(float).ravel(), _STEP
        )
        deviation = np.sqrt(np.diag(slopes @ covariance[:count, :count] @ slopes.T))
        found = Estimate(
            ohm_per_km,
            deviation.view(complex).reshape(ohm_per_km.shape),
            chi_square,
            len(residual) - len(step),
        )
        return replace(found, deviation=found.deviation * np.sqrt(found.excess))

    def oddest(self) -> tuple[int, float]:
        """The fault that agrees least with the others, and the chance that a good one would be so far off."""
        whole = self.estimate()
        rests = [self.estimate(k) for k in range(len(self.faults))]
        worst = int(np.argmin([rest.chi_square + whole.equations - rest.equations for rest in rests]))
        rest = rests[worst]
        added = (whole.chi_square - rest.chi_square) / rest.excess
        return worst, float(chdtrc(whole.equations - rest.equations, added))
