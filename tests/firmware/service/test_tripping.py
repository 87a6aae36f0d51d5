"""A live station with protection: its trip pin, its events, and its registers."""

import json
import math
from dataclasses import asdict

import comtrade
import pytest

from faultloc.errors import InputError
from faultloc.protection.settings import Overcurrent, Zone
from faultloc.records import read_record
from faultloc_cli.main import main
from faultloc_hil.commissioning.events import stored_events
from faultloc_hil.link.transport import RequestRefused
from firmware.scada import read
from firmware.yard import RATE_HZ

ELEMENTS = [
    Zone("distance.one", 80),
    Zone("distance.two", 120, 0.5),
    Overcurrent("overcurrent.load", 500, delay_s=1),
]
NAMES = [one.name for one in ELEMENTS]
BOOT = """
plain_settings, levels, writes = settings, [(0, False)], []
def settings(terminal):
    return dict(plain_settings(terminal), version=5, protection=PROTECTION)
def trip_pin(level):
    if level != levels[-1][1]:
        levels.append((now[0], level))
def watched(call):
    def watching(*arguments):
        for _ in call(*arguments):
            yield
            writes.append(now[0])
            during_write()
    return watching
def during_write():
    pass
def fault_begins(rows):
    began.append(strike(s, fault(95), 0, rows))
    for _ in range(16):
        now[0] += 4
        s.pump.run()
began = []
s = boot(trip_pin=trip_pin, live=LIVE); run(400)
s.store.adding = watched(s.store.adding)
"""


def protection(**changes):
    elements = [{key: value for key, value in asdict(one).items() if value is not None} for one in ELEMENTS]
    line = {"z1_ohm": [3, 30], "z0_ohm": [30, 100]}
    return line | {"step_counts": 1, "pulse_s": 0.2, "latch": False, "elements": elements} | changes


def boot(yard, live=True, **changes):
    yard.do(f"PROTECTION, LIVE = {protection(**changes)!r}, {live}" + BOOT)


def edges(yard):
    return [sample for sample, _ in yard.get("levels")[1:]]


def events(yard, **options):
    with yard.host() as client:
        return stored_events(client, **options)


def trips_s(event):
    return {one.element: one.trip_s for one in event.trips}


def test_the_pin_rises_with_the_trip_and_stays_for_its_pulse(yard):
    boot(yard)
    inception = yard.get("strike(s, fault(30), lasting=96)")
    yard.do("run(2000)")
    rise, fall = edges(yard)
    assert 0 < rise - inception < 40 and fall - rise == pytest.approx(0.2 * RATE_HZ, abs=8)
    (event,) = events(yard)
    assert event.result.distance_km == pytest.approx(30, abs=0.2)
    assert trips_s(event) == {
        NAMES[0]: pytest.approx((rise - inception) / RATE_HZ, abs=0.002),
        NAMES[1]: None,
        NAMES[2]: None,
    }


def test_the_pin_stays_high_while_the_fault_stands(yard):
    boot(yard)
    inception = yard.get("strike(s, fault(30), lasting=1000)")
    yard.do("run(2000)")
    assert 1000 < edges(yard)[1] - inception < 1064


def test_a_busy_main_loop_does_not_delay_a_trip(yard):
    boot(yard)
    inception = yard.get("strike(s, fault(30))")
    yard.do("run(600, [s])")
    assert 0 < edges(yard)[0] - inception < 40


def test_a_latch_outlasts_a_gap_and_a_host_until_it_is_reset(yard):
    boot(yard, latch=True)
    yard.do("strike(s, fault(30), lasting=1200); run(800)")
    with yard.host() as client:
        with pytest.raises(RequestRefused, match="still tripped"):
            client.reset_trip()
        yard.do("run(2000); now[0] += 3000; run(400)")
        with pytest.raises(InputError, match="trip output is high"):
            client.configure(client.stored_settings())
        assert len(edges(yard)) == 1 and client.health()["protection"]["output"]
        assert client.health()["overruns"] == 1
    main(["watch", "--port", yard.host_port, "--reset-trip", "--once"])
    assert len(edges(yard)) == 2


