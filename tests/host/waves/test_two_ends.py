"""Two ends' travelling waves, against the places that the simulator was given."""

from dataclasses import replace

import numpy as np
import pytest

import faultloc
from faultloc.errors import LineFileError
from faultloc.simulator import Fault
from host.waves.recorders import (
    CABLE,
    CABLE_M_PER_US,
    MIXED,
    PLAIN,
    TAPPED,
    as_voltages,
    both,
    changed,
    codes,
    cut,
    late,
    line_of,
    ordinary,
    waves,
)

FAULT = Fault("BC", "S-R", 56.8, 10, 90)
OUTSIDE = Fault("BC", "R", 15, 1, 90)
IN_THE_CABLE = Fault("AG", "K-J", 3.7, 10, 90)
ON_THE_BRANCH = Fault("AB", "J-T", 14, 5, 90)


def locate(text, records, method="auto"):
    return faultloc.locate(line_of(text), records, method)


def assert_placed(result, fault, within_km, widest_km):
    assert (result.verdict, result.method, result.section) == ("internal", "travelling-wave", fault.place)
    assert result.distance_km == pytest.approx(fault.km, abs=within_km)
    low_km, high_km = result.interval_km
    assert low_km < fault.km < high_km < low_km + widest_km


def assert_named(result, code, verdict="unknown"):
    assert (result.verdict, result.distance_km, result.interval_km) == (verdict, None, None)
    assert code in codes(result)


@pytest.mark.parametrize("fault", [FAULT, Fault("AG", "S-R", 171, 80, 20)])
def test_the_echoes_measure_a_speed_that_the_line_file_does_not_give(fault):
    """These waves run at 0.98 of light's speed, and the usual 0.99 would be 0.4 km out or more."""
    result = locate(PLAIN, waves(PLAIN, fault))
    assert_placed(result, fault, 0.15, 2.5)
    assert result.waves.travel_us == pytest.approx(200 / (0.98 * 0.2998), abs=1.5)
    assert not result.findings


def test_with_no_echoes_the_search_counts_the_unknown_speed():
    before_the_echoes = {name: cut(one, 0, 1550) for name, one in waves(PLAIN, FAULT).items()}
    result = locate(PLAIN, before_the_echoes)
    assert not result.waves.measured
    assert_placed(result, FAULT, 0.6, 3)


def test_a_line_whose_constants_make_it_slow_is_allowed_that_speed():
    slow = "c1_nf_per_km = 10.3\n" + PLAIN  # 0.92 of light's speed
    assert_placed(locate(slow, waves(slow, FAULT)), FAULT, 0.15, 2.5)
    before_the_echoes = {name: cut(one, 0, 1560) for name, one in waves(slow, FAULT).items()}
    assert_placed(locate(slow, before_the_echoes), FAULT, 3.5, 6)


def test_a_length_that_is_a_little_wrong_stays_within_the_search():
    assert_placed(locate(PLAIN.replace("200", "201"), waves(PLAIN, FAULT)), FAULT, 0.6, 3)


@pytest.mark.parametrize("fault", [IN_THE_CABLE, Fault("BC", "K-R", 7.3, 10, 90)])
def test_a_stated_speed_narrows_the_search_through_a_cable(fault):
    typical = locate(MIXED, waves(MIXED, fault))
    stated = locate(
        MIXED.replace(CABLE, f"{CABLE}wave_speed_m_per_us = {CABLE_M_PER_US}\n"), waves(MIXED, fault)
    )
    assert_placed(typical, fault, 0.4, 5)
    assert_placed(stated, fault, 0.3, 0.8 * np.ptp(typical.interval_km))
    assert (codes(typical), codes(stated)) == ({"wave-speed"}, set())


def test_a_search_that_crosses_a_joint_goes_on_beyond_it():
    result = locate(MIXED, waves(MIXED, Fault("BC", "S-J", 49.5, 5, 90)))
    [beyond] = result.other_places
    assert (result.section, result.interval_km[1]) == ("S-J", 50)
    assert (beyond.section, beyond.interval_km[1]) == ("K-J", 12)


