"""Adds an error that only the host knows of to the search for a fault that was placed."""

from __future__ import annotations

import math
from dataclasses import replace

from faultloc.lines.distances import apart_km, place_of
from faultloc.lines.line import Line, Section
from faultloc.result import Result


def section_of(line: Line, result: Result) -> Section:
    return next(section for section in line.sections if section.name == result.section)


def way_km(line: Line, terminal: str, result: Result) -> float:
    """From a terminal to the fault."""
    assert result.section and result.distance_km is not None
    return apart_km(line, place_of(line, terminal), (result.section, result.distance_km))


def widened(line: Line, result: Result, error_km: float) -> Result:
    """The error is independent of those that the search counts already. It stops at the section's ends."""
    assert result.distance_km is not None and result.interval_km
    km, (low_km, high_km) = result.distance_km, result.interval_km
    low_km, high_km = km - math.hypot(km - low_km, error_km), km + math.hypot(high_km - km, error_km)
    return replace(result, interval_km=(max(low_km, 0.0), min(high_km, section_of(line, result).length_km)))
