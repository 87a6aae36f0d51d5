"""Short circuits on radial feeders, on MicroPython, against where the simulator put them."""

from dataclasses import replace
from functools import cache

import pytest

import faultloc
from faultloc.lines.line import Section, TappedLoad, Terminal
from faultloc.records.recordings import Recordings
from faultloc.simulator import Case, Fault, Feeder, Instruments, Source, Trip, simulate
from faultloc_cli.examples import EXAMPLES
from host.network.at_the_head import is_covered, stretches
from host.simulator.lines import FEEDER, TRUNK, phasors
from on_micropython import needs_micropython

pytestmark = needs_micropython

CLASS_1 = {"S": Instruments(ratio_error_percent=(0.8, -0.6, 0.3, -0.9, 0.7, 0.4), noise_percent=0.05)}


@cache
def recorded(earthing, fault):
    line = replace(FEEDER, earthing=earthing)
    return line, simulate(line, [Case(fault)])[0]


@pytest.mark.parametrize(
    ("earthing", "fault"),
    [
        ("four-wire", Fault("AG", "J-R", 1, 40)),
        ("four-wire", Fault("CG", "X-Y", 2, 10)),
        ("solid", Fault("ABC", "J-R", 9.5, 2)),
        ("resistor", Fault("BG", "J-R", 6, 40)),
        ("isolated", Fault("CAG", "X-J", 2, 2)),
        ("coil", Fault("BC", "S-J", 0.3, 8)),
    ],
)
def test_a_short_circuit_is_named_and_placed_despite_the_loads(relay, earthing, fault):
    result = relay.locate(*recorded(earthing, fault))
    assert (result.verdict, result.method, result.fault_type) == ("internal", "radial", fault.type)
    [place] = [one for one in stretches(result) if one.section == fault.place]
    assert place.distance_km == pytest.approx(fault.km, abs=0.1)
    assert is_covered(result, fault.place, fault.km)


def test_each_branch_that_has_the_phase_and_fits_is_a_place(relay):
    """X-J is written towards the head, so 1 km along it is 3 km from the joint, and 11 km from the head."""
    places = {
        one.section: one for one in stretches(relay.locate(*recorded("solid", Fault("CG", "X-J", 1, 10))))
    }
    assert "S-J" not in places
    assert (places["X-J"].distance_km, places["X-J"].substation_km) == pytest.approx((1, 11), abs=0.05)
    assert (places["J-R"].distance_km, places["J-R"].substation_km) == pytest.approx((3, 11), abs=0.05)

    on_b = relay.locate(*recorded("four-wire", Fault("BG", "J-R", 3, 10)))
    assert (on_b.section, on_b.other_places) == ("J-R", ())


def test_each_phase_of_a_four_wire_feeder_has_its_own_load(relay):
    """The laterals load C most, and B least. Taken as balanced, these faults read 0.8 km and 0.7 km off."""
    for kind in ("BG", "CG"):
        result = relay.locate(*recorded("four-wire", Fault(kind, "J-R", 8, 40)))
        assert (result.section, result.distance_km) == ("J-R", pytest.approx(8, abs=0.07))


def test_with_b_and_c_swapped_a_lateral_is_still_searched(relay):
    line, records = recorded("solid", Fault("CG", "X-Y", 2, 1))
    wave = Recordings(line, records).waveforms["S"]
    result = relay.locate(line, {"S": replace(wave, samples=wave.samples[[0, 2, 1, 3, 5, 4]])})
    assert result.fault_type == "BG" and is_covered(result, "X-Y", 2)


def test_a_branch_that_only_nearly_fits_comes_second(relay):
    result = relay.locate(*recorded("solid", Fault("CA", "J-R", 4.4, 1)))
    assert [one.section for one in stretches(result)] == ["J-R", "X-J"]
    assert result.other_places[0].distance_km == 0  # the lateral's far end


def test_the_faults_current_is_its_own_and_not_the_loads(relay):
    """Through 100 ohms, it is a little less than the 115 A that the full phase voltage would drive."""
    line, records = recorded("four-wire", Fault("AG", "S-J", 0.01, 100))
    head = phasors(records["S"], 50, 0.06, 0.1) / 2**0.5
    result = relay.locate(line, records)
    assert result.fault_current_a == pytest.approx(abs(head[0]) / 100, rel=0.01)
    assert abs(head[3]) > 1.3 * result.fault_current_a


@pytest.mark.parametrize("earthing", ["four-wire", "resistor"])
def test_the_search_grows_with_the_resistance_and_holds_the_fault(relay, earthing):
    """The file spreads the load evenly. In truth it is in three lumps, and the instruments are class 1."""
    filed = replace(TRUNK, earthing=earthing, tolerance_percent=2)
    first, second = filed.sections
    loads = (TappedLoad(2, 0.6, 0.2),), (TappedLoad(3, 0.5, 0.2), TappedLoad(8, 0.9, 0.3))
    true = replace(
        filed, sections=(replace(first, tapped_loads=loads[0]), replace(second, tapped_loads=loads[1]))
    )
    cases = [Case(Fault("AG", "J-R", 1, ohm), instruments=CLASS_1) for ohm in (0.5, 10, 40, 100)]
    results = [relay.locate(filed, records) for records in simulate(true, cases)]

    assert all(is_covered(result, "J-R", 1) for result in results)
    widths_km = [
        sum(one.interval_km[1] - one.interval_km[0] for one in stretches(result)) for result in results
    ]
    assert widths_km == sorted(widths_km)
    assert widths_km[0] < 1.5 and widths_km[-1] > 2 * widths_km[0]


