"""A wave's way from one end of a line to another: how long it takes, and the place that a time stands for."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from faultloc.lines.distances import Place
from faultloc.lines.line import Line, Section
from faultloc.lines.tree import outward
from faultloc.result import OtherPlace

_LIGHT_KM_PER_US = 0.299792458


class Range(NamedTuple):
    least: float
    likely: float
    most: float

    @classmethod
    def around(cls, likely: float, error: float) -> Range:
        return cls(likely - error, likely, likely + error)

    def widened(self, error: float) -> Range:
        return Range(self.least - error, self.likely, self.most + error)

    def holds(self, value: float) -> bool:
        return self.least <= value <= self.most


# As shares of light's speed, for each km of route. Sag and hills make a conductor longer than its route.
_OVERHEAD_SPEED = Range(0.975, 0.99, 1.0)
# A front runs between core and sheath, so the insulation sets its speed: from oiled paper to polythene.
_CABLE_SPEED = Range(0.5, 0.58, 0.66)
_MOST_CABLE_SPEED = 0.8  # by the power frequency's L and C
_MOST_CABLE_MH_PER_KM = 0.6  # an overhead line has more, even with eight conductors in a bundle
_STATED_SPEED_ERROR = 0.005
# Of the way to the nearer end. Sag, hills and slips in a length are not spread evenly along a line.
_LENGTH_ERROR = 0.005


def _power_frequency_speed(section: Section, frequency_hz: int) -> float:
    henry_per_km = section.z1_ohm_per_km.imag / (2 * math.pi * frequency_hz)
    us_per_km = 1e6 * math.sqrt(henry_per_km * section.c1_nf_per_km * 1e-9)
    return 1 / us_per_km / _LIGHT_KM_PER_US if us_per_km else 1.0


def is_cable(section: Section, frequency_hz: int) -> bool:
    mh_per_km = 1e3 * section.z1_ohm_per_km.imag / (2 * math.pi * frequency_hz)
    return (
        mh_per_km < _MOST_CABLE_MH_PER_KM or _power_frequency_speed(section, frequency_hz) < _MOST_CABLE_SPEED
    )


def _us_per_km(section: Section, frequency_hz: int) -> Range:
    if section.wave_speed_m_per_us:
        stated = 1e3 / section.wave_speed_m_per_us
        return Range.around(stated, _STATED_SPEED_ERROR * stated)
    usual = _CABLE_SPEED if is_cable(section, frequency_hz) else _OVERHEAD_SPEED
    # Inductance falls as the frequency rises, so no front is slower than the power frequency's wave. It may
    # be as slow, on a cross-bonded cable or a line that holds some cable which the file does not list.
    speed = usual._replace(least=min(usual.least, _power_frequency_speed(section, frequency_hz)))
    return Range(*(1 / (share * _LIGHT_KM_PER_US) for share in reversed(speed)))


@dataclass(frozen=True)
class Leg:
    """A section, entered at the node `near`, which is `start_km` along the path."""

    section: Section
    near: str
    start_km: float
    us_per_km: Range
    starts_at_a_tap: bool

    @property
    def earth_slowness(self) -> float:
        """How many times as long the earth's wave takes as the wave between phases."""
        earth = self.section.z0_ohm_per_km.imag * self.section.c0_nf_per_km
        phases = self.section.z1_ohm_per_km.imag * self.section.c1_nf_per_km
        return math.sqrt(earth / phases) if earth > 0 and phases > 0 else 1.0

    @property
    def end_km(self) -> float:
        return self.start_km + self.section.length_km

    def on_section(self, path_km: float) -> float:
        """From the section's own `from` end."""
        inside_km = min(max(path_km - self.start_km, 0.0), self.section.length_km)
        return inside_km if self.near == self.section.start else self.section.length_km - inside_km


