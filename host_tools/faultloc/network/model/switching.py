"""The ways in which switches and capacitors may stand otherwise than in the model."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from faultloc.network.arrays import Complexes, Indices
from faultloc.network.model.elements import Element
from faultloc.network.model.network import Network, Switching


def capacitor_changes(network: Network) -> list[Switching]:
    banks = (element for element in network.elements.values() if element.kind == "capacitor")
    return [{bank.name: () if bank.opened else bank.conductors_at(0)} for bank in banks]


def switch_changes(network: Network) -> Iterator[Switching]:
    """A switch opened, a tie closed, or the open point moved to either end of any line of the tie's loop.

    Models seldom hold every sectionaliser, so any line may be the new open point.
    Single operations come first.
    """
    lines = [element for element in network.elements.values() if element.kind == "line"]
    for element in lines:
        if element.opened:
            yield {element.name: ()}
        elif not element.conductors:
            yield {element.name: element.conductors_at(0)}
    for tie in (element for element in lines if element.opened):
        for line in network.topology.path(*network.buses_of(tie)):
            for terminal in range(1 + bool(line.conductors) if line.kind == "line" else 0):
                yield {tie.name: (), line.name: line.conductors_at(terminal)}


def compensation(network: Network, switching: Switching, volts: Complexes) -> tuple[Indices, Complexes]:
    """The ports and injections that do to `network` at `volts` what `switching` would, with no factorising.

    A change δY in admittance injects -δY V, at the voltages V that this injection itself brings about.
    """
    ports, change_s = [], []
    for name, opened in switching.items():
        element = network.elements[name]
        # A loose end stays as it is: the current enters the bus beside it.
        at_bus = network.node_port(network.beside[element.nodes])
        ports.append(np.where(np.isin(range(len(at_bus)), element.opened), at_bus, element.ports))
        change_s.append(_from_buses(element, opened) - _from_buses(element, element.opened))
    nodes = network.beside[np.concatenate([network.elements[name].nodes for name in switching])]
    y_s, z_ohm = block_diag(*change_s), network.impedance.blocks(nodes[None])[0]
    # Least squares, as the change may leave an island with no voltage of its own.
    changed_v = np.linalg.lstsq(np.eye(len(nodes)) + z_ohm @ y_s, volts[nodes], rcond=None)[0]
    return np.concatenate(ports), -y_s @ changed_v


def _from_buses(element: Element, opened: tuple[int, ...]) -> Complexes:
    """An element's admittance with its open conductors eliminated."""
    y_s, gone = element.y_s, list(opened)
    return y_s - y_s[:, gone] @ np.linalg.pinv(y_s[np.ix_(gone, gone)]) @ y_s[gone] if gone else y_s
