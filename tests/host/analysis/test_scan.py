"""`scan` on folders whose pairs are known."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import faultloc
from faultloc.records.comtrade_writer import write_comtrade
from faultloc.simulator import Case, Fault, Instruments, simulate
from host.storm import NORTH, SOUTH, edit

HOUR_S = 3600


def write(folder, cases, offset_s=0.0, lost=(), every_s=60):
    """The records are named 0S, 0R, 1S and so on, and R's clock is `offset_s` ahead."""
    Path(folder).mkdir(exist_ok=True)
    for n, records in enumerate(simulate(faultloc.load_line("line.toml"), cases)):
        for name, record in records.items():
            start_ns = record.start_ns + round(1e9 * (every_s * n + offset_s * (name == "R")))
            if f"{n}{name}" not in lost:
                write_comtrade(replace(record, start_ns=start_ns), f"{folder}/{n}{name}.cfg")


def faults(*places_km):
    return [Case(Fault("AG", "S-R", km, 5, 60)) for km in places_km]


def gathered(folder, *line_files):
    events = faultloc.scan(folder, line_files or ["line.toml"]).events
    return {" ".join(path.stem for path in event.records.values()): event.result for event in events}


@pytest.mark.parametrize("offset_s", [0, 60, -3 * HOUR_S, 5 * HOUR_S + 437])
def test_like_faults_a_minute_apart_are_paired_by_their_waveforms(storm, offset_s):
    write("day", faults(10, 70, 40), offset_s)
    found = {names: result.distance_km for names, result in gathered("day").items()}
    assert found == pytest.approx({"0S 0R": 10, "1S 1R": 70, "2S 2R": 40}, abs=0.1)


def test_two_faults_that_each_lost_a_record_do_not_make_a_third(storm):
    write("day", faults(15, 65), lost=("0R", "1S"), every_s=HOUR_S)
    found = gathered("day")
    assert {name: one.distance_km for name, one in found.items()} == pytest.approx(
        {"0S": 15, "1R": 65}, abs=2
    )
    assert found["0S"].findings[-1].code == "unpaired"


def test_a_pair_against_the_usual_clock_offset_must_match_closely(storm):
    similar = [Case(Fault("BG", "S-R", km, 20, angle)) for km, angle in ((38, 50), (44, 80))]
    write("day", [*faults(10, 70, 40), *similar], 200, lost=("3R", "4S"))
    assert set(gathered("day")) == {"0S 0R", "1S 1R", "2S 2R", "3S", "4R"}


def test_a_wrong_ct_ratio_is_refused_and_not_located_from_each_end_alone(storm):
    doubled = {"R": Instruments(ratio_error_percent=(0, 0, 0, 100, 100, 100))}
    write("day", [replace(faults(30)[0], instruments=doubled)], 2 * HOUR_S)
    [(names, result)] = gathered("day").items()
    assert (names, result.verdict) == ("0S 0R", "unknown")


def test_each_event_goes_to_its_own_line_from_a_shared_station(storm):
    text = (storm / "line.toml").read_text()
    (storm / "east.toml").write_text(text.replace("Southgate", "Eastwick"))
    (storm / "low.toml").write_text(text.replace("voltage_kv = 220", "voltage_kv = 110"))
    (storm / "records/southgate/1002.cfg").unlink()
    found = faultloc.scan("records", ["east.toml", "low.toml", "line.toml"])
    assert [(event.line_file, len(event.records)) for event in found.events] == [("line.toml", 2)] * 2
    assert "fits east.toml and line.toml" in found.unused[0].reason


def test_records_that_fit_two_lines_alike_say_so(storm):
    shutil.copy("line.toml", "twin.toml")
    assert all(
        "fit twin.toml too" in " ".join(r.warnings)
        for r in gathered("records", "line.toml", "twin.toml").values()
    )


def test_a_folders_name_stands_in_for_a_station(storm):
    for path in (NORTH, SOUTH):
        write_comtrade(replace(faultloc.read_record(path), station="Main protection"), path)
    assert faultloc.scan("records", ["line.toml"]).events[0].records == {"S": Path(NORTH), "R": Path(SOUTH)}


