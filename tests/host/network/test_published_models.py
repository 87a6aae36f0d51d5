"""What published models hold that a hand-written one seldom does."""

from dataclasses import replace

import pytest

from faultloc import load_network, locate_on_network
from host.network.truth import FEEDER, HEAD, Short, error_m, readings


def test_a_metered_line_may_have_colons_in_its_name(tmp_path):
    names = {"Line.trunk1": "Line.l(r:sub-mill)", "Line.trunk2": "Line.mill:1"}
    short, text = Short("works", 0.6, "AG", 3), FEEDER.read_text()
    found = readings(FEEDER, [short], f"{HEAD} I:Line.trunk2:2")
    for old, new in names.items():
        text = text.replace(old, new)
        found = [replace(one, location=one.location.replace(old, new)) for one in found]
    (tmp_path / "renamed.dss").write_text(text)
    assert error_m(locate_on_network(load_network(tmp_path / "renamed.dss"), found), short) < 1


@pytest.mark.parametrize("model", [3, 7])
def test_a_plant_whose_model_the_engine_lacks_gives_constant_power(edited, model):
    plant = "Disable Generator.solar", "New PVSystem.pv bus1=solar kv=12.47 kva=500 pmpp=450"
    short = Short("works", 0.6, "AG", 3)
    found = readings(FEEDER, [short], f"{HEAD} I:PVSystem.pv", plant)
    network = load_network(edited(*plant, f"~ model={model}"))
    assert error_m(locate_on_network(network, found), short) < 1
