"""A radial feeder as a nodal admittance matrix, with a row for each phase of each node.

The head's voltages are measured, so the head is held at them. A fault that draws the
currents F at node k then gives, by superposition and reciprocity,

    V(k) = T(k) V(head) - Z(k) F
    I(head) = Y V(head) + transpose(T(k)) F

Y is the healthy feeder's admittance, T(k) its voltage ratio from the head to k, and Z(k)
the impedance at k. The second line gives F, and the first then gives the fault's voltages.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from faultloc.lines.line import Line, Section
from faultloc.lines.matrices import phase_matrices
from faultloc.lines.tree import outward
from faultloc.reference.components import Complexes, End
from faultloc.reference.conductors import Leg
from faultloc.reference.phasors import Reals

_PIECES = 50  # that the whole feeder is cut into, besides at its joints
_LOAD_FLOW_STEPS = 5  # each leaves about the share of the voltage that the feeder drops
# A row for each branch of a load, which gives its voltage from the phases'.
_STAR = np.eye(3)
_DELTA = np.array([[1.0, -1, 0], [0, 1, -1], [-1, 0, 1]])


@dataclass(frozen=True)
class Chain:
    """A section's nodes, outward, and how far each is from the first of them."""

    leg: Leg
    nodes: list[int]
    km: Reals


def has_phase(section: Section) -> Reals:
    """1 for each conductor that a section has, and 0 for each that it lacks."""
    return np.array([float(phase in (section.phases or "ABC")) for phase in "ABC"])


def _rows(node: int) -> slice:
    return slice(3 * node, 3 * node + 3)


def _chains(line: Line) -> list[Chain]:
    piece_km = sum(section.length_km for section in line.sections) / _PIECES
    node_of, chains, count = {line.sections[0].start: 0}, [], 1
    for section, near in outward(line):
        leg, pieces = Leg(section, near), int(np.ceil(section.length_km / piece_km))
        nodes = [node_of[near], *range(count, count + pieces)]
        chains.append(Chain(leg, nodes, np.linspace(0, section.length_km, pieces + 1)))
        node_of[leg.far] = nodes[-1]
        count += pieces
    return chains


class Feeder:
    """Node 0 is the head. A conductor that a lateral lacks is kept, but nothing is joined to it."""

    def __init__(self, line: Line, frequency_hz: float) -> None:
        self.line, self.chains = line, _chains(line)
        self.count = self.chains[-1].nodes[-1] + 1
        self.head_km = np.zeros(self.count)  # the way to each node
        for chain in self.chains:
            self.head_km[chain.nodes] = self.head_km[chain.nodes[0]] + chain.km
        self._branches = _STAR if line.earthing == "four-wire" else _DELTA
        self._unloaded_s = self._conductors(frequency_hz)

    def _conductors(self, frequency_hz: float) -> Complexes:
        """The admittance matrix, with a π for each piece."""
        matrix_s = np.zeros((3 * self.count, 3 * self.count), complex)
        for chain in self.chains:
            section, piece_km = chain.leg.section, chain.km[1]
            present = np.outer(has_phase(section), has_phase(section))
            for km, (near, far) in zip(chain.km, pairwise(map(_rows, chain.nodes)), strict=False):
                z, nanofarads = phase_matrices(section, chain.leg.from_start(km + piece_km / 2))
                z = z.real + 1j * z.imag * frequency_hz / self.line.frequency_hz
                series_s = np.linalg.inv(z * piece_km)
                shunt_s = 2e-9j * np.pi * frequency_hz * nanofarads * present * piece_km / 2
                for one, other in ((near, far), (far, near)):
                    matrix_s[one, one] += series_s + shunt_s
                    matrix_s[one, other] -= series_s
        return matrix_s

    def _load_shares(self, tilt: float) -> Complexes:
        """[node, branch]: each node's part of each branch's load. A load between two nodes is shared."""
        is_listed = any(section.tapped_loads for section in self.line.sections)
        shares = np.zeros((self.count, 3), complex)
        for chain in self.chains:
            section, piece_km = chain.leg.section, chain.km[1]
            loads = [(chain.leg.from_start(x.at_km), complex(x.mw, -x.mvar)) for x in section.tapped_loads]
            if not is_listed:
                loads = [(km - piece_km / 2, piece_km) for km in chain.km[1:]]
            is_fed = np.abs(self._branches) @ (1 - has_phase(section)) == 0
            for km, size in loads:
                nearness = np.maximum(1 - np.abs(chain.km - km) / piece_km, 0)
                shares[chain.nodes] += size * np.outer(nearness, is_fed) / max(is_fed.sum(), 1)
        shares *= np.exp(tilt * self.head_km / self.head_km.max())[:, None]
        totals = shares.sum(axis=0)
        return np.asarray(shares / np.where(totals == 0, 1, totals), complex)

    def _loaded(self, loads_s: Complexes) -> Complexes:
        """The admittance matrix with each node's load branches."""
        matrix_s = self._unloaded_s.copy()
        for node, branches_s in enumerate(loads_s):
            matrix_s[_rows(node), _rows(node)] += self._branches.T * branches_s @ self._branches
        return matrix_s

    def drawing(self, end: End, tilt: float = 0.0) -> Loaded:
        """With its loads scaled to draw what the head measured before the fault.

        A positive `tilt` moves the load outward: the farthest grows exp(tilt) times against the nearest.
        """
        shares, total_s = self._load_shares(tilt), np.zeros(3, complex)
        if end.pre is not None and not end.was_dead:
            for _ in range(_LOAD_FLOW_STEPS):
                matrix_s = self._loaded(shares * total_s)
                volts = np.linalg.solve(matrix_s[3:, 3:], -matrix_s[3:, :3] @ end.pre[:3])
                missing_a = end.pre[3:] - matrix_s[:3] @ np.concatenate([end.pre[:3], volts])
                total_s += np.linalg.pinv(self._branches.T) @ missing_a / (self._branches @ end.pre[:3])
        return Loaded(self._loaded(shares * total_s))


class Loaded:
    """Y, T and Z of the module's equations. T and Z have a 3 × 3 matrix for each node."""

    def __init__(self, matrix_s: Complexes) -> None:
        beyond_ohm = np.linalg.inv(matrix_s[3:, 3:])
        ratios = np.vstack([np.eye(3), -beyond_ohm @ matrix_s[3:, :3]])
        self.siemens = matrix_s[:3] @ ratios
        self.ratios = ratios.reshape(-1, 3, 3)
        own_ohm = [beyond_ohm[_rows(node), _rows(node)] for node in range(len(self.ratios) - 1)]
        self.ohms = np.array([np.zeros((3, 3)), *own_ohm])

    def unexplained_a(self, end: End) -> Complexes:
        """The change in the head's currents that the healthy feeder would not draw."""
        return end.change[3:] - self.siemens @ end.change[:3]

    def fault_at_each_node(self, end: End) -> tuple[Complexes, Complexes]:
        """[node, phase]: the voltages and the currents of a fault there that explains the head's."""
        amperes = self.unexplained_a(end) @ np.linalg.inv(self.ratios)
        return self.ratios @ end.fault[:3] - np.einsum("kij,kj->ki", self.ohms, amperes), amperes