def test_a_speed_in_another_unit_is_refused():
    with pytest.raises(LineFileError, match="wave_speed_m_per_us"):
        line_of(PLAIN + "wave_speed_m_per_us = 0.99\n")


def test_a_fault_on_a_branch_needs_that_ends_record():
    records = waves(TAPPED, ON_THE_BRANCH)
    assert_placed(locate(TAPPED, records), ON_THE_BRANCH, 0.4, 2)
    assert_named(locate(TAPPED, {name: records[name] for name in "SR"}), "wave-branch")
    assert_named(locate(TAPPED, records | {"R": late(records["R"], -30e-6)}), "wave-clock")


@pytest.mark.parametrize("by_s", [60e-6, -150e-6, 2e-3, 1, -18, 86_400])
def test_a_wrong_clock_is_named_and_never_placed(by_s):
    records = waves(PLAIN, FAULT)
    assert_named(locate(PLAIN, records | {"R": late(records["R"], by_s)}), "wave-clock")


@pytest.mark.parametrize("hours", [-3, 5.75])
def test_a_time_zone_is_no_wrong_clock(hours):
    records = waves(PLAIN, FAULT)
    result = locate(PLAIN, records | {"R": late(records["R"], 3600 * hours)})
    assert_placed(result, FAULT, 0.15, 2.5)
    assert codes(result) == {"wave-zone"}


def test_records_with_no_date_are_placed_only_if_the_echoes_agree():
    undated = {name: replace(one, start_ns=0) for name, one in waves(PLAIN, FAULT).items()}
    assert_placed(locate(PLAIN, undated), FAULT, 0.15, 2.5)
    from_each_trigger = undated | {"R": late(undated["R"], -294e-6)}
    assert_named(locate(PLAIN, from_each_trigger), "wave-undated")


def test_a_fault_outside_is_named_and_never_placed():
    records = waves(PLAIN, OUTSIDE)
    result = locate(PLAIN, records)
    assert_named(result, "wave-outside", "external")
    assert result.findings[0].terminal == "R"
    assert_named(locate(PLAIN, records | {"S": changed(records["S"], np.negative)}), "wave-outside")
    without_direction = {name: as_voltages(one) for name, one in records.items()}
    assert_named(locate(PLAIN, without_direction), "wave-outside")


def test_a_fault_at_the_last_tower_needs_the_ordinary_records_to_rule_out_the_bus():
    fault = Fault("BC", "S-R", 0.4, 5, 90)
    alone = locate(PLAIN, waves(PLAIN, fault))
    assert_named(alone, "wave-outside")
    assert "suggest the line's side" in alone.warnings[0]
    result = locate(PLAIN, both(waves(PLAIN, fault), ordinary(PLAIN, fault)))
    assert_placed(result, fault, 0.5, 3)
    assert "wave-at-bus" in codes(result)


def test_reversed_cts_are_named_and_move_nothing():
    records = waves(PLAIN, FAULT)
    result = locate(PLAIN, records | {"R": changed(records["R"], np.negative)})
    assert_placed(result, FAULT, 0.15, 2.5)
    assert codes(result) == {"wave-polarity"}


@pytest.mark.parametrize(
    "spoil",
    [
        lambda one: cut(one, 0, 1100),
        lambda one: cut(one, 1450, 4000),
        lambda one: changed(one, np.zeros_like),
        lambda one: changed(one, lambda rows: rows * np.nan),
    ],
    ids=["ends early", "starts late", "dead", "lost"],
)
def test_a_record_with_no_front_is_named_and_never_placed(spoil):
    records = waves(PLAIN, FAULT)
    result = locate(PLAIN, records | {"R": spoil(records["R"])})
    assert_named(result, "no-front")
    assert [one.terminal for one in result.findings if one.code == "no-front"] == ["R"]
