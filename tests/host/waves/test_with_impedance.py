"""Travelling waves together with ordinary records of the same fault."""

from dataclasses import replace

import numpy as np
import pytest

import faultloc
from faultloc.errors import InputError
from faultloc.simulator import Case, Fault, Instruments, simulate
from host.waves.recorders import HEAD, PLAIN, both, codes, cut, late, line_of, ordinary, section, waves

FAULT = Fault("BC", "S-R", 56.8, 10, 90)
LINE = line_of(PLAIN)
ROUGH = line_of(PLAIN.replace("0.48]", "0.465]"))  # the reactance is 3 % low


def test_the_waves_give_the_place_and_the_ordinary_records_the_rest():
    plain = faultloc.locate(ROUGH, ordinary(PLAIN, FAULT))
    result = faultloc.locate(ROUGH, both(waves(PLAIN, FAULT), ordinary(PLAIN, FAULT)))
    assert (result.method, result.fault_type) == ("travelling-wave", "BC")
    assert result.distance_km == pytest.approx(56.8, abs=0.15)
    assert result.ends["R"].distance_km == pytest.approx(143.2, abs=0.15)
    assert (result.waves.impedance_km, result.ends["S"].current_a) == (
        plain.distance_km,
        plain.ends["S"].current_a,
    )


@pytest.mark.parametrize(("end", "way_km"), [("S", 56.8), ("R", 143.2)])
def test_the_impedance_chooses_among_one_ends_echoes(end, way_km):
    """The waves are 1 % slower than the usual speed, and the impedance is 3 % out."""
    own = {end: waves(PLAIN, FAULT)[end]}
    assert (faultloc.locate(ROUGH, own).verdict, codes(faultloc.locate(ROUGH, own))) == (
        "unknown",
        {"wave-one-end"},
    )
    plain = faultloc.locate(ROUGH, {end: ordinary(PLAIN, FAULT)[end]})
    result = faultloc.locate(ROUGH, both(own, {end: ordinary(PLAIN, FAULT)[end]}))
    assert result.method == "travelling-wave" and "wave-echo" in codes(result)
    assert abs(result.distance_km - 56.8) < 0.012 * way_km < abs(plain.distance_km - 56.8)
    assert result.interval_km[0] < 56.8 < result.interval_km[1]
    assert np.ptp(result.interval_km) < np.ptp(plain.interval_km) / 3
    assert result.other_places[-1].interval_km == plain.interval_km


@pytest.mark.parametrize(("km", "method"), [(14, "travelling-wave"), (6, "radial")])
def test_a_feeders_head_places_a_fault_by_its_echo(km, method):
    """Near the middle, the same echo could have come from the far end, and the impedance stands."""
    feeder = "radial = true\n" + HEAD.replace("230", "33") + section("S", "J", 15) + section("J", "R", 25)
    fault = Fault("BC", "J-R", km, 1, 90)
    result = faultloc.locate(line_of(feeder), both(waves(feeder, fault), ordinary(feeder, fault)))
    assert (result.method, result.section) == (method, "J-R")
    assert (result.distance_km, result.substation_km) == pytest.approx((km, 15 + km), abs=0.4)


def test_an_echo_is_not_trusted_where_the_first_one_may_be_lost_in_the_front():
    fault = Fault("BG", "S-R", 5, 1, 140)
    result = faultloc.locate(LINE, {"S": [waves(PLAIN, fault)["S"], ordinary(PLAIN, fault)["S"]]})
    assert result.interval_km[0] < 5 < result.interval_km[1]


def test_echoes_serve_where_a_clock_is_wrong():
    records = waves(PLAIN, FAULT)
    result = faultloc.locate(ROUGH, both(records | {"R": late(records["R"], 0.01)}, ordinary(PLAIN, FAULT)))
    assert {"wave-clock", "wave-echo"} <= codes(result)
    assert result.distance_km == pytest.approx(56.8, abs=0.7)


def test_the_impedance_catches_a_clock_that_no_echo_can():
    short = {name: cut(one, 0, 1550) for name, one in waves(PLAIN, FAULT).items()}
    result = faultloc.locate(LINE, both(short | {"S": late(short["S"], 200e-6)}, ordinary(PLAIN, FAULT)))
    assert "wave-differs" in codes(result) and result.method != "travelling-wave"
    assert result.distance_km == pytest.approx(56.8, abs=0.2)
    assert result.other_places[0].distance_km == pytest.approx(86, abs=1)


def test_waves_that_their_echoes_confirm_go_before_an_impedance_that_differs():
    result = faultloc.locate(LINE, both(waves(PLAIN, FAULT), ordinary(PLAIN, replace(FAULT, km=120))))
    assert "wave-differs" in codes(result)
    assert (result.distance_km, result.other_places[0].distance_km) == pytest.approx((56.8, 120), abs=0.2)


@pytest.mark.parametrize(("fault", "verdict"), [(None, "none"), (Fault("BC", "R", 15, 1, 90), "external")])
def test_waves_with_no_fault_on_the_line_are_not_placed(fault, verdict):
    result = faultloc.locate(LINE, both(waves(PLAIN, FAULT), ordinary(PLAIN, fault)))
    assert (result.verdict, result.distance_km) == (verdict, None)
    assert "wave-no-fault" in codes(result)


def test_the_impedance_stands_without_fronts_unless_the_waves_were_asked_for():
    records = both(
        {name: cut(one, 0, 900) for name, one in waves(PLAIN, FAULT).items()}, ordinary(PLAIN, FAULT)
    )
    result = faultloc.locate(LINE, records)
    assert result.distance_km == pytest.approx(56.8, abs=0.2) and "no-front" in codes(result)
    asked = faultloc.locate(LINE, records, "travelling-wave")
    assert (asked.verdict, asked.fault_type, asked.ends["S"].distance_km) == ("unknown", "BC", None)


def test_a_fast_record_with_the_power_frequency_serves_as_both():
    case = Case(FAULT, instruments={"*": Instruments(rate_hz=5e5)}, cycles_before=2.5, cycles_after=2)
    [records] = simulate(LINE, [case])
    result = faultloc.locate(LINE, records)
    assert (result.method, result.fault_type) == ("travelling-wave", "BC")
    assert (result.distance_km, result.waves.impedance_km) == pytest.approx((56.8, 56.8), abs=0.5)
    assert faultloc.locate(LINE, records, "takagi").waves is None


def test_a_method_is_refused_records_that_it_cannot_read():
    with pytest.raises(InputError, match="500 kHz"):
        faultloc.locate(LINE, ordinary(PLAIN, FAULT), "travelling-wave")
    with pytest.raises(InputError, match="holds travelling waves"):
        faultloc.locate(LINE, waves(PLAIN, FAULT), "takagi")
    with pytest.raises(InputError, match="given twice"):
        faultloc.locate(LINE, {"S": list(waves(PLAIN, FAULT).values())})
