"""A linear circuit in discrete time, by modified nodal analysis.

The unknowns x are node voltages and branch currents. All memory lies in *waves*: sums of unknowns that
come back after a delay. Bergeron's line delays its waves by the travel time, and the trapezoidal
companion of an inductor or a capacitor delays one by a single step. So at every step

    now @ x = feed @ (the delayed waves) + (EMFs) + (the non-linear parts),   waves = launch @ x.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloc.records.record import Floats
from faultloc.simulator import algebra

Complexes = NDArray[np.complex128]
# A run of unknowns. The equation with the same number as a node's voltage is its sum of currents.
Block = slice
# A sum of matrices, each times a block of unknowns.
Terms = list[tuple[Any, Block]]

TAPS = 3


def width(block: Block) -> int:
    return int(block.stop - block.start)


def part(block: Block, first: int, count: int = 1) -> Block:
    return slice(block.start + first, block.start + first + count)


class Circuit:
    """Collects the equations. `angle_rad` is how far the power frequency turns in one step."""

    def __init__(self, angle_rad: float) -> None:
        self.angle_rad = angle_rad
        self.size = 0
        self.delays_steps: list[float] = []
        self.emfs: dict[int, list[tuple[Block, list[complex]]]] = defaultdict(list)
        self._entries: dict[str, list[tuple[Block, Any, Block]]] = defaultdict(list)

    def unknowns(self, count: int) -> Block:
        self.size += count
        return slice(self.size - count, self.size)

    def add(self, equations: Block, terms: Terms) -> None:
        """Add to the left side of `equations`. For a node, these are currents that leave it."""
        self._entries["now"] += [(equations, matrix, block) for matrix, block in terms]

    def wave(self, terms: Terms, delays_steps: list[float]) -> Block:
        waves = slice(len(self.delays_steps), len(self.delays_steps) + len(delays_steps))
        self.delays_steps += delays_steps
        self._entries["launch"] += [(waves, matrix, block) for matrix, block in terms]
        return waves

    def feed(self, equations: Block, terms: Terms) -> None:
        """Add delayed waves to the right side of `equations`."""
        self._entries["feed"] += [(equations, matrix, waves) for matrix, waves in terms]

    @property
    def is_sparse(self) -> bool:
        return self.size > algebra.MOST_DENSE

    def matrix(self, name: str, shape: tuple[int, int]) -> algebra.Matrix:
        return algebra.assemble(self._entries[name], shape, self.is_sparse)


class Equations:
    """A finished circuit as matrices. A switch is a branch whose equation becomes i = 0 while it is open."""

    def __init__(self, circuit: Circuit) -> None:
        size, waves = circuit.size, len(circuit.delays_steps)
        self.angle_rad, self.is_sparse = circuit.angle_rad, circuit.is_sparse
        self.launch = circuit.matrix("launch", (waves, size))
        self.feed = circuit.matrix("feed", (size, waves))
        self.lags, self.weights = _interpolation(np.array(circuit.delays_steps), circuit.angle_rad)
        # Of a wave that arrives within the step, the part from this same step is solved for with the rest.
        instant = np.where(self.lags[0] == 0, self.weights[0], 0)
        self.weights[0] -= instant
        self._now = circuit.matrix("now", (size, size)) - (self.feed * instant) @ self.launch
        self.orders = np.array(sorted(circuit.emfs))
        self.emfs = np.zeros((size, len(self.orders)), complex)
        for column, order in enumerate(self.orders):
            for rows, volts in circuit.emfs[order]:
                self.emfs[rows, column] = volts

    def now(self, open_switches: set[int]) -> algebra.Matrix:
        is_open = np.zeros(len(self.emfs))
        is_open[list(open_switches)] = 1
        return self._now * (1 - is_open)[:, None] + algebra.diagonal(is_open, self.is_sparse)

    def steady_state(self, open_switches: set[int]) -> Complexes:
        """Every unknown's peak phasor at each order. They solve the stepped equations, so nothing settles."""
        orders = zip(self.orders, self.emfs.T, strict=True)
        return np.column_stack([self.response(open_switches, order, emfs) for order, emfs in orders])

    def response(self, open_switches: set[int], order: int, drives: Complexes) -> Complexes:
        """The unknowns' phasors when `drives`, of one harmonic order, are the equations' right side."""
        delay = (self.weights * np.exp(-1j * order * self.angle_rad * self.lags)).sum(axis=0)
        matrix = self.now(open_switches) - (self.feed * delay) @ self.launch
        return np.asarray(algebra.solver(matrix)(drives), complex)


def _interpolation(delays_steps: Floats, angle_rad: float) -> tuple[NDArray[np.intp], Floats]:
    """Three lags and their weights for each delay, exact for a constant and for the power frequency.

    This is Lagrange's parabola with sines in place of differences. It damps the highest frequencies,
    and for a delay under one step it tends to Gear's second-order rule, so short sections are stable.
    """
    whole = np.floor(delays_steps)
    taps = np.arange(TAPS)
    sines = np.sin((delays_steps - whole - taps[:, None]) * angle_rad / 2)
    near, far = math.sin(angle_rad / 2), math.sin(angle_rad)
    second, third = -sines[0] * sines[2] / (near * near), sines[0] * sines[1] / (near * far)
    return whole.astype(np.intp) + taps[:, None], np.array([1 - second - third, second, third])
