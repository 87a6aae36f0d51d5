"""`init --from MODEL.dss`: what the line file holds, and the faults that are found by it."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import faultloc
from faultloc import reference
from faultloc.lines.file import line_from
from faultloc.lines.matrices import phase_matrices
from faultloc.network import ModelError, feeder_file_text
from faultloc_cli.main import main
from host.network.at_the_head import is_covered, recorded, stretches
from host.network.truth import FEEDER, FOUR_WIRE, SUBSTATION, Short

IEEE_34 = Path(__file__).parents[4] / "shared" / "bench" / "models" / "34Bus" / "ieee34Mod1.dss"
SUPPLY = """\
Clear
Set DefaultBaseFrequency=50
New Circuit.c basekv=110 bus1=hv MVAsc3=2000 MVAsc1=1500
New Transformer.main buses=[hv mv.1.2.3.4] conns=[delta wye] kvs=[110 20] kvas=[25000 25000] xhl=12
New Linecode.cable r1=0.125 x1=0.11 r0=0.9 x0=0.4 c1=300 c0=300 units=km
"""
SOLID = "New Reactor.n phases=1 bus1=mv.4 bus2=mv.0 r=0.01 x=0"


def reduced(model, head=None):
    return line_from(tomllib.loads(feeder_file_text(model, head)), "reduced")


def sections(line):
    return {section.name: section for section in line.sections}


@pytest.fixture
def written(tmp_path):
    def write(*lines):
        path = tmp_path / "written.dss"
        path.write_text(SUPPLY + "\n".join(lines))
        return path

    return write


def cable(start, end, km=1):
    return f'New Line.to_{end[:3]}{len(end)} bus1="{start}" bus2="{end}" linecode=cable length={km} units=km'


def chain(count):
    """Like sections in series, with a load of 10 kW at the end of each."""
    for k in range(1, count + 1):
        yield f"New Line.l{k} bus1={f'n{k - 1}' if k > 1 else 'mv'} bus2=n{k} linecode=cable units=km"
        yield f"~ length={0.02 if k <= 30 else 0.05}"
        yield f"New Load.l{k} bus1=n{k} kv=20 kw=10 pf=0.9 conn=delta"


def test_the_command_writes_the_feeder_and_says_what_it_left_out(tmp_path, capsys):
    path = tmp_path / "new.toml"
    assert main(["init", str(path), "--from", str(FEEDER), "--json"]) == 0
    checks = json.loads(capsys.readouterr().out)["checks"]
    assert all(check in path.read_text() for check in checks)
    assert all(name in " ".join(checks) for name in ("at bridge", "generator.solar", "capacitor.church"))

    line = faultloc.load_line(path)
    assert (line.radial, line.earthing, line.frequency_hz, line.voltage_kv) == (True, "four-wire", 60, 12.47)
    assert sum(one.length_km for one in line.sections) == pytest.approx(21.6)
    assert sum(load.mw for one in line.sections for load in one.tapped_loads) == pytest.approx(4.02)
    # 7 % on 12 MVA, behind 900 MVA.
    assert abs(line.terminals["sub"].source_z1_ohm) == pytest.approx(
        12.47**2 * (0.07 / 12 + 1 / 900), rel=0.01
    )
    assert abs(line.terminals["sub"].source_z0_ohm) == pytest.approx(12.47**2 * 0.07 / 12, rel=0.01)

    # A lateral's own loops, from the model's line codes.
    single, pair = (sections(line)[name] for name in ("hill-orchard", "cross-school"))
    assert (single.phases, pair.phases) == ("B", "AC")
    assert phase_matrices(single, 0)[0][1, 1] == pytest.approx(0.83 + 0.84j)
    assert phase_matrices(pair, 0)[0][0, [0, 2]] == pytest.approx([0.825 + 0.84j, 0.13 + 0.29j])
    assert phase_matrices(pair, 0)[1][0, [0, 2]] == pytest.approx([7.7, -1.5])


@pytest.mark.parametrize("locate", [faultloc.locate, reference.locate], ids=["relay", "reference"])
def test_faults_that_opendss_solves_are_found_on_the_reduced_feeder(locate):
    line = reduced(FEEDER)
    for section, short in {
        "mill-works": Short("works", 0.7, "ABC"),
        "cross-school": Short("school", 1, "CA"),
        "hill-orchard": Short("orchard", 0.9, "BG"),
        "church-ridge": Short("ridge", 1.5, "AG"),  # beyond the regulator, which raises the voltage 3.7 %
    }.items():
        result = locate(line, recorded(FEEDER, "V:sub I:Line.trunk1", [short]))
        [place] = [one for one in stretches(result) if one.section == section]
        assert (result.fault_type, place.distance_km) == (short.kind, pytest.approx(short.km, abs=0.15))


@pytest.mark.skipif(not IEEE_34.exists(), reason="../shared/bench is absent")
def test_the_ieee_34_node_feeder(tmp_path):
    model = tmp_path / "model.dss"
    model.write_text(f'Redirect "{IEEE_34}"\nEdit Transformer.SubXF Xhl=8 %rs=[0.5 0.5]\nSolve\n')
    line = reduced(model)
    # Its 32 lines, less the one beyond the transformer, and its published load.
    assert len(line.sections) == 31
    assert sum(load.mw for one in line.sections for load in one.tapped_loads) == pytest.approx(1.769)
    for section, head_km, short in [
        ("808-812", 16.14, Short("l5", 5, "BC", 1)),
        ("818-820", 42.19, Short("l10", 10, "AG", 20)),
        ("858-834", 55.15, Short("l29", 1, "CAG", 1)),
    ]:
        result = faultloc.locate(line, recorded(model, "V:800 I:Line.l1", [short]))
        assert result.fault_type == short.kind and is_covered(result, section, short.km)
        [place] = [one for one in stretches(result) if one.section == section]
        assert place.substation_km == pytest.approx(head_km, rel=0.02)


def test_the_head_picks_one_feeder_all_of_them_or_the_part_beyond_a_recloser():
    with pytest.raises(ModelError, match=r"3 feeders leave sub.*--head line\.trunk1.*--head sub"):
        reduced(SUBSTATION)
    assert list(sections(reduced(SUBSTATION, "Line.Town"))) == ["sub-town"]
    assert len(reduced(SUBSTATION, "sub").sections) == 15
    assert list(sections(reduced(SUBSTATION, "line.hill")))[:2] == ["cross-hill", "hill-solar"]


@pytest.mark.parametrize(
    ("neutral", "load", "earthing"),
    [
        ("r=0.01 x=0", "conn=delta", "solid"),
        ("r=0.01 x=0", "conn=wye", "four-wire"),
        ("r=40 x=0", "conn=delta", "resistor"),
        ("r=10 x=340", "conn=delta", "coil"),  # 3 × 10 km × 300 nF is 354 ohms
        ("r=1e8 x=0", "conn=delta", "isolated"),
    ],
)
def test_the_earthing_is_read_from_the_neutral(written, neutral, load, earthing):
    neutral, load = f"New Reactor.n phases=1 bus1=mv.4 bus2=mv.0 {neutral}", f"New Load.a bus1=a kv=20 {load}"
    line = reduced(written(neutral, cable("mv", "a", 10), load))
    assert (line.earthing, line.frequency_hz) == (earthing, 50)
    [section] = line.sections
    assert (section.z1_ohm_per_km, section.c0_nf_per_km) == pytest.approx((0.125 + 0.11j, 300))


def test_switches_transformers_and_open_ties(written):
    model = written(
        SOLID,
        cable("mv", "a"),
        "New Line.closed bus1=a bus2=b switch=yes",
        cable("b", "c"),
        "New Line.tie bus1=c bus2=mv switch=yes enabled=no",
        "New Transformer.kiosk buses=[b lv] conns=[delta wye] kvs=[20 0.4] kvas=[400 400]",
        cable("lv", "street", 0.2),
        "New Load.street bus1=street kv=0.4 kw=120 kvar=30",
    )
    line = reduced(model)
    assert (list(sections(line)), line.earthing) == (["mv-a", "a-c"], "solid")
    [load] = line.sections[0].tapped_loads
    assert (load.at_km, load.mw, load.mvar) == pytest.approx((1, 0.12, 0.03))
    text = feeder_file_text(model)
    assert all(
        words in text for words in ("line.closed", "line.tie", "0.2 km of line beyond transformer.kiosk")
    )


def test_like_sections_are_merged_only_as_far_as_they_must_be(written):
    line = reduced(written(SOLID, *chain(225)))
    loads = [load for one in line.sections for load in one.tapped_loads]
    assert (len(line.sections), max(len(one.tapped_loads) for one in line.sections)) == (200, 8)
    assert sum(one.length_km for one in line.sections) == pytest.approx(30 * 0.02 + 195 * 0.05)
    assert sum(load.mw for load in loads) == pytest.approx(2.25)
    # The 26 loads of the merged section keep their centre.
    merged = line.sections[0].tapped_loads
    assert np.average([x.at_km for x in merged], weights=[x.mw for x in merged]) == pytest.approx(0.27)


def test_names_that_a_line_file_cannot_hold_stay_apart(written):
    long = "x" * 40
    line = reduced(written(SOLID, cable("mv", "a/b"), cable("a/b", long), cable(long, long + "y")))
    assert len({one.end for one in line.sections}) == 3


def test_a_capacitance_that_no_line_has_is_estimated(written):
    model = written(
        SOLID, "New Line.a bus1=mv bus2=a r1=0.3 x1=0.36 r0=0.5 x0=1.5 c1=1 c0=1 length=2 units=km"
    )
    assert reduced(model).sections[0].c1_nf_per_km == pytest.approx(10, rel=0.05)
    assert "capacitance of 1 section(s), such as mv-a" in feeder_file_text(model)


@pytest.mark.parametrize(
    ("edits", "head", "words"),
    [
        (["New Line.tie bus1=works bus2=hill linecode=light units=km"], None, r"closes a loop.*Open line\."),
        (["New Line.twin bus1=mill bus2=works linecode=light units=km"], None, "line.twin closes a loop"),
        (
            ["New Vsource.hydro bus1=harbour basekv=12.47 mvasc3=20 mvasc1=20"],
            None,
            "hydro at harbour is a second",
        ),
        (
            ["New Generator.diesel bus1=works kv=12.47 kw=900 kva=1000"],
            None,
            "second source.*Disable generator.diesel",
        ),
        (
            ["Line.works.bus1=r", "New Reactor.r bus1=mill bus2=r x=2"],
            None,
            "reactor.r puts 2 ohms in series",
        ),
        (
            ["Line.farm.bus2=farm.1", "Load.farm.bus1=farm.1"],
            None,
            r"line.farm runs from nodes \[2\] to nodes \[1\]",
        ),
        (["Line.farm.xmatrix=[90]"], None, "no usable line file.*hill-farm"),
        ([], "harbor", "Did you mean harbour"),
        ([], "harbour", "no live line lies beyond harbour"),
        (["New Line.on bus1=farm.2 bus2=on.2 linecode=single units=km"], "farm", "farm lacks a phase"),
    ],
)
def test_what_a_line_file_cannot_hold_is_refused(edited, edits, head, words):
    with pytest.raises(ModelError, match=words):
        reduced(edited(*edits), head)


def test_too_many_laterals_or_a_neutral_wire_is_refused_and_writes_nothing(written, tmp_path, capsys):
    laterals = (f"New Line.s{k} bus1=a bus2=s{k} linecode=cable units=km" for k in range(200))
    many = written(SOLID, cable("mv", "a"), *laterals)
    for model, words in ((many, "has 201 sections"), (FOUR_WIRE, "node 0")):
        assert main(["init", str(tmp_path / "new.toml"), "--from", str(model)]) == 2
        assert words in capsys.readouterr().err
    assert not (tmp_path / "new.toml").exists()
