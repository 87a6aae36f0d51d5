"""Clipping under noise, and waves that only look clipped."""

from dataclasses import replace

import numpy as np
import pytest

from faultloc.records import Channel, load_waveforms
from faultloc.records.clipping import clipped
from faultloc.records.flat_tops import flattened
from host.records.faults import PEAK_V, amperes, named, record_of, volts


def angles(per_cycle):
    time_s = np.arange(8 * per_cycle) / (50.1 * per_cycle)
    return time_s, 2 * np.pi * 50 * time_s + 0.4


def noise(size, count):
    return size * np.random.default_rng(1).standard_normal(count)


@pytest.mark.parametrize("per_cycle", [24, 32, 200])
@pytest.mark.parametrize(("low", "high"), [(-0.85, 0.85), (-2, 0.7), (-0.6, 2)])
def test_a_noisy_flat_top_is_found(per_cycle, low, high):
    time_s, angle = angles(per_cycle)
    true = np.sin(angle)
    found = flattened(np.clip(true, low, high) + noise(0.003, len(true)), time_s, 50)
    assert found[(true > high) | (true < low)].all()
    assert not found[(true < high - 0.1) & (true > low + 0.1)].any()


@pytest.mark.parametrize("per_cycle", [16, 32, 200])
@pytest.mark.parametrize(("order", "share"), [(3, 0), (3, 0.11), (5, -0.05), (7, 0.03)])
@pytest.mark.parametrize("size", [0, 0.003])
def test_a_top_that_harmonics_flatten_is_not_clipped(per_cycle, order, share, size):
    time_s, angle = angles(per_cycle)
    values = np.sin(angle) + share * np.sin(order * angle) + noise(size, len(angle))
    assert not flattened(values, time_s, 50).any()


@pytest.mark.parametrize("levels", [4, 9, 30])
def test_coarse_steps_that_were_scaled_to_fill_a_file_are_not_clipped(levels):
    time_s, angle = angles(40)
    counts = np.rint(np.rint(levels * np.sin(angle)) * 31997 / levels)
    assert not clipped(Channel("IB", "A", 0.01 * counts, resolution=0.01)).any()
    assert not flattened(counts, time_s, 50).any()


def test_the_samples_beside_a_clipped_top_stay_true_at_another_rate():
    whole = record_of(named("V{}", "V", volts()), named("I{}", "A", amperes()))
    cut = replace(whole.channels[1], values=np.clip(whole.channels[1].values, -0.85 * PEAK_V, 0.85 * PEAK_V))
    found = load_waveforms(replace(whole, channels=(whole.channels[0], cut, *whole.channels[2:])))
    usable = found.usable[1]
    assert usable.mean() > 0.5
    assert found.samples[1, usable] == pytest.approx(
        load_waveforms(whole).samples[1, usable], abs=1e-6 * PEAK_V
    )
