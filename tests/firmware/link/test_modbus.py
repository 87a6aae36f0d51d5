"""Modbus RTU through a serial port, with pymodbus as the client and as the judge of raw frames."""

import cmath
import math

import pytest
from pymodbus.framer import FramerRTU

from faultloc_hil.injection.playing import inject
from firmware.scada import read
from hil.targets.two_ends import fault_at, settings


def test_live_phasors_are_primary_and_measured_from_va(yard, scada):
    yard.do("s = boot(); s.pump.converter.healthy = cycle(400 - 100j); run(100); free = True")
    volts = 230e3 * math.sqrt(2 / 3) - (1 + 20j) * (400 - 100j)
    truth = [
        p / math.sqrt(2) * cmath.rect(1, -k * math.tau / 3) for p in (volts, 400 - 100j) for k in range(3)
    ]
    values = read(scada, 100, "18f")
    for k, phasor in enumerate(truth):
        assert values[2 * k] == pytest.approx(abs(phasor), rel=1e-3)
        assert values[2 * k + 1] == pytest.approx(math.degrees(cmath.phase(phasor / volts)), abs=0.05)
    assert all(map(math.isnan, values[12:]))
    assert read(scada, 0, "4H7I") == (1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0)
    assert (
        scada.read_holding_registers(100, count=36).registers
        == scada.read_input_registers(100, count=36).registers
    )


def test_the_last_faults_are_newest_first_and_outlast_a_restart(yard, scada):
    yard.do("""
        s = boot(); s._set_clock(1800000000 * 10**9)
        for k in range(9): s.pump.converter.changes = []; strike(s, fault(10 + 10 * k)); run(1600)
        strike(s, fault_behind()); run(1600)
        s = reboot(); free = True
    """)
    behind, newest, oldest = (read(scada, 200 + 32 * k, "I4f5HIH28s") for k in (0, 1, 7))
    assert behind[0] == 10 and behind[5] == 2 and all(map(math.isnan, behind[1:5]))
    assert newest[:2] == (9, pytest.approx(90, abs=0.1)) and newest[2] < 90 < newest[3]
    assert newest[5:9] == (1, 7, 10, 1)
    assert newest[10:] == (1800000008, pytest.approx(250, abs=1), b"S-R".ljust(28, b"\0"))
    assert oldest[:2] == (3, pytest.approx(30, abs=0.1))
    assert read(scada, 4, "I") == (10,)


def test_health_shows_overruns_a_dead_converter_and_no_settings(yard, scada):
    yard.do("s = boot(stored=False); free = True")
    assert read(scada, 1, "2H") == (5, 3)
    yard.do("stations.clear(); s = boot(); run(100); now[0] += 600; run(100)")
    assert read(scada, 1, "3H3I") == (1, 2, 0, 0, 1, 604)
    yard.do("s.pump.converter.dead = True; run(2000)")
    assert read(scada, 2, "H") == (3,) and math.isnan(read(scada, 100, "f")[0])


def test_scada_sees_a_test_and_none_of_its_events(yard, scada):
    yard.do("s = boot(); free = True")
    with yard.host() as client:
        assert inject([client], fault_at(30)[:1])
        assert read(scada, 1, "3HI") == (3, 2, 0, 0)
        number, km = read(scada, 200, "If")
        assert number == 0 and math.isnan(km) and math.isnan(read(scada, 100, "f")[0])
        client.install(settings() | {"modbus_address": 17})
    assert read(scada, 1, "H", device_id=17) == (1,)


def test_writes_and_missing_registers_get_exceptions(yard, scada):
    yard.do("s = boot(); free = True")
    assert scada.write_register(0, 1).exception_code == 1
    assert scada.write_registers(0, [1] * 100).exception_code == 1
    assert scada.read_coils(0).exception_code == 1
    for address, count in [(20, 2), (99, 2), (136, 1), (455, 2), (65535, 1)]:
        assert scada.read_input_registers(address, count=count).exception_code == 2
    assert len(scada.read_input_registers(331, count=125).registers) == 125


def frame(text):
    data = bytes.fromhex(text)
    return data + FramerRTU.compute_CRC(data).to_bytes(2, "big")


ASK, ANSWER = frame("01 04 0000 0001"), frame("01 04 02 0001")


@pytest.mark.parametrize(
    ("parts", "reply"),
    [
        ([ASK[:3], ASK[3:]], ANSWER),
        ([b"\x01\xff\x00" + ASK], ANSWER),
        ([frame("02 03 0000 0001") + frame("02 03 02 0001") + ASK], ANSWER),
        ([frame("01 04 0064 0001") + ASK], ANSWER),  # the client gave up on the first, and asked again
        ([frame("01 04 0000 0000")], frame("01 84 03")),
        ([frame("01 03 ffff 007e")], frame("01 83 03")),
        ([frame("01 03 0300 0001")], frame("01 83 02")),
        ([ASK[:-1] + b"\0"], b""),
        ([frame("00 04 0000 0001")], b""),
        ([frame("02 04 0000 0001")], b""),
        ([ANSWER], b""),
        ([frame("01 84 02")], b""),
        ([ASK + b"\0"], ANSWER),  # as an RS-485 driver lets go of the bus
        ([b"\0" + ASK + b"\0\0"], ANSWER),
        ([ANSWER + b"\0"], b""),
        ([frame("01 04 04 0001 0001") + b"\0"], b""),
        ([frame("01 06 0000 0001") + b"\0"], frame("01 86 01")),
        ([frame("01 04 0000 0001 05")], frame("01 84 03")),
        ([frame("01 04 0000")], frame("01 84 03")),
    ],
)
def test_framing(yard, parts, reply):
    yard.do("s = boot(); s.modbus._port = Cable(bus := Cable())")
    for part in parts:
        yard.do(f"bus.write({part!r}); run(8)")
        assert yard.get("len(bus.waiting)") == 0  # 3.5 characters of silence come first
        yard.do("run(24)")
    assert bytes(yard.get("list(bus.read(0))")) == reply
    yard.do(f"bus.write({ASK!r}); run(32)")
    assert bytes(yard.get("list(bus.read(0))")) == ANSWER


def test_a_request_whose_own_crc_ends_in_zero_is_answered(yard):
    requests = (
        frame(f"01 04 {first:04x} {count:04x}") for first in range(200, 330) for count in range(1, 99)
    )
    request = next(one for one in requests if one[-1] == 0)
    yard.do("s = boot(); s.modbus._port = Cable(bus := Cable())")
    for zeros in (b"", b"\0"):
        yard.do(f"bus.write({request + zeros!r}); run(32)")
        assert yard.get("list(bus.read(0))")[:3] == [1, 4, 2 * request[5]]


def test_a_zero_that_comes_after_the_reply_is_no_damaged_frame(yard):
    yard.do("s = boot(); s.modbus._port = Cable(bus := Cable())")
    yard.do(f"bus.write({ASK!r}); run(32); bus.write(bytes(1)); run(400)")
    assert yard.get("[s.modbus.requests, s.modbus.damaged]") == [1, 0]


def test_registers_that_cannot_be_read_give_exception_4(yard, scada):
    yard.do("s = boot(); s.modbus._read = lambda *_: 1 // 0; free = True")
    assert scada.read_input_registers(0).exception_code == 4
    assert "ZeroDivisionError" in yard.get("s.last_error")
