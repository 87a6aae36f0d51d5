"""The lines that fill a first Pico's heap and stack can be deployed, and deployed again."""

import pytest

from faultloc.lines.file import load_line
from faultloc_hil.boards.setup import Setup, relay_settings
from faultloc_hil.deploy.room import prove_room
from faultloc_hil.targets.connecting import connect_emulator
from host.simulator.lines import SERIES

pytest.importorskip("rp2040py", reason="rp2040py is not installed: pip install '.[rp2040]'")
from faultloc_hil.targets.rp2040.flash import installed_flash  # noqa: E402
from faultloc_hil.targets.rp2040.process import start  # noqa: E402

BOARD = "pico-ad7606"
TOWERS = """
frequency_hz = 50
voltage_kv = 400

[tower.flat]
a_m = [-10, 24]
b_m = [0, 24]
c_m = [10, 24]
conductor = { diameter_mm = 31.8, r_ohm_per_km = 0.056, sag_m = 9, bundle = 2, spacing_mm = 450 }

[[section]]
from = "S"
to = "R"
length_km = 150
tower = "flat"
"""


@pytest.mark.parametrize("kind", ["towers", "series capacitor"])
def test_a_running_relay_passes_the_trial_and_returns_to_service(image, tmp_path, kind):
    (tmp_path / "line.toml").write_text(TOWERS)
    line = load_line(tmp_path / "line.toml") if kind == "towers" else SERIES
    with start(flash=installed_flash(BOARD, image)) as emulator, connect_emulator(emulator) as client:
        for _ in range(2):
            assert prove_room(client, line, "S", Setup()) == []
            client.install(relay_settings(line, "S", BOARD, Setup()))
            assert client.health()["mode"] == "live"
