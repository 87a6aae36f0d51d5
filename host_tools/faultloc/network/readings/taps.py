"""Ties each reading to its place in the model, and refuses those that cannot be of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultloc.network.arrays import Complexes
from faultloc.network.errors import suggestion
from faultloc.network.model.elements import GROUND, Element
from faultloc.network.model.network import Network
from faultloc.network.model.sites import NEUTRAL
from faultloc.network.readings.phasor_file import CONNECTIONS, PHASES, RESIDUAL, STATES, Reading

PREFAULT, FAULT = range(2)

_DEAD_PU, _DEAD_A = 1e-3, 1.0
# Of the model's voltages: what a healthy network can show, and what the highest can be in a fault.
_HEALTHY_PU, _FAULTED_PU = (0.7, 1.4), (0.02, 5)


@dataclass(frozen=True)
class Tap:
    """Where a reading is taken: a weighted sum of nodes' voltages, or of currents into an element's ports."""

    reading: Reading
    state: int
    weights: tuple[int, ...]
    nodes: tuple[int, ...]
    element: Element | None = None
    terminal: int = 0
    ports: tuple[int, ...] = ()

    @property
    def meter(self) -> str:
        return self.reading.location

    @property
    def node(self) -> int:
        return self.nodes[0]

    @property
    def is_of_one_phase(self) -> bool:
        return self.reading.phase in PHASES

    @property
    def phase(self) -> int:
        return PHASES.index(self.reading.phase)

    @property
    def channel(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The same for all that one VT or CT gives, before and during the fault."""
        return self.nodes, self.ports

    def of(self, network: Network, volts: Complexes) -> complex:
        """The phasor that would be read at these voltages, were nothing injected at the element."""
        values = network.port_y_s[list(self.ports)] @ volts if self.element else volts[list(self.nodes)]
        return complex(values @ self.weights)

    def rated_v(self, network: Network) -> float:
        between_phases = self.reading.phase in ("AB", "BC", "CA")
        return float(network.base_v[self.node] * (np.sqrt(3) if between_phases else 1))


def bind(network: Network, readings: Sequence[Reading]) -> list[Tap]:
    taps: dict[tuple[object, ...], Tap] = {}
    for reading in readings:
        _check_connection(reading)
        tap = _at_bus(network, reading) if reading.kind == "V" else _at_element(network, reading)
        if not network.base_v[tap.node] and not (tap.element and tap.element.is_open):
            raise reading.error(f"{reading.location} is dead in the model. Check the model's switches.")
        if taps.setdefault((tap.state, reading.kind, tap.channel), tap) is not tap:
            raise reading.error(
                f"{reading.state} {reading.kind} {reading.phase} at {reading.location} is given twice. "
                "Keep one row."
            )
    _check_units(network, phase_voltages(list(taps.values())))
    _check_live(network, [tap for tap in taps.values() if tap.state == FAULT and tap.reading.kind != "FI"])
    return list(taps.values())


def phase_voltages(taps: Sequence[Tap]) -> list[Tap]:
    """To earth, to the neutral, or between phases: those that a healthy network keeps near their rating."""
    return [tap for tap in taps if not tap.element and tap.reading.phase != RESIDUAL]


def _check_connection(reading: Reading) -> None:
    allowed = {"V": tuple(CONNECTIONS), "I": (*PHASES, RESIDUAL)}.get(reading.kind, PHASES)
    if reading.phase not in allowed:
        raise reading.error(f"{reading.kind} has no phase {reading.phase}. Give one of {', '.join(allowed)}.")


def _check_live(network: Network, during: list[Tap]) -> None:
    """A feeder that has tripped would pass for a bolted fault, or for none."""
    least = (_DEAD_A if tap.element else _DEAD_PU * network.base_v[tap.node] for tap in during)
    if during and all(abs(tap.reading.magnitude) < size for tap, size in zip(during, least, strict=True)):
        raise during[0].reading.error(
            "every reading of the fault is about zero. Take them from before the breaker opened."
        )


def _check_units(network: Network, voltages: list[Tap]) -> None:
    """Kilovolts, per unit, secondary and line-to-line values would otherwise pass for many bad meters."""
    before = [tap for tap in voltages if tap.state == PREFAULT]
    if per_unit := [abs(tap.reading.magnitude) / tap.rated_v(network) for tap in before or voltages]:
        level = float(np.median(per_unit) if before else max(per_unit))
        low, high = _HEALTHY_PU if before else _FAULTED_PU
        if not low < level < high:
            raise (before or voltages)[0].reading.error(
                f"the voltages are {level:.3g} times the model's. Give them primary, in volts, "
                "and those between phases as AB, BC and CA."
            )


def _terms(reading: Reading, present: dict[int, int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The weights, and what `present` has for each: the phases from 0, and then the neutral."""
    terms = {k: weight for k, weight in enumerate(CONNECTIONS[reading.phase]) if weight}
    if reading.phase == RESIDUAL:
        terms = {k: weight for k, weight in terms.items() if k in present} or terms
    if missing := [PHASES[k] for k in terms if k not in present]:
        has = ", ".join(PHASES[k] for k in present if k < len(PHASES)) or "none"
        raise reading.error(f"{reading.location} has no phase {missing[0]} (it has {has}). Correct the row.")
    return tuple(terms.values()), tuple(present[k] for k in terms)


def _at_bus(network: Network, reading: Reading) -> Tap:
    """Where the model has no neutral node, its neutral is the earth."""
    bus = reading.location.lower()
    if bus not in network.bus_index:
        raise reading.error(f"the model has no bus {reading.location}. {suggestion(bus, network.buses)}")
    nodes = {k: node for k in range(3) if (node := network.node_index.get((bus, k + 1)))}
    nodes[NEUTRAL - 1] = network.node_index.get((bus, NEUTRAL), GROUND)
    return Tap(reading, STATES.index(reading.state), *_terms(reading, nodes))


def _at_element(network: Network, reading: Reading) -> Tap:
    # A name may hold colons, as Line.l(r:sub-mill) does. Only digits after the last one are a terminal.
    name, _, number = reading.location.lower().rpartition(":")
    if reading.location.lower() in network.elements or not (name and number.isdigit()):
        name, number = reading.location.lower(), ""
    element = network.elements.get(name)
    if element is None:
        hint = suggestion(name if "." in name else f"line.{name}", network.elements)
        raise reading.error(f"the model has no element {reading.location} in service. {hint}")
    if number not in ("", *map(str, range(1, element.terminals + 1))):
        raise reading.error(f"{element.name} has no terminal {number}. Give 1 to {element.terminals}.")
    terminal = int(number or 1) - 1
    weights, at = _terms(reading, network.phase_conductors(element, terminal))
    nodes, ports = network.beside[element.nodes[list(at)]].tolist(), element.ports[list(at)].tolist()
    return Tap(reading, STATES.index(reading.state), weights, tuple(nodes), element, terminal, tuple(ports))