def test_bad_files_are_listed_and_stop_nothing(storm, run):
    write_comtrade(faultloc.read_record(NORTH), "records/copy.cfg")
    write_comtrade(replace(faultloc.read_record(NORTH), station="Westby"), "records/west.cfg")
    for name, content in {"=cut.cfg": b"x", "notes.pdf": b"%PDF", "empty.zip": b"", ".hidden": b""}.items():
        (storm / name).write_bytes(content)
    (storm / "gone.cff").symlink_to("nowhere")
    edit(storm / "towers.csv", "T91,", "=91,")
    for _ in range(2):  # its own outputs are not taken for records
        found = run("scan", ".", "--line", "line.toml", "--csv", "events.csv", "--json")
    assert [
        (one["line"], one["verdict"], one["fault_type"], len(one["records"])) for one in found["events"]
    ] == [
        ("line.toml", "internal", "AG", 2),
        ("line.toml", "external", "BG", 2),
        ("line.toml", "internal", "BC", 2),
    ]
    reasons = {Path(one["file"]).name: one["reason"] for one in found["unused"]}
    [copy] = reasons.keys() & {"copy.cfg", "0914.cfg"}
    assert reasons.keys() == {"=cut.cfg", "notes.pdf", "empty.zip", "gone.cff", "west.cfg", copy}
    assert "is a copy" in reasons[copy] and "'Westby'" in reasons["west.cfg"]
    with open("events.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["tower"], rows[3]["records"]) == (9, "'=91", "'=cut.cfg")
    assert float(rows[2]["distance_km"]) == pytest.approx(66.2, abs=0.2)


def test_a_table_that_is_no_earlier_list_is_not_overwritten(storm, run):
    assert "not an earlier scan's" in run("scan", ".", "--line", "line.toml", "--csv", "towers.csv", status=2)


def test_two_like_faults_that_pass_for_one_are_both_within_its_search(storm):
    write("day", [Case(Fault("AG", "S-R", km, 15, 60)) for km in (30, 37)], lost=("0R", "1S"), every_s=2500)
    [(names, result)] = gathered("day").items()
    assert (names, result.findings[-1].code) == ("0S 1R", "unconfirmed-pair")
    assert result.interval_km[0] < 30 and result.interval_km[1] > 37


@pytest.mark.parametrize(("error_percent", "reason"), [(0, "is a copy"), (2, "a second recorder's")])
def test_a_fault_that_is_there_twice_is_one_event(storm, error_percent, reason):
    write("day", faults(30))
    other_cts = {"*": Instruments(ratio_error_percent=(0, 0, 0, *[error_percent] * 3))}
    write("day/again", [replace(faults(30)[0], instruments=other_cts)])
    found = faultloc.scan("day", ["line.toml"])
    assert [len(event.records) for event in found.events] == [2]
    assert [reason in one.reason for one in found.unused] == [True, True]


@pytest.mark.parametrize(
    ("km", "kept", "events"),
    [
        (20, "S1 S2 R1 R2", {"S1 R1": "internal", "S2 R2": "external"}),
        (20, "S1 S2 R2", {"S1": "internal", "S2 R2": "external"}),
        (20, "S1 S2 R1", {"S1 R1": "internal"}),
        (80, "S2 R1 R2", {"R1": "internal", "S2 R2": "external"}),
        (80, "S2 R1", {"S2 R1": "internal"}),
    ],
)
def test_a_healthy_circuit_does_not_hide_the_fault_on_the_one_alongside(storm, km, kept, events):
    line = faultloc.load_line("line.toml")
    [section] = line.sections
    double = replace(line, sections=(replace(section, z0m_ohm_per_km=0.55 * section.z0_ohm_per_km),))
    [records] = simulate(double, [Case(Fault("BC", "S-R", km, 3, 60))])
    Path("day").mkdir()
    for terminal, circuit in kept.split():
        channels = records[terminal].channels
        currents = channels[3:6] if circuit == "1" else channels[6:]
        own = [replace(named, values=one.values) for named, one in zip(channels[3:6], currents, strict=True)]
        write_comtrade(
            replace(records[terminal], channels=(*channels[:3], *own)), f"day/{terminal}{circuit}.cfg"
        )
    found = gathered("day")
    assert {names: result.verdict for names, result in found.items()} == events
    [placed] = [result for result in found.values() if result.verdict == "internal"]
    assert any(one.interval_km[0] < km < one.interval_km[1] for one in (placed, *placed.other_places))