def test_a_converter_that_stops_resets_a_timer_and_ends_a_pulse(yard):
    boot(yard)
    yard.do("strike(s, fault(95), lasting=9000); run(800); s.pump.converter.dead = True; run(4000)")
    assert edges(yard) == []
    yard.do("s.pump.converter.dead = False; s.pump.converter.changes[:] = []; run(2000)")
    yard.do("strike(s, fault(30)); run(480); s.pump.converter.dead = True; run(2000)")
    assert len(edges(yard)) == 2


def test_a_cycle_lost_during_a_weak_fault_restarts_the_timer_but_is_no_blown_fuse(yard):
    yard.do("""
        unrated = settings
        def settings(terminal):
            return dict(unrated(terminal), line=dict(unrated(terminal)["line"], rating_a=20000))
    """)
    boot(yard, elements=protection()["elements"][1:2])
    inception = yard.get("strike(s, fault(95), lasting=4000)")
    yard.do("run(700); s.relay.skip(32); run(2000)")
    assert edges(yard)[0] - inception > 0.6 * RATE_HZ


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("asked", [True, False])
def test_an_injection_moves_the_pin_only_if_it_asks_to(yard, live, asked):
    boot(yard, live, latch=True)
    rows = {name: bytes(yard.get(f"list(bytes({name}))")) for name in ("cycle(0j)", "fault(30)")}
    with yard.host() as client:
        if asked:
            client.configure(
                client.stored_settings() | {"protection": protection(latch=True, drive_pin=True)}
            )
        client.start(0)
        for name in ["cycle(0j)"] * 5 + ["fault(30)"] * 3:
            client.feed(rows[name])
        assert client.trips()[0]["pick_up"] > 160 and len(edges(yard)) == asked
        client.finish()
    assert len(edges(yard)) == 2 * asked


def test_bad_stored_settings_leave_the_pin_low(yard):
    boot(yard, pulse_s=-1)
    yard.do("strike(s, fault(30)); run(1000)")
    assert edges(yard) == [] and "pulse_s" in yard.get("s.settings_error")


def test_no_write_starts_while_an_element_is_timing(yard, scada):
    boot(yard)
    inception = yard.get("strike(s, fault(95), lasting=2400)")
    yard.do("run(1000)")
    assert yard.get("[s.log.last, writes]") == [1, []]  # located and published, but not stored
    with yard.host() as client, pytest.raises(RequestRefused, match="busy"):
        client.set_clock(10**18)
    yard.do("run(3000)")
    assert min(yard.get("writes")) - inception > RATE_HZ
    found = events(yard)[0]
    assert trips_s(found) == {
        NAMES[1]: pytest.approx(0.52, abs=0.01),
        NAMES[2]: pytest.approx(1.005, abs=0.005),
    }

    yard.do("free = True")
    assert read(scada, 600, "5H") == (3, 0, 0, 0, 0)
    age = 100 * (yard.get("s.log.last") - 1)
    number, picked_up, tripped, *times = read(scada, 10000 + age, "I2H" + "2fH" * 3)
    assert (number, picked_up, tripped) == (1, 0b110, 0b110) and math.isnan(times[0])
    assert times[4:6] == [pytest.approx(1000 * trips_s(found)[NAMES[1]]), 7]


def test_a_write_that_has_begun_pauses_for_an_element(yard):
    boot(yard)
    yard.do("""
        def during_write():
            if len(writes) == 2:
                fault_begins(2400)
        strike(s, fault(30), lasting=96); run(5000)
    """)
    assert yard.get("writes[2] - began[0]") > RATE_HZ
    assert [round(event.result.distance_km) for event in events(yard)[:2]] == [30, 95]


def test_nor_does_one_start_if_an_element_picks_up_while_a_port_drains(yard):
    boot(yard)
    yard.do("""
        def drain():
            if len(writes) == 2 and not began:
                fault_begins(2400)
        s.store.drain = drain
        strike(s, fault(30), lasting=96); run(5000)
    """)
    assert yard.get("writes[2] - began[0]") > RATE_HZ


