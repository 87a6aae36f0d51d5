"""No event is lost when a master, the gateway or a relay goes away."""

import shutil

import pytest

from hil.gateway.masters import wait_for
from hil.gateway.substation import paused, play_fault, port_of, start_gateway, start_relays, stored_numbers
from on_micropython import needs_micropython

pytestmark = needs_micropython


def numbers(*masters):
    """Of the events that came, each at its first coming."""
    return list(dict.fromkeys(fault.number for master in masters for fault in master.faults()))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "relay"


def test_the_gateway_and_the_masters_are_killed_in_turn(tmp_path, folder):
    with start_relays(folder) as live, start_gateway(tmp_path, [port_of(live)]) as gateway:
        first = gateway.masters()
        play_fault(live, folder)
        for master in first:
            master.wait_for_fault(1)
            master.poll()
        play_fault(live, folder)
        gateway.kill()
        play_fault(live, folder)
        play_fault(live, folder)
        gateway.start()
        play_fault(live, folder)
        for master in first:
            master.wait_for_fault(4)
            master.kill()
        play_fault(live, folder)
        gateway.kill()
        gateway.start()
        play_fault(live, folder)
        second = gateway.masters()
        last = play_fault(live, folder)

        assert stored_numbers(folder) == list(range(1, 9))
        for before, after in zip(first, second, strict=True):
            after.wait_for_fault(last)
            assert numbers(before, after) == stored_numbers(folder)
            assert 1 not in numbers(after)  # it was confirmed, and that outlasted the kill


def test_an_event_that_was_sent_but_not_confirmed_is_sent_again(tmp_path, folder):
    """The third master is served meanwhile. It has its own link address, so it confirms only for itself."""
    with start_relays(folder) as live, start_gateway(tmp_path, [port_of(live)]) as gateway:
        stalled, other = gateway.masters(), gateway.master("dnp3", 2)
        with paused(stalled[0].process), paused(stalled[1].process):
            live.play()
            other.wait_for_fault(1)
            other.poll()
            gateway.kill()
            for master in (*stalled, other):
                master.kill()
        assert not numbers(*stalled)

        gateway.start()
        for master in gateway.masters():
            assert master.wait_for_fault(1).points[202] == pytest.approx(108.7, abs=5)


def test_what_a_master_confirmed_is_not_sent_again_but_the_other_protocol_gets_it(tmp_path, folder):
    with start_relays(folder) as live, start_gateway(tmp_path, [port_of(live)]) as gateway:
        for protocol in ("iec104", "dnp3"):
            master = gateway.master(protocol)
            master.wait_for_fault(play_fault(live, folder))
            assert numbers(master) == stored_numbers(folder)
            master.poll()  # by its end, the master has confirmed all that came before
            master.stop()
        assert gateway.terminate() == 0

        gateway.start()
        masters = gateway.masters()
        play_fault(live, folder)
        for master in masters:
            master.wait_for_fault(3)
        assert [numbers(master) for master in masters] == [[2, 3], [3]]


def test_events_wait_while_a_master_has_stopped_data_transfer(tmp_path, folder):
    with start_relays(folder) as live, start_gateway(tmp_path, [port_of(live)]) as gateway:
        master, witness = gateway.masters()
        assert master.request("stop data")
        wait_for(lambda: not master.is_connected, "STOPDT")
        witness.wait_for_fault(play_fault(live, folder))
        assert not master.faults()
        assert master.request("start data")
        master.wait_for_fault(1)


def test_a_master_that_was_away_gets_more_events_than_a_relay_holds(tmp_path, folder):
    """Copies of one event stand for most of a long run of faults."""
    with start_relays(folder) as live:
        play_fault(live, folder)
    for number in range(2, 33):
        shutil.copy(folder / "event1", folder / f"event{number}")
    with start_relays(folder) as live, start_gateway(tmp_path, [port_of(live)]) as gateway:
        gateway.master("iec104").wait_for_fault(32)
        for _ in range(2):
            play_fault(live, folder)
        wait_for(lambda: stored_numbers(folder) == list(range(3, 35)), "the oldest two to give way")
        master = gateway.master("dnp3")
        master.wait_for_fault(34)
        assert [fault.number for fault in master.faults()] == list(range(1, 35))


def test_events_that_gave_way_while_the_gateway_was_down_are_counted(tmp_path, folder):
    with start_relays(folder) as live, start_gateway(tmp_path, [port_of(live)]) as gateway:
        gateway.master("dnp3").wait_for_fault(play_fault(live, folder))
        gateway.kill()
        (folder / "event1").rename(folder / "event5")
        gateway.start()
        wait_for(lambda: "no longer holds 3 event(s) that were never read" in gateway.remarks())


def test_a_silent_relay_turns_invalid_and_comes_back(tmp_path, folder):
    with start_relays(folder) as live, start_relays(tmp_path / "other") as other:
        play_fault(live, folder)
        with start_gateway(tmp_path, [port_of(live), port_of(other)]) as gateway:
            masters = gateway.masters()
            for master in masters:
                master.wait_for_fault(1)
            with paused(live.relays[0].emulator.process):
                other.play()
                for master in masters:
                    master.wait_for_fault(1, relay=2)
                    wait_for(lambda m=master: not m.events(202)[-1].is_valid, "an invalid distance")
                    assert {at: value for at, value in master.poll().items() if value is not None} == {50: 0}
            for master in masters:
                wait_for(lambda m=master: m.poll()[100], "live values")
                assert master.poll()[202] == master.faults()[0].points[202]
            assert "relay 1 is invalid until it can be read" in gateway.remarks()


def test_a_replaced_relay_starts_its_numbers_afresh(tmp_path, folder):
    """The link stands for a device's name. It leads nowhere at first."""
    device = tmp_path / "ttyRELAY"
    with start_gateway(tmp_path, [device]) as gateway:
        masters = gateway.masters()
        assert masters[0].poll()[50] == 0
        for faults in (2, 1):
            with start_relays(folder) as live:
                for _ in range(faults):
                    play_fault(live, folder)
                device.symlink_to(port_of(live))
                for master in masters:
                    wait_for(lambda m=master, last=faults: m.poll()[200] == last, "the newest event")
                device.unlink()
            shutil.rmtree(folder)
            wait_for(lambda: masters[0].poll()[50] == 0, "the relay to be missed")
        for master in masters:
            distinct = dict.fromkeys((fault.number, fault.time_ms) for fault in master.faults())
            assert [number for number, _ in distinct] == [1, 2, 1]


def test_damaged_files_are_passed_over_once(tmp_path, folder):
    with start_relays(folder) as live:
        for _ in range(2):
            play_fault(live, folder)
        (folder / "event1").write_bytes((folder / "event1").read_bytes()[:2000])
        with open(folder / "event2", "ab") as torn:
            torn.write(b"\x40\x00\x00\x00half a revision")
        with start_gateway(tmp_path, [port_of(live)], protocols=["iec104"]) as gateway:
            master = gateway.master("iec104")
            master.wait_for_fault(play_fault(live, folder))
            assert [fault.number for fault in master.faults()] == [2, 3]
            assert gateway.remarks().count("event 1 is damaged") == 1
