"""Runs a yard's live station on a simulated record, one cycle at a time."""

import json

from faultloc.records.recordings import Recordings
from faultloc.simulator import simulate
from faultloc_hil.boards.setup import Setup, relay_settings

_PLAYER = """
def play(first, stop, repeats=1):
    "The record's cycles from `first`, each `repeats` times. Its last one then goes on."
    for cycle in range(first, stop):
        s.pump.converter.healthy = array("H", recorded[cycle * 384 : (cycle + 1) * 384])
        run(32 * repeats)
"""


def boot_on(yard, folder, line, case, setup=None, **options):
    """Starts the station `s` on the line's settings, and lets it settle on the record's first cycle."""
    settings = relay_settings(line, "S", "pico-ad7606", setup or Setup(full_scale_ka=15))
    samples = Recordings(line, simulate(line, [case])[0]).waveforms["S"].samples[:, 32:]
    gains = [[channel["gain"]] for channel in settings["channels"]]
    (folder / "counts").write_bytes((samples / gains).T.round().astype("<i2").tobytes())
    (folder / "settings").write_text(json.dumps(settings))
    yard.do(_PLAYER)
    yard.do(f"""
        recorded = open({str(folder / "counts")!r}, "rb").read()
        settings = lambda _: json.load(open({str(folder / "settings")!r}))
        s = boot(**{options!r}); play(0, 1, 10)
    """)
