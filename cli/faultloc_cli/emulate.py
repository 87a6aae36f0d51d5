"""`faultloc emulate`: a relay for other commands and programs to connect to."""

import argparse
import json
import math
import sys
import time
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultloc.errors import InputError, LinkError
from faultloc.quantities import spelt
from faultloc_cli.quantity import quantity
from faultloc_cli.targets import add_protection_argument, given
from faultloc_hil.boards.bundle import BOARDS
from faultloc_hil.link.client import Hello
from faultloc_hil.targets.connecting import EMULATORS, connect_emulator
from faultloc_hil.targets.emulator import Emulator
from faultloc_hil.targets.radio import LinkQuality

if TYPE_CHECKING:
    from faultloc.lines.line import Line
    from faultloc.protection import Protection
    from faultloc.records.waveforms import Waveforms
    from faultloc_hil.targets.live.relays import LiveLine

_FIRST_PLAY_S = 2.0  # by then two relays have heard each other's heartbeat
_LIVE_OPTIONS = ("terminal", "folder", "play", "every", "peer", "peer_play", "load_mw", "protection")
_LINK_OPTIONS = ("link_baud", "link_delay_ms", "link_loss_percent", "peer_clock_s")
_MOST_AHEAD_S = 1e9
_BOARD_OPTIONS = ("board", "full_scale_kv", "full_scale_ka")
_CONVERTER_BOARDS = [name for name, kind in BOARDS.items() if kind.has_converter]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--on", choices=EMULATORS, default="emulator", help="what runs the firmware")
    parser.add_argument(
        "--image", type=Path, metavar="UF2", help="the MicroPython image for --on rp2040 or rp2350"
    )
    live = parser.add_argument_group("a live relay on load, with Modbus")
    live.add_argument("--line", type=Path, metavar="LINE.toml", help="the line that it watches")
    live.add_argument("--terminal", help="where it stands (default: the line's first terminal)")
    live.add_argument("--folder", type=Path, metavar="DIR", help="keep its settings and events there")
    live.add_argument(
        "--play", metavar="RECORD", help="run on this record's load, and play it after two seconds"
    )
    live.add_argument("--every", type=float, metavar="SECONDS", help="play it again at this interval")
    live.add_argument("--peer", metavar="TERMINAL", help="link it to a second relay there")
    live.add_argument("--peer-play", metavar="RECORD", help="that terminal's record of the same fault")
    live.add_argument(
        "--load-mw",
        type=quantity("MW"),
        metavar="MW",
        help="with no --play: a feeder's load, or a load in place of the far end's source. In MW, or as 300W",
    )
    add_protection_argument(live)
    link = parser.add_argument_group("the link, with --peer")
    link.add_argument(
        "--link-baud", type=int, metavar="N", help="1200 to 115200, the default; half duplex below that"
    )
    link.add_argument("--link-delay-ms", type=float, metavar="N", help="each way, up to 2000")
    link.add_argument("--link-loss-percent", type=float, metavar="N", help="of the bytes")
    link.add_argument("--peer-clock-s", type=float, metavar="N", help="how far the peer's clock is ahead")
    board = parser.add_argument_group("a whole board, with --on rp2040 and --line")
    board.add_argument("--board", choices=_CONVERTER_BOARDS, help=f"default: {_CONVERTER_BOARDS[0]}")
    for unit in ("kV", "kA"):
        summary = f"the primary peak {unit} that takes its converter to the rail (default: as for deploy)"
        board.add_argument(
            f"--full-scale-{unit.lower()}", type=quantity(unit), metavar=unit.upper(), help=summary
        )


def _check_options(arguments: argparse.Namespace) -> None:
    on_board = arguments.line and arguments.on == "rp2040"
    for name in _BOARD_OPTIONS:
        if getattr(arguments, name) is not None and not on_board:
            raise InputError(f"--{name.replace('_', '-')} is for a whole board. Give --on rp2040 and --line.")
    for name in _LINK_OPTIONS:
        if getattr(arguments, name) is not None and not (arguments.line and arguments.peer):
            raise InputError(
                f"--{name.replace('_', '-')} is for two live relays. Give --line and --peer as well."
            )
    if not abs(arguments.peer_clock_s or 0) <= _MOST_AHEAD_S:
        raise InputError(
            f"--peer-clock-s is {arguments.peer_clock_s:g}. Give at most {_MOST_AHEAD_S:g} either way."
        )
    if not arguments.line:
        for name in _LIVE_OPTIONS:
            if getattr(arguments, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} is for a live relay. Give --line as well.")
    elif not on_board and (arguments.on != "emulator" or arguments.image):
        raise InputError("--line runs on MicroPython's Unix port, with no --image, or with --on rp2040.")
    elif on_board and arguments.folder:
        raise InputError("An emulated board keeps its files in its own flash. Leave out --folder.")
    elif arguments.every is not None and not arguments.play:
        raise InputError("--every repeats a record. Give --play as well.")
    elif arguments.load_mw is not None and arguments.play:
        raise InputError("A record brings its own load. Leave out --load-mw, or --play.")
    elif bool(arguments.peer_play) != bool(arguments.peer and arguments.play):
        raise InputError("Two relays play one fault's two records. Give --play, --peer and --peer-play.")


def _link(arguments: argparse.Namespace) -> tuple[LinkQuality, float]:
    """Its quality, and how far the peer's clock is ahead."""
    options = given(arguments, _LINK_OPTIONS)
    ahead_s = options.pop("peer_clock_s", 0.0)
    return LinkQuality(**{name.removeprefix("link_"): value for name, value in options.items()}), ahead_s


