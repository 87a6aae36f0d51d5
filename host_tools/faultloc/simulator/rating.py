"""A line's rated values. Every default and limit is a share of one, so none rests on the voltage class."""

from __future__ import annotations

import math

from faultloc.lines.line import Line
from ufault.model.line import default_rating_a


def phase_v(line: Line) -> float:
    return line.voltage_kv * 1e3 / math.sqrt(3)


def rated_a(line: Line) -> float:
    """The line file's rating, or else the one that a relay would take."""
    line_ohm = sum(section.z1_ohm_per_km * section.length_km for section in line.sections)
    return line.rating_a or default_rating_a(phase_v(line), line_ohm, line.radial)


def rated_mva(line: Line) -> float:
    return 3 * phase_v(line) * rated_a(line) / 1e6


def full_load_ohm(line: Line) -> float:
    return phase_v(line) / rated_a(line)
