"""The simulator's line is the truth, and the line file is wrong."""

import tomllib
from dataclasses import replace
from functools import cache

import pytest

from faultloc import InputError, load_line, locate
from faultloc.lines.file import line_from
from faultloc.records.comtrade_writer import write_comtrade
from faultloc.simulator import Case, Fault, Instruments, simulate
from faultloc.tuning import KnownFault, tune

Z1, Z0 = 0.05 + 0.4j, 0.3 + 1.2j
FAULTS = {"a": ("AG", 62, 5), "b": ("BC", 18, 2), "c": ("CG", 12, 10), "d": ("CA", 70, 1), "e": ("BG", 45, 3)}
INSTRUMENTS = {
    "S": Instruments(ratio_error_percent=(0.3, -0.2, 0.1, -0.4, 0.5, 0.2), noise_percent=0.02),
    "R": Instruments(ratio_error_percent=(-0.3, 0.1, 0.4, 0.3, -0.5, 0), clock_error_s=0.0137),
}


def sheet(z1, z0):
    return f"""frequency_hz = 50
voltage_kv = 132
z1_ohm_per_km = [{z1.real}, {z1.imag}]
z0_ohm_per_km = [{z0.real}, {z0.imag}]
[[section]]
from = "S"
to = "R"
length_km = 80
[terminal.S]
source_z1_ohm = [1, 12]
source_z0_ohm = [2, 15]
[terminal.R]
source_z1_ohm = [2, 20]
source_z0_ohm = [3, 25]
"""


@cache
def known():
    line = line_from(tomllib.loads(sheet(Z1, Z0)), "truth")
    cases = [Case(Fault(kind, "S-R", km, ohm), instruments=INSTRUMENTS) for kind, km, ohm in FAULTS.values()]
    return {
        name: KnownFault(name, records, "S-R", FAULTS[name][1])
        for name, records in zip(FAULTS, simulate(line, cases), strict=True)
    }


def faults(names, ends="SR"):
    return [replace(known()[n], records={end: known()[n].records[end] for end in ends}) for n in names]


@pytest.fixture
def wrong(tmp_path):
    (tmp_path / "line.toml").write_text(sheet(1.1 * Z1, 0.75 * Z0))
    return tmp_path / "line.toml"


@pytest.fixture
def table(tmp_path):
    """Writes the records, and a table of these rows."""

    def write(*rows):
        for name in {row[0] for row in rows} & FAULTS.keys():
            for end, record in known()[name].records.items():
                write_comtrade(record, tmp_path / f"{name}_{end}.cfg")
        lines = [f"{n},{line},S={n}_S.cfg R={n}_R.cfg,{rest}" for n, line, rest in rows]
        (tmp_path / "cases.csv").write_text("\n".join(["case,line,records,verdict,distance_km", *lines]))
        return tmp_path / "cases.csv"

    return write


def rows(names, line="line.toml"):
    return [(name, line, f"internal,{FAULTS[name][1]}") for name in names]


def test_four_faults_teach_the_line_that_places_a_fifth(wrong, table, run, tmp_path):
    cases = table(*rows("abcd"), ("x", "line.toml", "external,"), *rows("e", "other.toml"))
    old, new = wrong.read_text(), tmp_path / "new.toml"
    found = run("tune", wrong, cases, "--out", new, "--json")
    assert (wrong.read_text(), list(found["left_out"]), found["warnings"]) == (old, ["x"], [])
    [section] = load_line(new).sections
    for one, true, written in zip(
        found["impedances"], (Z1, Z0), (section.z1_ohm_per_km, section.z0_ohm_per_km), strict=True
    ):
        assert written == pytest.approx(complex(*one["new_ohm_per_km"]), rel=1e-5)
        assert written == pytest.approx(true, rel=0.025)
        r_doubt, x_doubt = one["uncertainty_ohm_per_km"]
        assert abs(written.real - true.real) < r_doubt
        assert abs(written.imag - true.imag) < x_doubt < 0.1 * true.imag
    assert [one["case"] + one["terminal"] for one in found["checks"]] == [n + e for n in "abcd" for e in "SR"]
    assert found["mean_after_km"] < found["mean_before_km"] / 4
    before_km, after_km = (
        abs(locate(line, faults("e", "S")[0].records).distance_km - 45) for line in (wrong, new)
    )
    assert after_km < 0.5 < 2 < before_km


