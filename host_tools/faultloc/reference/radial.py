"""The `radial` method: a fault may be wherever on the tree its voltage is in phase with its current."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from faultloc.lines.line import Line
from faultloc.reference.components import ROTATION, Complexes, End, Loop, positive
from faultloc.reference.conductors import Conductors
from faultloc.reference.interval import other_impedances, other_phasors
from faultloc.reference.measuring import Measurement
from faultloc.reference.nodal import Chain, Feeder, Loaded, has_phase
from faultloc.reference.phasors import Reals

_STEPS = 2001  # along a section, between whose nodes all is taken to be straight
_LOAD_TILT = 1.5  # evenly spread load then has its centre an eighth of the way further out
_LEAST = 3e-4  # of the line's impedance: what sampling and the fit leave on the cleanest record
_DEVIATIONS = 2  # standard deviations that a doubt stands for
_NEGATIVE_DOUBTS = 3  # by which a fault's resistance may seem to be below zero


@dataclass(frozen=True)
class Stretch:
    """The part of one section that fits. Distances run from the section's `from` end.

    `odds` weighs stretches against each other: a longer one, or one that fits better, is likelier.
    """

    section: str
    distance_km: float
    interval_km: tuple[float, float]
    substation_km: float
    resistance_ohm: float
    current_a: float
    holds_root: bool
    odds: float


def _fault_ohm(loaded: Loaded, end: End, loop: Loop) -> Complexes:
    """[node]: the loop's impedance that is left for a fault there."""
    volts, amperes = loaded.fault_at_each_node(end)
    if len(loop.phases) == 1:  # loads disturb the residual current least
        return volts @ loop.weights / amperes.sum(axis=1)
    return volts @ loop.weights / (amperes @ loop.weights)


def _with_each_doubt(
    model: Conductors, feeder: Feeder, loaded: Loaded, measured: Measurement, loop: Loop
) -> Iterator[Complexes]:
    """`_fault_ohm`, with one thing changed at a time."""
    [end] = measured.ends
    for [other] in (measured.early, measured.late, *other_phasors(model, measured, loop)):
        yield _fault_ohm(loaded, other, loop)
    yield _fault_ohm(feeder.drawing(end, _LOAD_TILT), end, loop)
    if end.pre is not None:  # the head cannot see where the load's unbalance lies
        balanced = np.concatenate([end.pre[:3], ROTATION * positive(end.pre[3:])])
        yield _fault_ohm(feeder.drawing(replace(end, pre=balanced)), end, loop)
    for line in other_impedances(model, model.line, loop):
        yield _fault_ohm(Feeder(line, model.frequency_hz).drawing(end), end, loop)


def stretches(
    model: Conductors, feeder: Feeder, loaded: Loaded, measured: Measurement, loop: Loop
) -> list[Stretch]:
    """Every stretch where the reactance that is left is within its doubt, likeliest first."""
    [end] = measured.ends
    ohm = _fault_ohm(loaded, end, loop)
    moves_ohm = np.array(list(_with_each_doubt(model, feeder, loaded, measured, loop))) - ohm
    least_ohm = _LEAST * model.ohm
    doubt_ohm = np.hypot(np.linalg.norm(moves_ohm.imag, axis=0), least_ohm)
    lowest_ohm = -_NEGATIVE_DOUBTS * np.hypot(np.linalg.norm(moves_ohm, axis=0), least_ohm)
    volts, amperes = loaded.fault_at_each_node(end)

    found = []
    for chain in feeder.chains:
        km = np.linspace(0, chain.leg.length_km, _STEPS)
        misfit = _along(chain, km, ohm.imag) / _along(chain, km, doubt_ohm)
        fits = (np.abs(misfit) <= 1) & (_along(chain, km, ohm.real - lowest_ohm) >= 0)
        if not (fits.any() and has_phase(chain.leg.section)[loop.phases].all()):
            continue
        best_km = float(km[np.argmin(np.where(fits, np.abs(misfit), np.inf))])
        low_km, high_km = sorted(chain.leg.from_start(float(edge)) for edge in km[fits][[0, -1]])
        fault_v, fault_a = (
            np.array([_along(chain, best_km, x) for x in one.T], complex) for one in (volts, amperes)
        )
        stretch = Stretch(
            section=chain.leg.section.name,
            distance_km=chain.leg.from_start(best_km),
            interval_km=(low_km, high_km),
            substation_km=float(feeder.head_km[chain.nodes[0]]) + best_km,
            resistance_ohm=max(loop.resistance_ohm(fault_v, fault_a), 0.0),
            current_a=float(np.abs(fault_a[loop.phases]).max()),
            holds_root=bool(misfit[fits].min() <= 0 <= misfit[fits].max()),
            odds=float(np.exp(-((_DEVIATIONS * misfit[fits]) ** 2) / 2).sum() * km[1]),
        )
        found.append(stretch)
    return sorted(found, key=lambda one: (one.holds_root, one.odds), reverse=True)


def places(
    line: Line, pre: ArrayLike | None, fault: ArrayLike, fault_type: str, frequency_hz: float
) -> list[Stretch]:
    """From the head's phasors alone. They and the line are taken as exact, so only the load is in doubt."""
    model = Conductors(replace(line, tolerance_percent=0), frequency_hz)
    feeder, end = Feeder(line, frequency_hz), End.of(line.sections[0].start, pre, fault)
    measured = Measurement([end], [end], [end], {end.name: np.zeros(6)}, {})
    return stretches(model, feeder, feeder.drawing(end), measured, Loop(fault_type))


def _along(chain: Chain, km: Reals | float, at_nodes: Reals | Complexes) -> Reals:
    return np.asarray(np.interp(km, chain.km, at_nodes[chain.nodes]))
