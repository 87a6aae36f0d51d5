"""What the map, the picture and the event list show of feeders and benches."""

import csv
import io
import json
import re
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.text import Text

from faultloc.analysis.scanning import Event
from faultloc.lines.line import Line, Section, Terminal
from faultloc.records.comtrade_writer import write_comtrade
from faultloc.reports import event_list
from faultloc.reports.location import location_figure
from faultloc.reports.map import save_map
from faultloc.reports.page import location_page, phasors
from faultloc.reports.page.schematic import schematic
from faultloc.reports.places import places
from faultloc.reports.track import distance_track
from faultloc.reports.wording import Wording
from faultloc.result import OtherPlace, Result
from faultloc.simulator import BrokenConductor, Case, Fault, simulate
from host.reports.feeder import TREE, located, position, short_circuit, with_poles
from host.simulator import lines

BRANCHES = {"cross-farm", "cross-harbour", "mill-quarry"}
BROKEN = Case(events=(BrokenConductor("B", "mill-cross", 3),))


@pytest.fixture(scope="module")
def earth_fault():
    line = replace(TREE, earthing="coil")
    return located(line, simulate(line, [Case(Fault("BG", "mill-cross", 3, 100))])[0])


def mapped(folder, without=()):
    request, result = located(with_poles(folder, without), short_circuit())
    save_map(request.line, result, folder / "map.geojson")
    features = json.loads((folder / "map.geojson").read_text())["features"]
    return result, [
        SimpleNamespace(**one["properties"], at=one["geometry"]["coordinates"]) for one in features
    ]


def listed(request, result):
    event = Event(line=request.line, result=result, line_file="feeder.toml", records={"S": "S.cfg"})
    [row] = csv.DictReader(
        io.StringIO(event_list.as_csv(SimpleNamespace(events=[event], unused=[])).decode())
    )
    return dict(zip(event_list.HEADINGS, event_list.cells(event), strict=True)), row


def test_a_doubtful_route_is_named_on_any_branch_that_fits(tmp_path):
    line = with_poles(tmp_path)
    last = located(line, short_circuit())[1].other_places[-1].section
    longer = [
        replace(one, length_km=1.1 * one.length_km) if one.name == last else one for one in line.sections
    ]
    _, result = located(replace(line, sections=tuple(longer)), short_circuit())
    [finding] = result.findings
    assert result.section != last and finding.code == "route-length" and last in finding.text


def test_the_map_has_a_pin_a_search_and_poles_on_every_branch_that_fits(tmp_path):
    result, marks = mapped(tmp_path)
    found = [result, *result.other_places]
    assert {place.section for place in found} == BRANCHES
    pins = [mark for mark in marks if mark.role in ("fault", "other-place")]
    for rank, (pin, place) in enumerate(zip(pins, found, strict=True), 1):
        assert pin.name.startswith(f"{rank} of 3: ") and place.section in pin.name
        assert pin.at[::-1] == pytest.approx(position(place.section, place.distance_km), abs=1e-5)
        assert f"Substation: {place.substation_km:.1f} km from S" in pin.description
        assert "kA in the fault" in pin.description
        [search] = [mark for mark in marks if (mark.role, mark.rank) == ("search", rank)]
        assert search.at[-1][::-1] == pytest.approx(position(place.section, place.interval_km[1]), abs=1e-5)
    assert "F15" in [mark.name for mark in marks if mark.role == "tower"]


def test_a_map_that_lacks_the_likeliest_branch_still_names_it(tmp_path):
    likeliest = located(TREE, short_circuit())[1].section
    _, marks = mapped(tmp_path, without=[likeliest])
    assert marks[0].name.startswith("2 of 3: ")
    assert re.search(f"Likeliest: BC fault .* on {likeliest}", marks[0].description)


def test_a_places_towers_and_position_come_before_the_next_place(tmp_path):
    request, result = located(with_poles(tmp_path), short_circuit())
    labels = [label for label, _ in Wording(request.line, result).facts()]
    assert labels[3:8] == ["Search", "Towers", "Position", "Then search", "Then search"]


def test_the_picture_numbers_the_branches_as_its_text_does():
    request, result = located(TREE, short_circuit())
    figure = location_figure(request, result)
    text = " ".join(one.get_text() for one in figure.findobj(Text))
    rows = {"cross-harbour": 0, "cross-farm": 1, "mill-quarry": 2}
    numbers = {one.get_text(): one.xy for one in figure.axes[-1].texts}
    for rank, place in enumerate(result.other_places, 2):
        assert re.search(f"Place {rank}: .* on {place.section}", text)
        assert numbers[str(rank)] == pytest.approx((9.5, rows[place.section]), abs=0.4)


