"""The relay checks its settings and its peers' messages itself."""

import contextlib
import copy
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host.simulator.lines import SERIES, two_ended
from ufault.errors import SettingsError
from ufault.model.line import LineModel
from ufault.model.measurement import Measurement, decode
from ufault.settings import Settings

GOOD = {"version": 1, "terminal": "S", "line": SERIES.as_settings(), "channels": [{"gain": 2.0}] * 6}
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


def paths(value, above=()):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield (*above, key)
        yield from paths(value[key], (*above, key))


def with_value(path, value):
    document = holder = copy.deepcopy(GOOD)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return document


@pytest.mark.parametrize(
    "path, value, words",
    [
        (("version",), 6, "version must be 1 to 5"),
        (("terminal",), "X", "one of S, R"),
        (("channels", 2, "gain"), 0, r"channels\[\d\].gain"),
        (("line", "section", 0, "length_km"), -1, r"section\[0\].length_km"),
        (("line", "section", 0, "to"), "S", "closes a loop"),
        (("line", "section", 0, "series_capacitor", "at_km"), 201, "at_km"),
    ],
)
def test_a_bad_value_is_named(path, value, words):
    with pytest.raises(SettingsError, match=words):
        Settings(with_value(path, value))


@given(path=st.sampled_from(list(paths(GOOD))), value=JSON)
def test_any_value_anywhere_is_taken_or_refused_by_name(path, value):
    with contextlib.suppress(SettingsError):
        assert Settings(with_value(path, value)).rate_hz in (1600, 1920)


def test_calibration_turns_and_scales_a_channel():
    document = GOOD | {"channels": [{"gain": 3.0, "phase_deg": 90, "offset": 7}] * 6}
    assert (Settings(document).scales[0], Settings(document).offsets[0]) == (pytest.approx(3j), 7)


def test_a_phasor_message_round_trips():
    sent = Measurement("Süd", 1_800_000_000_123_456_789, 59.5, [1 + 2j] * 9, [0.5 - 4j] * 9)
    sent.window, sent.saturated = (4, 90), 0b100001000
    assert vars(decode(sent.encode())) == vars(sent)


@given(at=st.integers(0, 150), noise=st.binary(max_size=8), cut=st.integers(0, 160))
def test_a_damaged_phasor_message_is_refused_or_finite(at, noise, cut):
    good = Measurement("S", 0, 50, [1j] * 6, [1j] * 6).encode()
    with contextlib.suppress(ValueError):
        assert all(abs(p) < 1e10 for p in decode((good[:at] + noise + good[at + len(noise) :])[:cut]).fault)


@pytest.mark.parametrize("length_km", [0.5, 10, 300])
def test_a_400_kv_lines_default_rating_hardly_depends_on_its_length(length_km):
    line = replace(two_ended(length_km=length_km), rating_a=None)
    assert 2000 < LineModel(line.as_settings()).rating_a < 2400
