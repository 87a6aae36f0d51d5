"""One case's outcome: the truth, the relay's answer and the reference's, and how far apart they are."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field, replace

from faultloc.lines.distances import Place, apart_km, place_of
from faultloc.lines.line import Line
from faultloc.reports.ends import window_ns
from faultloc.result import OtherPlace, Phasors, Result
from faultloc.simulator.feeder import furthest_km
from faultloc_hil.boards.setup import rating_a
from faultloc_hil.campaign.trials import Instant, Trial, Truth

# A phasor smaller than this share of its kind is judged against that share: a bolted fault has no voltage.
_TVE_FLOOR = 0.1
# Under this share of the rating, a terminal is open and its currents are only noise, so they are judged
# against the rating.
_OPEN = 1e-3


@dataclass(frozen=True, slots=True)
class Row:
    """Measurements only: tolerances are applied later. Distances' percentages are of the true section,
    or on a feeder of the way to its furthest end. There the errors are those of the place that is nearest the
    truth, which is number `place_rank` of the `places` that the relay listed.

    `trouble` says why there is no answer. `windows_ns` holds each terminal's fit window, by its own clock.
    `relay` is what the first relay said that it runs on.
    """

    number: int
    case: str
    true_verdict: str
    true_type: str | None = None
    true_section: str | None = None
    true_km: float | None = None
    true_ohm: float | None = None
    verdict: str | None = None
    fault_type: str | None = None
    section: str | None = None
    distance_km: float | None = None
    resistance_ohm: float | None = None
    method: str | None = None
    error_percent: float | None = None
    in_interval: bool | None = None
    tve_percent: float | None = None
    pick_up_ms: float | None = None
    pick_up_timed: bool = False
    reference_verdict: str | None = None
    reference_type: str | None = None
    reference_section: str | None = None
    reference_km: float | None = None
    reference_error_percent: float | None = None
    reference_tve_percent: float | None = None
    disagreement_percent: float | None = None
    disagreement_tve_percent: float | None = None
    warnings: str = ""
    trouble: str = ""
    notes: str = ""
    relay: str = ""
    windows_ns: dict[str, list[int]] = field(default_factory=dict)
    asked_method: str = "auto"
    true_substation_km: float | None = None
    places: int | None = None
    place_rank: int | None = None
    nearest_section: str | None = None
    nearest_km: float | None = None
    search_km: float | None = None
    true_earth_fault: str | None = None
    earth_fault: str | None = None
    true_finding: str | None = None
    findings: str = ""

    def __post_init__(self) -> None:
        """A call by position may leave `relay` out, and give `windows_ns` in its place."""
        if isinstance(self.relay, dict):
            object.__setattr__(self, "windows_ns", self.relay)
            object.__setattr__(self, "relay", "")

    @property
    def type_is_right(self) -> bool:
        return not self.true_type or self.fault_type in self.true_type.split("|")

    def earth_fault_is_right(self, allow_unknown: bool = False) -> bool:
        """One that is too faint to see may go unnamed, but none may get the wrong phase or side."""
        if not self.true_earth_fault or self.earth_fault == self.true_earth_fault:
            return True
        is_vague = self.earth_fault in (None, f"{self.true_earth_fault[0]} unknown")
        return is_vague and (allow_unknown or "none" in self.true_verdict.split("|"))


def unanswered(number: int, trial: Trial, trouble: str = "") -> Row:
    truth = trial.truth
    known = (truth.verdict, truth.fault_type, truth.section, truth.distance_km, truth.ohm)
    line, true_place = trial.line, _true_place(truth)
    head = place_of(line, next(iter(line.terminals)))
    return Row(
        number,
        trial.name,
        *known,
        trouble=trouble,
        notes=truth.notes,
        true_substation_km=apart_km(line, head, true_place) if line.radial and true_place else None,
        true_earth_fault=truth.earth_fault,
        true_finding=truth.finding,
    )


def _true_place(truth: Truth) -> Place | None:
    return (truth.section, truth.distance_km) if truth.section and truth.distance_km is not None else None


def _places(result: Result) -> list[OtherPlace]:
    """All that an answer lists, likeliest first."""
    if not result.section or result.distance_km is None:
        return []
    interval_km = result.interval_km or (result.distance_km, result.distance_km)
    return [OtherPlace(result.section, result.distance_km, interval_km), *result.other_places]


def _judged_place(line: Line, places: list[OtherPlace], truth: Place | None) -> Place | None:
    """No relay can tell apart a feeder's branches that fit alike, so the one nearest the truth is judged."""
    listed = [(place.section, place.distance_km) for place in places]
    if line.radial and truth:
        listed.sort(key=lambda place: apart_km(line, place, truth))
    return listed[0] if listed else None