def test_the_sliding_estimate_follows_a_branch_that_a_window_does_not_rank_first():
    request, result = located(TREE, short_circuit())
    for section in BRANCHES - {result.section}:
        _, km = distance_track(request, replace(result, section=section))[-1]
        assert km == pytest.approx(7.5 if section == "mill-quarry" else 1.5, abs=0.4)


def test_a_large_feeder_is_drawn_as_the_ways_to_its_places_with_no_names_on_top_of_others():
    nodes = ["S", *(f"joint{k}" for k in range(1, 31))]
    trunk = [replace(TREE.sections[0], start=near, end=far) for near, far in pairwise(nodes)]
    spurs = [replace(TREE.sections[0], start=node, end=f"spur{k}") for k, node in enumerate(nodes[1:], 1)]
    other = OtherPlace("joint19-spur19", 1, (0.5, 1.5), 39)
    result = Result("internal", "radial", "AG", "joint19-joint20", 1, (0.5, 1.5), other_places=(other,))
    words = Wording(replace(TREE, sections=(*trunk, *spurs)), result)
    drawn = schematic(words, places(words))
    assert (len(drawn.branches), drawn.sections_left_out) == (21, 39)
    assert [one.x for one in drawn.searches] == pytest.approx([97.5, 97.5])
    assert {"S", "joint19", "1", "2"} <= {label.text for label in drawn.on_phone}
    assert len(drawn.on_phone) < 10 < len(drawn.on_screen)


def test_an_earth_fault_is_drawn_with_the_neutrals_voltage_and_the_residual_current(earth_fault):
    request, _ = earth_fault
    drawn = {line.get_label(): line for axes in location_figure(*earth_fault).axes for line in axes.lines}
    true = lines.phasors(request.records["S"], 50, 0.06, 0.1)
    for name, unit, peak in (("V0", "kV", true[:3].mean() / 1e3), ("3I0", "A", true[3:].sum())):
        time_ms, values = drawn[name].get_data()
        assert np.ptp(values[time_ms > 60]) / 2 == pytest.approx(abs(peak), rel=0.05)
        assert drawn[name].axes.get_ylabel() == unit
    page = location_page(*earth_fault, in_scan=True)
    assert "3I0 at S (A)" in page and '<h1 class="alarm">' in page and "R-X" not in page
    assert "fault BG at 0 ms" in page and "cleared" not in page


def test_a_broken_conductors_page_raises_the_alarm():
    page = location_page(*located(TREE, simulate(TREE, [BROKEN])[0]), in_scan=True)
    assert '<h1 class="alarm">A conductor is open' in page and "live on the ground" in page


def test_the_event_list_tells_of_other_branches_and_of_an_earth_fault(earth_fault):
    request, result = located(TREE, short_circuit())
    cells, row = listed(request, result)
    assert cells["Place"].endswith(", or 2 other places")
    assert {row["section"], *re.findall(r"(\S+) \S+ to", row["other_places"])} == BRANCHES
    assert float(row["substation_km"]) == pytest.approx(9.5, abs=0.4)
    cells, row = listed(*earth_fault)
    assert (cells["Place"], row["earth_fault"]) == ("Earth fault on phase B, on this feeder", "B forward")


def test_a_scan_misses_no_far_end_on_a_feeder(tmp_path, run):
    run("init", "--feeder", tmp_path / "feeder.toml")
    write_comtrade(short_circuit()["S"], tmp_path / "S.cfg")
    [event] = run("scan", tmp_path, "--line", tmp_path / "feeder.toml", "--json")["events"]
    assert (event["verdict"], event["warnings"]) == ("internal", [])


def test_a_benchs_phasors_are_in_volts_and_milliamperes():
    section = Section("S", "R", 300, 0.33 + 1.86j, 1.26 + 4.6j, 2, 1.5)
    bench = Line(50, 0.4, (section,), {"S": Terminal(2 + 20j), "R": Terminal(2 + 20j)})
    request, result = located(bench, simulate(bench, [Case(Fault("AG", "S-R", 200, 20))])[0])
    rms = abs(lines.phasors(request.records["S"], 50, 0.06, 0.1)) / np.sqrt(2)
    fault = {name: cell.split() for name, _, cell in phasors.table(result.terminals["S"])}
    assert (float(fault["VA"][0]), fault["VA"][1]) == (pytest.approx(rms[0], rel=0.01), "V")
    assert (float(fault["IA"][0]), fault["IA"][1]) == (pytest.approx(1e3 * rms[3], rel=0.01), "mA")
