"""A radial feeder's line file, and what it may not hold."""

import pytest

from faultloc import load_line
from faultloc.errors import LineFileError

HEAD = """
frequency_hz = 50
voltage_kv = 20
radial = true
z1_ohm_per_km = [0.3, 0.36]
z0_ohm_per_km = [0.45, 1.56]
"""


def section(start, end, more=""):
    return f'[[section]]\nfrom = "{start}"\nto = "{end}"\nlength_km = 2\n{more}\n'


TREE = section("S", "J") + section("J", "R") + section("J", "X", 'phases = "ca"')


@pytest.fixture
def loaded(tmp_path):
    def load(text):
        (tmp_path / "feeder.toml").write_text(text)
        return load_line(tmp_path / "feeder.toml")

    return load


def test_only_the_head_is_a_terminal(loaded):
    line = loaded(HEAD + 'earthing = "coil"\n' + TREE)
    assert (line.radial, line.earthing, list(line.terminals)) == (True, "coil", ["S"])
    assert [one.phases for one in line.sections] == [None, None, "AC"]


@pytest.mark.parametrize(
    ("text", "place", "remedy"),
    [
        (HEAD + TREE + section("R", "S"), "section R-S closes a loop", "the open point"),
        (HEAD + "link_z1_ohm = [1, 9]\n" + TREE, "link_z1_ohm closes a loop", "Remove one"),
        (
            HEAD + TREE + "[terminal.R]\nsource_z1_ohm = [1, 9]",
            "[terminal.R] is a second source",
            "faultloc network",
        ),
        (HEAD + TREE + section("Y", "Z"), "no sections join 'Y'", "spelling"),
        (
            HEAD + TREE + section("X", "Y", 'phases = "B"'),
            "X-Y has phases B, but only AC reach X",
            'phases = "AC"',
        ),
        (HEAD + section("S", "J", 'phases = "AD"'), "phases", '"B" or "AC"'),
        (HEAD + section("S", "J", "z0m_ohm_per_km = [0.1, 0.8]"), "S-J has z0m_ohm_per_km", "Remove one"),
        (HEAD + 'earthing = "coils"\n' + TREE, "earthing is 'coils'", "coil"),
        (HEAD.replace("true", '"yes"') + TREE, "radial", "true or false"),
        (HEAD.replace("radial = true", "") + TREE, "J-X has phases", "radial = true"),
    ],
    ids=range(10),
)
def test_a_mistake_is_refused_with_its_place_and_remedy(loaded, text, place, remedy):
    with pytest.raises(LineFileError) as refusal:
        loaded(text)
    assert all(words in str(refusal.value) for words in ("feeder.toml", place, remedy))


def test_200_sections_are_the_most(loaded):
    chain = [section(f"N{k}", f"N{k + 1}") for k in range(201)]
    assert len(loaded(HEAD + "".join(chain[:200])).sections) == 200
    with pytest.raises(LineFileError, match="200"):
        loaded(HEAD + "".join(chain))
