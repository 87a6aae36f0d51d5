"""Distance zones on MicroPython, against simulated faults."""

from dataclasses import replace

import numpy as np
import pytest

from faultloc.protection.settings import Overcurrent, Zone
from faultloc.simulator import FAULT_TYPES, Case, Close, Fault, Instruments, LoadStep, Source, Trip, simulate
from firmware.protected import line_with, tripped, tripped_by

ZONE = Zone("distance.one", 80)
QUADRILATERAL = Zone("distance.wide", 80, 0, 40)
FORWARD = Overcurrent("overcurrent.forward", 700, direction="forward")
EARTH = Overcurrent("overcurrent.earth", 150, "residual", direction="forward")
REACH_KM = 40


def fault_at(share, kind="AG", ohm=0.01, angle_deg=20, **more):
    return Fault(kind, "S-R", max(share * REACH_KM, 0.01), ohm, angle_deg, **more)


@pytest.mark.parametrize("kind", FAULT_TYPES)
@pytest.mark.parametrize(("sir", "offset_hz", "share"), [(0.2, 0, 0), (1, -5, 0.6), (10, 5, 0.9)])
def test_a_fault_inside_trips_within_two_cycles_and_names_its_phases(relay, kind, sir, offset_hz, share):
    case = Case(fault_at(share, kind), frequency_offset_hz=offset_hz)
    trip = tripped(relay, line_with(sir), case, ZONE, compare=True)[ZONE.name]
    assert 0 < trip.trip_s < 2 and trip.phases == kind


@pytest.mark.parametrize("kind", ["AG", "BC", "CAG", "ABC"])
@pytest.mark.parametrize("angle_deg", [0, 90])
@pytest.mark.parametrize(
    ("sir", "offset_hz", "cvt"), [(0.2, 5, None), (15, -5, None), (5, 0, 0.5), (15, 0, 0.1)]
)
def test_a_fault_five_percent_beyond_trips_only_the_next_zone(relay, kind, angle_deg, sir, offset_hz, cvt):
    instruments = {"S": Instruments(cvt_burden=cvt)}
    case = Case(fault_at(1.05, kind, 0.01, angle_deg), (), {}, instruments, offset_hz, cycles_after=9)
    found = tripped(relay, line_with(sir), case, ZONE, Zone("distance.two", 120, 0.1))
    assert list(found) == ["distance.two"] and 5 < found["distance.two"].trip_s < 7.5


@pytest.mark.parametrize("kind", ["BG", "CA", "ABG", "ABC"])
@pytest.mark.parametrize("knee_ka", [None, 1.5])
def test_a_fault_on_the_bus_behind_trips_nothing_as_it_begins_or_ends(relay, kind, knee_ka):
    """A CT that saturates in a three-phase fault gives a negative sequence with no voltage to it."""
    instruments = {
        "S": Instruments(ct_knee_ka=knee_ka, ct_remanence=(0.6, -0.4, 0)) if knee_ka else Instruments()
    }
    case = Case(Fault(kind, "S", 0, 0.01, 0, duration_s=0.1), instruments=instruments, cycles_after=9)
    behind = Overcurrent("overcurrent.behind", 700, direction="reverse")
    assert list(tripped(relay, line_with(1, 0.2), case, ZONE, QUADRILATERAL, FORWARD, EARTH, behind)) == [
        behind.name
    ]


@pytest.mark.parametrize(("place", "expected"), [("S-R", ["distance.late"]), ("S", [])])
def test_with_no_voltage_at_all_the_direction_outlasts_the_memory(relay, place, expected):
    case = Case(
        Fault("ABC", place, 0.001 * (place == "S-R"), 1e-4),
        frequency_offset_hz=0.3,
        cycles_after=80,
        steps_per_cycle=128,
    )
    assert list(tripped(relay, line_with(), case, Zone("distance.late", 120, 1.4))) == expected


def with_voltages_lost(record, phases, from_s):
    lost = record.time_s >= record.trigger_s + from_s
    channels = [
        replace(one, values=one.values * ~lost) if k in phases else one
        for k, one in enumerate(record.channels)
    ]
    return replace(record, channels=tuple(channels))


@pytest.mark.parametrize("phases", [[0], [1, 2], [0, 1, 2]])
def test_a_blown_fuse_blocks_the_zones_even_when_a_fault_follows(relay, phases):
    line, plain = line_with(), Overcurrent("overcurrent.plain", 700)
    case = Case(events=(Fault("AG", "R", 0, 0.01, time_s=0.1),), cycles_after=10)
    record = with_voltages_lost(simulate(line, [case])[0]["S"], phases, 0)
    assert list(tripped_by(relay, line, record, ZONE, QUADRILATERAL, EARTH, plain)) == [plain.name]


