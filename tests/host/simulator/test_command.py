"""`faultloc simulate`."""

import json
from dataclasses import replace

import pytest

from faultloc.lines.file import load_line
from faultloc.records import read_record
from faultloc.simulator import (
    BrokenConductor,
    CapacitorStep,
    Case,
    Close,
    Fault,
    Instruments,
    LoadStep,
    Source,
    Trip,
    case_from_json,
)
from faultloc_cli.main import main
from host.simulator.lines import phasors, worst_error
from host.simulator.phasor_solution import Solution

LINE = """
frequency_hz = 60
voltage_kv = 138
z1_ohm_per_km = [0.12, 0.48]
z0_ohm_per_km = [0.36, 1.5]
section = [{ from = "S", to = "R", length_km = 60 }]
terminal.S = { source_z1_ohm = [1, 8], source_z0_ohm = [2, 9] }
"""
FAR_END = "terminal.R = { source_z1_ohm = [3, 16], source_z0_ohm = [7, 28] }\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.toml").write_text(LINE + FAR_END)

    def run(flags, out="out"):
        return main(["simulate", "line.toml", "--out", out, *flags.split()]), *capsys.readouterr()

    return run


def test_it_writes_the_fault_that_was_asked_for(command):
    assert command("--type AG --at S-R:42.5 --ohm 10") == (0, "out/S.cfg\nout/R.cfg\n", "")
    true = Solution(load_line("line.toml"), [Fault("AG", "S-R", 42.5, 10)])
    for terminal in "SR":
        assert (
            worst_error(phasors(read_record(f"out/{terminal}.cfg"), 60, 0.08, 0.1), true.at(terminal)) < 1e-3
        )


def test_flags_make_a_case_that_replays(command, tmp_path):
    _, printed, _ = command(
        "--json --type bcg --at S-R:25% --angle 30 --trip-s 0.04 --poles bc --reclose-s 0.09 --seed 3 "
        "--load-step R:-20 --noise-percent 0.1 --rate-hz R=4000 --source-angle-deg R=-20 --harmonics 5:2,7:1"
    )
    case, harmonics = json.dumps(json.loads(printed)["case"], separators=(",", ":")), ((5, 2), (7, 1))
    assert case_from_json(case) == Case(
        Fault("BCG", "S-R", 15, angle_deg=30),
        (Trip(0.04, "BC", reclose_s=0.09), LoadStep("R", -20)),
        {"*": Source(harmonics=harmonics), "R": Source(angle_deg=-20, harmonics=harmonics)},
        {"*": Instruments(noise_percent=0.1), "R": Instruments(4000, noise_percent=0.1)},
        seed=3,
    )
    (tmp_path / "case.json").write_text(case)
    for given in (case, "case.json"):
        assert command(f"--case {given}", out="again")[0] == 0
        assert (tmp_path / "again/R.dat").read_bytes() == (tmp_path / "out/R.dat").read_bytes()


AG = Fault("AG", "S-R", 9)


