"""A feeder or grid with its switches in given positions, factorised."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, overload

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from faultloc.network.arrays import Complexes, Indices, Mask
from faultloc.network.errors import ModelError, computable
from faultloc.network.model.circuit import Circuit
from faultloc.network.model.elements import GROUND, Element
from faultloc.network.model.equipment import Equipment, Lines
from faultloc.network.model.impedance import Impedance
from faultloc.network.model.load_branches import Loads
from faultloc.network.model.loading import load_circuit
from faultloc.network.model.sites import Sites
from faultloc.network.model.topology import Topology

# Element -> its open conductors, where they differ from the model's.
Switching = Mapping[str, tuple[int, ...]]

# Holds a plant's neutral, which floats once the plant is a current source.
_LEAK_S = 1e-9
_LOAD_FLOW_STEPS = 8


def load_network(path: str | os.PathLike[str]) -> Network:
    """Read and solve an OpenDSS model. Taps and switches stay where that solution leaves them."""
    with computable(path):
        return _searchable(Network(load_circuit(Path(path)), {}))


def _searchable(network: Network) -> Network:
    if not network.sites.on_line.any() or not network.sources:
        raise ModelError(f"{network.path}: has no live line to search. Name the model's master file.")
    return network


def scatter(places: Indices, size: int) -> csr_array:
    """The matrix that adds each entry of a vector into its place in one of `size`."""
    return csr_array((np.ones(len(places)), (places, np.arange(len(places)))), (size, len(places)))


class Network:
    """The circuit's nodes, and then one for each open conductor's loose end.

    So a line that is open at one end is like any other, and a fault can be sought on it.
    """

    @overload
    def __init__(self, circuit: Circuit, switching: Switching) -> None: ...

    @overload
    def __init__(self, path: Path, engine: Any, units: dict[str, str]) -> None: ...

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """Both forms are public. The number of arguments tells them apart."""
        if len(args) + len(kwargs) == 3:
            self._read(*args, **kwargs)
        else:
            self._build(*args, **kwargs)

    def _read(self, path: Path, engine: Any, units: dict[str, str]) -> None:
        self._build(Circuit(path, engine, units), {})
        _searchable(self)

    def _build(self, circuit: Circuit, switching: Switching) -> None:
        self.circuit, self.switching = circuit, switching
        self.path, self.warnings, self.coordinates = circuit.path, circuit.warnings, circuit.coordinates
        self.buses, self.bus_index, self.node_index = circuit.buses, circuit.bus_index, circuit.node_index
        elements, beside = _with_loose_ends(circuit, switching)
        self.beside = beside  # the circuit's own node, at or beside each node
        self.node_bus, self.node_number = circuit.node_bus[beside], circuit.node_number[beside]
        self.elements = {element.name: element for element in elements}
        self.sources = [element for element in elements if element.kind == "vsource"]
        self.plants = [element for element in elements if element.limit_a]
        self.loads = Loads(elements)
        self.port_node = np.concatenate([element.nodes for element in elements])
        self._y_s = _block_diagonal(elements)
        self._to_nodes = scatter(self.port_node, len(beside))
        self.port_y_s = csr_array(self._y_s @ self._to_nodes.T)  # [port, node]
        self._live = self._reached()
        self.impedance = self._factorise()
        self.volts: Complexes = circuit.volts[beside] * self._live
        if switching or len(beside) > len(circuit.volts):
            self.volts = self._load_flow()
        self.base_v = self._bases()

    def switched(self, switching: Switching) -> Network:
        return Network(self.circuit, {**self.switching, **switching})

    def _reached(self) -> Mask:
        joined = csr_array(abs(self._to_nodes @ self.port_y_s) > 0)[1:, 1:]
        part = np.append(-1, connected_components(joined, directed=False)[1])
        return np.isin(part, [part[node] for source in self.sources for node in source.nodes if node])

    def _factorise(self) -> Impedance:
        leak_s = (~self._live).astype(float)  # ties down what no source reaches
        for plant in self.plants:
            leak_s[plant.nodes] += _LEAK_S
        try:
            return Impedance((self._to_nodes @ self.port_y_s + diags_array(leak_s)).tocsc())
        except RuntimeError:
            raise ModelError(
                f"{self.path}: part of the network has no path to ground. Earth it, or disable it."
            ) from None

    def injected_a(self, volts: Complexes) -> Complexes:
        """[port]: what the sources and plants inject, and what loads draw less than their admittances."""
        amperes = np.zeros(len(self.port_node), complex)
        for element in self.sources + self.plants:
            amperes[element.ports] = element.injected_a
        extra_a = self.loads.amperes(volts) - self.loads.y_s * self.loads.across_v(volts)
        np.add.at(amperes, self.loads.ports, extra_a[:, None] * [-1, 1])
        return amperes * (self._live | (np.arange(len(volts)) == GROUND))[self.port_node]

    def _load_flow(self) -> Complexes:
        volts = self.volts
        for _ in range(_LOAD_FLOW_STEPS):
            volts = self.impedance.volts(self._to_nodes @ self.injected_a(volts))
        return volts

    def _bases(self) -> np.ndarray:
        """The solved voltage stands in for a base, which a model need not set. It is zero where dead."""
        bus_v = np.zeros(len(self.buses))
        phases = np.flatnonzero(np.isin(self.node_number, (1, 2, 3)))
        np.maximum.at(bus_v, self.node_bus[phases], np.abs(self.volts[phases]))
        return np.where(bus_v[self.node_bus] > 0, bus_v[self.node_bus], np.abs(self.volts)) * self._live

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.elements.values(), self.sources, self.node_bus, len(self.buses))

    @cached_property
    def lines(self) -> Lines:
        return Lines([e for e in self.elements.values() if e.conductors and self._live[e.nodes].any()])

    @cached_property
    def equipment(self) -> Equipment:
        return Equipment(list(self.elements.values()), self._y_s, self._to_nodes)

    @cached_property
    def sites(self) -> Sites:
        real = slice(len(self.circuit.volts))
        node_bus = np.where(self._live[real], self.node_bus[real], -1)
        return Sites(self.lines, self.sources, node_bus, self.node_number, self.node_port)

    def node_port(self, nodes: Indices) -> Indices:
        """A current that enters a node by no element is given a port beyond the elements' last."""
        return len(self.port_node) + nodes

    def buses_of(self, element: Element) -> list[int]:
        return element.buses(self.node_bus)

    def phase_conductors(self, element: Element, terminal: int = 0) -> dict[int, int]:
        """Phase, from 0 -> the terminal's first conductor on it."""
        numbers = {k: int(self.node_number[element.nodes[k]]) for k in element.conductors_at(terminal)[::-1]}
        return dict(sorted({n - 1: k for k, n in numbers.items() if GROUND < n <= 3}.items()))


def _with_loose_ends(circuit: Circuit, switching: Switching) -> tuple[list[Element], Indices]:
    """The elements, with a new node at each open conductor; and `Network.beside`."""
    elements, beside = [], list(range(len(circuit.volts)))
    for element in circuit.elements:
        opened = switching.get(element.name, element.opened)
        if opened or element.opened:
            element = replace(element, nodes=element.nodes.copy(), opened=opened)
            for conductor in opened:
                beside.append(element.nodes[conductor])
                element.nodes[conductor] = len(beside) - 1
        elements.append(element)
    return elements, np.array(beside)


def _block_diagonal(elements: list[Element]) -> csr_array:
    """[port, port]: the elements' admittances."""
    sizes = np.array([len(element.nodes) for element in elements])
    first = np.repeat(np.cumsum(sizes) - sizes, sizes**2)
    within = np.arange(len(first)) - np.repeat(np.cumsum(sizes**2) - sizes**2, sizes**2)
    row, column = np.divmod(within, np.repeat(sizes, sizes**2))
    values = np.concatenate([element.y_s.ravel() for element in elements])
    return coo_array((values, (first + row, first + column))).tocsr()
