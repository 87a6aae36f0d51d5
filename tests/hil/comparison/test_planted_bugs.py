"""A bug planted in a copy of the firmware makes `--compare` exit with 1, and name the stage that has it."""

import json
import shutil
from contextlib import ExitStack
from dataclasses import dataclass

import pytest

from faultloc_cli.examples import EXAMPLES
from faultloc_cli.init import FEEDER_FILE
from faultloc_cli.main import main
from faultloc_hil.boards.bundle import FIRMWARE_ROOT
from faultloc_hil.targets import unix_port
from on_micropython import needs_micropython

pytestmark = needs_micropython


@dataclass(frozen=True)
class Bug:
    stage: str
    file: str
    right: str
    wrong: str
    ends: str = "SR"
    options: str = ""
    fault_type: str = "CG"
    earthing: str = ""  # for a bug that only a feeder shows


SHORT = {"ends": "S", "fault_type": "BC", "earthing": "resistor"}
EARTHED = {"ends": "S", "earthing": "coil"}
# The line is 300 km long, so 1.5 km is 0.5 % of it.
BUGS = {
    "a lost low bit": Bug(
        "counts", "sampling/kernel.py", "x = rows[at] ^ 0x8000", "x = (rows[at] ^ 0x8000) & 0xFFF0"
    ),
    "a 5 % current gain": Bug(
        "counts",
        "settings.py",
        'gains.append(channel["gain"]',
        'gains.append(channel["gain"] * (1.05 if len(self.gains) > 2 else 1)',
    ),
    "a DFT coefficient": Bug(
        "dft", "sampling/dft.py", "cos(pi * n / 16))", "cos(pi * n / 16)) - 100 * (n % 32 == 3)"
    ),
    "the DFT's gain": Bug("dft", "sampling/dft.py", "round(2048 * cos", "round(2028 * cos"),
    "no pick-up": Bug(
        "pick-up",
        "sampling/detector.py",
        "if not self.picked_up and _PICK_UP_RISE",
        "if False and _PICK_UP_RISE",
    ),
    "the pick-up's direction": Bug(
        "direction", "sampling/detector.py", "True, self._is_in_front()", "True, not self._is_in_front()"
    ),
    "a clock two cycles late": Bug(
        "inception", "relay.py", "self.start_ns = time_ns", "self.start_ns = time_ns + 40000000"
    ),
    "the fit's gain": Bug("phasors", "phasors/fit.py", "0.70710678", "0.72"),
    "the DFT window's angle": Bug(
        "phasors",
        "phasors/cycle.py",
        "2 * pi * cycles",
        "2 * pi * cycles + 0.01",
        options="--phasors dft",
    ),
    "load phasors that are doubled": Bug(
        "phasors", "pipeline/reports.py", "pairs(measured.pre)", "pairs([2 * p for p in measured.pre])"
    ),
    "an end that is ignored": Bug(
        "inception", "pipeline/pairing.py", "return [local] + [one for one in found if one]", "return [local]"
    ),
    "a 5 % current gain in conditioning": Bug(
        "conditioning",
        "conditioning/condition.py",
        "recorded.append(end)",
        "recorded.append(end.rescaled([1, 1, 1, 1.05, 1.05, 1.05]))",
        ends="S",
    ),
    "no type": Bug("type", "pipeline/reports.py", "= _fault_type(answer)", "= None"),
    "a dropped G": Bug("type", "model/fault_type.py", '"G" * grounded', '""', fault_type="CAG"),
    "a wrong phase": Bug("type", "model/fault_type.py", '("AG", "BG", "CG")', '("AG", "CG", "BG")'),
    "an inverted side": Bug(
        "verdict", "evidence/direction.py", "lengths = (source", "lengths = -1 - (source", ends="S"
    ),
    "always external": Bug("verdict", "verdict/decide.py", "(True, INTERNAL,", "(True, EXTERNAL,"),
    "one-end, 0.5 % off": Bug(
        "place",
        "methods/one_end.py",
        "Estimate(section, node, km,",
        "Estimate(section, node, km + 1.5,",
        ends="S",
    ),
    "two-end, 0.5 % off": Bug(
        "place", "methods/synchronised.py", "section.start, km.real,", "section.start, km.real + 1.5,"
    ),
    "takagi, 0.5 % off": Bug(
        "place",
        "methods/classical.py",
        "return leg.along(leg.change)",
        "return leg.along(leg.change) - 1.5",
        "S",
        "--method takagi",
    ),
    "the report, 0.5 % off": Bug("place", "pipeline/reports.py", ": stretch.km,", ": stretch.km + 1.5,"),
    "a search that misses the place": Bug(
        "interval",
        "pipeline/reports.py",
        "[stretch.low_km, stretch.high_km]",
        "[stretch.low_km + 50, stretch.high_km + 50]",
    ),
    "three times the resistance": Bug(
        "resistance", "pipeline/reports.py", "= location.resistance_ohm", "= 3 * location.resistance_ohm"
    ),
    "a huge interval": Bug(
        "interval", "verdict/interval.py", "_LEAST = const(0.0001)", "_LEAST = const(0.1)"
    ),
    "a feeder's impedance, 2 % off": Bug(
        "place",
        "model/feeder.py",
        "* self.span_km for z",
        "* self.span_km * 1.02 for z",
        **SHORT,
    ),
    "a branch that is dropped": Bug(
        "branches", "pipeline/reports.py", "in location.other_places]", "in ()]", **SHORT
    ),
    "the way from the substation": Bug(
        "substation", "pipeline/reports.py", "= stretch.substation_km", "= stretch.km", **SHORT
    ),
    "the fault's peak current": Bug(
        "current",
        "pipeline/reports.py",
        "= location.fault_current_a",
        "= 1.41 * location.fault_current_a",
        **SHORT,
    ),
    "an earth fault's direction": Bug(
        "verdict", "evidence/earth_fault.py", "neutral.surge < 0", "neutral.surge > 0", **EARTHED
    ),
    "an earth fault's phase": Bug(
        "earth-fault", "pipeline/reports.py", 'found["fault_type"][0]', '"A"', **EARTHED
    ),
}


