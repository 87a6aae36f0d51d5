"""A line as it is built: its phase matrices, transpositions, reactors and tapped loads.

Loaded only for a line that has any of them. A state is three phases' voltages and then their onward currents.
"""

from math import pi

from ufault.model.sequence import to_phases, to_sequence
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    Matrix = list[list[complex]]

_LOAD_KEYS = ("at_km", "mw", "mvar")
_ROUNDING = const(1e-7)  # of a state: where the series may stop


def _balanced(positive: complex, zero: complex) -> "Matrix":
    mutual = (zero - positive) / 3
    return [[mutual + positive * (row == column) for column in range(3)] for row in range(3)]


def _along(z: "Matrix", y: "Matrix", state: list[complex], km: float) -> list[complex]:
    """The telegrapher's equations, by the power series of their exponential."""
    radians, total, size, order = abs(z[0][0] * y[0][0] * 2) ** 0.5 * km, list(state), 1.0, 0
    while size > _ROUNDING or order < 2:
        order += 1
        step, (a, b, c, d, e, f) = -km / order, state
        state = [(r[0] * d + r[1] * e + r[2] * f) * step for r in z]
        state += [(r[0] * a + r[1] * b + r[2] * c) * step for r in y]
        for k in range(6):
            total[k] += state[k]
        size *= radians / order
    return total


class AsBuilt:
    """`has_matrices` says that no section's asymmetry is unknown. `load_a` is the tapped loads' current."""

    def __init__(self, line: "dict[str, Any]") -> None:
        self._line, self._square_kv = line, line["voltage_kv"] ** 2
        self.has_matrices = all("z_ohm_per_km" in section for section in line["section"])
        loads = [load for section in line["section"] for load in section.get("tapped_loads", ())]
        self.load_a = sum(abs(complex(load["mw"], load["mvar"])) for load in loads) * 577 / line["voltage_kv"]
        self._matrices: dict[int, tuple[float, Matrix, Matrix]] = {}
        self._chains: dict[tuple[int, str], list[complex]] = {}

    def _per_km(self, index: int, frequency_pu: float) -> "tuple[float, Matrix, Matrix]":
        known = self._matrices.get(index)
        if not known or known[0] != frequency_pu:
            data, siemens = (
                self._line["section"][index],
                2e-9j * pi * self._line["frequency_hz"] * frequency_pu,
            )
            if "z_ohm_per_km" in data:
                z = [[complex(r, x * frequency_pu) for r, x in row] for row in data["z_ohm_per_km"]]
                y = [[siemens * c for c in row] for row in data["c_nf_per_km"]]
            else:
                (r1, x1), (r0, x0) = data["z1_ohm_per_km"], data["z0_ohm_per_km"]
                z = _balanced(complex(r1, x1 * frequency_pu), complex(r0, x0 * frequency_pu))
                y = _balanced(siemens * data["c1_nf_per_km"], siemens * data["c0_nf_per_km"])
            known = self._matrices[index] = frequency_pu, z, y
        return known

    def _reactor(self, node: str, state: list[complex], frequency_pu: float) -> list[complex]:
        mvar = self._line.get("terminal", {}).get(node, {}).get("shunt_reactor_mvar")
        siemens = -1j * mvar / (self._square_kv * frequency_pu) if mvar else 0
        return state[:3] + [state[3 + k] - siemens * state[k] for k in range(3)] if mvar else state

    def carry(
        self, index: int, node: str, state: list[complex], km: float, frequency_pu: float
    ) -> list[complex]:
        """From just outside any reactor at `node`, `km` into section `index`."""
        data, (_, z, y) = self._line["section"][index], self._per_km(index, frequency_pu)
        turns, backward = data.get("transposed_at_km", ()), node != data["from"]
        marks = [(at_km, 0j) for at_km in turns]
        for load in data.get("tapped_loads", ()):
            marks.append((load["at_km"], complex(load["mw"], -load["mvar"]) / self._square_kv))
        marks = [(data["length_km"] - at_km if backward else at_km, load) for at_km, load in marks]
        marks = sorted([mark for mark in marks if mark[0] < km], key=lambda mark: mark[0]) + [(km, 0j)]
        state, done_km = self._reactor(node, state, frequency_pu), 0.0
        for at_km, siemens in marks:
            middle_km = (done_km + at_km) / 2
            middle_km = data["length_km"] - middle_km if backward else middle_km
            # After n transpositions, phase k hangs in the matrices' place k + n.
            n = sum(1 for turn_km in turns if turn_km < middle_km)
            hung = _along(z, y, [state[k - k % 3 + (k - n) % 3] for k in range(6)], at_km - done_km)
            state, done_km = [hung[k - k % 3 + (k + n) % 3] for k in range(6)], at_km
            zero_v = sum(state[:3]) / 3  # a load takes no zero sequence
            for k in range(3) if siemens else ():
                state[3 + k] -= siemens * (state[k] - zero_v)
        return state

    def across(self, index: int, node: str, v: complex, i: complex) -> tuple[complex, complex]:
        """The positive sequence through a whole healthy section, and past any reactor at its other end."""
        chain = self._chains.get((index, node))
        if not chain:
            data, chain = self._line["section"][index], []
            for start in ([0j, 1, 0, 0j, 0, 0], [0j, 0, 0, 0j, 1, 0]):
                state = self.carry(index, node, to_phases(start), data["length_km"], 1)
                state = self._reactor(data["to" if node == data["from"] else "from"], state, 1)
                chain += to_sequence(state)[1::3]
            self._chains[index, node] = chain
        return chain[0] * v + chain[2] * i, chain[1] * v + chain[3] * i
