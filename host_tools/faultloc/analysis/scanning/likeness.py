"""Which records from a line's different ends might be of one event, by what needs no clock.

Both ends see the same frequency, the same load, the same point on the wave at the inception, and a fault on
the same phases at the same place. This is a quick sieve: the locator has the last word.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from faultloc.analysis.request import line_model
from faultloc.analysis.scanning.ends import RecordedEnd
from faultloc.lines.distances import apart_km, place_of
from faultloc.records.record import is_dated
from faultloc.waves.pairs import MOST_ZONES_APART_NS, ZONE_STEP_NS
from ufault.model.line import LineModel

SAME_INSTANT_S = 0.2  # one end may notice a slowly growing fault this much later than another
_ZONE_STEP_S = ZONE_STEP_NS // 10**9
MOST_APART_S = MOST_ZONES_APART_NS // 10**9
SAME_CIRCUIT = 0.05  # of the largest current: how far two sets of CTs on one circuit may differ
_HOUR_S = 3600
_SAME_HZ = 0.03  # real pairs differ by up to half of this
_SAME_POINT_RAD = math.radians(40)  # three samples for finding the inception, and the line data's error
_LOAD_ERROR = 0.1  # of the two ends' power together: CT errors and losses
_IDLE_LOAD = 0.01  # of the rated power
_SMALL_OHM = 5  # resistances under this are alike
# What a wrong clock costs a pair, where each term of the waveforms costs 1 at its limit.
_WRONG_CLOCK_COST, _COST_AN_HOUR = 0.3, 0.001
_CLOSE = 0.5  # of every term's limit; also what a term costs that a record does not show
_CANDIDATES = 4  # kept for each record and far terminal, so that the work grows with the number of records


@dataclass(frozen=True)
class Candidate:
    """`alike` waveforms pass the sieve, and `close` ones with room to spare. `in_step` says that the clocks
    give one instant, but for a time zone."""

    one: RecordedEnd
    other: RecordedEnd
    alike: bool
    close: bool
    in_step: bool
    cost: float

    @property
    def passes_through(self) -> bool:
        """One end has the fault behind it, and the other carries the same current: a healthy circuit."""
        one, other = self.one.phasors, self.other.phasors
        if not (one and other and "external" in (self.one.alone.verdict, self.other.alone.verdict)):
            return False
        return currents_differ_by(one.fault, other.fault) <= SAME_CIRCUIT


def currents_differ_by(one: Sequence[complex], other: Sequence[complex]) -> float:
    """In size, as a share of the largest. Each is a terminal's phasors."""
    currents = np.abs([one[3:6], other[3:6]])
    return float(np.abs(currents[0] - currents[1]).max() / (currents.max() or 1))


def _features(end: RecordedEnd, model: LineModel) -> list[float]:
    """NaN for what the record does not show."""
    line, alone, phasors = end.request.line, end.alone, end.phasors
    assert phasors
    hz = point_rad = load = km = half_km = math.nan
    if pre := phasors.pre:
        volts, amperes = pre[0] - sum(pre[:3]) / 3, pre[3] - sum(pre[3:6]) / 3
        if len(line.terminals) == 2:
            load = (volts * amperes.conjugate()).real / (model.phase_v * model.rating_a)
        # The load turns the voltage along the line, so it is carried to where the ends meet.
        stays = len(line.terminals) == 2 and end.terminal == model.terminals[0]
        for section, node in () if stays else model.route(end.terminal):
            volts, amperes = section.across(node, volts, amperes)
        hz, point_rad = phasors.frequency_hz, cmath.phase(volts)
    if alone.section and alone.distance_km is not None and alone.interval_km:
        km = apart_km(line, place_of(line, model.terminals[0]), (alone.section, alone.distance_km))
        half_km = (alone.interval_km[1] - alone.interval_km[0]) / 2
    phases = sum(1 << k for k, letter in enumerate("ABC") if letter in (alone.fault_type or "")) or math.nan
    ohm = math.nan if alone.resistance_ohm is None else alone.resistance_ohm
    return [hz, point_rad, load, phases, km, half_km, ohm]


def _compare(own: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Whether each of `others` is alike to `own`, whether it is close, and what it costs."""
    hz, point_rad, _, phases, km, _, ohm = np.abs(others - own).T
    _, _, load, _, _, half_km, both_ohm = (others + own).T
    strict = np.array([hz / _SAME_HZ, np.minimum(point_rad, 2 * np.pi - point_rad) / _SAME_POINT_RAD])
    load_limit = _LOAD_ERROR * (np.abs(others[:, 2]) + abs(own[2])) + _IDLE_LOAD
    # A tapped load or a weak end can put these out in a true pair, so they only rank.
    loose = np.array(
        [np.abs(load) / load_limit, phases, km / (half_km + 1e-3), ohm / (both_ohm + _SMALL_OHM)]
    )
    terms = np.nan_to_num(np.minimum([*strict, *loose], 1), nan=_CLOSE)
    return strict.max(axis=0) <= 1, terms.max(axis=0) <= _CLOSE, terms.sum(axis=0)


def candidates(ends: Sequence[RecordedEnd]) -> Iterator[Candidate]:
    """For the records of one line."""
    ends = sorted((end for end in ends if end.phasors), key=lambda end: end.time_ns)
    if not ends:
        return
    model = line_model(ends[0].request.line)
    features = np.array([_features(end, model) for end in ends])
    times_s = np.array([end.time_ns / 1e9 for end in ends])
    terminals = np.array([model.terminals.index(end.terminal) for end in ends])
    for k, end in enumerate(ends):
        first, stop = np.searchsorted(times_s, [times_s[k] - MOST_APART_S, times_s[k] + MOST_APART_S])
        alike, close, cost = _compare(features[k], features[first:stop])
        apart_s = np.abs(times_s[first:stop] - times_s[k])
        in_step = (_off_s(apart_s, _ZONE_STEP_S) < SAME_INSTANT_S) & is_dated(end.time_ns)
        cost += ~in_step * _WRONG_CLOCK_COST + (_off_s(apart_s, _HOUR_S) + _COST_AN_HOUR * apart_s) / _HOUR_S
        for terminal in set(range(len(model.terminals))) - {terminals[k]}:
            possible = np.flatnonzero((terminals[first:stop] == terminal) & (alike | in_step))
            for n in possible[np.argsort(cost[possible], kind="stable")[:_CANDIDATES]]:
                yield Candidate(
                    end, ends[first + n], bool(alike[n]), bool(close[n]), bool(in_step[n]), float(cost[n])
                )


def _off_s(apart_s: np.ndarray, step_s: int) -> np.ndarray:
    """How far from a whole number of steps."""
    return np.abs((apart_s + step_s / 2) % step_s - step_s / 2)
