"""The directional earth-fault element on MicroPython, against simulated feeders."""

from dataclasses import replace

import pytest

from faultloc.protection.settings import EarthFault
from faultloc.simulator import Case, Fault, Feeder, Instruments, simulate
from firmware.elements.test_zones import with_voltages_lost
from firmware.protected import ISOLATED, tripped, tripped_by

CTS = {"S": Instruments(ratio_error_percent=(0, 0, 0, 0.5, -0.5, 0), noise_percent=0.02)}
FEEDER = Feeder(load_mw=2, other_feeders_a=40)
NETWORKS = [("isolated", 1), ("isolated", 500), ("coil", 1), ("coil", 1000)]


def case(fault, offset_hz=0, cycles=20):
    return Case(fault, instruments=CTS, feeder=FEEDER, frequency_offset_hz=offset_hz, cycles_after=cycles)


@pytest.mark.parametrize(("earthing", "ohm"), NETWORKS)
@pytest.mark.parametrize(("kind", "offset_hz"), [("AG", 0), ("BG", -5), ("CG", 5)])
def test_it_alarms_for_its_own_feeder_alone(relay, earthing, ohm, kind, offset_hz):
    line, element = replace(ISOLATED, earthing=earthing), EarthFault(pick_up_percent=15, delay_s=0.1)
    trip = tripped(relay, line, case(Fault(kind, "S-R", 4, ohm, 60), offset_hz), element)["earth_fault"]
    assert trip.alarm and trip.phases == kind and 5 < trip.trip_s < 10
    assert tripped(relay, line, case(Fault(kind, "S", 0, ohm, 60), offset_hz), element) == {}


@pytest.mark.parametrize("earthing", ["isolated", "coil"])
@pytest.mark.parametrize(("place", "expected"), [("S-R", ["earth_fault"]), ("S", [])])
def test_an_arc_that_restrikes_is_timed_as_one_fault(relay, earthing, place, expected):
    arc = Fault("AG", place, 3 * (place == "S-R"), 5, 90, duration_s=0.012, strikes=8, restrike_s=0.06)
    found = tripped(
        relay,
        replace(ISOLATED, earthing=earthing),
        case(arc, cycles=25),
        EarthFault(delay_s=0.3, action="trip"),
    )
    assert list(found) == expected and not any(one.alarm for one in found.values())


def after(*faults, cycles=40):
    return Case(events=faults, feeder=FEEDER, cycles_after=cycles, steps_per_cycle=128)


@pytest.mark.parametrize(("earthing", "ohm"), [("isolated", 300), ("coil", 1000), ("coil", 3000)])
@pytest.mark.parametrize(("duration_s", "restrike_s"), [(0.005, 0.06), (0.03, 0.1)])
def test_giving_its_charge_back_does_not_make_a_healthy_feeder_the_faulted_one(
    relay, earthing, ohm, duration_s, restrike_s
):
    arc = Fault("AG", "S", 0, ohm, 90, duration_s=duration_s, strikes=5, restrike_s=restrike_s)
    assert tripped(relay, replace(ISOLATED, earthing=earthing), after(arc), EarthFault()) == {}


@pytest.mark.parametrize("earthing", ["isolated", "coil"])
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [(("S-R", 5), None, []), (("S-R", 5), ("S", 0), []), (("S", 0), ("S-R", 5), ["BG"])],
)
def test_a_fault_that_went_out_neither_trips_nor_decides_the_next_one_s_side(
    relay, earthing, first, second, expected
):
    faults = [Fault("AG", *first, 10, 90, duration_s=0.06)]
    faults += [Fault("BG", *second, 10, time_s=0.2)] if second else []
    found = tripped(relay, replace(ISOLATED, earthing=earthing), after(*faults), EarthFault(delay_s=0.3))
    assert [trip.phases for trip in found.values()] == expected


def test_a_blown_fuse_is_no_earth_fault(relay):
    record = with_voltages_lost(simulate(ISOLATED, [case(None)])[0]["S"], [1], 0)
    assert tripped_by(relay, ISOLATED, record, EarthFault()) == {}
