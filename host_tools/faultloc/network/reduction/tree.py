"""The part of a model that one relay sees: its head, and the tree of buses beyond it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from faultloc.network.errors import ModelError, suggestion
from faultloc.network.model.elements import Element
from faultloc.network.model.network import Network

_TRANSFORMERS = ("transformer", "autotrans")
_REGULATOR_RANGE = 0.2  # a bank in closed delta moves the voltage by 15 %; a vector group by 50 %
_MOST_LISTED = 6


@dataclass(frozen=True)
class Branch:
    """All that joins the bus `near` to the bus `far`, such as a line, or a bank of three regulators.

    `ratios` holds each phase's solved voltage at `far` over that at `near`, by the phase's number from 0.
    """

    near: int
    far: int
    elements: tuple[Element, ...]
    ratios: dict[int, complex]

    @property
    def name(self) -> str:
        return self.elements[0].name

    @property
    def length_km(self) -> float:
        return max(one.conductors.length_km if one.conductors else 0.0 for one in self.elements)

    @property
    def is_transformer(self) -> bool:
        return any(one.kind in _TRANSFORMERS for one in self.elements)

    @property
    def changes_voltage(self) -> bool:
        """Whether it is a transformer, and no regulator."""
        regulates = self.ratios and all(abs(one - 1) < _REGULATOR_RANGE for one in self.ratios.values())
        return self.is_transformer and not regulates


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def bus_volts(network: Network, bus: int) -> dict[int, complex]:
    """The solved voltage of each live phase, by its number from 0."""
    nodes = {phase: network.node_index.get((network.buses[bus], phase + 1), 0) for phase in range(3)}
    return {phase: complex(network.volts[node]) for phase, node in nodes.items() if network.volts[node]}


class Tree:
    """The live buses, each with the branch that leads to it from the model's first source."""

    def __init__(self, network: Network) -> None:
        self.network = network
        topology = network.topology
        joined: dict[tuple[int, int], dict[str, Element]] = defaultdict(dict)
        self._ties: list[tuple[Element, int, int]] = []
        for element, one, other in topology.branches:
            near, far = (one, other) if topology.parent[other] == one else (other, one)
            if topology.parent[far] == near:
                joined[near, far][element.name] = element
            else:
                self._ties.append((element, one, other))
        self._onward: dict[int, list[Branch]] = defaultdict(list)
        self.feeding: dict[int, Branch] = {}
        for (near, far), elements in joined.items():
            near_v, far_v = bus_volts(network, near), bus_volts(network, far)
            ratios = {phase: far_v[phase] / near_v[phase] for phase in far_v.keys() & near_v.keys()}
            self.feeding[far] = Branch(near, far, tuple(elements.values()), ratios)
            self._onward[near].append(self.feeding[far])

    def beyond(self, first: list[Branch], one_voltage: bool = False) -> list[Branch]:
        """These branches and all that they feed, each before its children.

        With `one_voltage`, a transformer that changes the voltage is the last on its way.
        """
        found, waiting = [], first[::-1]
        while waiting:
            found.append(branch := waiting.pop())
            if not (one_voltage and branch.changes_voltage):
                waiting += self._onward[branch.far][::-1]
        return found

    def at_one_voltage(self, bus: int) -> list[Branch]:
        return self.beyond(self._onward[bus], one_voltage=True)

    def busbar_of(self, bus: int) -> int:
        """Where the supply at this bus's voltage begins."""
        while bus in self.feeding and not self.feeding[bus].changes_voltage:
            bus = self.feeding[bus].near
        return bus

    def first_branches(self, head: str | None) -> list[Branch]:
        """The branches that the relay's CTs measure, which all leave one bus."""
        path, name = self.network.path, (head or "").lower()
        if not head:
            return [self._only_feeder()]
        if (bus := self.network.bus_index.get(name)) is not None:
            found = self._onward[bus]
        elif names := self.network.elements.keys() & {name, f"line.{name}"}:
            found = [one for one in self.feeding.values() if names & {x.name for x in one.elements}]
        else:
            remedy = suggestion(name, [*self.network.buses, *self.network.elements])
            raise ModelError(f"{path}: has no bus or line {head!r:.60}. {remedy}")
        if not any(map(self._line_km, found)):
            raise ModelError(f"{path}: no live line lies beyond {head}. Give --head nearer to the source.")
        return found

    def _line_km(self, branch: Branch) -> float:
        return sum(one.length_km for one in self.beyond([branch], one_voltage=True))

    def _only_feeder(self) -> Branch:
        """The first line at the voltage that has the most kilometres."""
        busbars = [self.network.topology.root, *(x.far for x in self.feeding.values() if x.changes_voltage)]
        bus = max(busbars, key=lambda one: sum(map(self._line_km, self._onward[one])))
        while len(feeders := [one for one in self._onward[bus] if self._line_km(one)]) == 1:
            if feeders[0].length_km:
                return feeders[0]
            bus = feeders[0].far
        name = self.network.buses[bus]
        if not feeders:
            raise ModelError(f"{self.network.path}: its first source feeds no line. Name the master file.")
        self.check_radial(feeders)
        raise ModelError(
            f"{self.network.path}: {len(feeders)} feeders leave {name}: {listed([x.name for x in feeders])}. "
            f"Name the relay's, as in --head {feeders[0].name}. For a relay that measures them all "
            f"together, give --head {name}."
        )

    def check_radial(self, first: list[Branch]) -> None:
        """Raises `ModelError` for a loop or a second source beyond the head. Behind it, they do no harm."""
        network, branches = self.network, self.beyond(first)
        buses = {branch.far for branch in branches}
        for source in network.sources:
            if (bus := network.buses_of(source)[0]) in buses:
                raise ModelError(
                    f"{network.path}: {source.name} at {network.buses[bus]} is a second source, and a radial "
                    "feeder has one. Disable it, or open the switch to it. If it does feed, use "
                    "`faultloc network`."
                )
        loops = [tie for tie in self._ties if buses & set(tie[1:])]
        loops += [(one.elements[-1], one.near, one.far) for one in branches if self._is_doubled(one)]
        if loops:
            element, *ends = loops[0]
            raise ModelError(
                f"{network.path}: {element.name} closes a loop between "
                f"{' and '.join(network.buses[bus] for bus in ends)}, and a radial feeder has none. Open the "
                f"loop at its open point, as in `Open {element.name} 1`. For a closed ring, use "
                "`faultloc network`."
            )

    def _is_doubled(self, branch: Branch) -> bool:
        """Whether two lines side by side carry the same phase."""
        lines = [one for one in branch.elements if one.conductors]
        phases = [phase for line in lines for phase in self.network.phase_conductors(line)]
        return len(phases) > len(set(phases))
