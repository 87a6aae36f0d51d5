"""A line of unlike phases, as two lossless halves between three matrices of resistance.

Such a line's exact modes are complex, which no real transformation can follow. But its lossless part has
real modes, and the resistances, which couple them, can be lumped. This is `bergeron_constants` in matrices,
and like it is exact at the power frequency.
"""

from __future__ import annotations

import numpy as np
from numpy.linalg import inv

from faultloc.lines.matrices import Matrix
from faultloc.records.record import Floats
from faultloc.simulator.circuit import Block, Circuit, Complexes
from faultloc.simulator.elements import add_line_end

# Terms of the continued fraction for x coth x. They reach rounding error on a piece of up to a radian.
_TERMS = 7


def _half_line_ohm(z_ohm: Complexes, y_siemens: Complexes) -> tuple[Complexes, Complexes]:
    """The impedance of half the line with its middle open, and with it shorted."""
    square, unit = z_ohm @ y_siemens / 4, np.eye(len(z_ohm))
    x_coth_x: Matrix = (2 * _TERMS + 1) * unit
    for odd in range(2 * _TERMS - 1, 0, -2):
        x_coth_x = odd * unit + square @ inv(x_coth_x)
    return 2 * x_coth_x @ inv(y_siemens), inv(x_coth_x) @ z_ohm / 2


def _constants(z_ohm: Complexes, y_siemens: Complexes) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The rows that take voltages to modes, and in those modes: the resistance at each end, half of that in
    the middle, the surge impedances, and the angles of travel along one half."""
    even, odd = _half_line_ohm(z_ohm, y_siemens)
    # In the coordinates that make the open half's reactance a unit matrix, what is left is symmetric.
    scaling = inv(np.linalg.cholesky(-even.imag))
    inner = scaling @ (odd - even.real) @ scaling.T
    middle = np.linalg.solve(np.eye(len(inner)) + inner.imag, inner.real)
    tan_squared, rotation = np.linalg.eigh(inner.imag + inner.real @ middle)
    secant = np.sqrt(1 + tan_squared)
    middle = secant[:, None] * (rotation.T @ middle @ rotation) / secant
    # Rows of unit length bring the modes back to volts and ohms.
    to_modes = rotation.T @ scaling
    size = np.linalg.norm(to_modes, axis=1)
    to_modes /= size[:, None]
    tan = np.sqrt(tan_squared)
    end_ohm = to_modes @ even.real @ to_modes.T
    return to_modes, end_ohm, middle / np.outer(size, size), tan / size**2, np.arctan(tan)


def add_untransposed_line(
    circuit: Circuit, start: Block, end: Block, z_ohm: Complexes, y_siemens: Complexes, conductors: list[int]
) -> None:
    """From the matrices of its total series impedance and shunt admittance. It has only `conductors`."""
    present = np.ix_(conductors, conductors)
    from_node = np.eye(len(z_ohm))[conductors]
    to_modes, end_ohm, middle_ohm, surge_ohm, travel_rad = _constants(z_ohm[present], y_siemens[present])
    middle, unit = circuit.unknowns(len(conductors)), np.eye(len(conductors))
    for node in (start, end):
        outer, outgoing = add_line_end(circuit, node, to_modes @ from_node, end_ohm, surge_ohm, travel_rad)
        inner, returning = add_line_end(circuit, middle, to_modes, middle_ohm, surge_ohm, travel_rad)
        circuit.feed(outer, [(unit, returning)])
        circuit.feed(inner, [(unit, outgoing)])
