"""What real instruments and systems add to a case, each drawn at random from a typical range."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from random import Random
from typing import Any

from faultloc.lines.line import Line
from faultloc.simulator import Case, Fault, Trip, rating
from faultloc.simulator.sources import impedances_ohm
from faultloc_hil.campaign.conditions import CLEARING_CYCLES, first_on_the_line

EFFECTS = ("ct", "cvt", "filter", "noise", "ratio", "clock", "harmonics", "frequency", "clearing")
_MOST_FAULT_RATINGS = 1000  # sizes the CTs beside a source that has no impedance


def with_effects(line: Line, case: Case, effects: Collection[str], random: Random) -> Case:
    """All are drawn and the unwanted dropped, so that adding an effect leaves the others as they were."""
    draw = random.uniform
    harmonics = ((5, round(draw(0, 2), 2)), (7, round(draw(0, 1), 2)))
    drawn: dict[str, dict[str, Any]] = {
        "harmonics": {"sources": {name: replace(s, harmonics=harmonics) for name, s in case.sources.items()}},
        "frequency": {"frequency_offset_hz": round(draw(-0.25, 0.25), 3)},
        "clearing": _clearing(line, case, round(draw(*CLEARING_CYCLES) / line.frequency_hz, 4)),
        "noise": {"seed": random.getrandbits(32)},
    }
    ends = {name: _chosen(_instruments(line, case, name, random), effects) for name in line.terminals}
    instruments = case.instruments | {
        name: replace(case.instruments_at(name), **fields) for name, fields in ends.items() if fields
    }
    return replace(case, instruments=instruments, **_chosen(drawn, effects))


def _clearing(line: Line, case: Case, after_s: float) -> dict[str, Any]:
    """The line's own breakers clear a fault on it, unless they trip already. One outside goes out."""

    def cleared(event: Any) -> Any:
        outside = isinstance(event, Fault) and event.place in line.terminals and event.strikes == 1
        return replace(event, duration_s=after_s) if outside else event

    events, inside = tuple(map(cleared, case.events)), first_on_the_line(line, case)
    if inside and not any(isinstance(event, Trip) for event in events):
        events += (Trip(round(inside.time_s + after_s, 5)),)
    return {"fault": cleared(case.fault), "events": events}


def _chosen(drawn: dict[str, dict[str, Any]], effects: Collection[str]) -> dict[str, Any]:
    return {key: value for name in effects for key, value in drawn.get(name, {}).items()}


def _instruments(line: Line, case: Case, terminal: str, random: Random) -> dict[str, dict[str, Any]]:
    def draw(low: float, high: float) -> float:
        return round(random.uniform(low, high), 4)

    # The CTs of a load or an inverter are sized for the current that the first terminal can send them.
    feeding = terminal if case.source_at(terminal).has_emf else next(iter(line.terminals))
    source_ohm = max(
        abs(impedances_ohm(line, case, feeding)[0]), rating.full_load_ohm(line) / _MOST_FAULT_RATINGS
    )
    bus_fault_ka = max(rating.phase_v(line) / source_ohm, rating.rated_a(line)) / 1e3
    return {
        "ct": {
            "ct_knee_ka": float(f"{draw(1, 3) * bus_fault_ka:.5g}"),
            "ct_remanence": tuple(draw(-0.6, 0.6) for _ in "ABC"),
        },
        "cvt": {"cvt_burden": draw(0.1, 0.5)},
        "filter": {"anti_alias_hz": 12.0 * line.frequency_hz},
        "noise": {"noise_percent": 0.1},
        "ratio": {"ratio_error_percent": tuple(draw(-0.3, 0.3) for _ in range(6 + 3 * line.double_circuit))},
        "clock": {"clock_error_s": draw(-0.01, 0.01)},
    }
