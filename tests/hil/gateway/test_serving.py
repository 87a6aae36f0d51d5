"""What two independent masters get from a gateway that reads live emulated relays."""

import json
import shutil
import time
from contextlib import closing

import pytest
from pymodbus.client import ModbusSerialClient

import faultloc
from faultloc.protection import load_protection
from faultloc.simulator import Case, Fault, Trip, simulate
from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main
from faultloc_hil import stored_events
from faultloc_hil.boards.setup import with_protection
from faultloc_hil.gateway.points import POINTS
from faultloc_hil.targets import unix_port
from faultloc_hil.targets.connecting import connect
from faultloc_hil.targets.live import inputs, relays
from hil.gateway.masters import wait_for
from hil.gateway.substation import LINE, paused, play_fault, port_of, start_gateway, start_relays
from on_micropython import needs_micropython
from released.test_old_relays import release  # noqa: F401

pytestmark = needs_micropython
FEEDER = faultloc.load_line(EXAMPLES / "feeder" / "feeder.toml")
PLACE = (202, 204, 206, 208, 218, 1014)


def modbus_values(live, floats=(), words=(), longs=()):
    """What the first relay's own Modbus registers hold, with None for NaN."""
    with closing(ModbusSerialClient(live.relays[0].modbus_port, baudrate=19200, timeout=10)) as scada:
        kinds = scada.DATATYPE
        values = {}
        for addresses, kind in ((floats, kinds.FLOAT32), (words, kinds.UINT16), (longs, kinds.UINT32)):
            for address in addresses:
                registers = scada.read_input_registers(address, count=kind.value[1]).registers
                value = scada.convert_from_registers(registers, kind)
                values[address] = value if value == value else None
    return values


def assert_alike(served, expected, **tolerance):
    for address, value in expected.items():
        assert served[address] == (value if value is None else pytest.approx(value, **tolerance)), address


def start_case(line, case, folder, **options):
    (records,) = simulate(line, [case])
    return relays.start(line, inputs.from_records(line, {"S": records["S"]}), folder, **options)


