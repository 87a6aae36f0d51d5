"""Puts towers in the order in which the line passes them, where their positions are all that is given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultloc.routes.geometry import Floats, between_km, spans_km
from faultloc.routes.names import by_number, in_turn
from faultloc.routes.route import MOST_STRETCH
from faultloc.routes.strays import Indices, cuts_too_much, doubles_back, in_place, sound_spans, usual_span_km

_SHORTER_KM = 0.1  # by less, another order is no better than the file's
_STRAY_SPANS = 2  # what a stray costs, so that an order gains nothing by dropping towers


@dataclass(frozen=True)
class Chain:
    """`order` has every point's index, and `kept` those whose positions fit there."""

    order: Indices
    kept: Indices
    cost_km: float


def best_chain(points: Floats, names: Sequence[str], length_km: float) -> Chain:
    """The file's order, or else that of the towers' numbers, or else the shortest way through them."""

    def chain(order: Indices) -> Chain:
        is_sound = sound_spans(points[order], in_turn([names[k] for k in order]))
        kept = order[in_place(points[order], length_km, is_sound)]
        strays_km = _STRAY_SPANS * (len(order) - len(kept)) * usual_span_km(points[kept])
        return Chain(order, kept, float(spans_km(points[kept]).sum()) + strays_km)

    def better(one: Chain, other: Chain) -> Chain:
        is_shorter = other.cost_km < one.cost_km - _SHORTER_KM
        return (
            other
            if is_shorter and not cuts_too_much(points[one.kept], points[other.kept], length_km)
            else one
        )

    best = chain(np.arange(len(points)))
    longest_km = (1 + MOST_STRETCH) * length_km
    if (
        len(best.kept) == len(points)
        and not turns_back(points, names, best.kept)
        and best.cost_km < longest_km
    ):
        return best
    for numbered in (by_number(names), by_number(names)[::-1]):
        order = np.arange(len(points))
        order[sorted(numbered)] = numbered  # a station keeps its place among them
        best = better(best, chain(order))
    if turns_back(points, names, best.kept) or best.cost_km > longest_km:
        best = better(best, chain(_from_end_to_end(points)))
    return best


def turns_back(points: Floats, names: Sequence[str], kept: Indices) -> list[str]:
    """The towers at which a chain doubles back, where their numbers and spans do not bear that out."""
    is_sound = sound_spans(points[kept], in_turn([names[k] for k in kept]))
    return [names[k] for k in kept[doubles_back(points[kept], is_sound)]]


def _from_end_to_end(points: Floats) -> Indices:
    """Along the shortest tree that joins the points. Its end is the most steps from any one of them."""
    end = int(_steps_from(points, 0).argmax())
    return np.argsort(_steps_from(points, end), kind="stable")


def _steps_from(points: Floats, start: int) -> Indices:
    """Prim's algorithm: the point that is nearest to the tree joins it next."""
    steps = np.zeros(len(points), dtype=np.intp)
    left = np.delete(np.arange(len(points)), start)
    gap_km, parent = between_km(points[left], points[start]), np.full(len(left), start)
    while len(left):
        k = int(gap_km.argmin())
        joined = left[k]
        steps[joined] = steps[parent[k]] + 1
        left, gap_km, parent = (np.delete(values, k) for values in (left, gap_km, parent))
        new_km = between_km(points[left], points[joined])
        parent[new_km < gap_km] = joined
        gap_km = np.minimum(gap_km, new_km)
    return steps


def slot_for(point: Floats, chain: Floats) -> int | None:
    """Where in a chain a point fits with hardly a detour, or as one more span at an end."""
    usual_km, apart_km = usual_span_km(chain), between_km(chain, point)
    detour_km = apart_km[:-1] + apart_km[1:] - spans_km(chain)
    slot = int(detour_km.argmin())
    if detour_km[slot] < usual_km / 2:
        return slot + 1
    if min(apart_km[0], apart_km[-1]) < 2 * usual_km:
        return 0 if apart_km[0] < apart_km[-1] else len(chain)
    return None
