"""The elements' integers against floating point, and the same bits on every runtime."""

import cmath
import json
import math
import re
from array import array
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.protected import EVERYTHING, ISOLATED, feeding, hostile_counts, table_after
from on_micropython import run_on_micropython
from ufault import protected_relay
from ufault.elements import layout
from ufault.elements.polar import in_phase, to_polar

TURN = 65536


def test_every_stage_s_copy_of_the_layout_is_true():
    sources = [*Path(layout.__file__).parent.glob("*.py"), Path(protected_relay.__file__)]
    blocks = [re.findall(r"# From layout.py.\n((?:_.*\n)+)", path.read_text("utf-8")) for path in sources]
    copies = re.findall(r"_(\w+) = const\((\w+)\)", "".join(sum(blocks, [])))
    assert len(copies) > 100
    assert [name for name, value in copies if getattr(layout, name) != int(value, 0)] == []


@given(st.integers(-600_000, 600_000), st.integers(-600_000, 600_000))
def test_polar_form(real, imaginary):
    words = array("i", [layout.PART_OFFSET] * layout.SETS + [0] * 4)
    at = layout.PARTS + 2 * (layout.V1 - layout.SIZES)
    words[at : at + 2] = array("i", [layout.PART_OFFSET + real, layout.PART_OFFSET + imaginary])
    to_polar(words)
    found = cmath.rect(words[layout.V1], 2 * math.pi * words[layout.V1 + layout.ANGLE] / TURN)
    assert abs(found - complex(real, imaginary)) <= 1.2e-3 * math.hypot(real, imaginary) + 1


@given(st.integers(0, 2**20 - 1), st.integers(-3 * TURN, 3 * TURN))
def test_the_part_in_phase(size, angle):
    assert abs(in_phase(size, angle) - size * math.cos(2 * math.pi * angle / TURN)) <= 1.5e-3 * size + 1


@pytest.mark.parametrize("hertz", [45, 47.5, 50, 53, 55])
def test_phasors_and_frequency_are_right_off_nominal(hertz):
    """Unbalanced, and through calibrations that differ."""
    peaks = np.array([20000, 19000, 21000, 9000, 3000, 500]) * np.exp(
        1j * np.radians([0, -118, 123, -40, 170, 20])
    )
    gains, leads_deg = np.array([1, 0.9, 1.05, 1, 1.1, 0.8]), np.array([0, 1, -2, 3, 4, 5])
    turning = np.exp(2j * np.pi * hertz * np.arange(320) / 1600)[:, None]
    counts = (peaks / gains * np.exp(-1j * np.radians(leads_deg)) * turning).real.round()
    words = table_after(ISOLATED, EVERYTHING, counts, gains, leads_deg)

    assert 50 * (1 + (words[layout.SLIP] - TURN / 2) / TURN) == pytest.approx(hertz, abs=0.03)
    a = np.exp(2j * np.pi / 3)
    for first, three, largest_gain in (
        (layout.V_RESIDUAL, peaks[:3], 1.05),
        (layout.I_RESIDUAL, peaks[3:], 1.1),
    ):
        sequences = np.array([[3, 3, 3], [1, a, a * a], [1, a * a, a]]) @ three / 3
        found = np.array(words[first : first + 3]) / 4 * largest_gain
        assert np.abs(found - np.abs(sequences)).max() < 0.004 * np.abs(three).max()


def test_micropython_gives_the_same_bits_whatever_the_samples(tmp_path):
    counts = hostile_counts()
    counts.astype("<i2").tofile(tmp_path / "counts")
    assert json.loads(run_on_micropython(feeding(tmp_path / "counts"))) == table_after(
        ISOLATED, EVERYTHING, counts
    )