def test_a_two_end_answer_reaches_both_masters_and_the_folder(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("TZ", "EAST-5")  # time tags are in UTC wherever the gateway stands
    with start_relays(tmp_path / "relay", "SR") as live:
        ports, saved = [port_of(live, 0), port_of(live, 1)], tmp_path / "saved"
        with start_gateway(tmp_path, ports, "--out", saved) as gateway:
            masters = gateway.masters()
            wait_for(lambda: masters[0].poll()[33], "the relays to hear each other")
            live.play()
            faults = [
                [master.wait_for_fault(1, relay, terminals=2) for master in masters] for relay in (1, 2)
            ]
            polled = [master.poll(relay) for master in masters for relay in (1, 2)]
            wait_for(lambda: len(list(saved.glob("relay[12]/*.cfg"))) == 2, "the records")
            assert gateway.terminate() == 0
        events = [stored_events(port)[0] for port in ports]
        with connect(ports[0]) as client:
            assert client.health()["mode"] == "live"

    for event, of_relay in zip(events, faults, strict=True):
        for fault in of_relay:
            assert fault.points[202] == pytest.approx(108.7, abs=0.05)
            assert fault.points[204] < fault.points[202] < fault.points[206]
            assert (fault.points[210], fault.points[212], fault.points[215]) == (1, 3, 1)
            assert fault.points[1002] == pytest.approx(abs(event.phasors.fault[5]), abs=0.01)
            assert fault.time_ms == event.time_ns // 10**6
    assert [values[202] for values in polled] == pytest.approx([108.7] * 4, abs=0.05)
    assert {one.kind for one in masters[0].received if one.address == 202} == {"M_ME_NC_1", "M_ME_TF_1"}

    assert main(["scan", str(saved), "--line", str(EXAMPLES / "line.toml"), "--json"]) == 0
    (scanned,) = json.loads(capsys.readouterr().out)["events"]
    assert len(scanned["records"]) == 2
    assert scanned["distance_km"] == pytest.approx(108.7, abs=0.1)


def test_a_poll_gives_every_point_as_modbus_has_it(tmp_path):
    with start_relays(tmp_path / "relay") as live:
        play_fault(live, tmp_path / "relay")
        with start_gateway(tmp_path, [port_of(live)]) as gateway:
            status = modbus_values(live, words=(1, 2, 3), longs=range(4, 18, 2))
            sizes = modbus_values(live, floats=range(100, 136, 4))
            angles = modbus_values(live, floats=range(102, 136, 4))
            fault = modbus_values(live, floats=range(202, 210, 2), words=range(210, 215), longs=[200])
            for master in gateway.masters():
                master.wait_for_fault(1)  # though it came before the gateway's first start
                served = master.poll()
                assert sorted(served) == [point.address for point in POINTS.values()]
                assert_alike(served, status | fault, abs=1e-3)
                assert_alike(served, sizes, rel=0.01)
                assert_alike(served, angles, abs=0.6)
                assert served[140] == pytest.approx(50, abs=0.02)
                assert served[142] == pytest.approx(-37.2, abs=0.5)

                before = len(master.received)
                assert master.request("read the distance")
                reply = wait_for(lambda m=master, n=before: [r for r in m.received[n:] if r.address == 202])
                assert reply[0].value == pytest.approx(fault[202], abs=1e-3)


@pytest.mark.parametrize("age", ["today's", "released"])
def test_a_revised_answer_goes_out_again(age, tmp_path, request, monkeypatch):
    """The peer is held still, so that its phasors come late. The released firmware counts no writes."""
    if age == "released":
        monkeypatch.setattr(unix_port, "FIRMWARE_ROOT", request.getfixturevalue("release") / "firmware")
    with start_relays(tmp_path / "relay", "SR") as live:
        with connect(port_of(live)) as client:
            assert ("writes" in client.health()) == (age != "released")
            wait_for(lambda: client.health()["peer"]["alive"], "the relays to hear each other")
        with start_gateway(tmp_path, [port_of(live)], "--out", tmp_path / "saved") as gateway:
            masters = gateway.masters()
            with paused(live.relays[1].emulator.process):
                live.play()
                firsts = [master.wait_for_fault(1, terminals=1) for master in masters]
            for master, first in zip(masters, firsts, strict=True):
                revised = master.wait_for_fault(1, terminals=2)
                assert revised.time_ms == first.time_ms
                assert revised.points[202] == pytest.approx(108.7, abs=0.05)
                assert [fault.points[213] for fault in master.faults()] == [1, 2]

            def saved_ends():
                return [len(json.loads(path.read_text())["ends"]) for path in tmp_path.glob("saved/*/*.json")]

            wait_for(lambda: saved_ends() == [2], "the saved answer to be revised")


def test_a_fault_behind_the_relay_has_no_distance(tmp_path):
    case = Case(Fault("BC", "S", 0, 2), events=(Trip(0.08),))
    with (
        start_case(LINE, case, tmp_path / "relay") as live,
        start_gateway(tmp_path, [port_of(live)]) as gateway,
    ):
        masters = gateway.masters()
        live.play()
        for master in masters:
            for points in (master.wait_for_fault(1).points, master.poll()):
                assert points[210] == 2
                assert [points[address] for address in PLACE] == [None] * len(PLACE)


def test_a_feeders_fault_has_its_section_and_its_own_current(tmp_path):
    case = Case(Fault("BC", "cross-farm", 2, 3, duration_s=0.08))
    with (
        start_case(FEEDER, case, tmp_path / "relay") as live,
        start_gateway(tmp_path, [port_of(live)]) as gateway,
    ):
        masters = gateway.masters()
        live.play()
        faults = [master.wait_for_fault(1) for master in masters]
        expected = modbus_values(live, floats=(202, 1002, 1014), words=(211, 212, 1004, 1005, 1006, 1007))
        gateway.terminate()
        section = stored_events(port_of(live))[0].result.section
    assert expected[1002] > 100
    for fault in faults:
        assert_alike(fault.points, expected, abs=1e-3)
        assert FEEDER.sections[int(fault.points[218]) - 1].name == section


def test_an_earth_fault_raises_its_alarm_and_ends(tmp_path):
    case = Case(Fault("BG", "cross-harbour", 4, 20))
    with (
        start_case(FEEDER, case, tmp_path / "relay") as live,
        start_gateway(tmp_path, [port_of(live)]) as gateway,
    ):
        masters = gateway.masters()
        live.play()
        for master in masters:
            fault = master.wait_for_fault(1)
            assert [fault.points[address] for address in (210, 1004, 1005, 202)] == [3, 2, 1, None]
            wait_for(lambda m=master: m.faults()[-1].points[1006] == 2, "the earth fault to end")
            wait_for(lambda m=master: [one.value for one in m.events(37)] == [1, 0], "the alarm to end")
            assert [master.events(address)[0].value for address in (500, 501, 502)] == [2, 1, 1]


PROTECTION = """
[trip]
latch = true
[distance.zone1]
reach_percent = 20
[overcurrent.fast]
pick_up_a = 1000
[overcurrent.slow]
pick_up_a = 1000
delay_s = 5
"""


def test_trips_come_with_their_event(tmp_path):
    """The fault is beyond the zone, and ends before the slow element's time."""
    (tmp_path / "protection.toml").write_text(PROTECTION)
    protection = load_protection(tmp_path / "protection.toml")
    with start_relays(tmp_path / "relay") as live:
        with connect(port_of(live)) as client:
            client.install(with_protection(client.stored_settings(), LINE, protection, step_counts=1))
        with start_gateway(tmp_path, [port_of(live)]) as gateway:
            masters = gateway.masters()
            assert [masters[0].poll()[address] for address in (600, 602, 603, 604)] == [3, 0, 0, 0]
            live.play()
            faults = [master.wait_for_fault(1) for master in masters]
            times, phases = (10004, 10006, 10009, 10011, 10014, 10016), (10008, 10013, 10018)
            expected = modbus_values(live, floats=times, words=(10002, 10003, *phases), longs=[10000])
            for master in masters:
                wait_for(lambda m=master: [one.value for one in m.events(603)] == [1], "the latched output")
    assert (expected[10002], expected[10003]) == (0b110, 0b010)
    assert 0 < expected[10011] < 40
    for fault in faults:
        assert_alike(fault.points, expected, abs=1e-3)


def test_a_wrong_clock_is_set(tmp_path):
    with start_relays(tmp_path / "relay") as live:
        with connect(port_of(live)) as client:
            client.set_clock(time.time_ns() - 3600 * 10**9)
        with start_gateway(tmp_path, [port_of(live)], protocols=["dnp3"]) as gateway:
            wait_for(lambda: abs(modbus_values(live, longs=[18])[18] - time.time()) < 60, "the clock")
            assert gateway.announced["iec104"] is None


def test_an_event_from_before_the_clock_was_set_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(relays.__name__ + "._commissioned", lambda *parts: relays.LiveRelay(*parts[:3], None))
    with start_relays(tmp_path / "relay") as live:
        with connect(port_of(live)) as client:
            assert not client.health()["clock_set"]
        play_fault(live, tmp_path / "relay")
        started_ms = time.time() * 1000
        with start_gateway(tmp_path, [port_of(live)]) as gateway:
            masters = gateway.masters()
            wait_for(lambda: masters[0].poll()[32], "the clock")
            play_fault(live, tmp_path / "relay")
            for master in masters:
                faults = [master.wait_for_fault(number) for number in (1, 2)]
                assert [fault.points[215] for fault in faults] == [0, 1]
                assert started_ms < faults[0].time_ms < faults[1].time_ms


def test_two_relays_of_one_name_keep_their_files_apart(tmp_path):
    with start_relays(tmp_path / "one") as live:
        play_fault(live, tmp_path / "one")
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    saved = tmp_path / "saved"
    with (
        start_relays(tmp_path / "one") as one,
        start_relays(tmp_path / "two") as two,
        start_gateway(tmp_path, [port_of(one), port_of(two)], "--out", saved, protocols=["iec104"]),
    ):
        wait_for(lambda: len(list(saved.rglob("*.cfg"))) == 2, "both records")
    first, second = sorted(saved.rglob("*.cfg"))
    assert (first.parent.name, second.parent.name, first.name) == ("relay1", "relay2", second.name)
