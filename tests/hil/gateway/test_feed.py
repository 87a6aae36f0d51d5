"""What a master is told, in cases that would take a live relay too long to bring about."""

from contextlib import closing

import pytest

from faultloc_hil.gateway import journal
from faultloc_hil.gateway.answers import Answer
from faultloc_hil.gateway.event_files import Mark
from faultloc_hil.gateway.feed import Feed
from faultloc_hil.gateway.journal import EventFile, Journal, Master, open_state
from faultloc_hil.gateway.points import Group
from faultloc_hil.gateway.present import Measured
from faultloc_hil.gateway.station import Station

MAIN, STANDBY = Master("DNP3", "main"), Master("DNP3", "standby")


@pytest.fixture
def station(tmp_path):
    with closing(open_state(tmp_path / "state")) as database:
        station = Station(1, Journal(database, 1))
        station.show_newest_fault()
        yield station


def store(station, number, km):
    answer = Answer({"event": number, "timed": True, "distance": km}, time_ms=1000 * number)
    station.journal.record([EventFile(number, Mark(1, b""), answer)], gone=set())
    station.show_newest_fault()


def told(feed):
    """Each event's number, distance and time, confirmed as it comes."""
    found = []
    while news := feed.take(Group.FAULT):
        assert list(news.values)[-1] == "event"
        event, distance = news.values["event"], news.values["distance"]
        found.append((event.number, distance.number, distance.time_ms))
        if news.serial:
            feed.confirm(news.serial)
    return found


def test_the_newest_event_follows_an_older_ones_revision(station):
    feed = Feed(station, MAIN)
    store(station, 1, 10.0)
    store(station, 2, 20.0)
    store(station, 1, 11.0)
    assert told(feed) == [(1, 10.0, 1000), (2, 20.0, 2000), (1, 11.0, 1000), (2, 20.0, 2000)]


def test_a_new_master_starts_where_its_protocol_has_got_to_and_then_keeps_its_own_place(station):
    main = Feed(station, MAIN)
    store(station, 1, 10.0)
    told(main)
    store(station, 2, 20.0)
    Feed(station, STANDBY)
    told(main)
    assert told(Feed(station, STANDBY)) == [(2, 20.0, 2000)]
    assert told(Feed(station, STANDBY)) == []


def test_the_journal_is_bounded_and_says_what_a_master_missed(station, monkeypatch, caplog):
    monkeypatch.setattr(journal, "KEPT_ANSWERS", 2)
    for number in range(1, 6):
        store(station, number, 10.0)
    assert [number for number, _, _ in told(Feed(station, MAIN))] == [4, 5]
    assert "missed 3 answer(s) of relay 1" in caplog.text


def test_a_slow_master_gets_only_the_latest_measurement(station):
    feed = Feed(station, MAIN)
    for amperes in (100.0, 200.0, 300.0):
        station.show(["ia"], {"ia": amperes})
    assert {name: one.number for name, one in feed.take(Group.MEASUREMENT).values.items()} == {"ia": 300}
    assert feed.take(Group.MEASUREMENT) is None


def test_a_measurement_moves_only_beyond_its_deadband():
    assert [Measured(amperes, 1).following(100) for amperes in (100.9, 98.9)] == [100, 98.9]
