"""What a radial feeder's file leaves out: its load, its neutral, and the other feeders on its busbar."""

from __future__ import annotations

import math

import numpy as np

from faultloc.lines.line import TYPICAL_POWER_FACTOR, Line, Section
from faultloc.lines.matrices import phase_matrices
from faultloc.lines.tree import outward
from faultloc.simulator import rating
from faultloc.simulator.case import Case
from faultloc.simulator.elements import LEAK_OHM

# The typical load is this share of the rating, unless that would drop more than this share of the voltage.
_TYPICAL_LOADING = 0.4
_TYPICAL_DROP = 0.05
# A typical neutral resistor passes this many times the feeder's rating.
_RESISTOR_RATINGS = 2.0
# The rest of a typical busbar: four like feeders, or cables whose earth-fault current is this share of the
# rating, whichever has more capacitance.
_OTHER_FEEDERS = 4
_OTHER_CABLES = 0.15


def earthing(line: Line, case: Case) -> str:
    return case.feeder.earthing or line.earthing or "solid"


def conductors(section: Section) -> list[int]:
    return ["ABC".index(letter) for letter in section.phases or "ABC"]


def carries_load(line: Line, case: Case, section: Section) -> bool:
    """A load needs two conductors, and only a four-wire feeder's neutral can be one."""
    return len(conductors(section)) > 1 or earthing(line, case) == "four-wire"


def listed_mw(line: Line) -> float:
    return sum(load.mw for section in line.sections for load in section.tapped_loads)


def _furthest(line: Line, sizes: dict[str, float]) -> float:
    """The largest sum of the sections' `sizes` on a way out from the head."""
    sums = {line.sections[0].start: 0.0}
    for section, near in outward(line):
        far = section.end if near == section.start else section.start
        sums[far] = sums[near] + sizes[section.name]
    return max(sums.values())


def furthest_km(line: Line) -> float:
    return _furthest(line, {section.name: section.length_km for section in line.sections})


def typical_load_mw(line: Line) -> float:
    mva = _TYPICAL_LOADING * rating.rated_mva(line)
    if line.radial:  # An evenly spread load drops half of what it would at the far end.
        furthest_ohm = _furthest(line, {s.name: abs(s.z1_ohm_per_km) * s.length_km for s in line.sections})
        mva = min(mva, 2 * _TYPICAL_DROP * line.voltage_kv**2 / furthest_ohm)
    return TYPICAL_POWER_FACTOR * mva


def load_mw(line: Line, case: Case) -> float:
    """The whole feeder's, at the nominal voltage."""
    if case.feeder.load_mw is not None:
        return case.feeder.load_mw
    return listed_mw(line) or typical_load_mw(line)


def own_earth_siemens(line: Line) -> float:
    """The feeder's susceptance to earth, as the mean of the three phases."""
    total_nf = 0.0
    for section in line.sections:
        _, c_nf_per_km = phase_matrices(section, 0)
        present = conductors(section)
        total_nf += c_nf_per_km[np.ix_(present, present)].sum() * section.length_km
    return math.tau * line.frequency_hz * total_nf * 1e-9 / 3


def others_siemens(line: Line, case: Case) -> float:
    """The susceptance of the busbar's other feeders, from each phase to earth."""
    amperes_per_siemens = 3 * rating.phase_v(line)
    if case.feeder.other_feeders_a is not None:
        return case.feeder.other_feeders_a / amperes_per_siemens
    cables_siemens = _OTHER_CABLES * rating.rated_a(line) / amperes_per_siemens
    return max(_OTHER_FEEDERS * own_earth_siemens(line), cables_siemens)


def source_z0_ohm(line: Line, case: Case, z1_ohm: complex, filed_z0_ohm: complex | None) -> complex:
    """The zero-sequence impedance of the source with its neutral's earthing."""
    kind, settings = earthing(line, case), case.feeder
    if kind == "isolated":
        return LEAK_OHM
    if kind == "coil":
        network_siemens = own_earth_siemens(line) + others_siemens(line, case)
        share = complex(settings.damping_percent, -(100 + settings.detuning_percent)) / 100
        return 1 / (share * network_siemens) if network_siemens else LEAK_OHM
    if settings.neutral_ohm is not None:
        return z1_ohm + 3 * settings.neutral_ohm
    if filed_z0_ohm is not None and settings.earthing in (None, line.earthing):
        return filed_z0_ohm
    if kind == "resistor":
        return z1_ohm + 3 * rating.full_load_ohm(line) / _RESISTOR_RATINGS
    return z1_ohm
