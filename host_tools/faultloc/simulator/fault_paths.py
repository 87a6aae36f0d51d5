"""Arcs and changing resistances, as voltages in series with a fault's linear part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultloc.errors import FaultlocError
from faultloc.records.record import Floats
from faultloc.simulator.case import Fault

# An arc's voltage is a square wave in phase with its current. It changes sign between plus and minus this
# share of the line's rating, so that an arc with too little voltage behind it all but goes out.
ARC_KNEE = 0.01
_MAX_ITERATIONS = 50


@dataclass(frozen=True)
class FaultPath:
    """A fault that is not a fixed resistance, and how many of the solver's steps pass before it starts."""

    fault: Fault
    wait_steps: int
    step_s: float


def fixed_ohm(fault: Fault) -> float:
    """The part of the resistance that is there throughout, and so belongs in the linear circuit."""
    return fault.ohm if fault.final_ohm is None else min(fault.ohm, fault.final_ohm)


def phase_share(fault: Fault) -> float:
    """Of a value given between two phases, each phase's branch to the fault's star point has half."""
    return 0.5 if len(fault.phases) == 2 and not fault.grounded else 1.0


class FaultPaths:
    """The branches of several cases, one for each faulted phase. A case with fewer is padded with zeros."""

    def __init__(self, cases: Sequence[Sequence[FaultPath]], branches: int, rated_a: float) -> None:
        self._knee_a = ARC_KNEE * rated_a
        shape = (len(cases), branches)
        self._wait_steps, self._decay_per_step = np.zeros(shape), np.zeros(shape)
        # The first and the final values.
        self._arc_v, self._ohm = np.zeros((2, *shape)), np.zeros((2, *shape, branches))
        for case, paths in enumerate(cases):
            done = 0
            for path in paths:
                own = slice(done, done := done + len(path.fault.phases))
                self._enter(case, own, path)
        self._unit = np.eye(branches)
        self._polarity = np.zeros(shape)  # of each arc, or 0 while it is below the knee

    def _enter(self, case: int, own: slice, path: FaultPath) -> None:
        fault, count = path.fault, own.stop - own.start
        self._wait_steps[case, own] = path.wait_steps
        self._decay_per_step[case, own] = path.step_s / fault.change_s
        # The resistance to ground carries the sum of the phases' currents.
        pattern = np.ones((count, count)) if fault.grounded else phase_share(fault) * np.eye(count)
        for stage, (arc_kv, ohm) in enumerate([(fault.arc_kv, fault.ohm), fault.final_values]):
            self._arc_v[stage, case, own] = phase_share(fault) * arc_kv * 1e3
            self._ohm[stage, case, own, own] = (ohm - fixed_ohm(fault)) * pattern

    def volts(self, step: int, shorted_a: Floats, transfer_siemens: Floats) -> Floats:
        """Solve i = shorted_a + transfer_siemens @ v(i), where `shorted_a` is the current with v = 0.

        v(i) is made of straight lines, so the answer is exact once each arc is on the right one.
        """
        to_come = np.exp(-self._decay_per_step * np.maximum(step + 0.5 - self._wait_steps, 0))
        arc_v = self._arc_v[1] + to_come * (self._arc_v[0] - self._arc_v[1])
        path_ohm = self._ohm[1] + to_come[:, :, None] * (self._ohm[0] - self._ohm[1])
        for _ in range(_MAX_ITERATIONS):
            below_knee = self._polarity == 0
            ohm = path_ohm + self._unit * (below_knee * arc_v / self._knee_a)[:, None]
            flat_v = (self._polarity * arc_v)[:, :, None]
            amperes = np.linalg.solve(
                self._unit - transfer_siemens @ ohm, shorted_a[:, :, None] + transfer_siemens @ flat_v
            )
            found = np.trunc(np.clip(amperes[:, :, 0] / self._knee_a, -1, 1)) * (arc_v > 0)
            if (found == self._polarity).all():
                return np.asarray(flat_v + ohm @ amperes)
            # An arc that jumped straight to the other polarity could jump back for ever.
            self._polarity = np.where(found * self._polarity < 0, 0, found)
        raise FaultlocError("the arcs' voltages did not converge. Raise steps_per_cycle.")
