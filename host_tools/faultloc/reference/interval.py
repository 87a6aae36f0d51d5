"""How far from its place the fault may be: each doubt is put through the method again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from faultloc.lines.line import Line, Section
from faultloc.lines.matrices import with_sequence_values
from faultloc.reference.components import WORST_INSTRUMENT, End, Loop
from faultloc.reference.conductors import Conductors
from faultloc.reference.measuring import Measurement
from faultloc.reference.methods import place_ends
from faultloc.reference.places import Place

_LEAST = 3e-4  # of the line: what sampling and the fit leave on the cleanest record
_UNLISTED = 0.5  # of the tolerance: sag, neighbouring circuits and all else that files omit
_WORST_PAIR = 0.08  # by which one pair of phases may be from the average, on unknown towers
_WORST_SOURCE = 0.3
_SOURCE_TOLERANCES = 50  # sources change with the day's switching


def _with_impedances(line: Line, aerial: float, zero: float) -> Line:
    def scaled(section: Section) -> Section:
        z1, z0 = aerial * section.z1_ohm_per_km, zero * section.z0_ohm_per_km
        matrix = section.z_ohm_per_km
        if matrix:
            matrix = tuple(map(tuple, with_sequence_values(np.array(matrix), z1, z0)))
        return replace(section, z1_ohm_per_km=z1, z0_ohm_per_km=z0, z_ohm_per_km=matrix)

    return replace(line, sections=tuple(map(scaled, line.sections)))


def _with_source(line: Line, name: str, factor: complex) -> Line:
    terminal = line.terminals[name]
    varied = replace(terminal, source_z1_ohm=terminal.source_z1_ohm and factor * terminal.source_z1_ohm)
    return replace(line, terminals=line.terminals | {name: varied})


def other_impedances(model: Conductors, line: Line, loop: Loop) -> Iterator[Line]:
    """`line`, with Z1 and then Z0 at the limit of what is known of the model's."""
    tolerance = model.tolerance
    aerial = tolerance
    if len(loop.phases) == 2 and not all(s.z_ohm_per_km for s in model.line.sections):
        aerial += min(3 * tolerance, _WORST_PAIR)
    yield _with_impedances(line, 1 + aerial, 1)
    yield _with_impedances(line, 1, 1 + 2 * tolerance)


def _other_lines(model: Conductors, loop: Loop, method: str, first: str) -> Iterator[Line]:
    """The averaged line, with one item of its data at its limit."""
    line, tolerance = model.line.averaged(), model.tolerance
    yield from other_impedances(model, line, loop)
    if method in ("wiszniewski", "eriksson", "one-end", "voltages"):
        for name in line.terminals:
            if name != first or method == "voltages":
                yield _with_source(line, name, 1 + min(_SOURCE_TOLERANCES * tolerance, _WORST_SOURCE))


def other_phasors(model: Conductors, measured: Measurement, loop: Loop) -> Iterator[list[End]]:
    """The ends, with a faulted phase's voltage or current out in its size or its angle."""
    ratio_error = min(model.tolerance, WORST_INSTRUMENT)
    for end, first, turn in product(measured.ends, (0, 3), (1, 1j)):
        channel = first + loop.phases[0]
        change = end.change[channel]
        size = ratio_error * abs(change) + 2 * measured.errors[end.name][channel]
        fault = end.fault.copy()
        fault[channel] += turn * size * np.exp(1j * np.angle(change))
        yield [replace(end, fault=fault) if one is end else one for one in measured.ends]


def half_width_km(
    model: Conductors, measured: Measurement, fault_type: str, method: str, found: Place
) -> float:
    """The root of the sum of the squares of what each doubt does to the place."""
    loop = Loop(fault_type)

    def solve(line: Line = model.line, ends: list[End] = measured.ends, by: str = method) -> Place | None:
        return place_ends(line, ends, fault_type, by, model.frequency_hz)

    def moved_km(place: Place | None, start: Place = found) -> float:
        if place is None:
            return model.length_km
        if place.section == start.section:
            return abs(place.distance_km - start.distance_km)
        return min(abs(start.km), abs(start.leg.length_km - start.km))

    moves_km = [found.doubt_km, (_LEAST + _UNLISTED * model.tolerance) * model.length_km]
    moves_km += [moved_km(solve(ends=part)) for part in (measured.early, measured.late)]
    moves_km += [moved_km(solve(ends=ends)) for ends in other_phasors(model, measured, loop)]
    if method == "unsynchronised":  # the load has aligned the clocks, which gives a second opinion
        moves_km.append(moved_km(solve(by="synchronised")))
    if model.tolerance:
        averaged = solve(model.line.averaged()) or found
        for line in _other_lines(model, loop, method, measured.ends[0].name):
            moves_km.append(moved_km(solve(line), averaged))
    return float(np.linalg.norm(np.nan_to_num(moves_km, nan=model.length_km)))