def _holds(place: OtherPlace, truth: Place) -> bool:
    low_km, high_km = place.interval_km
    return place.section == truth[0] and low_km <= truth[1] <= high_km


def compared(number: int, trial: Trial, result: Result, reference: Result) -> Row:
    line, truth = trial.line, trial.truth
    places, true_place = _places(result), _true_place(truth)
    found, referred = (_judged_place(line, _places(one), true_place) for one in (result, reference))
    in_interval = None
    if result.interval_km and true_place:
        in_interval = any(_holds(place, true_place) for place in places)
    earth_fault = result.earth_fault
    by_reference = {n: Instant(p.time_ns, p.frequency_hz, p.fault) for n, p in reference.terminals.items()}
    scale = truth.section or reference.section
    return replace(
        unanswered(number, trial),
        verdict=result.verdict,
        fault_type=result.fault_type,
        section=result.section,
        distance_km=result.distance_km,
        resistance_ohm=result.resistance_ohm,
        method=result.method,
        error_percent=_apart_percent(line, found, true_place, scale),
        in_interval=in_interval,
        tve_percent=_worst_tve_percent(line, result, dict(trial.inception)),
        reference_verdict=reference.verdict,
        reference_type=reference.fault_type,
        reference_section=reference.section,
        reference_km=reference.distance_km,
        reference_error_percent=_apart_percent(line, referred, true_place, scale),
        reference_tve_percent=_worst_tve_percent(line, reference, dict(trial.inception)),
        disagreement_percent=_apart_percent(line, found, referred, scale),
        disagreement_tve_percent=_worst_tve_percent(line, result, by_reference),
        warnings="; ".join(result.warnings),
        windows_ns={name: list(window_ns(one, line.frequency_hz)) for name, one in result.terminals.items()},
        places=len(places) or None,
        place_rank=[(one.section, one.distance_km) for one in places].index(found) + 1 if found else None,
        nearest_section=found[0] if found else None,
        nearest_km=found[1] if found else None,
        search_km=sum(one.interval_km[1] - one.interval_km[0] for one in places) if places else None,
        earth_fault=f"{earth_fault.phase} {earth_fault.direction}" if earth_fault else None,
        findings=" ".join(dict.fromkeys(finding.code for finding in result.findings)),
    )


def _apart_percent(line: Line, a: Place | None, b: Place | None, scale: str | None) -> float | None:
    if not (a and b and scale):
        return None
    section_km = next(section.length_km for section in line.sections if section.name == scale)
    return 100 * apart_km(line, a, b) / (furthest_km(line) if line.radial else section_km)


def _worst_tve_percent(line: Line, result: Result, standard: dict[str, Instant]) -> float | None:
    errors = [
        tve_percent(line, one, standard[name]) for name, one in result.terminals.items() if name in standard
    ]
    return max((error for error in errors if error is not None), default=None)


def tve_percent(line: Line, measured: Phasors, true: Instant) -> float | None:
    """The worst channel's total vector error, in the middle of the window that it was measured over.

    Each set of phasors has its own time and frequency, so both are first turned to that instant.
    """
    if true.phasors is None:
        return None
    middle_ns = sum(window_ns(measured, line.frequency_hz)) // 2
    own, other = (one.frequency_hz * (middle_ns - one.time_ns) / 1e9 for one in (measured, true))
    turn = cmath.exp(1j * math.tau * (own - other))
    volts, amperes = line.voltage_kv * 1e3 / math.sqrt(3), max(map(abs, true.phasors[3:]))
    if amperes < _OPEN * rating_a(line):
        amperes = rating_a(line)
    return 100 * max(
        abs(found * turn - right) / max(abs(right), _TVE_FLOOR * (volts if channel < 3 else amperes))
        for channel, (found, right) in enumerate(zip(measured.fault, true.phasors, strict=True))
    )
