"""The network as a graph of buses."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from faultloc.network.arrays import Floats, Indices
from faultloc.network.model.elements import Element

# OpenDSS leaves a pS across an open conductor.
_OPEN_S = 1e-9


class Topology:
    """`depth` counts the branches from the first source to each bus; `parent` is the bus before it."""

    def __init__(
        self, elements: Iterable[Element], sources: list[Element], node_bus: Indices, buses: int
    ) -> None:
        self._sources, self._node_bus, self._buses = len(sources), node_bus, buses
        self.branches: list[tuple[Element, int, int]] = []
        for element in elements:
            first, *others = element.buses(node_bus) if element.terminals > 1 else [-1]
            for terminal, bus in enumerate(others, 1):
                coupling_s = np.abs(element.y_s[element.terminal(0), element.terminal(terminal)]).max()
                if coupling_s > _OPEN_S and not element.is_open and bus not in (-1, first) and first >= 0:
                    self.branches.append((element, first, bus))
        self._whole = self.graph()
        self.root = sources[0].buses(node_bus)[0]
        self.depth, self.parent = dijkstra(
            self._whole, directed=False, indices=self.root, unweighted=True, return_predecessors=True
        )

    def graph(self, cut: Collection[str] = ()) -> csr_array:
        ends = np.array([(a, b) for element, a, b in self.branches if element.name not in cut], np.int32)
        return csr_array((np.ones(len(ends)), tuple(ends.reshape(-1, 2).T)), (self._buses, self._buses))

    def parts(self, cut: Collection[str]) -> Indices:
        """A label for each bus, shared by those that stay joined without the named elements."""
        return connected_components(self.graph(cut), directed=False)[1]

    def steps_from(self, bus: int) -> Floats:
        return dijkstra(self._whole, False, bus, unweighted=True)

    def steps_from_any(self, buses: list[int]) -> Floats:
        return dijkstra(self._whole, False, buses, unweighted=True, min_only=True)

    def path(self, one: int, other: int) -> list[Element]:
        """The branches of a shortest way between two buses, or none if they are not joined."""
        before = dijkstra(self._whole, False, one, True, unweighted=True)[1]
        steps = set()
        while before[other] >= 0:
            steps.add(frozenset((other, other := before[other])))
        return [self.branches[k][0] for k in sorted(k for step in steps for k in self._between[step])]

    @cached_property
    def _between(self) -> dict[frozenset[int], list[int]]:
        """Two buses -> the numbers of the branches that join them."""
        found: dict[frozenset[int], list[int]] = {}
        for k, (_, *ends) in enumerate(self.branches):
            found.setdefault(frozenset(ends), []).append(k)
        return found

    def is_radial(self) -> bool:
        pairs = {frozenset(ends) for _, *ends in self.branches if np.isfinite(self.depth[ends[0]])}
        return self._sources == 1 and len(pairs) < np.isfinite(self.depth).sum()

    def upstream_terminal(self, element: Element) -> int:
        return int(
            np.argmin([self.depth[bus] if bus >= 0 else np.inf for bus in element.buses(self._node_bus)])
        )