@dataclass(frozen=True)
class WavePath:
    """Distances run from `start`. The travel time is `measured` if the fault's own echoes gave it."""

    start: str
    end: str
    legs: tuple[Leg, ...]
    measured: bool = False

    @classmethod
    def between(cls, line: Line, start: str, end: str) -> WavePath:
        steps, node = [], end
        for section, near in reversed(outward(line, start)):
            if node != near and node in (section.start, section.end):
                steps.append((section, near))
                node = near
        legs: list[Leg] = []
        nodes = _nodes(line)
        for section, near in reversed(steps):
            start_km = legs[-1].end_km if legs else 0.0
            legs.append(
                Leg(section, near, start_km, _us_per_km(section, line.frequency_hz), nodes.count(near) > 2)
            )
        return cls(start, end, tuple(legs))

    @property
    def length_km(self) -> float:
        return self.legs[-1].end_km

    @property
    def travel_us(self) -> Range:
        return self.us_to(self.length_km)

    @property
    def is_uniform(self) -> bool:
        return len(self.reflectors_km()) == 1

    def reflectors_km(self) -> list[float]:
        """What echoes wherever the fault is: each tap, each change of speed, and the far bus."""
        inner_km = [
            one.end_km
            for one, after in pairwise(self.legs)
            if after.starts_at_a_tap or after.us_per_km.likely != one.us_per_km.likely
        ]
        return [*inner_km, self.length_km]

    def with_travel(self, travel_us: Range) -> WavePath:
        """For a uniform path."""
        us_per_km = Range(*(us / self.length_km for us in travel_us))
        return replace(
            self, legs=tuple(replace(leg, us_per_km=us_per_km) for leg in self.legs), measured=True
        )

    def us_to(self, km: float) -> Range:
        covered_km = [min(max(km - leg.start_km, 0), leg.section.length_km) for leg in self.legs]
        return Range(*map(float, np.array(covered_km) @ [leg.us_per_km for leg in self.legs]))

    def km_after(self, time_us: Range) -> Range:
        """How far from `start` a wave has come."""
        nodes_km = [0.0, *(leg.end_km for leg in self.legs)]
        fastest, likely, slowest = np.array([self.us_to(km) for km in nodes_km]).T
        curves = zip(time_us, (slowest, likely, fastest), strict=True)
        return self._with_length_error(Range(*(float(np.interp(us, at, nodes_km)) for us, at in curves)))

    def lateness_us(self, km: float) -> Range:
        """How much later a fault at `km` is seen at `start` than at `end`."""
        # Where both waves run in one section, a wrong speed delays both, and partly cancels.
        surplus_km = [
            2 * min(max(km - leg.start_km, 0), leg.section.length_km) - leg.section.length_km
            for leg in self.legs
        ]
        each_us = np.array(surplus_km)[:, None] * [leg.us_per_km for leg in self.legs]
        return Range(
            float(each_us.min(axis=1).sum()), float(each_us[:, 1].sum()), float(each_us.max(axis=1).sum())
        )

    def km_by_lateness(self, lateness_us: Range) -> Range:
        """The inverse of `lateness_us`, which is straight between the sections' ends and middles."""
        corners_km = [0.0, *(km for leg in self.legs for km in ((leg.start_km + leg.end_km) / 2, leg.end_km))]
        least, likely, most = np.array([self.lateness_us(km) for km in corners_km]).T
        curves = zip(lateness_us, (most, likely, least), strict=True)
        return self._with_length_error(Range(*(float(np.interp(us, at, corners_km)) for us, at in curves)))

    def _with_length_error(self, km: Range) -> Range:
        wide = km.widened(_LENGTH_ERROR * min(km.likely, self.length_km - km.likely))
        return Range(max(wide.least, 0.0), km.likely, min(wide.most, self.length_km))

    def km_of(self, place: Place) -> float | None:
        """None for a place off this path."""
        leg = next((one for one in self.legs if one.section.name == place[0]), None)
        if leg is None:
            return None
        return leg.start_km + place[1] if leg.near == leg.section.start else leg.end_km - place[1]

    def stretches(self, km: Range) -> list[OtherPlace]:
        """The search on each section that it touches, the likeliest first."""
        touched = [leg for leg in self.legs if km.least <= leg.end_km and leg.start_km <= km.most]
        touched.sort(key=lambda leg: max(leg.start_km - km.likely, km.likely - leg.end_km))
        found = []
        for leg in touched:
            low_km, high_km = sorted(map(leg.on_section, (km.least, km.most)))
            found.append(OtherPlace(leg.section.name, leg.on_section(km.likely), (low_km, high_km)))
        return found


def leaves_of(line: Line) -> list[str]:
    """Every end of the line. A feeder's are no terminals, but they reflect a wave."""
    nodes = _nodes(line)
    return [node for node in nodes if nodes.count(node) == 1]


def _nodes(line: Line) -> list[str]:
    """Each once for every section that it joins."""
    return [node for section in line.sections for node in (section.start, section.end)]
