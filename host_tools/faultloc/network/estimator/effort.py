"""The bound on a search. It counts work and not time, so the same input always gets the same answer.

Work is in microseconds of one core, as measured on an AMD EPYC.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from faultloc.network.arrays import Floats

# With start-up and reading the model, this keeps a whole run within 4 s, or 10 s on 8500 nodes.
_ALLOWED, _ALLOWED_PER_NODE, _MOST_ALLOWED = 2.3e6, 250.0, 4e6


class Effort:
    """What a search may still spend. A step that has begun is finished.

    `has_too_many_places` is whether the last search for one fault found more sites alike than it could try.
    `has_too_many_switches` is whether some positions of the switches went untried.
    """

    def __init__(self, nodes: int) -> None:
        self.left = min(_ALLOWED + _ALLOWED_PER_NODE * nodes, _MOST_ALLOWED)
        self.has_too_many_places = False
        self.has_too_many_switches = False

    @property
    def is_spent(self) -> bool:
        return self.left <= 0

    @contextmanager
    def keeping(self, share: float) -> Iterator[None]:
        """Holds back this share of what is left, for the steps that follow."""
        kept = share * max(self.left, 0)
        self.left -= kept
        try:
            yield
        finally:
            self.left += kept

    def factorised(self, nodes: int, probes: int) -> None:
        self.left -= 5000 + nodes * (30 + 0.05 * probes)

    def compensated(self, changes: int, nodes: int) -> None:
        self.left -= changes * (600 + 0.1 * nodes)

    def linearised(self, gain: Floats, nodes: int) -> None:
        rows, unknowns = gain.shape
        self.left -= 3000 + 3 * nodes + 2e-4 * rows**2 * (unknowns + rows)

    def weighed(self, gain: Floats, options: int) -> None:
        rows, unknowns = gain.shape
        self.left -= 1000 + 2e-4 * rows**2 * (unknowns + 3 * rows * options)

    def voltages(self, count: int, gain: Floats, nodes: int) -> None:
        rows, unknowns = gain.shape
        self.left -= 300 + count * (0.05 * nodes + unknowns * (0.05 + 1.5e-4 * rows))

    def screened(self, sites: int, types: int, rows: int) -> None:
        self.left -= 1000 + sites * (6 + 0.1 * rows) + 9 * types

    def stepped(self, trials: int, faults: int, rows: int) -> None:
        self.left -= 1200 + trials * faults * (8 + faults * (2 + 0.045 * rows))
