"""`faultloc campaign`, from its options to its files."""

import csv
import re
import shlex
from dataclasses import replace
from importlib.metadata import version
from xml.etree import ElementTree

import pytest

from faultloc_cli.main import main
from faultloc_hil.campaign import Campaign
from host.reports.browser import cut_off, each_width, text

HEADINGS = "case,line,records,verdict,fault_type,section,distance_km,phase_ohm,ground_ohm,notes\n"
RIGHT = "a,line.toml,S=S.cfg R=R.cfg,internal,CG,S-R,108.7,0,25,\n"


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_firmware_meets_the_truth_and_the_reference(campaign, folder):
    status, found, _ = campaign("line.toml", "--cases", "10", "--csv", "out/rows.csv")
    assert (status, found["cases"], found["failed"], found["located"]) == (0, 10, 0, 10)
    assert found["mean_error_percent"] < 0.03
    assert 0 < found["worst_disagreement_percent"] < 0.2
    assert 0 < found["worst_tve_percent"] < 0.2
    errors = [abs(float(row["distance_km"]) - float(row["true_km"])) / 3 for row in read_csv("out/rows.csv")]
    assert found["worst_error_percent"] == pytest.approx(max(errors), abs=1e-4)
    assert not list(folder.rglob("*.jsonl"))


def test_faults_outside_and_load_steps_are_not_put_on_the_line(campaign):
    status, found, _ = campaign("line.toml", "--cases", "4", "--types", "AG,load", "--at", "R:0..5")
    assert (status, found["located"], found["mean_error_percent"]) == (0, 0, None)
    assert {row["true_verdict"] for row in found["worst_cases"]} == {"external", "none|external"}


def test_the_printed_commands_replay_a_failure_and_save_its_records(campaign, capsys):
    options = ["--seed", "9", "--effects", "noise", "--load-angle-deg=-15..-5", "--terminals", "R"]
    status, found, _ = campaign("line.toml", "--cases", "3", "--method", "reactance", *options)
    worst = found["worst_cases"][0]
    assert status == 1
    assert "distance error" in worst["failures"][0]
    replay = shlex.split(worst["replay"])[1:]
    status, again, _ = campaign(*replay[1:])
    assert (status, again["cases"]) == (1, 1)
    assert again["worst_cases"][0]["distance_km"] == pytest.approx(worst["distance_km"])

    main(replay)
    assert main(shlex.split(re.search(r"Save as +faultloc (.*)", capsys.readouterr().out)[1])) == 0
    main(["locate", "line.toml", f"R=case-{worst['case']}/R.cfg", "--method", "reactance", "--json"])
    km = float(re.search(r'"distance_km": ([-\d.]+)', capsys.readouterr().out)[1])
    assert km == pytest.approx(worst["distance_km"], abs=0.01)


@pytest.fixture
def reported(campaign, folder):
    """A right answer, a wrong one with markup for a name, and a record that cannot be read."""
    (folder / "bad record.cfg").write_text("not a record")
    (folder / "cases.csv").write_text(
        HEADINGS
        + RIGHT
        + "=1+<b>1</b>,line.toml,S=S.cfg R=R.cfg,internal,AG,S-R,111.7,,,<script>$x^$\x01</script>\n"
        + "c,line.toml,bad record.cfg,none|external,,,,,,\n"
    )
    return campaign(".", "--csv", "rows.csv", "--junit", "junit.xml", "--report", "page.html")