@pytest.mark.parametrize("paused_after", [3, 10])
def test_a_paused_write_is_finished_before_a_later_fault_s(yard, paused_after):
    boot(yard)
    yard.do(f"""
        def during_write():
            if len(writes) == {paused_after}:
                fault_begins(600)
        for amperes in range(0, 760, 2):
            s.pump.converter.healthy = cycle(amperes + 0j); run(32)
        run(6000)
    """)
    overload, fault = events(yard)[:2]
    assert list(trips_s(overload)) == [NAMES[2]] and round(fault.result.distance_km) == 95
    assert yard.get("s.errors") == 0


def test_every_trip_is_stored_although_a_slow_element_holds_the_writes_back(yard):
    slow = protection()["elements"][2] | {"delay_s": 60}
    boot(yard, elements=[*protection()["elements"][:2], slow])
    yard.do("""
        s.pump.converter.healthy = cycle(800 + 0j); run(1600)
        for _ in range(12):
            strike(s, fault(30), lasting=96); run(1600)
        s.pump.converter.healthy = cycle(0j); run(4000)
    """)
    assert len(edges(yard)) == 2 * 12
    assert [trips_s(event)[NAMES[0]] is not None for event in events(yard)] == [True] * 12


def test_an_overload_that_no_capture_saw_is_an_event_too(yard, tmp_path, capsys):
    boot(yard)
    yard.do("""
        for amperes in range(0, 760, 2):
            s.pump.converter.healthy = cycle(amperes + 0j); run(32)
        run(2000)
    """)
    (event,) = events(yard, waveforms=True)
    assert (event.result.verdict, event.result.findings[0].code, event.record) == (
        "unknown",
        "trip-not-located",
        None,
    )
    assert trips_s(event) == {NAMES[2]: pytest.approx(1, abs=0.001)}
    assert event.result.ends["S"].current_a == pytest.approx(758 / 2**0.5, rel=0.01)

    assert main(["events", "--port", yard.host_port, "--out", str(tmp_path)]) == 0
    assert "overcurrent.load  ABC     0.0           1000.0" in capsys.readouterr().out
    main(["watch", "--port", yard.host_port, "--once"])
    assert "Trip output HIGH; tripped: overcurrent.load" in capsys.readouterr().out
    (path,) = tmp_path.glob("*_trips.cfg")
    record = read_record(path)
    assert record.time_s[record.status[1].values.argmax()] - record.trigger_s == pytest.approx(1, abs=1e-3)


def test_the_saved_files_and_the_page_show_the_trips(yard, tmp_path):
    boot(yard)
    yard.do("strike(s, fault(30), lasting=1000); run(3000); s = reboot(); run(400)")
    assert (
        main(
            ["events", "--port", yard.host_port, "--out", str(tmp_path), "--report", str(tmp_path / "p.html")]
        )
        == 0
    )
    waveform, changes = (comtrade.load(str(path)) for path in sorted(tmp_path.glob("00001*.cfg")))
    expected = trips_s(events(yard)[0])
    for saved, name in ((waveform, NAMES[0]), (changes, NAMES[0]), (changes, NAMES[1])):
        states = list(saved.status[saved.status_channel_ids.index(f"{name} trip")])
        assert saved.time[states.index(1)] - saved.trigger_time == pytest.approx(expected[name], abs=2e-4)
    assert json.loads(next(tmp_path.glob("00001*.json")).read_text())["trips"] == [
        asdict(one) for one in events(yard)[0].trips
    ]
    assert f"<td>{1000 * expected[NAMES[1]]:.1f}</td>" in (tmp_path / "p.html").read_text()


def test_late_phasors_from_the_peer_leave_the_trips_in_the_event(yard):
    boot(yard)
    yard.do("""
        stations.clear(); cable = Cable(); s = boot(peer=cable); r = boot("R", peer=Cable(cable)); run(2000)
        strike(s, fault(30)); strike(r, fault(70)); run(1600, [r]); run(2000)
    """)
    (event,) = events(yard)
    assert len(event.result.terminals) == 2 and trips_s(event)[NAMES[0]] > 0


def test_a_relay_without_protection_loads_none_of_it(yard):
    yard.do("import sys; s = boot(); strike(s, fault(30)); run(2000)")
    assert yard.get("s.log.last") == 1
    assert not [
        name
        for name in yard.get("list(sys.modules)")
        if "elements" in name or "protect" in name or "trip" in name
    ]
