"""A network's elements, as admittances between numbered nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from faultloc.network.arrays import Complexes, Indices
from faultloc.network.model.conductors import Conductors
from faultloc.network.model.loads import Load

GROUND = 0


@dataclass
class Element:
    """The current into its conductors, terminal by terminal, is `y_s` @ their voltages - `injected_a`.

    A port is one conductor at one terminal. Ports are numbered through the whole network.
    Lines and capacitors can be switched: their `y_s` is as if closed, and `opened` says what is not.
    """

    name: str
    nodes: Indices
    terminals: int
    y_s: Complexes
    first_port: int = 0
    injected_a: Complexes | None = None
    limit_a: float = 0.0  # of a plant
    load: Load | None = None
    conductors: Conductors | None = None  # of a line that is not a switch
    opened: tuple[int, ...] = ()  # counted as `nodes` is

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0]

    @property
    def ports(self) -> Indices:
        return self.first_port + np.arange(len(self.nodes))

    @property
    def is_open(self) -> bool:
        return bool(self.opened) and any(map(self.is_open_at, range(self.terminals)))

    def is_open_at(self, terminal: int) -> bool:
        return set(self.conductors_at(terminal)) <= set(self.opened)

    def conductors_at(self, terminal: int) -> tuple[int, ...]:
        return tuple(range(len(self.nodes))[self.terminal(terminal)])

    def buses(self, node_bus: Indices) -> list[int]:
        """The bus at each terminal, or -1 at one that is grounded."""
        return list(map(max, node_bus[self.nodes].reshape(self.terminals, -1).tolist()))

    def terminal(self, number: int) -> slice:
        width = len(self.nodes) // self.terminals
        return slice(number * width, (number + 1) * width)
