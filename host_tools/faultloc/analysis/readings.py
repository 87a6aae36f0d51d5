"""Locates a fault from two distance relays' readings, with no record."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from typing import Any

from faultloc.analysis import line_data
from faultloc.analysis.describing import placed
from faultloc.analysis.request import check_method, line_model
from faultloc.errors import InputError
from faultloc.lines.file import load_line
from faultloc.lines.line import Line
from faultloc.records.recordings import Path, check_terminal
from faultloc.result import Result
from ufault.errors import NotApplicable
from ufault.evidence.evidence import Evidence
from ufault.methods.fault import Fault
from ufault.methods.relay_impedances import from_readings
from ufault.model.finding import Finding
from ufault.model.sequence import Loop
from ufault.verdict.decide import decide
from ufault.verdict.interval import half_width_km
from ufault.verdict.location import Location

_METHOD = "relay-impedances"
# A relay measures over one cycle and shows three digits.
_READING_ERROR = 0.01
_MOST_MISFIT = 0.03  # the fault's reactance, as a share of the line's impedance


def locate_from_readings(line: Line | Path, readings: Mapping[str, tuple[complex, float]]) -> Result:
    """`readings` gives each terminal's loop impedance in primary ohms, and that loop's current in amperes."""
    line = line if isinstance(line, Line) else load_line(line)
    for name, (ohm, amperes) in readings.items():
        check_terminal(line, name)
        if not (cmath.isfinite(ohm) and abs(ohm) < 1e6 and 1e-3 < amperes < 1e7):
            raise InputError(f"{name}: implausible reading. Give primary ohms, and a current above zero.")
    check_method(line, _METHOD, len(readings))
    model, near = line_model(line), next(iter(readings))
    ohms, currents = [ohm for ohm, _ in readings.values()], [amperes for _, amperes in readings.values()]
    fault = Fault(model, [], Loop("ABC"))
    try:
        found = from_readings(fault, near, lambda _: (ohms, currents))
    except NotApplicable as error:
        raise InputError(
            f"{_METHOD}: cannot be used here, as {error}. Locate from host.records instead."
        ) from error
    assert found.mismatch
    shifts = []
    changes: list[tuple[list[Any], complex]] = [(ohms, 1), (ohms, 1j), (currents, 1)]
    for values, turn in changes:
        for k, value in enumerate(values):
            values[k] = value * (1 + _READING_ERROR * turn)
            shifts.append(found.mismatch(fault, found.km))
            values[k] = value
    half_km = math.hypot(half_width_km(fault, found), *shifts)
    section, warnings = found.section, []
    places = [found.from_start(km) for km in (found.km, found.rival_km) if km is not None]
    if len(places) > 1:
        warnings.append(f"a fault at {places[1]:.2f} km fits as well")

    evidence, location = Evidence(), Location(_METHOD)
    evidence.has_ends = True
    location.beyond = found.outside_km() > half_km
    if not location.beyond and found.misfit > _MOST_MISFIT + model.tolerance:
        location.findings = [Finding("not-resistive")]
        warnings.append("no one resistive fault fits: check that the readings are primary, and of one loop")
    verdict, _ = decide([], evidence, location)
    interval_km = (min(places) - half_km, max(places) + half_km)
    result = Result(verdict, _METHOD, None, section.name, places[0], interval_km).warned(warnings)
    return placed(line, line_data.checked(line, {}, result))