def test_a_folder_is_judged_and_reported(reported, folder):
    status, found, _ = reported
    assert (status, found["cases"], found["failed"]) == (1, 3, 2)
    assert found["worst_error_percent"] == pytest.approx(1, abs=0.01)
    right, wrong, unread = read_csv("rows.csv")
    assert (right["passed"], right["true_ohm"], wrong["case"]) == ("True", "25", "'=1+<b>1</b>")
    assert wrong["failures"].startswith("type CG, not AG; distance error")
    assert "bad record.cfg" in unread["failures"]

    suite = ElementTree.parse("junit.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert "--replay '=1+<b>1</b>'" in suite.find("testcase/failure").text

    page = (folder / "page.html").read_text(encoding="utf-8")
    assert '<tr><th>AG</th><td class="wrong">1</td>' in page
    assert '<tr><th>CG</th><td class="right">1</td>' in page
    assert not re.search(r'<script|<b>|(src|href)="(?!data:)', page)


def test_a_browser_shows_the_pages_pictures_and_text(reported, folder, browser):
    browser.get((folder / "page.html").as_uri())
    assert browser.execute_script("return [...document.images].map(i => i.naturalWidth)") == [1200] * 4
    assert "Case =1+<b>1</b>" in text(browser, "body")
    for width in each_width(browser):
        assert cut_off(browser, width) == []


def test_the_page_names_a_case_that_passed_with_no_pick_up(campaign, folder, monkeypatch):
    run = Campaign.run

    def missing_the_second(*arguments, **options):
        for row in run(*arguments, **options):
            yield replace(row, pick_up_ms=None) if row.case == "b" else row

    monkeypatch.setattr(Campaign, "run", missing_the_second)
    (folder / "cases.csv").write_text(HEADINGS + RIGHT + "b" + RIGHT[1:])
    status, found, _ = campaign(".", "--report", "page.html")
    assert (status, found["not_picked_up"]) == (0, 1)
    part = (
        (folder / "page.html").read_text(encoding="utf-8").split("<h2>Not picked up</h2>")[1].split("<h2>")[0]
    )
    assert re.findall("<tr><td>(.*?)</td>", part) == ["b"]
    assert "--replay b" in part and "CG at 108.700 km" in part and ">passed<" in part


@pytest.fixture
def refusal(campaign, monkeypatch):
    """The message for a request that is refused before any case is run."""
    monkeypatch.setattr(Campaign, "run", lambda *_: pytest.fail("work began"))

    def run(*words):
        status, printed, message = campaign(*words)
        assert (status, printed) == (2, None)
        assert len(message.splitlines()) <= 2
        return message

    return run


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--at S-R:100..301", "on S-R is 301"),
        ("--at S-X", "Did you mean 'S-R'"),
        ("--ohm=-1..5", "resistance in ohms is -1"),
        ("--ohm 50..0", "a rising range"),
        ("--ohm nan", "--ohm: cannot read"),
        ("--types AX", "--types: 'AX' is not known"),
        ("--effects nose", "Did you mean 'noise'"),
        ("--cases 0", "Ask for 1 to"),
        ("--grid 1000", "--grid makes 20,000,000 cases"),
        ("--grid 3 --cases 5", "Leave out --cases"),
        ("--terminals S,Q", "Q: not a terminal"),
        ("--terminals S --method synchronised", "two terminals"),
        ("--on one-port", "2 records need 2 relays"),
        ("--max-error-percent=-1", "zero or more"),
        ("--jobs 0", "--jobs is 0"),
        ("--replay 0", "no case '0'"),
        ("--csv line.toml", "already reads or writes"),
        ("--csv a --junit a", "already reads or writes"),
        ("--report line.toml/page.html", "cannot be written"),
        ("--journal S.cfg --restart", "not a campaign's journal"),
    ],
)
def test_an_impossible_request_is_refused(refusal, options, words):
    assert words in refusal("line.toml", *options.split())


def test_a_source_with_z0_alone_is_refused(refusal, folder):
    text = (folder / "line.toml").read_text().partition("[terminal.R]")[0]
    (folder / "half.toml").write_text(text + "[terminal.R]\nsource_z0_ohm = [1, 9]\n")
    assert "terminal R has no source_z1_ohm" in refusal("half.toml")


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [
        ("b,", "a,", "case"),
        ("line.toml", "other.toml", "line"),
        ("R.cfg", "gone.cfg", "records"),
        ("R=", "Q=", "records"),
        ("internal", "inside", "verdict"),
        ("CG", "CX", "fault_type"),
        ("S-R", "R-S", "section"),
        ("108.7", "301", "distance_km"),
        (",25", ",-25", "ground_ohm"),
    ],
)
def test_a_bad_cell_is_named(refusal, folder, old, new, column):
    (folder / "cases.csv").write_text(HEADINGS + RIGHT + ("b" + RIGHT[1:]).replace(old, new))
    assert f"cases.csv, row 3, column {column}: " in refusal(".")


def test_a_folders_own_files_are_not_overwritten(refusal, folder):
    (folder / "cases.csv").write_text(HEADINGS + RIGHT)
    for name in ("cases.csv", "S.dat"):
        assert "already reads or writes" in refusal(".", "--csv", name)


def test_the_page_says_what_was_tested_and_explains_the_instruments_tve(campaign, folder):
    status, found, _ = campaign("line.toml", "--cases", "1", "--effects", "filter", "--report", "page.html")
    assert (status, found["worst_tve_percent"]) == (0, pytest.approx(12, abs=1))
    page = (folder / "page.html").read_text(encoding="utf-8")
    assert re.search(rf"<dt>Date</dt><dd>20\d\d-.*faultloc {version('faultloc')}.*, protocol \d", page)
    for words in ("400 kV, 50 Hz, S-R 300 km", "<h2>Pick-up</h2><img", "delay alone gives 12 %"):
        assert words in page
