"""The phase and the side of an earth fault that moves the neutral, and leaves the line voltages."""

from cmath import rect
from math import pi

from ufault.evidence.evidence import FORWARD, REVERSE, UNCLEAR, Evidence
from ufault.model.end import End
from ufault.model.fault_type import ALONE
from ufault.model.finding import Finding, has
from ufault.model.line import LineModel
from ufault.model.neutral import DISPLACED, GREW, Neutral
from ufault.model.sequence import conj, to_phases, unit
from ufault.runtime import const

# The negative sequence's change over the zero sequence's. A VT's error or an earthing resistor gives less.
_INTACT = const(0.05)
_BETWEEN_PHASES = const(0.25)  # of the rating: negative-sequence current that no earth current accounts for
_SURE = const(4)  # standard errors
_COIL_LOSS = const(0.15)  # of the residual current: an active part that no error in the angles can make
# Radians by which the neutral's voltage lags the reverse of the faulted phase's. Through a resistance, it
# lags by up to 90 degrees if the neutral is isolated. With a coil it may lag or lead, as that is tuned.
_LAGS = {"isolated": 0.7, "coil": 0.0}
_USUAL_LAG = const(0.35)
_SLIGHT = const(0.4)  # of the phase voltage. With a coil, it takes many kilohms to leave the neutral so low.
_CUT_OFF = const(0.7)  # of the largest phase's current
_ALONG = const(0.7)  # the cosine of an angle


def weigh_earth_fault(line: LineModel, end: End, findings: list[Finding]) -> Evidence | None:
    """None unless the disturbance is such a fault. `findings` are those of the end's wiring."""
    neutral = end.measured.neutral
    if not neutral:
        return None
    risen = end.with_phasors(end.pre, end.corrected(neutral.phasors))
    neutral_v, before_v = abs(risen.v[0]), abs(risen.v[0] - risen.dv[0])
    least_v = DISPLACED * abs(risen.v[1])
    if neutral.struck is None and (neutral_v < least_v or abs(risen.dv[0]) < least_v / 2):
        return None
    if _joins_two_phases(line, end, abs(risen.dv[0] if neutral.struck is None else risen.v[1])):
        return None

    found = Evidence()
    if neutral.struck is None and neutral_v < GREW * before_v:
        found.switching = True  # an earlier one has gone out, or only flickered
        return found
    found.has_ends = True
    found.fault_type = ALONE[_faulted_phase(line, risen, neutral)]
    found.earth_fault = UNCLEAR if has(findings, "reversed-input") else _side(line, risen, neutral)
    found.outside = found.earth_fault == REVERSE
    return found


def _joins_two_phases(line: LineModel, end: End, neutral_v: float) -> bool:
    """A short circuit of two phases and earth moves the neutral too, and a VT's blown fuse seems to."""
    dip_v = abs(abs(end.v[1]) - abs(end.before()[0])) if end.pre else 0  # a wrong frequency turns its angle
    if max(abs(end.dv[2]), dip_v) > _INTACT * neutral_v + _unsure_v(line, end):
        return True
    return abs(end.di[2]) > 2 * abs(end.di[0]) + _BETWEEN_PHASES * line.rating_a


def _unsure_v(line: LineModel, end: End) -> float:
    """With nothing to subtract, a healthy system's own unbalance is in the change."""
    return _SURE * end.noise(0) + (0 if end.pre else line.instrument_error * abs(end.v[1]))


def _faulted_phase(line: LineModel, end: End, neutral: Neutral) -> int:
    """The neutral moves against the faulted phase's own voltage."""
    if neutral.struck is not None:
        return -neutral.struck % 3 if end.acb else neutral.struck
    phases = to_phases([0j, end.v[1], 0j])
    amperes = [abs(i) for i in end.fault[3:6]]
    k = amperes.index(min(amperes))
    has_lost_load = amperes[k] < _CUT_OFF * max(amperes) - line.no_current_a
    if has_lost_load and unit(end.v[0] / phases[k]).real > _ALONG:
        return k  # it is broken, and its far side is fed through the loads, with its voltage reversed
    is_slight = abs(end.v[0]) < _SLIGHT * abs(end.v[1])
    lag = _LAGS.get(line.earthing or ("isolated" if is_slight else ""), _USUAL_LAG)
    against = -end.v[0] * rect(1, lag)
    return max(range(3), key=lambda k: (against * conj(phases[k])).real)


def _side(line: LineModel, end: End, neutral: Neutral) -> str:
    """By the first surge or the energy, if the fault's beginning shows them, or else by the steady currents.

    A healthy feeder is a capacitance to earth. A faulted one shows the rest of the network, reversed. With a
    coil, that too may look like a capacitance, and only its losses tell.
    """
    if neutral.surge:
        return FORWARD if neutral.surge < 0 else REVERSE
    if abs(neutral.energy_j) > neutral.error_j:
        return FORWARD if neutral.energy_j < 0 else REVERSE

    if not neutral.is_steady:
        return UNCLEAR

    amperes = end.di[0] * abs(end.dv[0]) / end.dv[0]  # against the neutral's voltage
    noise_a = neutral.noise_a / (3 * 32**0.5)  # in one cycle's zero sequence
    unsure_a = _SURE * noise_a + line.instrument_error * (abs(end.di[1]) + abs(end.di[2]))
    if amperes.imag < -unsure_a or amperes.real < -unsure_a - _COIL_LOSS * abs(amperes):
        return FORWARD
    if amperes.imag < unsure_a + abs(amperes.real):
        return UNCLEAR
    if line.earthing not in (None, "coil"):
        return REVERSE

    # To pass for that capacitance, a coil must have taken at least the energy that it would hold.
    farad = amperes.imag / (2 * pi * line.frequency_hz * abs(end.dv[0]))
    coil_j = 3 * farad * neutral.mean_square_v / 2
    return REVERSE if neutral.error_j and neutral.energy_j + coil_j > neutral.error_j else UNCLEAR