def test_a_faults_check_is_what_the_others_alone_give(wrong, tmp_path):
    """Its place is 3 km off, and would draw the line towards itself if it were not left out."""
    [misplaced] = [replace(one, distance_km=73) for one in faults("d", "S")]
    (tmp_path / "new.toml").write_text(tune(wrong, faults("abc")).text)
    error_km = abs(locate(tmp_path / "new.toml", misplaced.records).distance_km - 73)
    check = tune(wrong, [misplaced, *faults("abc")]).checks[0]
    assert (check.case, check.after_km) == ("d", pytest.approx(error_km, abs=0.05))


def test_a_place_from_the_wrong_end_is_named_and_left_out(wrong):
    found = tune(wrong, [replace(known()["a"], distance_km=80 - 62), *faults("bcde")])
    assert list(found.left_out) == ["a"]
    assert found.impedances[0].new_ohm_per_km == pytest.approx(Z1, rel=0.025)


def test_a_wrong_place_that_one_end_cannot_refute_is_named(wrong):
    [misplaced] = [replace(one, distance_km=68) for one in faults("a", "S")]
    found = tune(wrong, [misplaced, *faults("bcde")])
    assert not found.left_out and [text.split()[0] for text in found.warnings] == ["a"]


def test_faults_between_phases_leave_z0_alone(wrong):
    line = line_from(tomllib.loads(sheet(Z1, Z0)), "truth")
    [records] = simulate(line, [Case(Fault("AB", "S-R", 55, 1), instruments=INSTRUMENTS)])
    z1, z0 = tune(wrong, [*faults("bd"), KnownFault("f", records, "S-R", 55)]).impedances
    assert z1.new_ohm_per_km == pytest.approx(Z1, rel=0.025)
    assert (z0.learned, z0.new_ohm_per_km) == (False, 0.75 * Z0)


def test_one_ends_earth_faults_cannot_tell_z1_from_z0(wrong):
    found = tune(wrong, faults("ace", "S"))
    assert "cannot tell Z1" in found.declined
    assert found.text is None


def test_faults_that_contradict_each_other_teach_nothing(wrong):
    assert "disagree" in tune(wrong, [replace(known()["a"], distance_km=18), *faults("bc")]).declined


def test_a_copy_is_no_third_fault(wrong):
    found = tune(wrong, [*faults("ab"), replace(known()["a"], name="again")])
    assert "It takes 3 usable faults" in found.declined
    assert found.left_out == {"again": "it has the same record as a"}


def test_a_right_sheet_is_not_changed_for_the_worse(tmp_path):
    (tmp_path / "right.toml").write_text(sheet(Z1, Z0))
    rough = [
        replace(one, distance_km=one.distance_km + km)
        for one, km in zip(faults("abd"), (0, 1, -1), strict=True)
    ]
    assert "no better" in tune(tmp_path / "right.toml", rough).declined


def test_a_refusal_writes_nothing(wrong, table, run, tmp_path):
    run("tune", wrong, table(*rows("a")), "--out", tmp_path / "new.toml", status=1)
    assert not (tmp_path / "new.toml").exists()


def test_bad_input_is_named_and_no_file_is_lost(wrong, table, run, tmp_path):
    cases, mine = table(*rows("a")), tmp_path / "mine.toml"
    mine.write_text("mine")
    assert "already reads" in run("tune", wrong, cases, "--out", wrong, "--force", status=2)
    assert "already reads" in run("tune", wrong, cases, "--out", tmp_path / "a_S.dat", "--force", status=2)
    assert "add --force" in run("tune", wrong, cases, "--out", mine, status=2)
    assert "several lines" in run("tune", wrong, table(*rows("a", "x.toml"), *rows("b", "y.toml")), status=2)
    assert "distance_km" in run("tune", wrong, table(("a", "line.toml", "internal,81")), status=2)
    with pytest.raises(InputError, match="is not on the line"):
        tune(wrong, [replace(known()["a"], section="S-T")])
