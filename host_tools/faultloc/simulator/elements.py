"""Lines, impedances, capacitors and switches. Each is exact at the power frequency, whatever the step.

Impedances and admittances are given at the frequency that is simulated.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from faultloc.records.record import Floats
from faultloc.simulator.circuit import Block, Circuit, Complexes, Terms, width

# Rows take phase values to the modes 0, alpha and beta. They are orthonormal, so the transpose goes back.
CLARKE = np.array([[1, 1, 1], [2, -1, -1], [0, 1, -1]]) / np.sqrt([[3], [6], [2]])
# Two circuits: the sums of their modes, then the differences.
CLARKE_DOUBLE = np.kron([[1, 1], [1, -1]], CLARKE) / math.sqrt(2)

# Stands for zero, so that a loop of ideal parts still has one solution.
LEAST_OHM = 1e-7
# Stands for no path, so that a node that open switches have cut off still has a voltage.
LEAK_OHM = 1e10
# A real source's losses rise with frequency. This share of its resistance is put across its inductance,
# where it absorbs travelling waves, but never so much that the resistor is under 20 times the reactance.
_DAMPING_SHARE = 0.25
_LEAST_DAMPING_RATIO = 20


def bergeron_constants(z_ohm: complex, y_siemens: complex) -> tuple[float, float, float, float]:
    """A lossless line with three resistors that equals a uniform line with these totals.

    Returns the resistance at each end, half of that in the middle, the surge impedance, and the travel
    time as an angle. EMTP's R/4, R/2, R/4 is only near. Here the four values match the impedance of half
    the line with its middle open (`even`) and shorted (`odd`), which gives about R/6, 2R/3, R/6.
    """
    square = z_ohm * y_siemens / 4
    if abs(square) < 1e-4:  # The series keeps the small imaginary part, which sets `end_ohm`.
        x_coth_x = 1 + square / 3 - square**2 / 45
    else:
        x_coth_x = cmath.sqrt(square) / cmath.tanh(cmath.sqrt(square))
    even, odd = 2 / y_siemens * x_coth_x, z_ohm / 2 / x_coth_x
    end_ohm, open_ohm = even.real, -even.imag
    inner = odd - end_ohm
    middle_ohm = inner.real / (1 + inner.imag / open_ohm)
    surge_ohm = math.sqrt(open_ohm * inner.imag + inner.real * middle_ohm)
    return end_ohm, middle_ohm, surge_ohm, 2 * math.atan(surge_ohm / open_ohm)


def add_line(circuit: Circuit, start: Block, end: Block, modes: list[tuple[complex, complex]]) -> None:
    """A travelling-wave line, from each mode's total series impedance and shunt admittance."""
    to_modes = CLARKE if len(modes) == 3 else CLARKE_DOUBLE
    end_ohm, middle_ohm, surge_ohm, travel_rad = np.array([bergeron_constants(*mode) for mode in modes]).T
    currents, waves = zip(
        *(
            add_line_end(circuit, node, to_modes, np.diag(end_ohm), surge_ohm, travel_rad)
            for node in (start, end)
        ),
        strict=True,
    )
    # What the middle resistor reflects comes home just as what it passes reaches the far end.
    reflected = middle_ohm / (surge_ohm + middle_ohm)
    for current, own, other in zip(currents, waves, waves[::-1], strict=True):
        circuit.feed(current, [(np.diag(reflected), own), (np.diag(1 - reflected), other)])


def add_line_end(
    circuit: Circuit, node: Block, to_modes: Floats, series_ohm: Floats, surge_ohm: Floats, travel_rad: Floats
) -> tuple[Block, Block]:
    """One end of a lossless line, behind a resistance. Returns its modes' currents, whose equations still
    need the waves that arrive, and the waves that it launches."""
    current, surge = circuit.unknowns(len(surge_ohm)), np.diag(surge_ohm)
    circuit.add(node, [(to_modes.T, current)])
    circuit.add(current, [(to_modes, node), (-surge - series_ohm, current)])
    delays_steps = list(travel_rad / circuit.angle_rad)
    return current, circuit.wave([(to_modes, node), (surge - series_ohm, current)], delays_steps)


