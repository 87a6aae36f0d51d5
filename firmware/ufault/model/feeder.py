"""A radial feeder as a ladder: short spans of series impedance, with the loads and capacitance at their ends.

Node 0 is the head. Node n is the far end of `spans[n - 1]`, and comes after the node that feeds it.
"""

from ufault.model.line import AERIAL, ZERO, LineModel, Section
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

# Spans are so short that whatever changes along one does so in a straight line.
_SPANS_TO_THE_FURTHEST_END = const(12)
_SPANS_IN_ALL = const(32)  # on a feeder with many long laterals, they are no shorter than this makes them
_SWEEPS = const(3)  # each leaves of the load's error about the share of the voltage that the feeder drops


class Span:
    """Runs outward from the node `parent`. `near_km` and `far_km` count from its section's `from` end, and
    `substation_km` is the way from the head to its far end."""

    def __init__(
        self, section: Section, parent: int, near_km: float, far_km: float, substation_km: float
    ) -> None:
        self.section = section
        self.parent = parent
        self.near_km = near_km
        self.far_km = far_km
        self.substation_km = substation_km
        self.km = abs(far_km - near_km)
        self.ohm = (section.z[ZERO] * self.km, section.z[AERIAL] * self.km)


def outward(line: LineModel) -> "Iterator[tuple[Section, str, float]]":
    """Each section after the one that feeds it, with its nearer node and that node's way from the head."""
    waiting = [(section, line.terminals[0], 0.0) for section in line.at[line.terminals[0]]]
    while waiting:
        section, node, way_km = waiting.pop(0)
        yield section, node, way_km
        far = section.other(node)
        waiting += [(other, far, way_km + section.length_km) for other in line.onward(far, section)]


def furthest_ohm(line: LineModel) -> tuple[complex, complex]:
    """The largest loop impedance to any of the feeder's ends: between phases, and from a phase to earth."""
    between, to_earth = {line.terminals[0]: 0j}, {line.terminals[0]: 0j}
    for section, node, _ in outward(line):
        z0, z1 = section.z[ZERO] * section.length_km, section.z[AERIAL] * section.length_km
        between[section.other(node)] = between[node] + z1
        to_earth[section.other(node)] = to_earth[node] + (2 * z1 + z0) / 3
    return max(between.values(), key=abs), max(to_earth.values(), key=abs)


class Feeder:
    """The loads are impedances. Only their shares of the whole matter, since the head measures their sum."""

    def __init__(self, line: LineModel) -> None:
        self.line = line
        self.lists_loads = any(data.get("tapped_loads") for data in line.data["section"])
        self.spans: list[Span] = []
        self._loads = [0j]
        self._charging = ([0j], [0j])  # each node's admittance to earth, in the zero and the other sequences

        sections = list(outward(line))
        furthest_km = max(way_km + section.length_km for section, _, way_km in sections)
        longest_km = max(furthest_km / _SPANS_TO_THE_FURTHEST_END, line.length_km / _SPANS_IN_ALL)
        nodes = {line.terminals[0]: 0}
        for section, name, way_km in sections:
            nodes[section.other(name)] = self._add_section(section, name, nodes[name], way_km, longest_km)

    def _add_section(self, section: Section, name: str, node: int, way_km: float, longest_km: float) -> int:
        """From the end called `name`, which is `node`. Gives the node at its other end."""
        loads = self.line.data["section"][section.index].get("tapped_loads", ())
        stops = [(section.from_start(name, one["at_km"]), complex(one["mw"], -one["mvar"])) for one in loads]
        stops.sort(key=lambda stop: stop[0])
        done_km = 0.0
        for stop_km, load in stops + [(section.length_km, 0j)]:
            count = int((stop_km - done_km) / longest_km) + (stop_km > done_km)
            for left in range(count, 0, -1):
                next_km = done_km + (stop_km - done_km) / left
                near_km, far_km = section.from_start(name, done_km), section.from_start(name, next_km)
                node = self._add_span(Span(section, node, near_km, far_km, way_km + next_km))
                done_km = next_km
            done_km = stop_km
            self._loads[node] += load
        return node

    def _add_span(self, span: Span) -> int:
        """Half of what lies along it goes to each of its ends."""
        half_km = span.km / 2
        spread = 0j if self.lists_loads else complex(half_km)
        self._loads[span.parent] += spread
        self._loads.append(spread)
        for wave in (ZERO, AERIAL):
            siemens = span.section.y[wave] * half_km
            self._charging[wave][span.parent] += siemens
            self._charging[wave].append(siemens)
        self.spans.append(span)
        return len(self.spans)

    def admittances(self, load_siemens: complex) -> tuple[list[complex], list[complex]]:
        """Of each node and all beyond it, in the zero and the other sequences.

        The loads are scaled until the head has the admittance `load_siemens`, as it was measured.
        """
        charging = sum(self._charging[AERIAL])
        scale = (load_siemens - charging) / (sum(self._loads) or 1)
        aerial = self._swept(AERIAL, scale)
        for _ in range(_SWEEPS - 1):
            if abs(aerial[0] - charging) > abs(charging):  # with less load than that, its share is noise
                scale *= (load_siemens - charging) / (aerial[0] - charging)
                aerial = self._swept(AERIAL, scale)
        return self._swept(ZERO, scale if self.line.earthing == "four-wire" else 0j), aerial

    def _swept(self, wave: int, scale: complex) -> list[complex]:
        """From the ends inward."""
        siemens = [charging + scale * load for charging, load in zip(self._charging[wave], self._loads)]
        for node in range(len(self.spans), 0, -1):
            span = self.spans[node - 1]
            siemens[span.parent] += siemens[node] / (1 + span.ohm[wave] * siemens[node])
        return siemens
