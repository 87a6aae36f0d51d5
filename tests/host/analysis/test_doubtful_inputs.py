"""A wrong line file, a saturating sensor and missing phase currents, on the example's ngspice records: a CG
fault at 108.7 km of 300 km."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from faultloc import InputError, inspect, load_line, locate, read_record, reference
from faultloc.lines.line import Terminal
from faultloc.records import Channel, RelayReport
from host.records.faults import amperes, named, record_of, volts

EXAMPLES = Path(__file__).parents[3] / "examples"
LINE = load_line(EXAMPLES / "line.toml")
[SECTION] = LINE.sections
MILE = 1.609344


@cache
def record(terminal):
    return read_record(EXAMPLES / f"{terminal}.cfg")


def line_with(scale=1, **fields):
    ohms = {key: scale * getattr(SECTION, key) for key in ("z1_ohm_per_km", "z0_ohm_per_km")}
    return replace(LINE, sections=(replace(SECTION, **ohms, **fields),))


def texts(result, code):
    return " ".join(finding.text for finding in result.findings if finding.code == code)


def covers(result):
    return result.verdict == "internal" and result.interval_km[0] < 108.7 < result.interval_km[1]


@pytest.mark.parametrize(
    ("line", "ends", "said"),
    [
        (line_with(0.12), "S", "X1 of 0.0378"),
        (line_with(MILE), "S", "0.73 times the speed of light"),
        (line_with(2, c1_nf_per_km=0), "S", "X1 of 0.63"),
        (line_with(length_km=300 / MILE), "SR", "1.6 times the line file's impedance, as if miles"),
        (line_with(length_km=900), "SR", "0.3"),
    ],
)
def test_line_data_that_cannot_be_right_is_named(line, ends, said):
    text = texts(locate(line, {end: record(end) for end in ends}), "line-data")
    assert said in text and "the length and the units" in text


def test_a_fault_is_not_beyond_a_line_whose_ohms_are_secondary():
    assert locate(line_with(0.12), record("S")).verdict == "unknown"


def test_an_impossible_section_is_searched_whole():
    assert covers(locate(line_with(12), record("S")))


@pytest.mark.parametrize(("secondary_ohm", "is_doubted"), [("9.5", False), ("15.3", True)])
def test_the_relays_own_settings_check_the_line_file(secondary_ohm, is_doubted):
    relay = RelayReport(settings={"Z1MAG": secondary_ohm, "CTR": "400", "PTR": "4000"})
    assert (
        "as if miles" in texts(locate(LINE, replace(record("S"), relay=relay)), "line-data")
    ) == is_doubted


def test_a_sensor_that_saturates_gently_widens_the_search():
    channels = record("S").channels
    pressed = [replace(one, values=310 * np.tanh(one.values / 310)) for one in channels[:3]]  # kV
    found = locate(LINE, replace(record("S"), channels=(*pressed, *channels[3:])))
    assert abs(found.distance_km - 108.7) > 10 and covers(found) and texts(found, "distorted")


def test_a_filtered_record_has_a_wider_search():
    found = locate(LINE, replace(record("S"), filtered=True))
    assert found.interval_km == pytest.approx((0.9 * 108.7, 1.1 * 108.7), abs=0.2)
    assert "a raw one" in texts(found, "filtered")


def residual_only(whole, name="IN", factor=1):
    residual = Channel(name, "A", factor * sum(channel.values for channel in whole.channels[3:]))
    return replace(whole, channels=(*whole.channels[:3], residual))


def test_the_residual_alone_places_an_earth_fault_less_surely():
    found = locate(LINE, residual_only(record("S")))
    assert covers(found) and np.ptp(found.interval_km) < 75 and texts(found, "no-phase-currents")
    assert (found.fault_type, found.resistance_ohm) == ("CG", None)
    assert reference.locate(LINE, residual_only(record("S"))).verdict == "unknown"


def test_it_gives_way_to_an_end_that_has_its_phases():
    found = locate(LINE, {"S": residual_only(record("S")), "R": record("R")})
    assert found.distance_km == pytest.approx(108.7, abs=0.1)
    assert "left out" in texts(found, "no-phase-currents")


def test_a_residual_of_doubtful_sign_must_be_vouched_for():
    reversed_one = residual_only(record("S"), "IE", -1)
    with pytest.raises(InputError, match='"-IE"'):
        locate(LINE, reversed_one)
    vouched = replace(LINE, terminals=LINE.terminals | {"S": Terminal(channels={"in": "-IE"})})
    assert covers(locate(vouched, reversed_one))


@pytest.mark.parametrize("fault_type", ["AG", "BG", "BCG", "AB"])
def test_the_voltages_give_the_type_and_only_one_phase_is_placed(fault_type):
    sets = named("V{}", "V", volts(fault_type)), named("I{}", "A", amperes(fault_type))
    found = locate(replace(line_with(), voltage_kv=110), residual_only(record_of(*sets)))
    if fault_type.endswith("G"):
        assert found.fault_type == inspect(residual_only(record_of(*sets))).fault_type == fault_type
    assert found.verdict == "unknown" or fault_type in ("AG", "BG")