def add_impedance(
    circuit: Circuit, start: Block, end: Block | None, z1_ohm: complex, z0_ohm: complex
) -> None:
    """A balanced resistance and damped inductance, to ground if `end` is None."""
    add_branches(circuit, start, end, CLARKE, np.array([z0_ohm, z1_ohm, z1_ohm]))


def add_branches(
    circuit: Circuit, start: Block, end: Block | None, to_branches: Floats, z_ohm: Complexes
) -> None:
    """A resistance and damped inductance across each voltage that a row of `to_branches` makes."""
    x_ohm = np.maximum(z_ohm.imag, LEAST_OHM)
    damping_ohm = np.minimum(_DAMPING_SHARE * z_ohm.real, x_ohm / _LEAST_DAMPING_RATIO)
    parallel_siemens = 1 / (damping_ohm + 1j * x_ohm)
    # The trapezoidal rule's 2L/dt, with the tangent that undoes its warping of the power frequency.
    companion_ohm = -1 / parallel_siemens.imag / math.tan(circuit.angle_rad / 2)
    count = len(z_ohm)
    current = circuit.unknowns(count)
    across = _join(circuit, start, end, to_branches, current)

    def voltage_plus(ohm: Floats) -> Terms:
        """The inductor's voltage, plus `ohm` times its current."""
        gain = 1 - ohm * parallel_siemens.real
        drop = np.diag(ohm - gain * (z_ohm.real - damping_ohm))
        return [(drop, current), *((gain[:, None] * matrix, node) for matrix, node in across)]

    circuit.add(current, voltage_plus(-companion_ohm))
    circuit.feed(current, [(-np.eye(count), circuit.wave(voltage_plus(companion_ohm), [1.0] * count))])


def add_capacitor(circuit: Circuit, start: Block, end: Block | None, x_ohm: float | Floats) -> None:
    """One in each conductor, to ground if `end` is None."""
    unit = np.eye(width(start))
    companion_ohm = x_ohm * math.tan(circuit.angle_rad / 2) * unit
    current = circuit.unknowns(len(unit))
    across = _join(circuit, start, end, unit, current)
    circuit.add(current, [*across, (-companion_ohm, current)])
    circuit.feed(current, [(unit, circuit.wave([*across, (companion_ohm, current)], [1.0] * len(unit)))])


def add_switch(circuit: Circuit, start: Block, end: Block, ohm: float = 0.0) -> Block:
    """A switch in each conductor. Returns their currents, whose numbers also name them."""
    unit = np.eye(width(start))
    current = circuit.unknowns(len(unit))
    across = _join(circuit, start, end, unit, current)
    circuit.add(current, [*across, (-max(ohm, LEAST_OHM) * unit, current)])
    return current


def add_shunt(circuit: Circuit, node: Block, ohm: float) -> None:
    circuit.add(node, [(np.eye(width(node)) / max(ohm, LEAST_OHM), node)])


def add_emf(circuit: Circuit, volts: dict[int, list[complex]]) -> Block:
    """A node held at these phasors, by harmonic order."""
    node, current = circuit.unknowns(3), circuit.unknowns(3)
    circuit.add(current, _join(circuit, node, None, np.eye(3), current))
    for order, phasors in volts.items():
        circuit.emfs[order].append((current, phasors))
    return node


def _join(circuit: Circuit, start: Block, end: Block | None, to_modes: Floats, current: Block) -> Terms:
    """Let `current` flow from `start` to `end`, and return the voltage across it."""
    across = [(to_modes, start)] if end is None else [(to_modes, start), (-to_modes, end)]
    for matrix, node in across:
        circuit.add(node, [(matrix.T, current)])
    return across
