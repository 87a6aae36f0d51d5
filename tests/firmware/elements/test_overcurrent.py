"""Overcurrent elements on MicroPython, against the curves' formulas."""

import numpy as np
import pytest

from faultloc.protection.settings import Overcurrent, Protection
from faultloc.records.waveforms import Waveforms
from firmware.protected import line_with

LINE = line_with()
INCEPTION_S = 0.1
LAGS = 2 * np.pi / 3 * np.arange(3)[:, None]


def trips_of(relay, element, amperes, seconds, hertz=50):
    """`amperes(angle, time_s)` gives the three currents from the inception. Trips count from there too."""
    time_s = np.arange(round(1600 * (seconds + INCEPTION_S))) / 1600 - INCEPTION_S
    angle = 2 * np.pi * hertz * time_s - LAGS
    samples = np.vstack([107_000 * np.cos(angle), (time_s >= 0) * amperes(angle, np.maximum(time_s, 0))])
    waveforms = Waveforms(samples, np.ones(samples.shape, bool), 50, 0)
    return [one.later(-INCEPTION_S) for one in relay.trips(LINE, {"S": waveforms}, Protection((element,)))]


def steady(rms_a):
    return lambda angle, time_s: 2**0.5 * rms_a * np.sin(angle)


@pytest.mark.parametrize(
    ("curve", "at_twice_s", "at_ten_times_s"),
    [
        ("iec-standard-inverse", 10.029, 2.971),
        ("iec-very-inverse", 13.5, 1.5),
        ("iec-extremely-inverse", 26.667, 0.808),
        ("ieee-moderately-inverse", 3.803, 1.207),
        ("ieee-very-inverse", 7.028, 0.689),
        ("ieee-extremely-inverse", 9.522, 0.407),
    ],
)
def test_each_curve_s_times(relay, curve, at_twice_s, at_ten_times_s):
    for multiple, multiplier, hertz, time_s in ((2, 0.2, 45, at_twice_s), (10, 2, 55, at_ten_times_s)):
        element = Overcurrent("overcurrent.x", 400, curve=curve, time_multiplier=multiplier)
        (trip,) = trips_of(relay, element, steady(400 * multiple), multiplier * time_s + 0.2, hertz)
        assert trip.trip_s - 0.015 == pytest.approx(multiplier * time_s, rel=0.015, abs=0.015)


def test_a_curve_adds_up_a_current_that_changes(relay):
    """0.675 s at twice the setting is half its travel, and the rest takes 0.15 s at 5.5 times."""
    element = Overcurrent("overcurrent.x", 100, curve="iec-very-inverse", time_multiplier=0.1)
    (trip,) = trips_of(relay, element, lambda angle, s: steady(np.where(s < 0.675, 200, 550))(angle, s), 1)
    assert trip.trip_s == pytest.approx(0.825 + 0.015, abs=0.015)


def test_a_curve_takes_at_least_its_delay(relay):
    element = Overcurrent(
        "overcurrent.x", 100, delay_s=0.3, curve="iec-extremely-inverse", time_multiplier=0.1
    )
    assert trips_of(relay, element, steady(2000), 0.5)[0].trip_s == pytest.approx(0.305, abs=0.006)


@pytest.mark.parametrize("x_over_r", [1, 3, 10, 50])
def test_an_offset_overreaches_by_under_five_percent(relay, x_over_r):
    def offset(rms_a):
        return lambda angle, s: (
            2**0.5 * rms_a * (np.cos(angle) - np.cos(LAGS) * np.exp(-100 * np.pi * s / x_over_r))
        )

    element = Overcurrent("overcurrent.x", 1000)
    assert all(one.trip_s is None for one in trips_of(relay, element, offset(955), 0.1))
    assert trips_of(relay, element, offset(1030), 0.1)[-1].trip_s < 0.05


@pytest.mark.parametrize(("ratio", "trips"), [(0.95, False), (0.8, True)])
def test_the_reset_ratio_decides_whether_a_dip_restarts_the_timer(relay, ratio, trips):
    def dipping(angle, time_s):
        return steady(np.where(abs(time_s - 0.15) < 0.04, 88, 120))(angle, time_s)

    found = trips_of(relay, Overcurrent("overcurrent.x", 100, delay_s=0.25, reset_ratio=ratio), dipping, 0.35)
    assert [one.trip_s is not None for one in found] == ([True] if trips else [False, False])


@pytest.mark.parametrize("hertz", [45, 50, 55])
def test_an_inrush_is_blocked_and_a_fault_is_not(relay, hertz):
    def inrush(angle, time_s):
        return 3000 * np.maximum(-np.cos(angle) - 0.2, 0) * [[1], [-0.6], [0]]

    element = Overcurrent("overcurrent.x", 200, delay_s=0.02, inrush_block_percent=10)
    assert all(one.trip_s is None for one in trips_of(relay, element, inrush, 0.3, hertz))
    assert trips_of(relay, Overcurrent("overcurrent.x", 200), inrush, 0.3, hertz)[0].trip_s
    assert trips_of(relay, element, steady(600), 0.3, hertz)[-1].trip_s < 0.06


@pytest.mark.parametrize(
    ("measures", "setting_a", "phases"), [("phase", 900, "BC"), ("residual", 900, "G"), ("negative", 300, "")]
)
def test_each_quantity(relay, measures, setting_a, phases):
    """With 1000 A in two phases alone, the residual is 1000 A and the negative sequence 333 A."""
    two_phases = steady(np.array([[0], [1000], [1000]]))
    (trip,) = trips_of(relay, Overcurrent("overcurrent.x", setting_a, measures, 0.05), two_phases, 0.15, 55)[
        -1:
    ]
    assert trip.trip_s and trip.phases == phases
    higher = Overcurrent("overcurrent.x", 1.2 * setting_a, measures, 0.05)
    assert all(one.trip_s is None for one in trips_of(relay, higher, two_phases, 0.15, 55))
