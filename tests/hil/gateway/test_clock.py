"""When the gateway sets a relay's clock. The tests move its own time on."""

import time
from types import SimpleNamespace

import pytest

from faultloc_hil.gateway import clock
from faultloc_hil.link.transport import RequestRefused


class Relay:
    def __init__(self, monkeypatch):
        self.now_s, self.set_at_s, self.refusals = 0, [], 0
        self.health = {"mode": "live", "clock_set": True, "disturbances": 0, "time_ns": 0}
        monkeypatch.setattr(
            clock, "time", SimpleNamespace(monotonic=lambda: self.now_s, time_ns=time.time_ns)
        )
        self.keeper = clock.ClockKeeper(self)

    def set_clock(self, time_ns):
        if self.refusals:
            self.refusals -= 1
            raise RequestRefused("port", "busy")
        self.set_at_s.append(self.now_s)
        self.health |= {"clock_set": True, "time_ns": 0}

    def run(self, seconds, **health):
        """Polls once a second. Each poll is asked at 0, and answered 100 ms later."""
        self.health |= health
        for _ in range(seconds):
            self.now_s += 1
            self.keeper.keep(self.health, 0, 100_000_000)
        return self.set_at_s


@pytest.fixture
def relay(monkeypatch):
    return Relay(monkeypatch)


def test_a_clock_within_the_round_trip_or_briefly_off_is_left(relay):
    assert relay.run(10, time_ns=110_000_000) == []
    assert relay.run(2, time_ns=-(10**9)) == []
    assert relay.run(10, time_ns=0) == []


def test_a_wrong_clock_is_set_at_most_once_a_minute(relay):
    assert relay.run(10, time_ns=-30_000_000) == [4]
    assert relay.run(100, time_ns=10**9) == [4, 64]


def test_after_a_disturbance_only_an_unset_clock_is_set(relay):
    assert relay.run(100, time_ns=10**9, disturbances=1) == [71]
    assert relay.run(5, clock_set=False, disturbances=2) == [71, 101]


def test_a_refusal_is_tried_again(relay):
    relay.refusals = 2
    assert relay.run(5, clock_set=False) == [3]
