"""What a campaign can throw at a relay besides a fault: loads that switch, and a conductor that breaks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from random import Random

from faultloc.lines.line import Line
from faultloc.simulator import BrokenConductor, CapacitorStep, Case, Close, LoadStep, feeder

Spot = tuple[str, float]  # a section or a terminal, and km along or beyond it
BROKEN, COLD_LOAD = "broken", "cold-load"

# Sizes, in shares of the line's typical load.
_LOAD = (0.25, 0.75)
_LOCKED_ROTOR = (0.5, 2)
_CAPACITOR = (0.3, 1)
_LOCKED_ROTOR_POWER_FACTOR = 0.25
# Over the load before the outage: every thermostat is on at once.
_COLD = (1.5, 2.5)


def _size_mva(line: Line, random: Random, shares: tuple[float, float]) -> float:
    return float(f"{feeder.typical_load_mw(line) * random.uniform(*shares):.3g}")


def _bus(line: Line, random: Random) -> str:
    """One of a line's terminals, or of a feeder's nodes that have three phases."""
    nodes = [node for one in line.sections if not one.phases for node in (one.start, one.end)]
    names = list(dict.fromkeys([*line.terminals, *(nodes if line.radial else ())]))
    return names[int(random.random() * len(names))]


def _load(line: Line, case: Case, spot: Spot, random: Random) -> Case:
    mw = _size_mva(line, random, _LOAD)
    return replace(case, events=(LoadStep(_bus(line, random), mw),))


def _motor(line: Line, case: Case, spot: Spot, random: Random) -> Case:
    mw = _LOCKED_ROTOR_POWER_FACTOR * _size_mva(line, random, _LOCKED_ROTOR)
    return replace(case, events=(LoadStep(_bus(line, random), mw, _LOCKED_ROTOR_POWER_FACTOR),))


def _capacitor(line: Line, case: Case, spot: Spot, random: Random) -> Case:
    return replace(case, events=(CapacitorStep(_bus(line, random), _size_mva(line, random, _CAPACITOR)),))


def _cold_load(line: Line, case: Case, spot: Spot, random: Random) -> Case:
    [head] = line.terminals
    cold_mw = float(f"{feeder.load_mw(line, case) * random.uniform(*_COLD):.3g}")
    sources = {head: replace(case.source_at(head), breaker_open=True)}
    return replace(case, events=(Close(head),), sources=sources, feeder=replace(case.feeder, load_mw=cold_mw))


def _broken(line: Line, case: Case, spot: Spot, random: Random) -> Case:
    section = next(section for section in line.sections if section.name == spot[0])
    return replace(case, events=(BrokenConductor(random.choice(section.phases or "ABC"), *spot),))


DISTURBANCES: dict[str, Callable[[Line, Case, Spot, Random], Case]] = {
    "load": _load,
    "motor": _motor,
    "capacitor": _capacitor,
    COLD_LOAD: _cold_load,
    BROKEN: _broken,
}


def can_happen(line: Line, kind: str, place: str) -> bool:
    """Whether a section or terminal has the conductors for a fault type or one of `DISTURBANCES`."""
    if kind in DISTURBANCES:
        return kind != BROKEN or place not in line.terminals
    phases = next((section.phases for section in line.sections if section.name == place), None)
    return set(kind.removesuffix("G")) <= set(phases or "ABC")
