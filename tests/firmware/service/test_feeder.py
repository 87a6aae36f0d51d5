"""A live relay on a coil-earthed feeder: what it stores, and what `watch` and Modbus show."""

import json
import math
from dataclasses import replace

import pytest

from faultloc.result import EarthFault
from faultloc.simulator import Case, Fault
from faultloc_cli.main import main
from faultloc_hil.commissioning.events import stored_events
from firmware.playing import boot_on
from firmware.scada import read
from host.simulator.lines import FEEDER

# Its laterals unbalance the capacitance, so that the healthy neutral stands at 8 % of the phase voltage.
COIL = replace(FEEDER, earthing="coil")
STANDS = 1 << 7  # in the status register's flags
ENDED = 1 << 1  # in a fault's flags
PHASE_B, FORWARD = 2, 1


def events(yard):
    with yard.host() as client:
        return [event.result for event in stored_events(client)]


def earth_fault(**changes):
    return Fault("BG", "J-R", 4, 10, angle_deg=90, **changes)


def test_a_standing_earth_fault_is_one_event_that_shows_until_it_ends(yard, scada, tmp_path, capsys):
    """The record's cycle 4 is the first with the fault, and it goes out in cycle 14."""
    case = Case(earth_fault(duration_s=0.2), cycles_after=50, steps_per_cycle=128)
    boot_on(yard, tmp_path, COIL, case)
    yard.do("play(0, 12); play(12, 13, 3000); free = True")
    [standing] = events(yard)
    assert (standing.earth_fault, standing.duration_ms) == (EarthFault("B", "forward"), None)
    assert read(scada, 3, "H")[0] & STANDS
    *codes, stood_s = read(scada, 500, "2H2I")
    assert codes == [PHASE_B, FORWARD, 1] and 60 <= stood_s <= yard.get("now[0]") / 1600
    assert main(["watch", "--port", yard.host_port, "--once"]) == 0
    assert "Earth fault on phase B, on this feeder, for " in capsys.readouterr().out
    assert main(["watch", "--port", yard.host_port, "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert (shown["earth_fault"]["phase"], shown["findings"]) == ("B", [])

    yard.do("free = False; run(-now[0] % 32)")
    stood_s = yard.get("now[0]") / 1600 - 14 / 50
    yard.do("play(13, 53); play(0, 1, 120); free = True")
    [ended] = events(yard)
    assert ended.duration_ms / 1000 == pytest.approx(stood_s, abs=0.6)  # the neutral rings down
    assert ended.findings[-1].code == "earth-fault-ended"
    assert not read(scada, 3, "H")[0] & STANDS
    assert read(scada, 500, "2H2I") == (0, 0, 0, 0)
    number, _, *codes = read(scada, 1000, "If4H")
    assert (number, codes) == (1, [PHASE_B, FORWARD, ENDED, 0])


def test_one_that_is_over_before_it_is_stored_has_its_duration(yard, tmp_path):
    boot_on(yard, tmp_path, replace(COIL, earthing="isolated"), Case(earth_fault(), steps_per_cycle=128))
    yard.do("play(0, 9); play(0, 1, 120)")
    [brief] = events(yard)
    assert brief.duration_ms == pytest.approx(100, abs=25)


def test_restrikes_are_one_event_and_a_later_fault_is_another(yard, tmp_path):
    strikes = earth_fault(duration_s=0.01, strikes=4, restrike_s=0.3)
    boot_on(yard, tmp_path, COIL, Case(strikes, cycles_after=90, steps_per_cycle=128))
    yard.do("play(0, 93); play(0, 1, 120)")
    [first] = events(yard)
    assert first.earth_fault == EarthFault("B", "forward") and 900 < first.duration_ms < 1600
    yard.do("play(0, 16)")
    assert [result.earth_fault for result in events(yard)] == [first.earth_fault] * 2


def test_a_short_circuit_meanwhile_is_located_on_every_branch_that_fits(yard, scada, tmp_path):
    short_circuit = Fault("CA", "X-J", 1, 1, time_s=0.3, duration_s=0.1)
    boot_on(yard, tmp_path, COIL, Case(earth_fault(), (short_circuit,), cycles_after=32, steps_per_cycle=128))
    yard.do("play(0, 35); play(34, 35, 20); free = True")
    standing, located = events(yard)
    assert (standing.earth_fault.phase, located.fault_type) == ("B", "CA")
    assert read(scada, 500, "2HI") == (PHASE_B, FORWARD, 1)

    number, current_a, *_, count = read(scada, 1000, "If4H")
    assert (number, count) == (2, 2)
    # 20 kV across twice the source, 8 km of trunk and 3 km of lateral, and the fault's ohm.
    assert current_a == pytest.approx(20e3 / abs(2 * (0.2 + 2j + 1.6 + 2.8j + 1.65 + 1.14j) + 1), rel=0.05)
    places = [read(scada, 1008 + 22 * k, "4f28s") for k in range(3)]
    by_name = {name.rstrip(b"\0"): (km, substation_km) for km, _, _, substation_km, name in places}
    assert by_name[b"X-J"] == pytest.approx((1, 11), abs=0.1)
    assert by_name[b"J-R"] == pytest.approx((3, 11), abs=0.1)
    assert places[0][4].rstrip(b"\0").decode() == located.section and math.isnan(places[2][0])
