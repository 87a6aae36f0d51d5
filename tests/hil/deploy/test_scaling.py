"""Full scales from ratios, what is kept between deployments, and the warnings of too little room."""

from dataclasses import replace

import numpy as np
import pytest

from faultloc.errors import InputError
from faultloc.lines.file import load_line
from faultloc.lines.line import Terminal
from faultloc.simulator import Case, Fault, Source, simulate
from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main
from faultloc_cli.relay_status import health_warnings
from faultloc_hil.boards.setup import Setup, relay_settings
from faultloc_hil.deploy.headroom import current_warnings, largest_fault_ka, voltage_warnings

LINE = load_line(EXAMPLES / "line.toml")
BOARD = "pico-ad7606"
TRIM = {"ia": {"gain": 1.01}}
FIVE_AMPERES = Setup(calibration=TRIM, front_end="5a", ct_ratio=400, vt_ratio=4000)


def _after(old, new):
    return new.over(relay_settings(LINE, "S", BOARD, old), BOARD)


def _with_source(z1=None, z0=None):
    return replace(LINE, terminals=LINE.terminals | {"S": Terminal(z1, z0)})


def test_ratios_and_the_front_end_are_kept():
    assert _after(FIVE_AMPERES, Setup()) == FIVE_AMPERES


def test_new_ratios_replace_kept_full_scales_and_the_reverse():
    assert _after(Setup(614, 20.27), FIVE_AMPERES) == FIVE_AMPERES
    setup = _after(FIVE_AMPERES, Setup(full_scale_ka=80))
    assert setup.full_scales(LINE, BOARD) == pytest.approx((736.1, 80), rel=1e-4)
    assert relay_settings(LINE, "S", BOARD, setup)["channels"][3]["phase_deg"] == pytest.approx(
        -4.31, abs=0.01
    )


def test_a_calibration_outlasts_a_new_ratio_but_not_a_new_front_end():
    assert _after(FIVE_AMPERES, Setup(front_end="5a", ct_ratio=240, vt_ratio=4000)).calibration == TRIM
    assert _after(FIVE_AMPERES, Setup(front_end="1a", ct_ratio=2000, vt_ratio=4000)).calibration is None


def test_an_unknown_front_end_is_named():
    with pytest.raises(InputError, match="there is no '5A'"):
        replace(FIVE_AMPERES, front_end="5A")


@pytest.mark.parametrize("text", ["5:1200", "400kV:110V", "1200:0"])
def test_a_ratio_that_cannot_be_read_shows_the_form(capsys, text):
    with pytest.raises(SystemExit, match="2"):
        main(["deploy", "line.toml", "--ct-ratio", text])
    assert "Give primary:secondary in one unit" in capsys.readouterr().err


@pytest.mark.parametrize(
    "line",
    [
        LINE,
        _with_source(1.31 + 15j, 0.5 + 6j),
        _with_source(1.31 + 15j, 12 + 2j),
        replace(LINE, link_z1_ohm=3 + 30j),
    ],
    ids=["three-phase", "one-phase-to-ground", "two-phases-to-ground", "linked-buses"],
)
def test_the_largest_fault_is_the_simulator_s(line):
    faults = [Fault(kind, "S-R", 0.01, 0.001, 90) for kind in ("ABC", "AG", "BCG")]
    unloaded = {"*": Source(angle_deg=0)}
    simulated_ka = []
    for records in simulate(line, [Case(fault, sources=unloaded, cycles_after=10) for fault in faults]):
        record = records["S"]
        cycle = round(0.02 / (record.time_s[1] - record.time_s[0]))
        simulated_ka += [np.std(channel.values[-cycle:]) / 1000 for channel in record.channels[3:]]
    assert largest_fault_ka(line, "S") == pytest.approx(max(simulated_ka), rel=0.05)


def test_the_warning_comes_below_2_8_times_the_terminal_s_own_largest_fault():
    assert current_warnings(LINE, "S", 43) == current_warnings(LINE, "R", 30) == []
    (warning,) = current_warnings(LINE, "S", 42.9)
    assert "near S draws 15.3 kA and would clip" in warning


def test_a_line_with_no_source_is_not_passed_in_silence():
    (warning,) = current_warnings(_with_source(), "S", 56)
    assert "fault of 20 kA" in warning and "add source_z1_ohm under [terminal.S]" in warning


def test_a_benchs_default_rating_fits_its_inputs_and_a_real_lines_does_not():
    bench = replace(_with_source(3 + 30j), voltage_kv=0.4)
    assert current_warnings(bench, "S", 0.0278) == []
    (warning,) = current_warnings(replace(bench, rating_a=600), "S", 0.0278)
    assert "rating of 600 A" in warning


def test_voltages_need_half_again_their_nominal_peak():
    assert voltage_warnings(LINE, 490) == []
    assert "clip at 1.22 times" in voltage_warnings(LINE, 400)[0]


@pytest.mark.parametrize(
    ("board", "chips"), [("pico-ad7606", ["AD7606"]), ("pico-mcp3208", ["MCP3208"]), ("mine", []), (None, [])]
)
def test_watch_and_events_advise_only_on_the_board_s_own_converter(board, chips):
    counters = "overruns samples_lost converter_faults converter_stalls captures_lost errors"
    health = dict.fromkeys([*counters.split(), "settings_error", "sampling", "peer", "last_error"])
    (warning,) = health_warnings(health | {"mode": "live"} | ({"board": board} if board else {}))
    assert [chip for chip in ("AD7606", "MCP3208") if chip in warning] == chips
    assert ("strap" in warning) == (board == "pico-ad7606")
