"""However a line file gives its impedances, the new one differs in them alone."""

from dataclasses import replace

import numpy as np
import pytest

from faultloc import Result, load_line
from faultloc.lines.matrices import balanced
from faultloc.tuning import KnownFault
from faultloc.tuning.checking import error_km
from faultloc.tuning.result import Impedance
from faultloc.tuning.rewriting import LineFile
from faultloc_cli.main import main

Z1, Z0 = 0.06 + 0.44j, 0.35 + 1.3j
TOP = "frequency_hz = 50 # kept\nvoltage_kv = 132\n"
SECTION = '[[section]]\nfrom = "S"\nto = "R"\nroute = "towers.csv"\nc1_nf_per_km = 9\nc0_nf_per_km = 6\n'
FORMS = {
    "at the top": f"z1_ohm_per_km = [0.05, 0.4]\nz0_ohm_per_km = [0.3, 1.2]\n{SECTION}length_km = 80",
    "miles": f"{SECTION}length_mi = 50\nz1_ohm = [4, 32]\nre_rl = 1.6\nxe_xl = 0.7",
    "a relay's": f'ct_ratio = "600:5"\nvt_ratio = 1200\n{SECTION}length_km = 80\n'
    "z1_secondary_ohm = [0.4, 3.2]\n"
    "[section.k0]\nmagnitude = 0.7\nangle_deg = -5\n[section.series_capacitor]\nat_km = 9\nx_ohm = 9",
    "a second circuit": f"ct_ratio = 120\nvt_ratio = 1200\n{SECTION}length_km = 80\n"
    "z1_ohm = [4, 32]\nz0_ohm = [24, 96]\nz0m_secondary_ohm = [2, 5]",
    "a matrix": f"{SECTION}length_km = 80\nz_ohm_per_km = [[[0.2, 0.7]], [[0.1, 0.3], [0.2, 0.7]],\n"
    "[[0.1, 0.26], [0.1, 0.3], [0.2, 0.7]]]",
    "inline": "section = [{ from = “S”, to = “R”, length_km = 80, z1_ohm = [4, 32], z0_ohm = [24, 96], "
    "c1_nf = 720, c0_nf = 480 }]",
}


def rewritten(old, new):
    file = LineFile(old)
    names = tuple(section.name for section in file.line.sections)
    impedances = [Impedance(name, names, 0j, z, 0.01 + 0.01j, True) for name, z in (("z1", Z1), ("z0", Z0))]
    new.parent.mkdir()
    new.write_text(file.tuned_text(impedances, new.parent), "utf-8")
    [before], [after] = file.line.sections, load_line(new).sections
    assert (after.z1_ohm_per_km, after.z0_ohm_per_km) == pytest.approx((Z1, Z0), rel=1e-4)
    if before.z_ohm_per_km:
        asymmetry = [
            np.array(one.z_ohm_per_km) - balanced(one.z1_ohm_per_km, one.z0_ohm_per_km)
            for one in (before, after)
        ]
        assert asymmetry[0] == pytest.approx(asymmetry[1], abs=1e-5)
    unchanged = {key: getattr(before, key) for key in ("z1_ohm_per_km", "z0_ohm_per_km", "z_ohm_per_km")}
    assert replace(load_line(new), sections=(replace(after, **unchanged),)) == file.line


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_impedance(form, tmp_path):
    (tmp_path / "towers.csv").write_text("tower,km\n1,0\n2,80")
    (tmp_path / "old.toml").write_text(TOP + FORMS[form], "utf-16")
    rewritten(tmp_path / "old.toml", tmp_path / "elsewhere" / "new.toml")
    assert "50 # kept" in (tmp_path / "elsewhere" / "new.toml").read_text("utf-8")


def test_a_drawing_keeps_its_asymmetry(tmp_path):
    assert main(["init", "--tower", "flat", str(tmp_path / "old.toml")]) == 0
    rewritten(tmp_path / "old.toml", tmp_path / "elsewhere" / "new.toml")


def test_an_error_on_another_section_is_the_way_along_the_line(tmp_path):
    sections = [("S", "T", 30), ("R", "T", 20), ("T", "U", 5), ("U", "V", 8)]
    text = "".join(f'[[section]]\nfrom = "{a}"\nto = "{b}"\nlength_km = {km}\n' for a, b, km in sections)
    (tmp_path / "tee.toml").write_text(
        f"{TOP}z1_ohm_per_km = [0.05, 0.4]\nz0_ohm_per_km = [0.3, 1.2]\n{text}"
    )
    line, fault = load_line(tmp_path / "tee.toml"), KnownFault("x", {}, "S-T", 28)
    places = [("S-T", 25), ("R-T", 19), ("U-V", 3)]
    assert [error_km(line, fault, Result("internal", "auto", "AG", *place)) for place in places] == [3, 3, 10]
