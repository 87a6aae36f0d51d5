import io
from pathlib import Path
from xml.etree import ElementTree

from faultloc.files.outputs import spreadsheet_cell
from faultloc.network import Reading
from faultloc.network.readings.phasor_file import write_phasors
from faultloc.reports.figures import new_figure, save

HOSTILE, SPELT = "a\x1b[2J\0\x85\uffffb", r"a\x1b[2J\x00\x85\uffffb"


def test_a_cell_spells_out_control_characters_and_keeps_real_ones():
    assert spreadsheet_cell(HOSTILE) == spreadsheet_cell(Path(HOSTILE)) == SPELT
    assert spreadsheet_cell("\t=1+1") == r"'\t=1+1"
    for name in ("東\N{IDEOGRAPHIC SPACE}1", "St\N{NO-BREAK SPACE}Éloi", "می\N{ZERO WIDTH NON-JOINER}ر"):
        assert spreadsheet_cell(name) == name


def test_a_phasor_file_holds_no_control_characters():
    file = io.StringIO()
    write_phasors([Reading("fault", "V", HOSTILE, "A", 1, 0, device=HOSTILE)], file)
    assert file.getvalue().count(SPELT) == 2


def test_an_svg_is_well_formed_whatever_its_labels_hold(tmp_path):
    with new_figure(1) as figure:
        figure.text(0, 0, f"{HOSTILE} --> \udcff")
        save(figure, tmp_path / "a.svg")
    ElementTree.parse(tmp_path / "a.svg")
    assert SPELT in (tmp_path / "a.svg").read_text("utf-8")
