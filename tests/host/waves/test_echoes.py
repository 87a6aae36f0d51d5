"""What the echoes say of the clocks and the length, among the earth's copies and the joints' own."""

import numpy as np
import pytest

import faultloc
from faultloc.simulator import Fault
from faultloc.waves.answers import searches
from host.waves.recorders import (
    CABLE,
    HEAD,
    both,
    changed,
    codes,
    cut,
    late,
    line_of,
    ordinary,
    section,
    waves,
)

SHORT = HEAD + section("S", "R", 100)
JOINTED = HEAD + section("S", "J", 40) + section("J", "R", 10, CABLE)
TO_EARTH = Fault("AG", "S-R", 75.4, 30, 90)
HIDDEN = Fault("BG", "S-R", 41, 10, 90)  # the earth's copy of one echo rings over the other
BETWEEN_PHASES = Fault("BC", "S-R", 11.1, 30, 90)


def typed_as(km):
    return line_of(HEAD + section("S", "R", km))


def holds(result, km):
    return result.interval_km[0] < km < result.interval_km[1]


@pytest.mark.parametrize("by_us", [15, -15, 60])
@pytest.mark.parametrize("fault", [TO_EARTH, HIDDEN, BETWEEN_PHASES])
def test_echoes_that_add_up_to_the_round_trip_show_a_wrong_clock(fault, by_us):
    records = waves(SHORT, fault)
    assert "echoes confirm it" in faultloc.locate(typed_as(100), records).reason
    records = records | {"R": late(records["R"], by_us * 1e-6)}
    alone = faultloc.locate(typed_as(100), records)
    assert (alone.verdict, codes(alone)) == ("unknown", {"wave-clock"})
    assert holds(faultloc.locate(typed_as(100), both(records, ordinary(SHORT, fault))), fault.km)


def test_a_clock_that_mirrors_the_place_is_not_confirmed():
    records = waves(SHORT, BETWEEN_PHASES)
    mirrored = records | {"S": late(records["S"], 2 * (100 - 2 * 11.1) / 0.2938e6)}
    result = faultloc.locate(typed_as(100), both(mirrored, ordinary(SHORT, BETWEEN_PHASES)))
    assert holds(result, 11.1)


@pytest.mark.parametrize("km", [62.1, 161])
@pytest.mark.parametrize("fault", [TO_EARTH, HIDDEN, BETWEEN_PHASES])
def test_a_length_in_another_unit_is_named_and_never_placed(fault, km):
    alone = faultloc.locate(typed_as(km), waves(SHORT, fault))
    assert (alone.verdict, codes(alone)) == ("unknown", {"line-data"})
    assert "about 101 km" in alone.warnings[0]


@pytest.mark.parametrize("km", [62.1, 161])
def test_a_length_in_another_unit_widens_the_impedances_search_to_the_whole_line(km):
    records = both(waves(SHORT, BETWEEN_PHASES), {"S": ordinary(SHORT, BETWEEN_PHASES)["S"]})
    result = faultloc.locate(typed_as(km), records)
    assert "line-data" in codes(result) and result.interval_km == (0, km)


@pytest.mark.parametrize("km", [97, 105])
@pytest.mark.parametrize("fault", [TO_EARTH, BETWEEN_PHASES])
def test_a_length_that_is_a_few_percent_off_is_measured(fault, km):
    result = faultloc.locate(typed_as(km), waves(SHORT, fault))
    assert codes(result) == {"wave-length"}
    assert result.distance_km == pytest.approx(fault.km * km / 100, abs=0.2)
    assert holds(result, fault.km) and holds(result, km - (100 - fault.km))


def test_a_wave_that_passed_through_is_not_placed_by_a_wrong_clock():
    records = waves(SHORT, Fault("AG", "R", 10, 10, 90))
    result = faultloc.locate(typed_as(100), records | {"R": late(records["R"], 30e-6)})
    assert (result.verdict, codes(result)) == ("unknown", {"wave-through"})


def test_the_ordinary_records_vouch_for_reversed_cts_where_no_echo_does():
    records = {name: cut(one, 0, 1400) for name, one in waves(SHORT, HIDDEN).items()}
    records["R"] = changed(records["R"], np.negative)
    assert codes(faultloc.locate(typed_as(100), records)) == {"wave-through"}
    result = faultloc.locate(typed_as(100), both(records, ordinary(SHORT, HIDDEN)))
    assert result.method == "travelling-wave" and holds(result, 41)


@pytest.mark.parametrize(
    ("text", "fault", "end"),
    [
        (SHORT, TO_EARTH, "R"),
        (JOINTED, Fault("BG", "S-J", 20.7, 30, 90), "S"),
        (JOINTED, Fault("BG", "S-J", 36.6, 10, 90), "R"),
    ],
    ids=["earth", "joint", "near the joint"],
)
def test_the_earths_echo_or_a_joints_does_not_pass_for_the_faults(text, fault, end):
    result = faultloc.locate(line_of(text), {end: [waves(text, fault)[end], ordinary(text, fault)[end]]})
    places = searches(result)[: 1 if "wave-echo" in codes(result) else None]
    assert any(one.section == fault.place and holds(one, fault.km) for one in places)
