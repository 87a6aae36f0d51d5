"""The firmware as it is linked for a board answers exactly as its sources do."""

from contextlib import ExitStack
from dataclasses import replace

import pytest

from faultloc.analysis.request import Request
from faultloc.analysis.sampling import Sampling
from faultloc.simulator import BrokenConductor, Case, Fault, Instruments, simulate
from faultloc_hil.boards.bundle import read_sources
from faultloc_hil.injection.locating import on_relays
from faultloc_hil.targets import unix_port
from faultloc_hil.targets.connecting import connect_emulator
from host.simulator.lines import DOUBLE, FEEDER, MIXED, PLAIN, SERIES, TAPPED
from on_micropython import needs_micropython

HEALTH_LISTS_MODULES = """
from ufault.service.server import Server
Server._health = lambda _: {"all": list(sys.modules)}
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("linked")
    for path, text in read_sources("generic").items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, "utf-8")
    return str(folder / "lib")


@pytest.fixture(scope="module")
def linked(library):
    code = f"sys.path[:] = [{library!r}]\n{unix_port.SERVE}"
    with ExitStack() as stack:
        emulators = [stack.enter_context(unix_port.start(code, heap_kb=1024)) for _ in range(3)]
        yield [stack.enter_context(connect_emulator(emulator)) for emulator in emulators]


@needs_micropython
@pytest.mark.parametrize(
    "line, fault",
    [
        (PLAIN, Fault("AG", "S-R", 70, 5)),
        (PLAIN, Fault("BC", "R", 10, 1)),
        (DOUBLE, Fault("CAG", "S-R", 30, 2)),
        (MIXED, Fault("BG", "J-R", 0.5, 3)),
        (TAPPED, Fault("AB", "T-P", 2, 1)),
        (SERIES, Fault("AG", "S-R", 150, 1)),
    ],
)
def test_every_method_gives_the_same_answer(linked, relay, line, fault):
    instruments = {"R": Instruments(ratio_error_percent=(0, 0, 0, 1, 0, 0), clock_error_s=7.7)}
    [records] = simulate(line, [Case(fault, instruments=instruments)])
    first = records["S"].channels
    records["S"] = replace(records["S"], channels=(replace(first[0], values=-first[0].values), *first[1:]))
    for given in (records, {"S": records["S"]}):
        request = Request(line, given)
        for method in ["auto", *request.methods()[:: 1 if line is PLAIN else 5]]:
            assert on_relays(linked, request, method) == relay.rig.bare_answer(request, method)


@needs_micropython
@pytest.mark.parametrize(
    ("earthing", "event"),
    [
        ("four-wire", Fault("CG", "X-J", 1, 10)),
        ("coil", Fault("AG", "J-R", 3, 100)),
        ("resistor", BrokenConductor("B", "S-J", 1)),
    ],
)
def test_a_feeder_gives_the_same_answer(linked, relay, earthing, event):
    line = replace(FEEDER, earthing=earthing)
    request = Request(line, simulate(line, [Case(events=(event,))])[0])
    assert on_relays(linked, request, "auto") == relay.rig.bare_answer(request, "auto")


@needs_micropython
@pytest.mark.parametrize(
    ("line", "place", "needed", "unneeded"),
    [(PLAIN, "S-R", "core_line", "core_feeder"), (FEEDER, "S-J", "core_feeder", "core_line")],
    ids=["line", "feeder"],
)
def test_a_relay_loads_the_code_of_a_line_or_of_a_feeder_but_not_both(library, line, place, needed, unneeded):
    """With each method and both kinds of phasor, and with a reversed VT, which loads the wiring's checks."""
    instruments = {"S": Instruments(ratio_error_percent=(-200, 0, 0, 0, 0, 0))}
    [records] = simulate(line, [Case(Fault("AG", place, 5, 1), instruments=instruments)])
    code = f"sys.path[:] = [{library!r}]\n{HEALTH_LISTS_MODULES}{unix_port.SERVE}"
    with unix_port.start(code, heap_kb=1024) as emulator, connect_emulator(emulator) as client:
        for phasors in ("fit", "dft"):
            request = Request(line, {"S": records["S"]}, Sampling(phasors))
            for method in ["auto", *request.methods()]:
                on_relays([client], request, method)
        loaded = client.health()["all"]
    assert f"ufault.{needed}" in loaded and f"ufault.{unneeded}" not in loaded


@needs_micropython
def test_a_user_s_method_can_pass_keywords_to_the_linked_firmware(linked, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from ufault.model.sequence import to_phases\n"
        "def locate(fault):\n"
        "    v, i = fault.loop(end=fault.ends[0])\n"
        "    fault.line.sections[0].carry(v=v, i=i, km=10)\n"
        "    to_phases(sequence=fault.ends[0].v)\n"
        "    return fault.estimate(km=70, resistance_ohm=5)\n"
    )
    [records] = simulate(PLAIN, [Case(Fault("AG", "S-R", 70, 5))])
    result = on_relays(linked, Request(PLAIN, records), f"{tmp_path / 'mine.py'}:locate")
    assert (result.verdict, result.distance_km, result.warnings) == ("internal", 70, ())