def test_a_heavy_load_inside_a_long_zone_does_not_trip_it(relay):
    line = replace(line_with(0.2), rating_a=1000)
    case = Case(events=(LoadStep("R", 300, 0.9),), sources={"R": Source(radial_load_mw=20)})
    record = simulate(line, [case])[0]["S"]
    volts, amperes = (np.abs(record.channels[k].values[-64:]).max() for k in (0, 3))
    assert 1000 * volts / amperes < 70  # ohms, and so inside both shapes
    assert tripped_by(relay, line, record, Zone("distance.long", 500, 0, 200)) == {}


@pytest.mark.parametrize(("kind", "ohm"), [("AG", 25), ("CG", 25), ("AB", 30), ("BC", 30), ("CA", 30)])
@pytest.mark.parametrize("far_deg", [-15, 15])
def test_a_quadrilateral_takes_resistive_faults_and_load_does_not_make_it_overreach(
    relay, kind, ohm, far_deg
):
    line, sources = line_with(0.5, 5), {"R": Source(angle_deg=far_deg)}
    inside = tripped(
        relay, line, Case(fault_at(0.6, kind, ohm), sources=sources), ZONE, QUADRILATERAL, compare=True
    )
    assert list(inside) == [QUADRILATERAL.name] and inside[QUADRILATERAL.name].phases == kind
    assert tripped(relay, line, Case(fault_at(1.1, kind, ohm / 2), sources=sources), QUADRILATERAL) == {}


@pytest.mark.parametrize(
    ("fault", "expected"), [(None, []), (fault_at(0, "ABC"), [ZONE.name]), (fault_at(0.5), [ZONE.name])]
)
def test_closing_a_dead_line_trips_only_onto_a_fault(relay, fault, expected):
    sources = {name: Source(breaker_open=True) for name in "SR"}
    events = (Close("S", 0.02), *([replace(fault, angle_deg=None)] if fault else []))
    assert list(tripped(relay, line_with(), Case(events=events, sources=sources), ZONE)) == expected


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_closing_onto_a_fault_that_the_far_end_already_feeds_trips(relay, kind):
    case = Case(
        events=(Fault(kind, "S-R", 10, 0.01), Close("S", 0.1)),
        sources={"S": Source(breaker_open=True)},
        cycles_after=10,
    )
    assert 5 < tripped(relay, line_with(), case, ZONE)[ZONE.name].trip_s < 7


def test_closing_onto_a_load_with_two_fuses_blown_does_not(relay):
    line = replace(line_with(), rating_a=1000)
    sources = {"S": Source(breaker_open=True), "R": Source(angle_deg=-20)}
    record = simulate(line, [Case(events=(Close("S", 0.1),), sources=sources, cycles_after=12)])[0]["S"]
    assert tripped_by(relay, line, with_voltages_lost(record, [1, 2], 0), ZONE, QUADRILATERAL) == {}


@pytest.mark.parametrize("kind", ["AG", "BC", "BCG", "ABC"])
@pytest.mark.parametrize(("sir", "dead_s", "cvt"), [(0.2, 0.3, None), (1, 0.3025, 0.3), (3, 0.305, None)])
def test_neither_opening_nor_reclosing_brings_a_fault_on_the_far_bus_into_zone_1(
    relay, kind, sir, dead_s, cvt
):
    case = Case(
        Fault(kind, "R", 0, 0.01, 30),
        (Trip(0.06, reclose_s=dead_s),),
        instruments={"S": Instruments(cvt_burden=cvt)},
        cycles_after=22,
        steps_per_cycle=128,
    )
    assert tripped(relay, line_with(sir, sir), case, ZONE) == {}


@pytest.mark.parametrize("ohm", [4, 8, 12])
def test_heavy_export_does_not_bring_a_balanced_fault_on_the_far_bus_into_a_quadrilateral(relay, ohm):
    case = Case(Fault("ABC", "R", 0, ohm, 30), sources={"R": Source(angle_deg=-30)})
    assert tripped(relay, line_with(), case, QUADRILATERAL) == {}


def test_one_open_pole_is_no_fault(relay):
    case = Case(events=(Trip(0, "A"),), sources={"R": Source(angle_deg=-25)})
    assert tripped(relay, line_with(), case, ZONE, QUADRILATERAL) == {}


@pytest.mark.parametrize(("kind", "named"), [("BG", "CG"), ("AB", "CA")])
def test_phases_that_rotate_the_other_way_keep_their_names(relay, kind, named):
    line = line_with()
    record = simulate(line, [Case(fault_at(0.5, kind))])[0]["S"]
    values = [record.channels[k].values for k in (0, 2, 1, 3, 5, 4)]
    swapped = replace(
        record, channels=tuple(replace(one, values=v) for one, v in zip(record.channels, values, strict=True))
    )
    found = tripped_by(
        relay, line, swapped, ZONE, Overcurrent("overcurrent.unbalance", 100, "negative"), compare=True
    )
    assert found[ZONE.name].phases == named and found["overcurrent.unbalance"].trip_s > 0
