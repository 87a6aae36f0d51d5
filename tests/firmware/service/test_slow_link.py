"""Two live stations on a slow, late and lossy radio, in simulated time."""

import pytest

from faultloc_hil.commissioning.events import stored_events
from firmware.yard import RATE_HZ

RADIO = """
import random
random.seed(SEED)

plain_settings = settings
def settings(terminal):
    return dict(plain_settings(terminal), version=5, link_baud=BAUD)
near, far = radios(BAUD, DELAYS, LOSS)
s = boot(peer=near); run(3004); r = boot("R", peer=far)
answers = []
s.log.on_answer.append(lambda n, _, report: answers.append((n, len(report["terminals"]), now[0])))
def both(km, after=400):
    strike(s, fault(km), after); return strike(r, fault(100 - km), after)
def wait(seconds):
    run(int(seconds * RATE_HZ))
"""


def link(yard, baud=1200, delays_s=(0.4, 0.4), loss=0.001, seed=1, settle_s=25):
    yard.do(f"BAUD, DELAYS, LOSS, SEED = {baud, delays_s, loss, seed}" + RADIO + f"wait({settle_s})")


def located(yard):
    """Each of S's stored answers: from how many ends, and where."""
    with yard.host() as client:
        return [(len(one.result.terminals), round(one.result.distance_km)) for one in stored_events(client)]


@pytest.mark.parametrize(
    ("baud", "delays_s", "within_s"),
    [(1200, (0.4, 0.4), 20), (1200, (2, 2), 45), (1200, (0, 2), 30), (9600, (0, 0), 5), (115200, (2, 2), 25)],
)
def test_one_end_answers_at_once_and_both_ends_later(yard, baud, delays_s, within_s):
    link(yard, baud, delays_s)
    inception = yard.get("both(30)")
    yard.do(f"wait({within_s})")
    (_, first, alone), (_, second, _) = yard.get("answers")
    assert (first, second) == (1, 2) and alone - inception < 0.15 * RATE_HZ
    assert located(yard) == [(2, 30)] and len(yard.get("r.store.summary(1)[1]['terminals']")) == 2
    assert yard.get("s.peer.status()['delay_ms']") == pytest.approx(500 * sum(delays_s), abs=25)
    assert yard.get("[s.errors, r.errors]") == [0, 0]


def test_a_fault_before_the_first_round_trip_pairs_too(yard):
    link(yard, settle_s=0.2)
    yard.do("both(30); wait(30)")
    assert located(yard) == [(2, 30)]


@pytest.mark.parametrize("delays_s", [(0.4, 0.4), (0, 0.6), (0.6, 0), (2, 2)])
def test_a_fault_and_its_reclose_each_find_their_own_partner(yard, delays_s):
    """The dead time is 0.3 s. Halving the round trip would put the offset out by just that."""
    link(yard, delays_s=delays_s)
    yard.do("both(20); both(70, 880); wait(60)")
    assert located(yard) == [(2, 20), (2, 70)]


@pytest.mark.parametrize("seen_at_r", [400, 880])
@pytest.mark.parametrize("baud", [1200, 115200])
def test_if_the_peer_saw_only_one_of_them_neither_is_paired(yard, seen_at_r, baud):
    link(yard, baud, (0, 0.6))
    yard.do(f"strike(s, fault(20)); strike(s, fault(70), 880); strike(r, fault(50), {seen_at_r}); wait(40)")
    assert located(yard) == [(1, 20), (1, 70)] and len(yard.get("r.store.summary(1)[1]['terminals']")) == 1


def test_nor_if_each_end_saw_only_a_different_one(yard):
    """S had load before its fault. R closed onto the fault from an open breaker."""
    link(yard, delays_s=(0, 0.6))
    yard.do("""
        s.pump.converter.healthy = cycle(800 + 0j); wait(20); answers.clear()
        strike(s, fault(20)); strike(r, fault(80), 880); wait(30)
    """)
    assert [ends for _, ends, _ in yard.get("answers")] == [1]


@pytest.mark.parametrize("end", "sr")
def test_nor_if_setting_a_clock_between_them_made_an_end_forget_the_first(yard, end):
    link(yard, loss=0)
    yard.do(f"both(20); run(1000); {end}._set_clock({end}.now_ns()); strike({end}, fault(70), 200); wait(60)")
    for station in "sr":
        reports = yard.get(f"[{station}.store.summary(n)[1] for n in {station}.store.numbers()]")
        assert {len(report["terminals"]) for report in reports} == {1}


def test_faults_further_apart_than_the_doubt_are_not_paired(yard):
    link(yard)
    yard.do("strike(s, fault(20)); strike(r, fault(80), 400 + 2 * RATE_HZ); wait(30)")
    assert located(yard) == [(1, 20)]


def test_only_what_was_lost_is_sent_again_and_nobody_talks_over_the_other(yard):
    link(yard, loss=0)
    yard.do("""
        from ufault.link.frames import Decoder
        write, pieces, collided = far.write, [], near.collided + far.collided
        def lose_the_second_piece(data):
            found = [frame for frame in Decoder().feed(data) if frame.kind == 0x43]
            if found and not pieces:
                data = data[:80] + data[81:]
            pieces.extend(frame.offset & 255 for frame in found)
            write(data)
        far.write = lose_the_second_piece
        both(30); wait(25)
    """)
    assert located(yard) == [(2, 30)] and yard.get("pieces") == [0, 1, 2, 3, 1]
    assert yard.get("near.collided + far.collided - collided") == 0
    assert 0 < yard.get("s.peer.status()['loss_percent']") < 10


@pytest.mark.parametrize("seed", [2, 3])
def test_a_run_of_faults_crosses_a_link_that_loses_three_times_as_much(yard, seed):
    link(yard, loss=0.003, seed=seed)
    for km in (15, 35, 55):
        yard.do(f"both({km}); wait(40)")
    assert located(yard) == [(2, 15), (2, 35), (2, 55)]


def test_an_outage_loses_nothing_and_shows(yard):
    link(yard)
    yard.do("near.loss = far.loss = 1; both(30); wait(25)")
    assert located(yard) == [(1, 30)] and not yard.get("s.peer.alive")
    yard.do("near.loss = far.loss = 0; wait(30)")
    assert located(yard) == [(2, 30)]


@pytest.mark.parametrize(
    "upset",
    [
        "r._set_clock(r.now_ns() + 300_000_000)",
        "s._set_clock(10**18)",
        "stations.remove(r); r = boot('R', peer=far)",
    ],
)
def test_a_clock_that_jumps_is_followed(yard, upset):
    link(yard, delays_s=(0.1, 0.1))
    yard.do(f"{upset}; wait(0.5); both(20); both(70, 880); wait(45)")
    assert located(yard) == [(2, 20), (2, 70)]


def test_a_busy_relay_s_late_reading_leaves_the_offset_sharp(yard):
    yard.do("""
        from ufault.link.far_clock import FarClock
        clock = FarClock()
        clock.narrow(-2_000_000, 2_000_000)
        clock.narrow(-150_000_000, -4_000_000)
    """)
    assert yard.get("clock.bounds_ns") == pytest.approx([-4e6, 2e6], abs=1e5)
