"""A model's lines as a line file's sections, and the merging that keeps them within its limits."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from faultloc.lines.file import MAX_TAPPED_LOADS
from faultloc.lines.line import Section, TappedLoad
from faultloc.lines.matrices import Matrix, balanced, phase_matrices, sequence_values
from faultloc.network.arrays import Floats
from faultloc.network.errors import ModelError
from faultloc.network.model.elements import Element
from faultloc.network.model.network import Network
from faultloc.network.reduction.tree import Branch

_ALIKE = 1e-3  # of a matrix's largest entry
_NF_DECIMALS = 3  # below which a short line's capacitance is lost in rounding


def _line_matrices(network: Network, line: Element) -> tuple[list[int], Matrix, Matrix]:
    """Its closed phases, and their series ohms and shunt siemens, with any earthed neutral eliminated."""
    assert line.conductors
    near, far = network.node_number[line.nodes].reshape(2, -1)
    if near.max() > 3 or (near != far).any():
        raise ModelError(
            f"{network.path}: {line.name} runs from nodes {near.tolist()} to nodes {far.tolist()}, and a "
            "line file has only the phases 1, 2 and 3, the same at both ends. Put a neutral that is earthed "
            "all along on node 0, or use `faultloc network`."
        )
    conductors = network.phase_conductors(line)
    closed = {phase: k for phase, k in conductors.items() if not {k, k + len(near)} & set(line.opened)}
    kept = np.ix_(list(closed.values()), list(closed.values()))
    series_s = np.linalg.inv(line.conductors.z_ohm)
    shunt_s = series_s @ line.conductors.terms[1] * 6  # that term is ZY / 3!
    return list(closed), np.linalg.inv(series_s[kept]), shunt_s[kept]


def _loop_values(matrix: Matrix) -> tuple[complex, complex]:
    """Sequence values with which a lateral's own loops are right: phase to earth, and phase to phase."""
    own = matrix.trace() / len(matrix)
    mutual = matrix[0, 1] if len(matrix) == 2 else 0
    return (own - mutual).item(), (own + 2 * mutual).item()


def _are_alike(one: Matrix, other: Matrix) -> bool:
    return bool(np.abs(one - other).max() <= _ALIKE * np.abs(one).max())


def section_of(network: Network, branch: Branch, ends: tuple[str, str], taps: Floats, hz: int) -> Section:
    """As the head sees it, through regulators that raise each phase's voltage by its `taps`."""
    z, c = np.zeros((3, 3), complex), np.zeros((3, 3))
    phases: list[int] = []
    for line in branch.elements:
        own, z_ohm, shunt_s = _line_matrices(network, line)
        z[np.ix_(own, own)] = z_ohm / branch.length_km
        c[np.ix_(own, own)] = 1e9 * shunt_s.imag / (2 * np.pi * hz * branch.length_km)
        phases = sorted(phases + own)
    z, c = z / np.outer(taps, taps), np.round(c * np.outer(taps, taps), _NF_DECIMALS)

    is_lateral = len(phases) < 3
    values = _loop_values if is_lateral else sequence_values
    (z1, z0), (c1, c0) = (values(matrix[np.ix_(phases, phases)]) for matrix in (z, c))
    section = Section(*ends, branch.length_km, z1, z0, c1.real, c0.real)
    if is_lateral:
        return replace(section, phases="".join("ABC"[phase] for phase in phases))
    if _are_alike(z, balanced(z1, z0)):
        return section
    return replace(section, z_ohm_per_km=tuple(map(tuple, z)), c_nf_per_km=tuple(map(tuple, c)))


def needless_joints(sections: list[Section]) -> list[str]:
    """The nodes that only join two like sections, those beside the shortest section first."""
    onward = Counter(section.start for section in sections)
    feeding = {section.end: section for section in sections}
    found = {}
    for section in sections:
        before = feeding.get(section.start)
        if not before or onward[section.start] > 1 or before.phases != section.phases:
            continue
        if all(map(_are_alike, phase_matrices(before, 0), phase_matrices(section, 0))):
            found[section.start] = min(before.length_km, section.length_km)
    return sorted(found, key=found.__getitem__)


def merged_at(sections: list[Section], joints: set[str]) -> list[Section]:
    """Each section must come after the one that feeds it."""
    by_end: dict[str, Section] = {}
    for section in sections:
        if section.start in joints:
            before = by_end.pop(section.start)
            moved = (replace(one, at_km=before.length_km + one.at_km) for one in section.tapped_loads)
            loads, length_km = (*before.tapped_loads, *moved), before.length_km + section.length_km
            section = replace(before, end=section.end, length_km=length_km, tapped_loads=loads)
        by_end[section.end] = section
    order = {section.start: place for place, section in reversed(list(enumerate(sections)))}
    return sorted(map(_with_few_loads, by_end.values()), key=lambda one: order[one.start])


def _with_few_loads(section: Section) -> Section:
    """The two nearest loads become one at their centre, until the line file can hold them."""
    loads = list(section.tapped_loads)
    while len(loads) > MAX_TAPPED_LOADS:
        first = int(np.argmin(np.diff([load.at_km for load in loads])))
        one, other = loads[first : first + 2]
        mw = one.mw + other.mw
        at_km = (one.at_km * one.mw + other.at_km * other.mw) / mw
        loads[first : first + 2] = [TappedLoad(at_km, mw, one.mvar + other.mvar)]
    return replace(section, tapped_loads=tuple(loads))
