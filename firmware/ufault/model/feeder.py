"""A radial feeder as a ladder: short spans of series impedance, with the loads and capacitance at their ends.

Node 0 is the head. Node n is the far end of `spans[n - 1]`, and comes after the node that feeds it.
"""

from math import ceil

from ufault.model.line import AERIAL, ZERO, LineModel, Section
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

# Spans are so short that whatever changes along one does so in a straight line.
_SPANS_TO_THE_FURTHEST_END = const(12)
_SPANS_IN_ALL = const(32)  # on a feeder with many long laterals, they are no shorter than this makes them
_SWEEPS = const(3)  # each leaves of the load's error about the share of the voltage that the feeder drops


class Run:
    """A section, outward from its end called `name`, which is `way_km` from the head. It is cut into `count`
    equal spans. `ohm` is one span's impedance, in the zero and the other sequences."""

    def __init__(
        self, line: LineModel, section: Section, name: str, way_km: float, count: int, frequency_pu: float
    ) -> None:
        self.section, self.name, self.way_km, self.count = section, name, way_km, count
        self.data = line.data["section"][section.index]
        self.span_km = section.length_km / count
        self.ohm = [complex(z.real, z.imag * frequency_pu) * self.span_km for z in section.z[:2]]
        self.phases: str = self.data.get("phases", "ABC")
        is_even = "transposed_at_km" in self.data or "phases" in self.data
        self.matrix: list[list[list[float]]] | None = None if is_even else self.data.get("z_ohm_per_km")

    def load_weight(self, phase: str) -> float:
        """What that phase takes of the run's load, over an even third. It is 1 for no particular phase."""
        return 3 * (phase in self.phases) / len(self.phases) if phase else 1


class Span:
    """Of those in its `run`, the one `number` from the near end. `parent` is the node that feeds it."""

    def __init__(self, run: Run, number: int, parent: int) -> None:
        self.run, self.number, self.parent = run, number, parent

    def place_km(self, share: float) -> float:
        """From its section's `from` end to the point that is `share` of the way along the span."""
        return self.run.section.from_start(self.run.name, (self.number + share) * self.run.span_km)

    def substation_km(self, share: float) -> float:
        return self.run.way_km + (self.number + share) * self.run.span_km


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
    """At `frequency_pu` times the nominal frequency. The loads are impedances. Only their shares of the whole
    matter, since the head measures their sum.

    With a `phase`, all three are loaded as that one is. A lateral then has no load if it lacks that phase,
    and otherwise shares its load among fewer than three.
    """

    def __init__(self, line: LineModel, frequency_pu: float, phase: str = "") -> None:
        self.line, self._phase = line, phase
        self.lists_loads = any("loads" in data for data in line.data["section"])
        self.spans: list[Span] = []
        self._loads = [0j]
        self._charging = ([0j], [0j])  # each node's admittance to earth, in the zero and the other sequences

        sections = list(outward(line))
        furthest_km = max(way_km + section.length_km for section, _, way_km in sections)
        longest_km = max(furthest_km / _SPANS_TO_THE_FURTHEST_END, line.length_km / _SPANS_IN_ALL)
        nodes = {line.terminals[0]: 0}
        for section, name, way_km in sections:
            run = Run(line, section, name, way_km, ceil(section.length_km / longest_km), frequency_pu)
            nodes[section.other(name)] = self._add(run, nodes[name])

    def _add(self, run: Run, first: int) -> int:
        """From the node `first`. Gives the node at the run's far end. What lies along a span is shared
        between its ends."""
        nodes = [first]
        weight = run.load_weight(self._phase)
        load = 0j if self.lists_loads else complex(weight * run.span_km / 2)
        charging = [run.section.y[wave] * run.span_km / 2 for wave in (ZERO, AERIAL)]
        for number in range(run.count):
            self.spans.append(Span(run, number, nodes[-1]))
            for shunts, half in zip((self._loads,) + self._charging, [load] + charging):
                shunts[nodes[-1]] += half
                shunts.append(half)
            nodes.append(len(self.spans))

        listed = run.data.get("loads", [])
        for k in range(0, len(listed), 3):
            at_km, mw, mvar = listed[k : k + 3]
            spans = run.section.from_start(run.name, at_km) / run.span_km
            number = min(int(spans), run.count - 1)
            load = weight * complex(mw, -mvar)
            self._loads[nodes[number]] += load * (number + 1 - spans)
            self._loads[nodes[number + 1]] += load * (spans - number)
        return nodes[-1]

    def load_shares(self, phase: str) -> list[float]:
        """The share of that phase's load that passes the middle of each node's span."""
        shares = [0.0] * (len(self.spans) + 1)
        for node in range(len(self.spans), 0, -1):
            span = self.spans[node - 1]
            run = span.run
            load = sum(run.data.get("loads", [])[1::3]) / run.count if self.lists_loads else run.span_km
            load *= run.load_weight(phase)
            shares[span.parent] += shares[node] + load
            shares[node] += load / 2
        return [share / (shares[0] or 1) for share in shares]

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
            siemens[span.parent] += siemens[node] / (1 + span.run.ohm[wave] * siemens[node])
        return siemens
