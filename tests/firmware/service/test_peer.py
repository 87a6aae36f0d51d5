"""Two live stations on one cable."""

import os
import time
from contextlib import ExitStack

import pytest

from faultloc_hil.commissioning.events import stored_events
from faultloc_hil.injection.playing import inject
from faultloc_hil.targets import unix_port
from faultloc_hil.targets.connecting import connect_emulator
from hil.targets.two_ends import fault_at
from on_micropython import needs_micropython

PAIR = """
cable = Cable(); s = boot(peer=cable); run(late); r = boot("R", peer=Cable(cable)); run(2000)
answers = []
s.log.on_answer.append(lambda n, _, report: answers.append((n, len(report["terminals"]), now[0])))
def both(km, after=400):
    strike(s, fault(km), after); return strike(r, fault(100 - km), after)
"""


def pair(yard, late=0):
    """R is switched on `late` samples after S, so their clocks differ by that."""
    yard.do(f"late = {late}" + PAIR)


def results(yard):
    with yard.host() as client:
        return [event.result for event in stored_events(client)]


def ends(yard):
    return [(number, count) for number, count, _ in yard.get("answers")]


@pytest.mark.parametrize("clocks", ["unset", "unset but close", "set", "adrift"])
def test_back_to_back_faults_pair_up_and_are_located_once(yard, clocks):
    pair(yard, 4 if "close" in clocks else 5004)
    if "unset" not in clocks:
        # The drift equals the time between the faults, which would pair them wrongly by their stamps.
        yard.do(f"s._set_clock(10**18); r._set_clock(10**18 + {(clocks == 'adrift') * 3 * 10**8})")
    yard.do("both(20); both(70, 880); both(45, 1360); run(2000)")
    assert ends(yard) == [(1, 2), (2, 2), (3, 2)]
    assert [result.distance_km for result in results(yard)] == pytest.approx([20, 70, 45], abs=0.1)
    assert yard.get("[r.log.last, r.errors, s.errors]") == [3, 0, 0]


def test_a_silent_peer_gives_one_end_at_once_with_a_warning(yard):
    pair(yard)
    yard.do("stations.remove(r); first = both(20); run(8000); second = both(30); run(1000)")
    for result, km in zip(results(yard), (20, 30), strict=True):
        assert result.distance_km == pytest.approx(km, abs=0.1)
        assert any("no phasors came from the peer" in text for text in result.warnings)
    waited, at_once = (
        answer[2] - start
        for answer, start in zip(yard.get("answers"), yard.get("[first, second]"), strict=True)
    )
    assert waited - at_once == pytest.approx(0.1 * 1600, abs=8)
    yard.do("run(61 * 1600)")
    assert yard.get("[s.peer.alive, s.peer.status()['undelivered']]") == [False, 2]


@pytest.mark.parametrize(
    "delay",
    [
        "run(1600, [r])",
        "cable.far.alter = lambda data: b''; run(8000); cable.far.alter = None",
    ],
)
def test_late_phasors_improve_the_stored_answers(yard, delay):
    pair(yard, 3000)
    yard.do(f"both(20); both(70, 880); {delay}; run(2000)")
    assert ends(yard) == [(1, 1), (2, 1), (1, 2), (2, 2)]
    found = results(yard)
    assert [result.distance_km for result in found] == pytest.approx([20, 70], abs=0.1)
    assert not any("peer" in text for result in found for text in result.warnings)


def test_phasors_cross_a_noisy_cable(yard):
    pair(yard, 3000)
    yard.do("""
        import random
        random.seed(1)
        cable.alter = cable.far.alter = lambda data: data[:9] + data[10:] if random.random() < 0.5 else data
        for km in (15, 35, 55, 75): both(km); run(8000)
    """)
    assert [(len(r.terminals), round(r.distance_km)) for r in results(yard)] == [
        (2, k) for k in (15, 35, 55, 75)
    ]
    assert yard.get("s.peer.damaged") > 0


def test_different_disturbances_are_not_paired(yard):
    pair(yard, 3000)
    yard.do("strike(r, fault(10)); strike(s, fault(30), 720); run(3000)")
    assert ends(yard) == [(1, 1)]


def test_a_peer_that_restarts_pairs_again(yard):
    pair(yard, 3000)
    yard.do("both(20); run(1000); stations.remove(r); r = boot('R', peer=cable.far); both(60); run(1000)")
    assert ends(yard) == [(1, 2), (2, 2)]


def test_a_cable_that_echoes_is_no_peer(yard):
    yard.do("cable = Cable(); cable.far = cable; s = boot(peer=cable); strike(s, fault(30)); run(4000)")
    assert [len(result.terminals) for result in results(yard)] == [1]
    assert yard.get("s.peer.refused") > 0 and not yard.get("s.peer.alive")


def test_an_injection_does_not_reach_the_peer(yard):
    pair(yard)
    yard.do("sent = []; cable.alter = lambda data: sent.append(1) or data")
    with yard.host() as client:
        assert inject([client], fault_at(30)[:1])
        yard.do("run(6400)")
        assert yard.get("[sent, r.peer.alive]") == [[], False]


def test_a_fault_that_only_the_peer_shows_is_stored_when_its_phasors_come(yard):
    """S has no source behind it, and sees only a slight dip in its voltage."""
    pair(yard, 3000)
    yard.do("""
        far_ohm = SOURCE_OHM + 70 * Z1_OHM_PER_KM + 2500
        amperes = 230e3 * (2 / 3) ** 0.5 / far_ohm
        strike(s, cycle(0j, 2500 * amperes)); strike(r, cycle(amperes)); run(1600, [r])
    """)
    assert results(yard) == []
    yard.do("run(1000)")
    with yard.host() as client:
        (event,) = stored_events(client, waveforms=True)
    assert event.record is None and event.result.distance_km == pytest.approx(30, abs=0.2)


@needs_micropython
def test_two_fed_relays_pair_over_a_serial_line():
    import tty

    near, far = os.openpty()
    tty.setraw(far)
    with ExitStack() as stack:
        clients = []
        for end in (near, far):
            stack.callback(os.close, end)
            os.set_blocking(end, False)
            code = unix_port.SERVE.replace("folder)", f"folder, peer=StreamPort(open({end}, 'r+b')))")
            emulator = stack.enter_context(unix_port.start(code, descriptors=[end]))
            clients.append(stack.enter_context(connect_emulator(emulator)))
        for client, played in zip(clients, fault_at(30), strict=True):
            inject([client], [played])
        deadline = time.monotonic() + 20
        for client in clients:
            while (result := stored_events(client)[0].result).method != "synchronised":
                assert time.monotonic() < deadline
            assert result.distance_km == pytest.approx(30, abs=0.1)


def test_two_new_relays_exchange_their_tracks(yard):
    pair(yard, 3000)
    yard.do("sent = []; cable.alter = lambda data: sent.append(len(data)) or data; both(20); run(2000)")
    assert ends(yard) == [(1, 2)]
    assert 300 < yard.get("max(sent)") < 800  # version 1 alone is about 170 bytes on the wire
