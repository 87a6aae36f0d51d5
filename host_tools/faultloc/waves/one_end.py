"""Places a fault by one end's echoes, of which the impedance's answer picks the fault's own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from faultloc.lines.line import Line
from faultloc.result import Finding, Result
from faultloc.waves.answers import overlap, placed_on, searches, searching
from faultloc.waves.bounces import first_hand
from faultloc.waves.echoes import BLIND_US, ECHO_ERROR_US, Echo
from faultloc.waves.findings import finding
from faultloc.waves.fronts import Front
from faultloc.waves.paths import Range, WavePath, leaves_of

_STANDS_OUT = 2  # times the size of any echo that gives another place
_LISTED_ECHOES = 4


@dataclass(frozen=True)
class _Reading:
    echo: Echo
    result: Result


def path_from(line: Line, terminal: str, impedance: Result | None) -> WavePath:
    """Through the impedance's place, or else to the farthest end."""
    paths = [WavePath.between(line, terminal, leaf) for leaf in leaves_of(line) if leaf != terminal]
    section = (impedance and impedance.section) or ""
    return max(paths, key=lambda path: (path.km_of((section, 0)) is not None, path.length_km))


def from_one_end(line: Line, terminal: str, front: Front, impedance: Result) -> Result | None:
    """None unless one place stands out within the impedance's search."""
    readings = [one for one in _readings(line, terminal, front, impedance) if overlap(one.result, impedance)]
    best = max(readings, key=lambda one: one.echo.size, default=None)
    if best is None or not best.echo.is_clear:
        return None
    rivals = [one for one in readings if not overlap(one.result, best.result)]
    if any(_STANDS_OUT * one.echo.size > best.echo.size for one in rivals):
        return None
    # A second echo that agrees may have run a shorter way, on which a wrong speed matters less.
    agreeing = [one for one in readings if one.echo.is_clear and one not in rivals]
    best = min(agreeing, key=lambda one: one.echo.delay_us)
    # Near the middle, one echo may stand for either of two places.
    mirrored = [
        place
        for one in readings
        if one.echo is best.echo and one is not best
        for place in searches(one.result)
    ]
    result = searching(best.result, [*searches(best.result), *mirrored, *searches(impedance)])
    return result.noting([finding("wave-echo", terminal, delay_us=best.echo.delay_us)])


def _readings(line: Line, terminal: str, front: Front, impedance: Result) -> Iterator[_Reading]:
    """An echo has been from this bus to the fault and back, or from the fault to the far bus and back."""
    path = path_from(line, terminal, impedance)
    ways = {"the fault": path}
    if len(leaves_of(line)) == 2 and path.is_uniform:
        ways[f"{path.end}'s bus"] = WavePath.between(line, path.end, terminal)
    echoes = first_hand(front.echoes, path)
    for turned_at, way in ways.items():
        blind_km = way.km_after(Range(0, 0, BLIND_US / 2))
        if overlap(placed_on(line, way, blind_km, ""), impedance):
            continue  # the first echo may be lost in the front, and a later one would pass for it
        nodes_us = [way.us_to(km).widened(ECHO_ERROR_US) for km in way.reflectors_km()]
        for echo in echoes:
            one_way_us = Range.around(echo.delay_us / 2, (echo.error_us + front.error_us) / 2)
            is_a_nodes = any(node_us.holds(one_way_us.likely) for node_us in nodes_us)
            # Little of an echo comes back through a joint or a tap, and that is lost among their own.
            if one_way_us.most < way.us_to(way.reflectors_km()[0]).most and not is_a_nodes:
                km = way.km_after(one_way_us)
                reason = f"the echo from {turned_at} came to {terminal} after {echo.delay_us:.1f} µs"
                result = placed_on(line, way, km, reason, timed=km._replace(least=0))
                if not any(overlap(other, impedance) for other in _beside_joints(line, way, one_way_us)):
                    yield _Reading(echo, result)


def _beside_joints(line: Line, path: WavePath, one_way_us: Range) -> Iterator[Result]:
    """Where the fault is, if the echo ran between it and a joint or a tap."""
    error_us = one_way_us.most - one_way_us.likely
    for joint_km in path.reflectors_km()[:-1]:
        for sign in (-1, 1):
            fault_us = path.us_to(joint_km).likely + sign * one_way_us.likely
            if 0 < fault_us < path.travel_us.most:
                yield placed_on(line, path, path.km_after(Range.around(fault_us, error_us)), "")


def needs_more(line: Line, terminal: str, front: Front) -> Finding:
    path = path_from(line, terminal, None)
    echoes = first_hand(front.echoes, path)
    clear = [echo for echo in echoes if echo.is_clear and echo.delay_us < 2 * path.travel_us.least]
    largest = sorted(clear, key=lambda echo: -echo.size)[:_LISTED_ECHOES]
    listed = ", ".join(
        f"{path.km_after(Range.around(echo.delay_us / 2, 0)).likely:.2f} km" for echo in largest
    )
    return finding("wave-one-end", terminal, echoes=f" (the clearest stand for {listed})" if listed else "")