@pytest.mark.parametrize(
    ("flags", "case"),
    [
        (
            "--at S-R:9 --arc-kv 1 --final-arc-kv 4 --ohm 90 --final-ohm 5 --change-s 0.02",
            Case(replace(AG, ohm=90, arc_kv=1, final_arc_kv=4, final_ohm=5, change_s=0.02)),
        ),
        ("--at S-R:9 --spread-s 0.02", Case(AG, (replace(AG, type="BG", time_s=0.02),))),
        ("--at S-R:9 --spread-s 0.02 --spread-type ca", Case(AG, (replace(AG, type="CA", time_s=0.02),))),
        ("--at R --spread-s 0.02 --spread-at S-R:9", Case(Fault("AG", "R"), (replace(AG, time_s=0.02),))),
        (
            "--at S-R:9 --trip-s 0.04 --trip-s R=0.08 --poles A",
            Case(AG, (Trip(0.04, "A", "S"), Trip(0.08, "A", "R"))),
        ),
        ("--at S-R:9 --close-onto S", Case(AG, (Close("S"),), {"*": Source(breaker_open=True)})),
        (
            "--at S-R:9 --breaker-open R --bus-vts R",
            Case(AG, (), {"R": Source(breaker_open=True)}, {"R": Instruments(bus_vts=True)}),
        ),
        ("--at S-R:9 --radial-load-mw R=20", Case(AG, sources={"R": Source(radial_load_mw=20)})),
        ("--at S-R:9 --inverter-mw R=20", Case(AG, sources={"R": Source(inverter_mw=20)})),
        ("--at S-R:9 --radial-load-mw R=300W", Case(AG, sources={"R": Source(radial_load_mw=0.0003)})),
        ("--at S-R:9 --broken b", Case(events=(BrokenConductor("B", "S-R", 9),))),
        (
            "--load-step R:500kW:0.25 --capacitor-step S:2",
            Case(events=(LoadStep("R", 0.5, 0.25), CapacitorStep("S", 2))),
        ),
    ],
)
def test_flags_for_faults_that_change_and_for_weak_ends(command, flags, case):
    assert case_from_json(json.dumps(json.loads(command(f"--json {flags}")[1])["case"])) == case


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--at S-R:61", "line.toml: the fault's distance in km on S-R is 61"),
        ("--at S-R", "Write it as S-R:30"),
        ("--at S-R:5 --ohm -1", "resistance"),
        ("--type AG", "Add --at S-R:KM"),
        ("--at R --reclose-s 0.05", "Add --trip-s"),
        ("--at R --spread-at S-R:5", "Add --spread-s"),
        ("--at R --type XG --spread-s 0.01", "no fault type 'XG'"),
        ("--at R --trip-s R=soon", "--trip-s 'R=soon' cannot be read"),
        ("--at R --close-onto Q", "no terminal 'Q'"),
        ("--at R --inverter-mw R=9000", "line.toml: terminal R: the line and its sources are too weak"),
        ("--load-step R", "BUS:MW"),
        ("--at R --radial-load-mw R=5mw", "name the unit, as in 3kW"),
        ("--at S-R:9 --broken A --ohm 5", "--ohm describes a fault"),
        ("--broken A --trip-s 0.02", "Add --at S-R:KM"),
        ("--at R --earthing coil", "earthing describes a feeder"),
        ("--at R --rate-hz fast", "--rate-hz 'fast' cannot be read"),
        ("--at R --rate-hz Q=4000", "no terminal 'Q'"),
        ("--at R --case {}", "Move --at into it"),
        ("--case missing.json", "missing.json"),
    ],
)
def test_an_impossible_request_writes_nothing(command, tmp_path, flags, message):
    status, printed, complaint = command(flags)
    assert (status, printed, complaint.count("\n")) == (2, "", 1)
    assert message in complaint
    assert not (tmp_path / "out").exists()


def test_only_simulated_records_are_replaced_unasked(command, tmp_path):
    assert command("--at R")[0] == command("--at S")[0] == 0
    (tmp_path / "out/R.cfg").write_text("Riverside,SEL-421,1999")
    status, _, complaint = command("--at R")
    assert (status, (tmp_path / "out/R.cfg").read_text()) == (2, "Riverside,SEL-421,1999")
    assert "--force" in complaint
    assert command("--at R --force")[0] == 0
    assert "not a usable folder" in command("--at R", out="line.toml")[2]


def test_a_feeders_guesses_are_mentioned_until_flags_replace_them(command, tmp_path):
    (tmp_path / "line.toml").write_text("radial = true\nearthing = 'coil'" + LINE)
    status, printed, notes = command("--at S-R:9")
    assert (status, printed) == (0, "out/S.cfg\n")
    assert "lists no loads" in notes and "other feeders' earth-fault current" in notes
    assert command("--at S-R:9 --load-mw 900kW --other-feeders-a 40")[::2] == (0, "")


def test_a_guessed_source_is_mentioned(command, tmp_path):
    (tmp_path / "line.toml").write_text(LINE)
    status, _, errors = command("--at R")
    assert (status, errors) == (0, "faultloc: terminal R has no source data; took a source of 3.77 ohm.\n")
