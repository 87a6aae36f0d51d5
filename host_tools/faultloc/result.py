"""What locating a fault gives."""

from __future__ import annotations

import json
import operator
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

Report = dict[str, Any]


@dataclass(frozen=True)
class Phasors:
    """What one terminal measured: RMS volts and amperes in the order VA VB VC IA IB IC, against
    cos(ωt) from the inception at `time_ns`. `window` and `duration` count samples from there."""

    time_ns: int
    frequency_hz: float
    window: tuple[int, int]
    duration: int
    cleared: bool
    pre: tuple[complex, ...] | None
    fault: tuple[complex, ...]

    @classmethod
    def from_report(cls, found: Report) -> Phasors:
        pre, fault = (tuple(complex(*pair) for pair in found[key] or ()) for key in ("pre", "fault"))
        fields: Report = found | {"window": tuple(found["window"]), "pre": pre or None, "fault": fault}
        return cls(**fields)

    @classmethod
    def of(cls, one: Any, factors: Sequence[float] = (1,) * 9) -> Phasors:
        """From a relay's `Measurement`, with each channel multiplied by its factor."""
        pre, fault = (tuple(map(operator.mul, phasors or (), factors)) for phasors in (one.pre, one.fault))
        cleared = one.is_cleared()
        return cls(one.time_ns, one.frequency_hz, one.window, one.duration, cleared, pre or None, fault)


@dataclass(frozen=True)
class Finding:
    """`code` is stable from one release to the next; `text` says what was seen and what to do."""

    code: str
    terminal: str | None
    text: str


@dataclass(frozen=True)
class EndSummary:
    """What one terminal's record shows of the fault, or None where it does not.

    Times count from the inception there. `clearing_ms` is when the fault's current ended, and `opened` says
    that this end's own breaker ended it. Distances run from this terminal.
    """

    record: str | None = None
    station: str | None = None
    time: str | None = None
    distance_km: float | None = None
    current_a: float | None = None
    clearing_ms: float | None = None
    opened: bool = False
    reclose_ms: float | None = None
    reclosed_onto: str | None = None
    relay_km: float | None = None
    relay_event: str | None = None


@dataclass(frozen=True)
class RoutePlace:
    """The nearest tower, the two to search between, and the position, as far as the route gives them."""

    nearest: str | None
    search: tuple[str, str] | None
    latitude: float | None
    longitude: float | None


@dataclass(frozen=True)
class OtherPlace:
    """Another stretch to search, in km from its section's `from` end. `substation_km` is a feeder's."""

    section: str
    distance_km: float
    interval_km: tuple[float, float]
    substation_km: float | None = None
    route: RoutePlace | None = None


@dataclass(frozen=True)
class EarthFault:
    """One phase is earthed, and the neutral has moved. `direction` is forward, reverse or unknown."""

    phase: str
    direction: str


@dataclass(frozen=True)
class WaveFront:
    """The first travelling wave at one terminal. `time_ns` counts from 1970 by that recorder's clock, and
    `after_us` from the front that came first. `echoes_us` are the later fronts' delays."""

    record: str
    channels: tuple[str, ...]
    time_ns: int
    after_us: float
    error_us: float
    echoes_us: tuple[float, ...]


@dataclass(frozen=True)
class Waves:
    """`travel_us` is a wave's time between the terminals `between`, and is `measured` if echoes gave it.
    `impedance_km` is where the ordinary records put the fault, on `impedance_section`."""

    fronts: dict[str, WaveFront]
    between: tuple[str, str]
    travel_us: float
    measured: bool = False
    impedance_section: str | None = None
    impedance_km: float | None = None


@dataclass(frozen=True)
class Result:
    """`verdict` is internal, external, none or unknown. Distances run from the section's `from` end.

    `time`, `duration_ms`, `ends` and `route` come from the records and the route, so a relay's own report
    lacks them. `phasors` says what fed the locator: the `fit`, or the full-cycle `dft`.

    On a radial feeder, `substation_km` is the way along it from its head, and `fault_current_a` the RMS
    current in the fault itself, without the load. `waves` is there if travelling-wave records were given.
    """

    verdict: str
    method: str
    fault_type: str | None = None
    section: str | None = None
    distance_km: float | None = None
    interval_km: tuple[float, float] | None = None
    resistance_ohm: float | None = None
    reason: str | None = None
    indices: dict[str, float] | None = None
    warnings: tuple[str, ...] = ()
    terminals: dict[str, Phasors] = field(default_factory=dict, repr=False)
    findings: tuple[Finding, ...] = ()
    time: str | None = None
    duration_ms: float | None = None
    ends: dict[str, EndSummary] = field(default_factory=dict)
    route: RoutePlace | None = None
    other_places: tuple[OtherPlace, ...] = ()
    phasors: str = "fit"
    earth_fault: EarthFault | None = None
    substation_km: float | None = None
    fault_current_a: float | None = None
    waves: Waves | None = None

    @classmethod
    def from_report(cls, report: Report) -> Result:
        """From the firmware's form of an answer."""
        known = {key: report[key] for key in cls.__dataclass_fields__ if key in report}
        known["interval_km"] = report["interval_km"] and tuple(report["interval_km"])
        known["warnings"] = tuple(report["warnings"])
        known["other_places"] = tuple(
            OtherPlace(
                one["section"], one["distance_km"], tuple(one["interval_km"]), one.get("substation_km")
            )
            for one in report.get("other_places", ())
        )
        if earth_fault := report.get("earth_fault"):
            known["earth_fault"] = EarthFault(earth_fault["phase"], earth_fault["direction"])
        # A relay from before findings had codes gives only their texts.
        bare = [{"code": "relay", "terminal": None, "text": text} for text in report["warnings"]]
        known["findings"] = tuple(Finding(**one) for one in report.get("findings", bare))
        known["terminals"] = {
            name: Phasors.from_report(one) for name, one in report.get("terminals", {}).items()
        }
        return cls(**known)

    def noting(self, findings: Iterable[Finding]) -> Result:
        new = {one.text: one for one in findings if one.text not in self.warnings}
        return replace(self, warnings=(*self.warnings, *new), findings=(*self.findings, *new.values()))

    def warned(self, warnings: Iterable[str]) -> Result:
        return self.noting(Finding("note", None, text) for text in warnings)

    def as_dict(self) -> dict[str, Any]:
        """The answer without its phasors, in JSON's types."""
        found = asdict(replace(self, terminals={}))
        del found["terminals"]
        return dict(json.loads(json.dumps(found)))
