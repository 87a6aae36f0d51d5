"""`deploy` says how many of a feeder's sections a board holds, and refuses more."""

from dataclasses import replace

import pytest

from faultloc.errors import InputError
from faultloc.lines.line import Section, TappedLoad, Terminal
from faultloc_hil.deploy import Setup, deploy
from faultloc_hil.deploy.room import prove_room
from faultloc_hil.deploy.sections import check_sections, most_sections
from faultloc_hil.targets.rp2040.flash import installed_flash
from faultloc_hil.targets.rp2040.process import start
from host.simulator.lines import FEEDER, PLAIN

PICO_HEAP_BYTES = 245_952


def chain(count, **changes):
    stretch = Section("", "", 0.5, 0.31 + 0.36j, 0.46 + 1.57j, 10.2, 4.3, **changes)
    sections = tuple(replace(stretch, start=f"N{k}", end=f"N{k + 1}") for k in range(count))
    return replace(FEEDER, sections=sections, terminals={"N0": Terminal(0.2 + 2j)})


def test_a_pico_holds_fewer_sections_than_a_pico_2_and_fewer_still_with_loads():
    loaded = chain(16, tapped_loads=(TappedLoad(0.2, 0.2, 0.06),) * 2)
    on_a_pico = check_sections(chain(16), PICO_HEAP_BYTES)
    assert 16 <= check_sections(loaded, PICO_HEAP_BYTES) < on_a_pico < most_sections(chain(16))
    assert check_sections(PLAIN, PICO_HEAP_BYTES) is None


def test_too_many_for_this_board_names_the_pico_2():
    with pytest.raises(InputError, match=r"has 60 sections, and this board holds at most \d\d like.*Pico 2"):
        check_sections(chain(60), PICO_HEAP_BYTES)


def test_too_many_for_any_board_are_refused_before_the_port_is_opened(tmp_path):
    with pytest.raises(InputError, match="has 200 sections, and any board holds at most.*on the host"):
        deploy(chain(200), "N0", "pico-ad7606", str(tmp_path / "no-port"))


@pytest.mark.parametrize("earthing", ["four-wire", "coil"])
def test_a_relay_takes_as_many_as_is_said_and_locates_the_trial_fault(yard, earthing):
    line = replace(chain(most_sections(chain(100))), earthing=earthing)
    yard.do("s = boot(); run(200)")
    with yard.host() as client:
        assert prove_room(client, line, "N0", Setup()) == []
        assert client.health()["errors"] == 0


def test_an_emulated_pico_takes_as_many_as_is_said_and_then_runs_on_them(image):
    line = replace(chain(most_sections(chain(20), PICO_HEAP_BYTES)), earthing="coil")
    with start(flash=installed_flash("pico-ad7606", image)) as emulator:
        done = deploy(line, "N0", "pico-ad7606", emulator.address, settings_only=True)
    assert done.most_sections == len(line.sections) > 16