def planted(folder, bug):
    """A copy of the firmware. The bug's place must be there, once."""
    shutil.copytree(FIRMWARE_ROOT / "ufault", folder / "ufault")
    if bug:
        path = folder / "ufault" / bug.file
        source = path.read_text("utf-8")
        assert source.count(bug.right) == 1
        path.write_text(source.replace(bug.right, bug.wrong), "utf-8")
    return f"sys.path[:] = [{str(folder)!r}]\n{unix_port.SERVE}"


def compared(folder, capsys, bug, is_planted):
    line, place = str(EXAMPLES / "line.toml"), "S-R:108.7"
    if bug.earthing:
        line, place = str(folder / "feeder.toml"), "cross-farm:1.5"
        (folder / "feeder.toml").write_text(FEEDER_FILE.replace('"resistor"', f'"{bug.earthing}"'))
    fault = ["--type", bug.fault_type, "--at", place, "--ohm", "10"]
    assert main(["simulate", line, *fault, "--out", str(folder / "fault")]) == 0
    code = planted(folder, bug if is_planted else None)
    with ExitStack() as stack:
        words = ["locate", line, *bug.options.split(), "--compare", "--json"]
        for name in bug.ends:
            port = stack.enter_context(unix_port.start(code)).address
            words += [f"{name}={folder / 'fault' / name}.cfg", "--on", port]
        capsys.readouterr()
        status = main(words)
    return status, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("name", BUGS)
def test_a_planted_bug_fails_at_its_stage(tmp_path, capsys, name):
    status, found = compared(tmp_path, capsys, BUGS[name], is_planted=True)
    first = next(stage["name"] for stage in found["stages"] if not stage["agree"])
    assert (status, found["agree"], first) == (1, False, BUGS[name].stage)
    assert found["first_difference"] == first


@pytest.mark.parametrize(
    "bug", {(bug.ends, bug.options, bug.fault_type, bug.earthing): bug for bug in BUGS.values()}.values()
)
def test_the_same_run_passes_with_no_bug(tmp_path, capsys, bug):
    status, found = compared(tmp_path, capsys, bug, is_planted=False)
    assert (status, found["agree"], found["checked"]) == (0, True, True)
