"""From a fault at two relays far apart to two control rooms, in real time."""

import json
import subprocess
import sys
from contextlib import contextmanager

import pytest

from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main
from faultloc_hil import stored_events
from faultloc_hil.targets.radio import LinkQuality, Radio
from hil.gateway.masters import wait_for
from hil.gateway.substation import start_gateway
from on_micropython import needs_micropython

PAIR = [
    "--line",
    EXAMPLES / "line.toml",
    "--play",
    EXAMPLES / "S.cfg",
    "--peer",
    "R",
    "--peer-play",
    EXAMPLES / "R.cfg",
]


@contextmanager
def emulated(*options):
    command = [sys.executable, "-m", "faultloc_cli.main", "emulate", "--json", *map(str, [*PAIR, *options])]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline())
        finally:
            process.terminate()


@needs_micropython
def test_a_two_end_answer_crosses_the_radio_and_reaches_both_masters(tmp_path, capsys):
    link = ["--link-baud", 1200, "--link-delay-ms", 400, "--link-loss-percent", 0.1, "--peer-clock-s", 3600.3]
    with emulated(*link) as near:
        with start_gateway(tmp_path, [near["port"]]) as gateway:
            for master in gateway.masters():
                assert master.wait_for_fault(1, relay=1, terminals=2).points[202] == pytest.approx(
                    108.7, abs=0.1
                )
        main(["watch", "--port", near["peer"]["port"], "--json"])
        far = json.loads(capsys.readouterr().out)["health"]
        main(["watch", "--port", near["port"], "--once"])
    assert "Link to the peer: 1200 baud" in capsys.readouterr().out
    assert far["peer"]["alive"] and far["peer"]["baud"] == 1200


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ([*PAIR, "--link-baud", 300], "--link-baud is 300. Give 1200 to 115200"),
        ([*PAIR, "--link-delay-ms", "nan"], "--link-delay-ms is nan"),
        ([*PAIR, "--peer-clock-s", "inf"], "--peer-clock-s is inf"),
        (["--line", EXAMPLES / "line.toml", "--link-baud", 1200], "Give --line and --peer"),
    ],
)
def test_bad_options(capsys, options, said):
    assert main(["emulate", *map(str, options)]) == 2 and said in capsys.readouterr().err


def test_the_emulated_radio_is_slow_late_and_half_duplex():
    radio = Radio(LinkQuality(1200, 400))
    radio.send(0, bytes(range(120)), 10)
    assert radio.receive(1, 10.4) == b"" and radio.receive(1, 10.904) == bytes(range(60))
    radio.send(1, bytes(12), 11.004)
    assert radio.receive(1, 12) == bytes([*range(60, 72), *range(84, 120)])
    lossy = Radio(LinkQuality(loss_percent=10))
    lossy.send(0, bytes(5000), 0)
    assert len(lossy.receive(1, 1)) == pytest.approx(4500, abs=70)


@needs_micropython
def test_emulated_relays_take_a_protection_file():
    with emulated("--protection", EXAMPLES / "protection.toml") as near:
        wait_for(lambda: stored_events(near["port"]), "an event")
        trips = stored_events(near["port"])[0].trips
    assert [(one.element, one.phases) for one in trips if one.trip_s] == [("distance.zone1", "CG")]
