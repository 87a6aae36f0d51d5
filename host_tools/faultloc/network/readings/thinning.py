"""Which meters to fit, where there are more than a fit needs.

A fit's cost grows as the cube of its readings. What places a fault is the meters on either side of it, and
the rest only check the model. So the meters are taken densely near a suspected place, and sparsely far away.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from faultloc.network.model.network import Network
from faultloc.network.readings.taps import FAULT, PREFAULT, Tap, phase_voltages

# A three-phase meter's phasors, before and during the fault, are 12 numbers. Up to 40 such meters are fitted
# whole. Of more, two fits to 20 each cost less.
MOST_NUMBERS, KEPT_NUMBERS = 480, 240
# A busbar with dozens of metered feeders must leave room for the other buses.
_METERS_A_TURN = 4
_MOST_NEEDED_BUSES = 8


def numbers(taps: Sequence[Tap]) -> int:
    """Fault indicators are not fitted, so they cost nothing."""
    return sum(1 + tap.reading.is_phasor for tap in taps if tap.reading.kind != "FI")


def thinned(network: Network, taps: Sequence[Tap], suspects: Collection[int] = ()) -> list[Tap]:
    """Whole meters that give at most `KEPT_NUMBERS`, closest together near the buses `suspects`."""
    kept, room = set(), KEPT_NUMBERS
    for meter in _by_worth(network, [tap for tap in taps if tap.reading.kind != "FI"], suspects):
        room -= numbers(meter)
        if room < 0:
            break
        kept.add(meter[0].meter.lower())
    return [tap for tap in taps if tap.reading.kind == "FI" or tap.meter.lower() in kept]


def _by_worth(network: Network, taps: Sequence[Tap], suspects: Collection[int]) -> Iterator[list[Tap]]:
    """Each meter's readings. A bus's voltage and currents come together, as they may share a clock."""
    meters: dict[str, list[Tap]] = defaultdict(list)
    for tap in taps:
        meters[tap.meter.lower()].append(tap)
    at_bus: dict[int, list[list[Tap]]] = defaultdict(list)
    for meter in sorted(meters.values(), key=lambda one: (bool(one[0].element), -_largest(one))):
        at_bus[int(network.node_bus[meter[0].node])].append(meter)
    buses = []
    for bus in _spread(network, list(at_bus), _needed_buses(network, taps), suspects):
        buses.append(bus)
        yield from at_bus[bus][:_METERS_A_TURN]
    for bus in buses:
        yield from at_bus[bus][_METERS_A_TURN:]


def _largest(meter: Sequence[Tap]) -> float:
    return max((abs(tap.reading.magnitude) for tap in meter if tap.state == FAULT), default=0)


def _needed_buses(network: Network, taps: Sequence[Tap]) -> list[int]:
    """The nearest current and voltage to each source, the deepest sag, and the plants' currents."""
    currents = [tap for tap in taps if tap.element and tap.state == FAULT]
    voltages = [tap for tap in phase_voltages(taps) if tap.state == FAULT]
    needed = []
    for source in network.sources[:_MOST_NEEDED_BUSES]:
        steps = network.topology.steps_from(network.buses_of(source)[0])[network.node_bus]
        needed += [
            some[np.argmin(steps[[tap.node for tap in some]])] for some in (currents, voltages) if some
        ]
    before_v = {tap.channel: tap.reading.magnitude for tap in taps if tap.state == PREFAULT}

    def left(tap: Tap) -> float:
        return tap.reading.magnitude / (before_v.get(tap.channel) or tap.rated_v(network))

    needed += sorted(voltages, key=left)[:1]
    needed += [tap for tap in currents if tap.element and tap.element.limit_a]
    return list(dict.fromkeys(int(network.node_bus[tap.node]) for tap in needed))[:_MOST_NEEDED_BUSES]


def _spread(network: Network, buses: list[int], first: list[int], suspects: Collection[int]) -> Iterator[int]:
    """After `first`, the bus with the widest gap to those taken, for its distance from a suspect."""

    def steps_from(some: Collection[int]) -> np.ndarray:
        return np.minimum(network.topology.steps_from_any(list(some))[buses], len(network.buses))

    remoteness = 1 + steps_from(suspects) if suspects else 1
    gap = np.full(len(buses), float(len(network.buses)))
    for count in range(len(buses)):
        bus = first[count] if count < len(first) else buses[np.argmax(gap / remoteness)]
        yield bus
        gap = np.minimum(gap, steps_from([bus]))
