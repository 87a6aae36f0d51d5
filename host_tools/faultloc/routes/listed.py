"""A route through towers that have positions, but no distances and no path."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from faultloc.routes.draft import Draft, Mark, misplaced, route_through, with_gaps_filled
from faultloc.routes.geometry import Floats, chainage_km, in_space
from faultloc.routes.names import numbering, some_of
from faultloc.routes.ordering import Chain, best_chain, slot_for, turns_back
from faultloc.routes.route import Point, RouteError

_KEPT_ITS_DIRECTION = 0.75  # the correlation between the file's order and the line's
_MOST_STRAYS = 0.2  # of the towers, beyond the first
END_ROWS = 2  # a gantry, and the station or its first tower


def through_towers(source: str, marks: Sequence[Mark], length_km: float, is_table: bool) -> Draft:
    mapped = [k for k, mark in enumerate(marks) if mark.position]
    if len(mapped) < 2:
        raise RouteError(f"{source}: holds no path, and under two points. Export the line or its towers.")
    points = in_space([mark.position for mark in marks if mark.position])
    names = [marks[k].name for k in mapped]
    chain = best_chain(points, names, length_km)
    order, kept = _with_those_that_fit_elsewhere(chain, points, names)
    if len(order) - len(kept) > 1 + _MOST_STRAYS * len(order):
        raise RouteError(
            f"{source}: its points do not lie along one line. Check their order and their coordinates, and "
            "export this section alone."
        )
    trend = np.corrcoef(order, np.arange(len(order)))[0, 1]
    is_listed_in_turn, counting = abs(trend) > _KEPT_ITS_DIRECTION, numbering([names[k] for k in order])
    if (trend if is_listed_in_turn else counting) < 0:
        order, kept = order[::-1], kept[::-1]

    doubts = []
    if moved := [names[k] for k in _moved(order)]:
        doubts.append(
            f"the towers were out of order at {some_of(moved)}, so put them in turn; check the list"
        )
    if turns := turns_back(points, names, np.array(kept)):
        doubts.append(f"the line doubles back at {some_of(turns)}; check the order and the coordinates there")
    kms = {mapped[k]: float(km) for k, km in zip(kept, chainage_km(points[kept]), strict=True)}
    rows = _with_unmapped_rows([mapped[k] for k in order], len(marks))
    towers, more_doubts = _placed([marks[row] for row in rows], [kms.get(row) for row in rows], is_table)
    return Draft(
        source,
        route_through(towers, doubts + more_doubts),
        marks,
        (marks[:END_ROWS], marks[-END_ROWS:]) if is_table and is_listed_in_turn else ((), ()),
        "" if is_listed_in_turn or counting else "its towers are in no order",
    )


def _with_those_that_fit_elsewhere(
    chain: Chain, points: Floats, names: list[str]
) -> tuple[list[int], list[int]]:
    """The order and the kept points. A stray may only be listed in the wrong row. But if its number and
    a gap show that the row is right, then its position is wrong."""
    order, kept = chain.order.tolist(), chain.kept.tolist()
    kms = dict(zip(kept, chainage_km(points[kept]).tolist(), strict=True))
    in_turn = [names[k] for k in order]
    filled = with_gaps_filled(in_turn, [kms.get(k) for k in order])
    is_numbered = bool(numbering(in_turn))
    for k, km in zip(chain.order.tolist(), filled, strict=True):
        if k in kms or (is_numbered and km is not None and 0 < km < kms[int(chain.kept[-1])]):
            continue
        if (slot := slot_for(points[k], points[kept])) is not None:
            order.remove(k)
            order.insert(order.index(kept[slot]) if slot < len(kept) else len(order), k)
            kept.insert(slot, k)
    return order, kept


def _moved(order: list[int]) -> list[int]:
    """The points that come before one which the file lists ahead of them."""
    return [k for k, following in zip(order, order[1:], strict=False) if following < k]


def _with_unmapped_rows(rows: list[int], count: int) -> list[int]:
    """A row with no position stays behind the one that it followed in the file."""
    mapped, whole = set(rows), list(range(min(rows)))
    for row in rows:
        whole.append(row)
        while whole[-1] + 1 < count and whole[-1] + 1 not in mapped:
            whole.append(whole[-1] + 1)
    return whole


def _placed(marks: list[Mark], kms: list[float | None], is_table: bool) -> tuple[list[Point], list[str]]:
    """The towers, and the doubts about those that had no distance."""
    # A map holds other things too, but a table's row with a position is a tower.
    surveyed = {k for k, mark in enumerate(marks) if mark.position and is_table}
    filled = with_gaps_filled([mark.name for mark in marks], kms, surveyed)
    origin_km = min(km for km in filled if km is not None)
    towers, replaced, left_out = [], [], []
    for mark, own_km, km in zip(marks, kms, filled, strict=True):
        if km is not None:
            towers.append(Point(mark.name, km - origin_km, None if own_km is None else mark.position))
        if own_km is None and km is not None:
            replaced.append(mark.name)
        elif km is None and mark.position:  # a gantry's row often has none
            left_out.append(mark.name)
    return towers, misplaced(replaced, left_out)