def _announce(ports: Sequence[str], described: dict[str, Any], advice: str, as_json: bool) -> None:
    """Only once a relay has answered on its port."""
    if as_json:
        print(json.dumps(described), flush=True)
        return
    print(*ports, sep="\n", flush=True)
    runtime = f"{described['runtime']} {described['runtime_version']}"
    summary = f"A relay is running on {runtime}. {advice}; stop it with Ctrl-C."
    print(summary, *described["notes"], sep="\n", file=sys.stderr)


def _described(emulator: Emulator, hello: Hello) -> dict[str, Any]:
    return {"port": emulator.address, **asdict(hello), "notes": emulator.notes}


def _wait(emulators: Sequence[Emulator], until_s: float = math.inf) -> None:
    """In short waits, because Ctrl-C does not interrupt an endless one on Windows."""
    while time.monotonic() < until_s:
        for emulator in emulators:
            if cause := emulator.cause_of_death():
                raise LinkError(f"{emulator.address}: {cause}")


def _check_every(every_s: float | None, duration_s: float) -> None:
    if every_s is not None and not every_s >= duration_s:
        raise InputError(f"--every is {every_s:g}, and a play takes {duration_s:.2f} s. Give more.")


def _announce_live(relays: Sequence[dict[str, Any]], as_json: bool) -> None:
    near, *far = relays
    ports = [one[key] for one in relays for key in ("port", "modbus_port")]
    advice = f"See it with `faultloc watch --port {ports[0]}`, or by Modbus on {ports[1]}"
    _announce(ports, near | {"peer": far[0] if far else None}, advice, as_json)


def _serve_boards(
    line: "Line", sampled: "dict[str, Waveforms]", protection: "Protection", arguments: argparse.Namespace
) -> None:
    from faultloc_cli.emulate_bench import ADVICE, Operator
    from faultloc_hil.boards.setup import Setup
    from faultloc_hil.targets.live import on_rp2040

    kind = arguments.board or _CONVERTER_BOARDS[0]
    setup = Setup(arguments.full_scale_kv, arguments.full_scale_ka, protection=protection)
    kv, ka = setup.full_scales(line)
    notes = [f"It is a {kind} whose full scales are {spelt(kv, 'kV')} and {spelt(ka, 'kA')}.", ADVICE]
    with on_rp2040.start(line, sampled, kind, setup, arguments.image, *_link(arguments)) as bench:
        _check_every(arguments.every, bench.duration_s)
        common = {"notes": notes, "board": kind, "full_scale_kv": kv, "full_scale_ka": ka}
        described = [
            {"port": one.port, "modbus_port": one.modbus_port, "terminal": one.terminal}
            | asdict(one.hello)
            | common
            for one in bench.relays
        ]
        _announce_live(described, arguments.json)
        Operator(bench, _FIRST_PLAY_S if arguments.play else math.inf, arguments.every).serve_forever()


def _serve_live(live: "LiveLine", arguments: argparse.Namespace) -> None:
    _check_every(arguments.every, live.duration_s)
    described = [
        _described(one.emulator, one.hello) | {"terminal": one.terminal, "modbus_port": one.modbus_port}
        for one in live.relays
    ]
    _announce_live(described, arguments.json)
    emulators = [one.emulator for one in live.relays]
    pause_s = _FIRST_PLAY_S if arguments.play else math.inf
    while True:
        _wait(emulators, time.monotonic() + pause_s)
        live.play()
        pause_s = arguments.every or math.inf


def _on_load(line: "Line", terminals: list[str], arguments: argparse.Namespace) -> "dict[str, Waveforms]":
    from faultloc.simulator import Case, Feeder, Source
    from faultloc.simulator.sources import assumptions
    from faultloc_cli.printing import tell
    from faultloc_hil.targets.live import inputs

    *_, far = line.terminals
    if line.radial:
        case = Case(feeder=Feeder(load_mw=arguments.load_mw))
    else:
        case = Case(sources={far: Source(radial_load_mw=arguments.load_mw)})
    try:
        sampled = inputs.on_load(line, terminals, case)
    except InputError as error:
        raise InputError(f"{arguments.line}: {error}") from None
    for note in assumptions(line, case):
        tell(note)
    return sampled


def _run_live(arguments: argparse.Namespace) -> None:
    from faultloc.lines.file import load_line
    from faultloc.protection import Protection, load_protection
    from faultloc.records.recordings import check_terminal
    from faultloc_hil.targets.live import inputs, relays

    line = load_line(arguments.line)
    protection = load_protection(arguments.protection) if arguments.protection else Protection(())
    terminal = arguments.terminal or next(iter(line.terminals))
    if arguments.peer == terminal:
        raise InputError(f"--peer: the first relay stands at {terminal}. Name another terminal.")
    records = {terminal: arguments.play} | ({arguments.peer: arguments.peer_play} if arguments.peer else {})
    for name in records:
        check_terminal(line, name)
    sampled = (
        inputs.from_records(line, records) if arguments.play else _on_load(line, list(records), arguments)
    )
    if arguments.on == "rp2040":
        _serve_boards(line, sampled, protection, arguments)
    else:
        with relays.start(line, sampled, arguments.folder, protection, *_link(arguments)) as live:
            _serve_live(live, arguments)


def _run_fed(arguments: argparse.Namespace) -> None:
    with EMULATORS[arguments.on](arguments.image) as emulator:
        with connect_emulator(emulator) as client:
            described = _described(emulator, client.hello)
        _announce([emulator.address], described, f"Reach it with --on {emulator.address}", arguments.json)
        _wait([emulator])


def run(arguments: argparse.Namespace) -> int:
    _check_options(arguments)
    (_run_live if arguments.line else _run_fed)(arguments)
    return 0
