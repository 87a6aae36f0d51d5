"""From a model to a radial line, with a note for each thing that a line file cannot hold."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from faultloc.errors import LineFileError
from faultloc.lines.feeder import MAX_FEEDER_SECTIONS
from faultloc.lines.file import MAX_NAME_LENGTH
from faultloc.lines.line import UNEARTHED, Line, Section, TappedLoad
from faultloc.lines.units import OHM_PER_KM
from faultloc.lines.writing import feeder_text
from faultloc.network.errors import ModelError, computable
from faultloc.network.model.elements import Element
from faultloc.network.model.network import load_network
from faultloc.network.reduction import supply
from faultloc.network.reduction.sections import merged_at, needless_joints, section_of
from faultloc.network.reduction.tree import Branch, Tree, bus_volts, listed

_SHORTEST_KM = 0.0015  # OpenDSS's own switches are 0.001 long
_NEGLIGIBLE = 0.005  # of all the lines' impedance: a link with less moves no place that matters
_MOST_INFEED = 0.1  # of the weakest three-phase fault's current
_NEAR_BASE = 0.15  # a solved voltage is within this of its base, if the model's base is right


def feeder_file_text(model: str | os.PathLike[str], head: str | None = None) -> str:
    """A line file for the relay at `head`: a bus, or the line that it measures.

    Each thing that was left out has a comment, "# Check: ...". Raises `ModelError` if the feeder is not
    radial, or is more than a line file can hold.
    """
    path = Path(model)
    tree = Tree(load_network(path))
    circuit, first = tree.network.circuit, tree.first_branches(head)
    tree.check_radial(first)
    with computable(path):
        reduction = _Reduction(tree, first, round(circuit.frequency_hz), circuit.stated_base_v[first[0].near])
        line = reduction.line()
    title = f"The feeder at {line.sections[0].start}, reduced from the OpenDSS model {path.name}."
    try:
        return feeder_text(line, title, reduction.checks)
    except LineFileError as error:
        raise ModelError(f"{path}: gives no usable line file. Correct the model: {error}") from None


def _series_ohm(branch: Branch) -> float:
    return max(1 / float(np.abs(one.y_s[one.terminal(0), one.terminal(1)]).max()) for one in branch.elements)


class _Reduction:
    """`checks` grows as `line` works."""

    def __init__(self, tree: Tree, first: list[Branch], frequency_hz: int, base_v: float) -> None:
        self.tree, self.network, self.first, self.frequency_hz = tree, tree.network, first, frequency_hz
        self.head = first[0].near
        self.branches = tree.beyond(first, one_voltage=True)
        self.checks = list(self.network.warnings)

        volts = list(bus_volts(self.network, self.head).values())
        if len(volts) < 3:
            raise self._error(f"{self._bus(self.head)} lacks a phase. Give --head a three-phase bus or line.")
        solved_v = float(np.abs(np.diff(volts, append=volts[0])).mean() / np.sqrt(3))
        self.phase_v = base_v if abs(base_v / solved_v - 1) < _NEAR_BASE else solved_v

        # The line file's node for each bus. A switch's two buses, or all beyond a transformer, share one.
        self.node_of = {self.head: self._new_node(self.head, set())}
        # The loads, capacitors and plants on the feeder, at any voltage.
        buses = {branch.far for branch in tree.beyond(first)}
        self.shunts = [one for one in self.network.elements.values() if self._sole_bus(one) in buses]

    def line(self) -> Line:
        sections = self._with_loads(self._sections())
        self._check_plants()
        self._note_left_out()
        at_head_voltage = {branch.far for branch in self.branches if not branch.changes_voltage}
        served = [one for one in self.shunts if one.load and self._sole_bus(one) in at_head_voltage]
        served += [one for branch in self.branches if branch.changes_voltage for one in branch.elements]
        earthing = supply.earthing(self.tree, self.head, served)
        source = supply.source(self.network, self.first, with_zero_sequence=earthing not in UNEARTHED)
        return Line(
            self.frequency_hz,
            np.sqrt(3) * self.phase_v / 1000,
            tuple(self._within_limit(sections)),
            {self.node_of[self.head]: source},
            radial=True,
            earthing=earthing,
        )

    def _error(self, text: str) -> ModelError:
        return ModelError(f"{self.network.path}: {text}")

    def _bus(self, bus: int) -> str:
        return self.network.buses[bus]

    def _sole_bus(self, element: Element) -> int | None:
        buses = set(self.network.buses_of(element)) - {-1}
        return buses.pop() if len(buses) == 1 else None

    def _new_node(self, bus: int, taken: set[str]) -> str:
        """The bus's own name, as far as a line file allows."""
        name = re.sub(r"[=:/\\]", "_", "".join(filter(str.isprintable, self._bus(bus))))
        if name == self._bus(bus) and len(name) <= MAX_NAME_LENGTH and name not in taken:
            return name
        suffix = f"~{bus}"
        name = name[: MAX_NAME_LENGTH - len(suffix)] + suffix
        self.checks.append(f"The bus {self._bus(bus)} is called {name} here.")
        return name

    def _sections(self) -> list[Section]:
        lines_ohm = sum(_series_ohm(branch) for branch in self.branches if branch.length_km)
        taps, sections, taken = {self.head: np.ones(3)}, [], set(self.node_of.values())
        for branch in self.branches:
            near, far = branch.near, branch.far
            taps[far] = taps[near]
            if branch.changes_voltage:
                self.node_of |= {one.far: self.node_of[near] for one in self.tree.beyond([branch])}
            elif self._is_line(branch):
                self.node_of[far] = self._new_node(far, taken)
                taken.add(self.node_of[far])
                ends = self.node_of[near], self.node_of[far]
                sections.append(section_of(self.network, branch, ends, taps[near], self.frequency_hz))
            elif _series_ohm(branch) > _NEGLIGIBLE * lines_ohm and branch.elements[0].kind != "line":
                raise self._error(
                    f"{branch.name} puts {_series_ohm(branch):.3g} ohms in series at {self._bus(near)}, "
                    f"which a line file cannot hold. Give --head {self._bus(far)} for a relay beyond it, "
                    "or use `faultloc network`."
                )
            else:
                self.node_of[far] = self.node_of[near]
                if branch.is_transformer:
                    taps[far] = taps[near] * self._regulator_taps(branch)
        if not sections:
            raise self._error(f"only switches lie beyond {self._bus(self.head)}. Give another --head.")
        return sections

    @staticmethod
    def _is_line(branch: Branch) -> bool:
        """Many models draw a switch or a jumper as a line with hardly any length or reactance."""
        lines = [one.conductors for one in branch.elements if one.conductors]
        if len(lines) < len(branch.elements) or branch.length_km < _SHORTEST_KM:
            return False
        return all(np.abs(line.z_ohm).max() >= OHM_PER_KM[0] * line.length_km for line in lines)

    def _regulator_taps(self, branch: Branch) -> np.ndarray:
        ratios = {phase: abs(ratio) for phase, ratio in sorted(branch.ratios.items())}
        raised = ", ".join(f"{'ABC'[phase]} {100 * (ratio - 1):+.1f} %" for phase, ratio in ratios.items())
        self.checks.append(
            f"The regulator at {self._bus(branch.near)} is held as the model solves it: {raised}. Each "
            "1 % that it moves shifts a place by 2 % of its way beyond."
        )
        return np.array([ratios.get(phase, 1.0) for phase in range(3)])

    def _with_loads(self, sections: list[Section]) -> list[Section]:
        """Each node's rated load, at the end of the section that feeds it."""
        mva: dict[str, complex] = defaultdict(complex)
        for element in self.shunts:
            if load := element.load:
                node = self.node_of[self.network.buses_of(element)[0]]
                mva[node] += len(load.pairs) * np.conj(load.y_s) * load.rated_v**2 / 1e6

        def loaded(section: Section) -> Section:
            places = [(section.length_km, mva[section.end])]
            if section is sections[0]:
                places.insert(0, (0.0, mva[section.start]))
            loads = (TappedLoad(km, one.real, max(one.imag, 0)) for km, one in places if one.real > 0)
            return replace(section, tapped_loads=tuple(loads))

        return list(map(loaded, sections))

    def _check_plants(self) -> None:
        """The relay cannot see what a plant feeds into a fault, so that must be little."""
        plants = [one for one in self.shunts if one.limit_a]
        if not plants:
            return
        network = self.network
        referred_a = {
            one.name: one.limit_a * network.base_v[one.nodes].max() / self.phase_v for one in plants
        }
        buses = [one.far for one in self.branches if not one.changes_voltage]
        ohms = (supply.thevenin_ohm(network, bus)[0] for bus in buses if len(bus_volts(network, bus)) == 3)
        share = sum(referred_a.values()) * max(map(abs, ohms), default=0) / self.phase_v
        names = listed(sorted(referred_a, key=referred_a.__getitem__, reverse=True))
        infeed = f"{names} can feed {100 * share:.0f} % of the weakest three-phase fault's current"
        if share > _MOST_INFEED:
            largest = max(plants, key=lambda one: referred_a[one.name])
            raise self._error(
                f"{infeed}. That is a second source, and a radial feeder has one. Use `faultloc network`, or "
                f"disable a plant that does not run, as in `Disable {largest.name}`."
            )
        self.checks.append(f"Generation is left out. {infeed}, and may move a place by as much.")

    def _note_left_out(self) -> None:
        network = self.network
        if banks := [
            one.name for one in self.shunts if one.kind in ("capacitor", "reactor") and not one.opened
        ]:
            self.checks.append(f"Left out: {listed(banks)}. The relay counts their current with the load's.")

        transformers = [branch for branch in self.branches if branch.changes_voltage]
        beyond_km = {x.name: sum(one.length_km for one in self.tree.beyond([x])) for x in transformers}
        if names := [name for name in sorted(beyond_km, key=beyond_km.__getitem__)[::-1] if beyond_km[name]]:
            self.checks.append(
                f"The {sum(beyond_km.values()):.3g} km of line beyond {listed(names)} are left out, and "
                "only their load is kept. A fault there gets no place, or a wrong one."
            )

        switches = [one for one in network.elements.values() if one.kind == "line" and one.is_open]
        if ties := [one.name for one in switches if set(network.buses_of(one)) & self.node_of.keys()]:
            self.checks.append(f"Open, and left out: {listed(ties)}. Make a new file if an open point moves.")

        links = [x for x in self.branches if not x.is_transformer and not self._is_line(x)]
        if links:
            self.checks.append(
                f"Closed, and left out: {listed([x.name for x in links])}. Each one's two buses have the "
                "name of that nearer to the head."
            )

    def _within_limit(self, sections: list[Section]) -> list[Section]:
        excess = max(len(sections) - MAX_FEEDER_SECTIONS, 0)
        joints = needless_joints(sections) if excess else []
        if len(joints) < excess:
            raise self._error(
                f"the feeder at {self._bus(self.head)} has {len(sections) - len(joints)} sections once like "
                f"ones are merged, and a line file holds {MAX_FEEDER_SECTIONS}. Give --head a recloser's "
                "line further out, or use `faultloc network`."
            )
        if excess:
            self.checks.append(
                f"Like sections are merged to fit {MAX_FEEDER_SECTIONS}, so these buses are not named: "
                f"{listed(joints[:excess])}."
            )
        return merged_at(sections, set(joints[:excess]))
