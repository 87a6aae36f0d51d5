"""`locate` and `scan` on files of travelling waves, and what they draw."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import faultloc
from faultloc.records.comtrade_writer import write_comtrade
from faultloc.reports.figures import new_figure
from faultloc.reports.lattice import draw_lattice
from faultloc.simulator import Fault
from host.waves.recorders import MIXED, PLAIN, cut, late, line_of, ordinary, waves

FAULT, LATER = Fault("BC", "S-R", 56.8, 10, 90), Fault("AG", "S-R", 171, 80, 20)


def write(records, name, at_s=0.0, r_ahead_s=0.0):
    for end, record in records.items():
        moved = late(record, at_s + r_ahead_s * (end == "R"))
        write_comtrade(replace(moved, station=end), f"day/{name}{end}.cfg")


@pytest.fixture
def day(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.toml").write_text(PLAIN)
    Path("day").mkdir()
    write(waves(PLAIN, FAULT), "w")
    write(ordinary(PLAIN, FAULT), "o", r_ahead_s=-3600)


def stems(paths):
    return " ".join(Path(path).stem for path in paths.values())


def test_locate_sorts_both_kinds_by_their_stations(day, run):
    found = run("locate", "line.toml", *sorted(Path("day").glob("*.cfg")), "--method", "all", "--json")
    assert (found["method"], found["fault_type"]) == ("travelling-wave", "BC")
    assert found["waves"]["fronts"]["R"]["after_us"] == pytest.approx((200 - 2 * 56.8) / 0.2938, abs=1)
    assert {"travelling-wave", "takagi"} <= {one["method"] for one in found["methods"]}
    assert "leave out --method, --on" in run(
        "locate", "line.toml", "day/wS.cfg", "--on", "reference", status=2
    )


def test_inspect_says_what_a_wave_record_is_for(day):
    assert "holds travelling waves" in " ".join(faultloc.inspect("day/wS.cfg").warnings)


def test_scan_pairs_both_kinds_and_accounts_for_every_file(day, run):
    write(waves(PLAIN, LATER), "later", 60, r_ahead_s=3 * 3600)
    write(waves(PLAIN, LATER), "clock", 120, r_ahead_s=0.02)
    write({"S": waves(PLAIN, FAULT)["S"]}, "lone", 180)
    write({"S": ordinary(PLAIN, FAULT)["S"]}, "loneo", 180)
    write({"S": cut(waves(PLAIN, FAULT)["S"], 0, 900)}, "quiet", 240)
    write(waves(PLAIN, FAULT), "w-copy")
    found = run("scan", "day", "--line", "line.toml", "--json")
    assert [
        (stems(one["records"]), stems(one["wave_records"]), one["distance_km"]) for one in found["events"]
    ] == [
        ("oS oR", "wS wR", pytest.approx(56.8, abs=0.15)),
        ("laterS laterR", "laterS laterR", pytest.approx(171, abs=0.15)),
        ("clockS clockR", "clockS clockR", None),
        ("loneoS", "loneS", pytest.approx(56.8, abs=0.7)),
    ]
    assert [Path(one["file"]).stem for one in found["unused"]] == ["quietS", "w-copyR", "w-copyS"]


def test_a_time_zone_does_not_join_waves_to_a_fault_at_another_place(day):
    for path in Path("day").glob("w*"):
        path.unlink()
    write(waves(PLAIN, LATER), "later", 7200)
    places_km = [event.result.distance_km for event in faultloc.scan("day", ["line.toml"]).events]
    assert places_km == pytest.approx([56.8, 171], abs=0.3)


def test_waves_that_fit_two_lines_make_one_event_that_says_so(day):
    shutil.copy("line.toml", "twin.toml")
    for path in Path("day").glob("o*"):
        path.unlink()
    [event] = faultloc.scan("day", ["line.toml", "twin.toml"]).events
    assert "fit twin.toml too" in " ".join(event.result.warnings)


def test_the_page_shows_each_front_and_the_lattice_beside_the_waveforms(day, run):
    run("scan", "day", "--line", "line.toml", "--report", "pages")
    page = Path("pages/event-0001.html").read_text("utf-8")
    shown = re.findall(r'<img [^>]*src="data:image/png[^>]*alt="([^"]*)"', page)
    assert shown == [
        "The front at S",
        "The echoes at S",
        "The front at R",
        "The echoes at R",
        "Lattice diagram",
    ]
    assert 'id="waveforms"' in page


def test_a_record_with_no_front_is_drawn_and_its_name_stays_text(day, run):
    write({"R": cut(waves(PLAIN, FAULT)["R"], 0, 900)}, "<b>")
    run("locate", "line.toml", "day/<b>R.cfg", "--report", "page.html", "--plot", "picture.svg")
    page = Path("page.html").read_text("utf-8")
    assert 'alt="No front at R"' in page and "&lt;b&gt;R.cfg" in page and "<b>" not in page
    assert "No front at R" in Path("picture.svg").read_text("utf-8")


def test_the_lattices_rays_bend_in_a_cable_and_meet_the_recorded_fronts():
    line = line_of(MIXED)
    result = faultloc.locate(line, waves(MIXED, Fault("BC", "K-R", 7.3, 10, 90)))
    with new_figure(4) as figure:
        axes = figure.subplots()
        draw_lattice(axes, line, result)
    to_s, to_r = (one.get_xydata() for one in axes.lines if one.get_linewidth() == 1.6)
    dots = [one.get_xydata()[0] for one in axes.lines if one.get_marker() == "o" and one.get_markersize() > 4]
    assert [*to_s[0], *to_r[-1]] == pytest.approx([*dots[0], *dots[1]], abs=0.01)
    assert to_s[:, 0] == pytest.approx([0, 50, 62, 69.3], abs=0.4)
    assert to_s[1, 1] - to_s[2, 1] == pytest.approx(12 / 0.173, abs=1)