def test_listed_loads_are_used(relay):
    first, second = TRUNK.sections
    spread = replace(TRUNK, earthing="four-wire")
    listed = replace(spread, sections=(first, replace(second, tapped_loads=(TappedLoad(10, 3, 1),))))
    [records] = simulate(listed, [Case(Fault("AG", "J-R", 7, 20), feeder=Feeder(load_mw=4))])
    assert relay.locate(listed, records).distance_km == pytest.approx(7, abs=0.05)
    assert abs(relay.locate(spread, records).substation_km - 15) > 0.5


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_a_fault_on_the_next_feeder_is_external(relay, kind):
    result = relay.locate(*recorded("four-wire", Fault(kind, "S", 2, 1)))
    assert (result.verdict, result.fault_type, result.warnings) == ("external", kind, ())


def test_the_dft_and_a_named_method_serve_a_feeder(relay, tmp_path):
    line, records = recorded("solid", Fault("BC", "S-J", 5, 0.1))
    (tmp_path / "mine.py").write_text(
        "def locate(fault):\n"
        "    v, i = fault.loop(fault.ends[0])\n"
        "    return (v / i).imag / fault.z1_ohm_per_km.imag\n"
    )
    for options in ({"phasors": "dft"}, {"method": "takagi"}, {"method": f"{tmp_path / 'mine.py'}:locate"}):
        result = relay.locate(line, records, **options)
        assert (result.section, result.distance_km) == ("S-J", pytest.approx(5, abs=0.15))


def test_the_host_takes_200_sections():
    stretch = Section("", "", 0.1, 0.3 + 0.36j, 0.45 + 1.56j, 10, 4)
    ends = [(f"N{k}", f"N{k + 1}") for k in range(100)] + [(f"N{k + 1}", f"L{k}") for k in range(100)]
    sections = tuple(replace(stretch, start=start, end=end) for start, end in ends)
    line = replace(TRUNK, sections=sections, terminals={"N0": Terminal(0.2 + 2j)}, tolerance_percent=1)
    merged = replace(line, sections=(replace(stretch, start="N0", end="N100", length_km=10),))
    [records] = simulate(merged, [Case(Fault("AB", "N0-N100", 6.25, 0.5))])
    result = faultloc.locate(line, records)
    assert result.substation_km == pytest.approx(6.25, abs=0.05)
    assert is_covered(result, "N62-N63", 0.05) and is_covered(result, "N62-L61", 0.05)


def test_three_phases_through_unequal_resistances_are_placed(relay):
    joins = Fault("ABC", "S-J", 5, 3, time_s=0.01)
    result = relay.locate(TRUNK, simulate(TRUNK, [Case(Fault("BC", "S-J", 5), (joins,))])[0])
    assert (result.section, result.distance_km) == ("S-J", pytest.approx(5, abs=0.1))


def test_three_phases_with_no_pre_fault_data_are_searched_for_whatever_the_load(relay):
    line = replace(TRUNK, tolerance_percent=2)
    cases = [Case(Fault("ABC", "S-J", 5, 15), cycles_after=10, feeder=Feeder(load_mw=mw)) for mw in (0.5, 5)]
    for records in simulate(line, cases):
        wave = Recordings(line, records).waveforms["S"]
        late = replace(wave, samples=wave.samples[:, 7 * 32 :], usable=wave.usable[:, 7 * 32 :])
        assert is_covered(relay.locate(line, {"S": late}), "S-J", 5)


@pytest.mark.parametrize("earthing", ["four-wire", "solid"])
def test_poles_that_open_in_turn_are_no_displaced_neutral(relay, earthing):
    line = replace(TRUNK, earthing=earthing)
    fault = Fault("BG", "S-J", 5, 80, angle_deg=40)
    for records in simulate(line, [Case(fault, (Trip(seconds),)) for seconds in (0.035, 0.045, 0.1)]):
        result = relay.locate(line, records)
        assert (result.fault_type, result.earth_fault) == ("BG", None) and is_covered(result, "S-J", 5)


def test_a_short_circuit_on_an_idle_feeder_is_no_broken_conductor(relay):
    [records] = simulate(TRUNK, [Case(Fault("BC", "J-R", 6, 1), feeder=Feeder(load_mw=0.001))])
    assert relay.locate(TRUNK, records).substation_km == pytest.approx(14, abs=0.1)


def test_four_wires_unbalanced_load_is_no_fault_though_the_earthing_is_not_stated(relay):
    four_wire = replace(FEEDER, earthing="four-wire")
    [records] = simulate(four_wire, [Case(Fault("BG", "S-J", 5, 10), feeder=Feeder(load_mw=6))])
    assert relay.locate(FEEDER, records).fault_type == "BG"
    assert [stage.fault_type for stage in faultloc.inspect(records["S"]).timeline] == [None, "BG"]


def test_a_bench_with_a_heavy_load_at_its_end_is_a_feeder(relay):
    bench = faultloc.load_line(EXAMPLES / "bench/bench.toml")
    case = Case(Fault("ABC", "S-R", 150, 47), sources={"R": Source(radial_load_mw=600e-6)})
    loaded = replace(bench.sections[0], tapped_loads=(TappedLoad(300, 0.0003, 0.0001),))
    as_a_feeder = replace(bench, radial=True, sections=(loaded,), terminals={"S": Terminal()})
    result = relay.locate(as_a_feeder, {"S": simulate(bench, [case])[0]["S"]})
    assert result.distance_km == pytest.approx(150, abs=1.5)
