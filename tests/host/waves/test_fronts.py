"""The front finder, on steps whose foot is known exactly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultloc.records import Channel, Record
from faultloc.waves.ends import read_end
from host.waves.recorders import PLAIN, line_of

LINE = line_of(PLAIN)
FOOT_US = 1000.3
PATTERN = np.array([[2.0], [-1], [-1]])


def times_us(rate_hz, length_us=2500):
    return np.arange(0, length_us, 1e6 / rate_hz)


def front(at_us, foot_us=FOOT_US, rise_us=2.0, ringing_khz=0, decay_us=150):
    since_us = np.maximum(at_us - foot_us, 0)
    ringing = 0.8 * np.exp(-since_us / 15) * np.sin(2e-3 * np.pi * ringing_khz * since_us)
    return PATTERN * (1 - np.exp(-since_us / rise_us)) * (np.exp(-since_us / decay_us) + ringing)


def noise(at_us, size, seed=0):
    return size * np.random.default_rng(seed).normal(size=(3, len(at_us)))


def channels(rows, name="I{}", unit="A"):
    return tuple(
        Channel(name.format(phase), unit, row, phase) for phase, row in zip("ABC", rows, strict=False)
    )


def fronts(at_us, *sets):
    return read_end(LINE, "S", Record("waves", sum(sets, ()), at_us / 1e6)).fronts


def assert_timed(found, foot_us=FOOT_US):
    """The search allows a microsecond more than the two fronts' own errors."""
    assert abs(found.time_ns / 1e3 - foot_us) <= found.error_us + 0.5 < 4


@settings(max_examples=25)
@given(
    rate_hz=st.sampled_from([5e5, 1e6, 1.5625e6, 5e6, 1e7]),
    rise_us=st.floats(0.2, 8),
    ringing_khz=st.floats(0, 150),
    scale=st.sampled_from([1e-4, -1.0, 1e5]),
    clipped_at=st.floats(0.5, 4),
)
def test_the_foot_is_found_at_any_rate_shape_and_scale(rate_hz, rise_us, ringing_khz, scale, clipped_at):
    at_us = times_us(rate_hz)
    rows = front(at_us, FOOT_US, rise_us, ringing_khz) + noise(at_us, 0.005)
    [found] = fronts(at_us, channels(scale * rows.clip(-clipped_at, clipped_at)))
    assert_timed(found)


def test_corona_as_high_as_the_front_is_passed_over():
    at_us = times_us(5e6)
    rows = front(at_us) + noise(at_us, 0.005)
    for pulse_us in (300, 610, 900):
        rows[0, (at_us > pulse_us) & (at_us < pulse_us + 1)] += 2
    assert_timed(fronts(at_us, channels(rows))[0])


def test_interference_on_all_phases_and_a_heavy_load_are_no_front():
    at_us = times_us(1e6)
    load = 20 * np.cos(120e-6 * np.pi * at_us - 2 * np.pi / 3 * np.arange(3)[:, None])
    quiet = load + 3 * (at_us > 500) + noise(at_us, 0.005)
    assert not fronts(at_us, channels(quiet))
    assert_timed(fronts(at_us, channels(quiet + front(at_us)))[0])


def test_a_faint_and_rounded_front_is_found_with_a_larger_error():
    at_us = times_us(1e6)
    [found] = fronts(at_us, channels(front(at_us, rise_us=40) + noise(at_us, 0.02)))
    assert 1.5 < found.error_us < 6
    assert found.time_ns / 1e3 == pytest.approx(FOOT_US, abs=found.error_us)


def test_ringing_that_swells_after_the_front_does_not_move_it():
    at_us = times_us(2e6)
    since_us = np.maximum(at_us - FOOT_US, 0)
    ringing = PATTERN * since_us / 100 * np.exp(-since_us / 500) * np.sin(2 * np.pi * since_us / 80)
    [found] = fronts(at_us, channels(front(at_us) + 1.5 * ringing + noise(at_us, 0.005)))
    assert np.array(found.feet_ns) / 1e3 == pytest.approx([FOOT_US] * 3, abs=1)


def test_an_oscilloscopes_rate_is_averaged_down():
    at_us = times_us(2e8, 1200)
    [found] = fronts(at_us, channels(front(at_us) + noise(at_us, 0.005)))
    assert found.signals.step_us > 0.04
    assert_timed(found)


def test_a_slow_swell_is_no_front():
    at_us = times_us(1e6)
    swell = PATTERN * np.exp(-(((at_us - 1200) / 150) ** 2))
    assert not fronts(at_us, channels(swell + noise(at_us, 0.001)))


def test_a_larger_wave_from_the_breaker_does_not_hide_the_faults():
    at_us = times_us(1e6, 40_000)
    first, second = fronts(at_us, channels(front(at_us) + 4 * front(at_us, 35_000) + noise(at_us, 0.005)))
    assert_timed(first)
    assert_timed(second, 35_000)


def test_lost_samples_and_uneven_times_are_bridged():
    at_us = np.delete(times_us(2e6), np.s_[100:1500:3])
    rows = front(at_us) + noise(at_us, 0.005)
    rows[1, 500:520] = np.nan
    assert_timed(fronts(at_us, channels(rows))[0])


def test_the_largest_current_is_read_and_else_the_voltage():
    at_us = times_us(1e6)
    rows, later = front(at_us) + noise(at_us, 0.005), front(at_us, 1020) + noise(at_us, 0.005)
    volts = channels(1e5 * later, "V{}", "V")
    [found] = fronts(at_us, volts, channels(0.3 * later, "I{}W"), channels(rows, "I{}X"))
    assert found.signals.names == ("IAX", "IBX", "ICX")
    [found] = fronts(at_us, channels(noise(at_us, 1)), volts)
    assert_timed(found, 1020)


def test_one_channel_will_do_and_its_echo_is_timed():
    at_us = times_us(2e6)
    rows = front(at_us, ringing_khz=90) - 0.2 * front(at_us, FOOT_US + 412, 3, 90) + noise(at_us, 0.003)
    [found] = fronts(at_us, channels(rows[:1], "TW", "PU"))
    assert [echo.delay_us for echo in found.echoes] == [pytest.approx(412, abs=1)]
