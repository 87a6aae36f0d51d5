"""An answer in words, shared by the terminal, the pictures, the page and the map."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime

from faultloc.lines.line import Line, Section
from faultloc.lines.units import KM_PER_MILE
from faultloc.quantities import time_apart
from faultloc.result import EndSummary, Finding, OtherPlace, Result
from faultloc.waves import METHOD as TRAVELLING_WAVE
from faultloc.waves.findings import REFUSALS as WAVE_REFUSALS
from ufault.model.finding import WARNINGS
from ufault.verdict.sentences import SENTENCES

_HEADLINES = {
    "external": "The fault is outside this line.",
    "none": "No fault.",
    "unknown": "Cannot say where the fault is.",
}
_MOST_DECIMALS = 2  # ten metres is far less than a span
_STEPS_IN_AN_INTERVAL = 10  # at least, so that rounding outwards adds little to the search
_SAME_CLOCK_S = 1.0
_KM_IN_TEXT = re.compile(r"(?:(-?\d+\.\d+) to )?(-?\d+\.\d+) km\b")


def km_per_unit(line: Line) -> float:
    return KM_PER_MILE if line.unit == "mi" else 1.0


def amperes(current_a: float) -> str:
    if current_a >= 999.5:
        return f"{current_a / 1000:.3g} kA"
    return f"{current_a:.3g} A" if current_a >= 0.9995 else f"{current_a * 1000:.0f} mA"


def earth_fault_words(phase: str, direction: str, radial: bool = True) -> str:
    sides = {
        "forward": "on this feeder" if radial else "in front of the relay",
        "reverse": "behind the relay",
        "unknown": "on this feeder or behind the relay" if radial else "in an unknown direction",
    }
    return f"Earth fault on phase {phase}, {sides[direction]}"


def spelt(time: str | None) -> str:
    return time.replace("T", " ") if time else ""


@dataclass(frozen=True)
class Wording:
    """Distances are in the line file's unit, with no more digits than the interval supports."""

    line: Line
    result: Result

    @property
    def section(self) -> Section | None:
        return next((one for one in self.line.sections if one.name == self.result.section), None)

    @property
    def decimals(self) -> int:
        low_km, high_km = self.result.interval_km or (0, 0)
        step = (high_km - low_km) / km_per_unit(self.line) / _STEPS_IN_AN_INTERVAL
        return min(max(-math.floor(math.log10(step)), 0), _MOST_DECIMALS) if step > 0 else _MOST_DECIMALS

    def _number(self, km: float, rounding: Callable[[float], int] = round) -> str:
        scale = 10**self.decimals
        return f"{rounding(km / km_per_unit(self.line) * scale) / scale:.{self.decimals}f}"

    def distance(self, km: float | None) -> str:
        return "" if km is None else f"{self._number(km)} {self.line.unit}"

    def length(self, km: float) -> str:
        return f"{round(km / km_per_unit(self.line), _MOST_DECIMALS):g} {self.line.unit}"

    def search(self) -> str:
        if not (self.result.interval_km and self.section):
            return ""
        return self.stretch(self.result.interval_km, self.section)

    def stretch(self, interval_km: tuple[float, float], section: Section) -> str:
        """Rounded outwards, but not past the section's end."""
        low_km, high_km = interval_km
        high, length_km = self._number(high_km, math.ceil), section.length_km
        past_end = high_km <= length_km < float(high) * km_per_unit(self.line)
        end = self.length(length_km) if past_end else f"{high} {self.line.unit}"
        return f"{self._number(low_km, math.floor)} to {end}"

    def other_search(self, place: OtherPlace) -> str:
        [section] = [one for one in self.line.sections if one.name == place.section]
        stretch = f"{self.stretch(place.interval_km, section)} from {section.start} on {section.name}"
        if place.substation_km is None:
            return stretch
        tower = f", near tower {place.route.nearest}" if place.route and place.route.nearest else ""
        return f"{stretch} ({self.distance(place.substation_km)} from the substation{tower})"

    def named(self, node: str) -> str:
        """A terminal with its station, as the line file or else its record gives it."""
        stated = self.line.terminals[node].station if node in self.line.terminals else None
        station = stated or self.result.ends.get(node, EndSummary()).station
        return f"{node} ({station})" if station and station != node else node

    def place(self) -> str:
        if self.section is None or self.result.distance_km is None:
            return ""
        start = self.named(self.section.start)
        return f"{self.distance(self.result.distance_km)} from {start} on {self.section.name}"

    def headline(self) -> str:
        result = self.result
        if result.verdict != "internal":
            return self._unplaced()
        tower = f", near tower {result.route.nearest}" if result.route and result.route.nearest else ""
        return f"{f'{result.fault_type} fault' if result.fault_type else 'Fault'} {self.place()}{tower}"

    def _unplaced(self) -> str:
        result = self.result
        if result.earth_fault and result.fault_type == f"{result.earth_fault.phase}G":
            return f"{self._earth_fault()}."
        if any(finding.code == "open-conductor" for finding in result.findings):
            return "A conductor is open on this feeder."
        return _HEADLINES[result.verdict].replace(
            "this line", "this feeder" if self.line.radial else "this line"
        )

    def _earth_fault(self) -> str:
        found = self.result.earth_fault
        return earth_fault_words(found.phase, found.direction, self.line.radial) if found else ""

    def when(self) -> str:
        lasted = f"for {self.result.duration_ms:.0f} ms" if self.result.duration_ms else ""
        return ", ".join(filter(None, (spelt(self.result.time), lasted)))

    def facts(self) -> list[tuple[str, str]]:
        """What goes under the headline, less what is not known."""
        result, route, internal = self.result, self.result.route, self.result.verdict == "internal"
        method = result.method + (f": {result.reason}" if result.reason else "")
        mapped = route and route.latitude is not None
        rows = {
            "When": self.when(),
            "Reading": not internal and self.place(),
            "Substation": internal and self.from_substation(result.substation_km),
            "Current": internal
            and result.fault_current_a
            and f"{amperes(result.fault_current_a)} in the fault",
            "Search": self.section and f"{self.search()} of {self.length(self.section.length_km)}",
            "Towers": route and route.search and " to ".join(route.search),
            "Position": route and mapped and f"{route.latitude:.5f}, {route.longitude:.5f}",
        }
        others = [("Then search", self.other_search(place)) for place in result.other_places]
        more = {
            "Type": not internal and result.fault_type,
            "Neutral": self._earth_fault() not in self.headline() and self._earth_fault(),
            "Resistance": result.resistance_ohm is not None and f"{result.resistance_ohm:.1f} ohm",
            "Method": result.verdict != "none" and result.method != "auto" and method,
            "Impedance": self._by_impedance(),
            "Indices": ", ".join(f"{name} {value:.4f}" for name, value in (result.indices or {}).items()),
        }
        return [(label, text) for label, text in (*rows.items(), *others, *more.items()) if text]

    def from_substation(self, km: float | None) -> str:
        head = self.named(self.line.sections[0].start)
        return "" if km is None else f"{self.distance(km)} from {head}, along the feeder"

    def _by_impedance(self) -> str:
        """Beside the travelling waves' place."""
        waves = self.result.waves
        if not waves or waves.impedance_km is None or self.result.method != TRAVELLING_WAVE:
            return ""
        return f"{self.distance(waves.impedance_km)} on {waves.impedance_section}, from the ordinary records"

    def ends(self) -> list[tuple[str, ...]]:
        """A table with a column for each terminal, headings first. Rows that no end fills are left out."""
        columns = [self._end(name, end) for name, end in self.result.ends.items()]
        rows = [(label, *(column[label] for column in columns)) for label in (columns[0] if columns else ())]
        return [row for row in rows if any(row[1:])]

    def _end(self, name: str, end: EndSummary) -> dict[str, str]:
        relay = "" if end.relay_km is None else self.length(end.relay_km)
        outcome = f"onto the fault ({end.reclosed_onto})" if end.reclosed_onto else "with no fault"
        recorded = any(one.record for one in self.result.ends.values())
        return {
            "Terminal": name,
            "Station": end.station or ("not named" if end.record else "no record" * recorded),
            "Record": end.record or "",
            "Clock": self._clock(end),
            "Distance": self.distance(end.distance_km),
            "Relay says": ", ".join(filter(None, (relay, end.relay_event))),
            "Current": "" if end.current_a is None else amperes(end.current_a),
            "Breaker": self._breaker(end),
            "Reclose": f"after {end.reclose_ms / 1000:.2f} s, {outcome}" if end.reclose_ms else "",
        }

    def _clock(self, end: EndSummary) -> str:
        if not (end.time and self.result.time):
            return ""
        late_s = (datetime.fromisoformat(end.time) - datetime.fromisoformat(self.result.time)).total_seconds()
        return f"{time_apart(late_s)} {'ahead' if late_s > 0 else 'behind'}" * (abs(late_s) >= _SAME_CLOCK_S)

    def _breaker(self, end: EndSummary) -> str:
        if end.clearing_ms is None:
            return "" if end.current_a is None else "no opening seen"
        cycles = end.clearing_ms * self.line.frequency_hz / 1000
        what = "opened" if end.opened else "fault ended"
        return f"{what} after {end.clearing_ms:.0f} ms ({cycles:.1f} cycles)"

    def finding(self, finding: Finding) -> str:
        """A relay words its findings in kilometres. Those about a record quote its names, and are kept."""

        def in_miles(found: re.Match[str]) -> str:
            return " to ".join(f"{float(km) / KM_PER_MILE:.2f}" for km in found.groups() if km) + " mi"

        converted = self.line.unit == "mi" and finding.code != "record"
        return _KM_IN_TEXT.sub(in_miles, finding.text) if converted else finding.text

    def warnings(self, left_out: Collection[str] = ()) -> list[str]:
        return [self.finding(finding) for finding in self.result.findings if finding.code not in left_out]

    def why_no_distance(self) -> str:
        refusals = (SENTENCES.keys() - WARNINGS) | WAVE_REFUSALS.keys()
        stopping = [f for f in self.result.findings if f.code in refusals]
        if self.result.verdict == "unknown" and stopping:
            return self.finding(stopping[0])
        return self._unplaced()
