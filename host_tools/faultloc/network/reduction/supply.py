"""What lies behind a feeder's head: the source's impedance, and how its neutral is earthed."""

from __future__ import annotations

import numpy as np

from faultloc.lines.line import Terminal
from faultloc.lines.matrices import sequence_values
from faultloc.network.model.elements import Element
from faultloc.network.model.network import Network
from faultloc.network.reduction.tree import Branch, Tree

_SOLID = 10  # Z0 over Z1; an earthing resistor or coil gives far more
# The earthing's admittance, over that of the lines' capacitance to earth.
_ISOLATED = 0.2
_TUNED = (0.5, 2.0)


def thevenin_ohm(network: Network, bus: int) -> tuple[complex, complex]:
    """Z1 and Z0."""
    nodes = np.array([[network.node_index[network.buses[bus], number] for number in (1, 2, 3)]])
    return sequence_values(network.impedance.blocks(nodes)[0])


def source(network: Network, first: list[Branch], with_zero_sequence: bool) -> Terminal:
    """As the head sees it with the feeder's breaker open."""
    opened = {one.name: tuple(range(len(one.nodes))) for branch in first for one in branch.elements}
    z1, z0 = (
        complex(max(ohm.real, 0), max(ohm.imag, 0))
        for ohm in thevenin_ohm(network.switched(opened), first[0].near)
    )
    return Terminal(z1, z0 if with_zero_sequence else None)


def earthing(tree: Tree, head: int, served: list[Element]) -> str:
    """One of the line file's words. `served` are the loads and transformers on the feeder's own lines."""
    busbar = tree.busbar_of(head)
    z1, z0 = thevenin_ohm(tree.network, busbar)
    if abs(z0) < _SOLID * abs(z1):
        return "four-wire" if any(_returns_by_neutral(tree.network, one) for one in served) else "solid"
    lines = [one for branch in tree.at_one_voltage(busbar) for one in branch.elements if one.conductors]
    charging_s = sum(line.y_s.sum().imag for line in lines) / 3
    neutral_s = 1 / z0 - 1j * charging_s
    if abs(neutral_s) < _ISOLATED * charging_s:
        return "isolated"
    is_tuned = _TUNED[0] * charging_s < -neutral_s.imag and abs(neutral_s) < _TUNED[1] * charging_s
    return "coil" if is_tuned else "resistor"


def _returns_by_neutral(network: Network, element: Element) -> bool:
    is_phase = np.isin(network.node_number[element.nodes], (1, 2, 3))
    if element.load:
        return not is_phase[np.array(element.load.pairs, int)].all()
    return bool(is_phase[element.terminal(network.topology.upstream_terminal(element))].sum() == 1)
