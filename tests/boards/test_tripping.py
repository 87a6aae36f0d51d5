"""The trip pin of a whole emulated Pico, timed from outside."""

import json
from dataclasses import replace

import pytest

from faultloc.protection.settings import Overcurrent, Protection, Zone
from faultloc.simulator import Case, Fault, Instruments, simulate
from faultloc_hil.bench.figures import LINE, PROTECTION
from faultloc_hil.boards.setup import Setup, relay_settings
from faultloc_hil.commissioning.events import stored_events
from faultloc_hil.deploy.room import prove_room
from faultloc_hil.rp2040 import run_on_rp2040
from faultloc_hil.targets.rp2040.measure import measure_board
from firmware.protected import EVERYTHING, ISOLATED, feeding, hostile_counts, table_after
from ufault.elements import layout

pytest.importorskip("rp2040py", reason="rp2040py is not installed: pip install '.[rp2040]'")
from rp2040py.gpio_pin import GPIOPinState  # noqa: E402

from faultloc_hil.targets.rp2040.board import Board  # noqa: E402

SETUP = Setup(400, 20, protection=PROTECTION)


def booted(image, *faults, name="pico-ad7606", setup=SETUP):
    inputs = {"*": Instruments(rate_hz=15360, anti_alias_hz=500)}
    record = simulate(LINE, [Case(None, faults, instruments=inputs, cycles_before=2, cycles_after=50)])[0][
        "S"
    ]
    board = Board(name, LINE, "S", record, setup, image)
    board.boot()
    return board


@pytest.mark.parametrize("name", ["pico-ad7606", "pico-mcp3208"])
def test_the_pin_rises_when_the_stored_event_says_and_no_write_comes_first(image, name):
    zones = Protection((Zone("distance.one", 80), Zone("distance.two", 120, 0.6)), pulse_s=0.15)
    board = booted(
        image,
        Fault("BG", "S-R", 150, 0.1, duration_s=0.65),
        name=name,
        setup=replace(SETUP, protection=zones),
    )
    inception_s = board.play()
    board.run(1.8)
    rise_s, fall_s = board.trip_s
    assert board.answers_s[0] < rise_s < min(when for when in board.flash.writes_s if when > inception_s)
    assert fall_s - rise_s == pytest.approx(0.15, abs=0.005)
    event = stored_events(board.connect())[0]
    (trip,) = event.trips
    assert (trip.element, trip.phases) == ("distance.two", "BG")
    assert 0.6 < trip.trip_s < 0.63 and rise_s - inception_s == pytest.approx(trip.trip_s + 0.001, abs=0.0015)


def test_locating_and_modbus_do_not_delay_a_second_trip(image):
    """The second fault comes while the first is being located."""
    figures = measure_board(LINE, image, setup=Setup(protection=PROTECTION))
    assert len(figures.trip_ms) == 2 and all(0 < ms < 1.5 * 1000 / 60 for ms in figures.trip_ms)
    assert figures.samples_lost == 0 and figures.polls_answered == figures.polls


def test_a_reset_lets_a_latched_pin_fall_and_leaves_it_low(image):
    latched = replace(SETUP, protection=replace(PROTECTION, latch=True))
    board = booted(image, Fault("AG", "S-R", 20, 0.1, duration_s=0.06), setup=latched)
    assert board.trip_s == []
    board.play()
    board.run(0.5)
    assert len(board.trip_s) == 1 and board.pico.mcu.gpio[13].value == GPIOPinState.HIGH
    board.pico.reset()
    for _ in range(40):
        assert board.pico.mcu.gpio[13].value != GPIOPinState.HIGH
        board.run(0.1)
    assert len(board.trip_s) <= 2 and board.connect().health()["mode"] == "live"


@pytest.mark.parametrize(
    ("name", "part"),
    [("pico-ad7606", "powered"), ("pico-ad7606", "dout_connected"), ("pico-mcp3208", "powered")],
)
def test_a_converter_that_fails_under_load_trips_nothing(image, name, part):
    sensitive = Protection((Zone("distance.far", 300), Overcurrent("overcurrent.earth", 80, "residual")))
    board = booted(image, name=name, setup=replace(SETUP, protection=sensitive))
    setattr(board.converter, part, False)
    board.run(0.3)
    assert board.trip_s == [] and board.connect().health()["converter_faults"] > 0


def test_a_first_pico_has_room_for_protection_and_then_takes_no_peer(image):
    board = booted(image)
    client = board.connect()
    assert prove_room(client, LINE, "S", SETUP, relay_settings(LINE, "S", "pico-ad7606", SETUP)) == []
    assert board.trip_s == [] and client.health()["mode"] == "live" and client.health()["peer"] is None


def test_32_bits_give_the_same_as_unbounded_integers_whatever_the_samples(image):
    counts = hostile_counts()
    found = json.loads(run_on_rp2040(feeding("counts"), image, {"counts": counts.astype("<i2").tobytes()}))
    state = slice(found[layout.ELEMENTS_END])  # the tables beyond it are rounded from 32-bit floats
    assert found[state] == table_after(ISOLATED, EVERYTHING, counts)[state]
