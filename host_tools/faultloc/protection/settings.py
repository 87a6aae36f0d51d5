"""A protection as its file describes it, in primary values."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from faultloc.lines.line import Line, Section


@dataclass(frozen=True)
class Zone:
    """A mho circle. With `resistance_ohm`, also a quadrilateral that takes in that much fault resistance."""

    name: str
    reach_percent: float
    delay_s: float = 0.0
    resistance_ohm: float | None = None


@dataclass(frozen=True)
class Overcurrent:
    """With a `curve`, `delay_s` is the least time that it may take."""

    name: str
    pick_up_a: float
    measures: str = "phase"
    delay_s: float = 0.0
    curve: str | None = None
    time_multiplier: float | None = None
    reset_ratio: float = 0.95
    direction: str | None = None
    inrush_block_percent: float | None = None


@dataclass(frozen=True)
class EarthFault:
    """`pick_up_percent` is the neutral's voltage, of the phase voltage. `pick_up_a` is residual."""

    name: str = "earth_fault"
    pick_up_percent: float = 20.0
    pick_up_a: float | None = None
    delay_s: float = 0.0
    action: str = "alarm"


Element = Zone | Overcurrent | EarthFault


@dataclass(frozen=True)
class Protection:
    """`elements` has the zones, then the overcurrent elements, then any earth-fault element.
    `source` names the file, for messages."""

    elements: tuple[Element, ...]
    pulse_s: float = 0.1
    latch: bool = False
    source: str = "The protection"

    def as_settings(self, line: Line, terminal: str, step_counts: int = 1) -> dict[str, Any]:
        """As a relay takes it. `step_counts` is its converter's step."""
        z1_ohm, z0_ohm = protected_ohm(line, terminal)
        return {
            "z1_ohm": [z1_ohm.real, z1_ohm.imag],
            "z0_ohm": [z0_ohm.real, z0_ohm.imag],
            "step_counts": step_counts,
            "pulse_s": self.pulse_s,
            "latch": self.latch,
            "elements": [
                {key: value for key, value in asdict(element).items() if value is not None}
                for element in self.elements
            ],
        }

    def warnings(self, line: Line) -> list[str]:
        """What the zones' circles cannot allow for on this line."""
        if not any(isinstance(element, Zone) for element in self.elements):
            return []
        warnings = []
        if any(section.series_capacitor for section in line.sections):
            warnings.append(
                "A series capacitor shortens the line as a zone sees it, so it can overreach far."
            )
        if line.double_circuit:
            warnings.append("The zones ignore the other circuit, which moves their reach for earth faults.")
        return warnings

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> Protection:
        kinds = {"distance": Zone, "overcurrent": Overcurrent, "earth_fault": EarthFault}
        elements = tuple(kinds[one["name"].split(".")[0]](**one) for one in settings["elements"])
        return cls(elements, settings["pulse_s"], settings["latch"], "The relay's stored protection")


def _ways(line: Line, node: str, behind: Section | None) -> list[list[Section]]:
    """From `node` to each end beyond it."""
    ways = [
        [section, *rest]
        for section in line.sections
        if section is not behind and node in (section.start, section.end)
        for rest in _ways(line, section.end if node == section.start else section.start, section)
    ]
    return ways or [[]]


def protected_ohm(line: Line, terminal: str) -> tuple[complex, complex]:
    """The Z1 and Z0 that a reach of 100 % stands for.

    They run to the nearest other terminal, so that a zone under 100 % overreaches none. On a feeder, they run
    to the furthest end.
    """
    sums = [
        (
            sum(section.z1_ohm_per_km * section.length_km for section in way) + 0j,
            sum(section.z0_ohm_per_km * section.length_km for section in way) + 0j,
        )
        for way in _ways(line, terminal, None)
    ]
    return (max if line.radial else min)(sums, key=lambda ohms: abs(ohms[0]))
