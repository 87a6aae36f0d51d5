"""Deployment: check, compile, install, start, configure and verify."""

import time
from dataclasses import dataclass, replace
from typing import Any

from faultloc.analysis.method_choice import choose
from faultloc.analysis.request import check_method
from faultloc.errors import InputError, LinkError
from faultloc.lines.line import Line
from faultloc_hil.boards.bundle import BOARDS, architecture_for, compiled, read_sources
from faultloc_hil.boards.setup import Setup, no_samples, relay_settings
from faultloc_hil.deploy import headroom
from faultloc_hil.deploy.files import Changes, update_files
from faultloc_hil.deploy.interruption import if_interrupted
from faultloc_hil.deploy.room import has_room_for_all, prove_room
from faultloc_hil.deploy.sections import PROTECTION_BYTES, check_sections
from faultloc_hil.link.client import RelayClient
from faultloc_hil.link.repl import SLOW_S, Repl, open_repl
from faultloc_hil.targets.connecting import connect_when_ready
from ufault.link.protocol import FAST_BAUD

# A relay that failed to start has left its watchdog running. Bit 30 at these addresses stops it.
_WATCHDOG_CLEAR = {"RP2040": 0x4005B000, "RP2350": 0x400DB000}
_NEEDS_SCALING = (
    "--protection needs the inputs' true scaling. Give --front-end, --ct-ratio and --vt-ratio, "
    "or else --full-scale-kv and --full-scale-ka."
)


@dataclass(frozen=True)
class Deployment:
    """What a board now runs. `changes` is None if only the settings were sent.

    `largest_fault_ka` is RMS, and None if the line file gives no source behind the terminal.
    `most_sections` is how many like this feeder's the board holds, and None for any other line.
    `elements` names those of its protection, in the order of their Modbus bits.
    """

    board: str
    terminal: str
    runtime_version: str
    changes: Changes | None
    full_scale_kv: float
    full_scale_ka: float
    modbus_address: int
    last_event: int
    warnings: tuple[str, ...]
    method: str = "auto"
    phasors: str = "fit"
    front_end: str | None = None
    largest_fault_ka: float | None = None
    most_sections: int | None = None
    elements: tuple[str, ...] = ()
    link_baud: int = FAST_BAUD


def _firmware_for(repl: Repl, board: str) -> dict[str, bytes]:
    repl.run("import sys;i=sys.implementation")
    name, version, machine, mpy = repl.value(
        "(i.name,i.version[:3],getattr(i,'_machine',sys.platform),getattr(i,'_mpy',0))"
    )
    if name != "micropython":
        raise InputError(f"{repl.address}: the board runs {name}. Flash MicroPython from micropython.org.")
    chip = next((chip for chip in _WATCHDOG_CLEAR if chip in machine), None)
    if chip:
        repl.run(f"import machine;machine.mem32[{_WATCHDOG_CLEAR[chip]}]=1<<30")
    elif BOARDS[board].has_converter:
        raise InputError(
            f"{repl.address}: {board} needs an RP2040 or an RP2350, and this is {machine}. "
            "Use --board generic."
        )
    runtime = f"{repl.address}: MicroPython {'.'.join(map(str, version))}"
    return compiled(read_sources(board), architecture_for(mpy, runtime))


def _install_firmware(address: str, board: str) -> Changes:
    stopped = "The board may be stopped, but its files are as they were. Reset it, or deploy again."
    with if_interrupted(stopped), open_repl(address) as repl:
        try:
            files = _firmware_for(repl, board)
        except InputError:
            repl.leave()  # nothing has changed, so let the board run what it ran before
            raise
        changes = update_files(repl, files)
        with if_interrupted(
            "The new firmware is in place, with the old settings. Reset it, or deploy again."
        ):
            repl.start_relay()
    return changes


def _verified_health(client: RelayClient, settings: dict[str, Any], has_converter: bool) -> dict[str, Any]:
    if client.stored_settings() != settings:
        raise LinkError(f"{client.link.name}: the settings read back wrong. Deploy again.")
    before = client.health()
    health = client.health()
    if health["mode"] != ("live" if has_converter else "fed"):
        cause = health["settings_error"] or health["last_error"] or f"its mode is {health['mode']}"
        raise LinkError(f"{client.link.name}: the relay does not run on its settings: {cause}.")
    return health | {"converter_fails": health["converter_faults"] > before["converter_faults"]}


def _scaling_warnings(line: Line, terminal: str, board: str, setup: Setup) -> list[str]:
    if not _is_scaled(setup):
        return [
            "A full scale is a default. Distances are wrong unless the inputs are scaled as above: "
            "give --front-end, --ct-ratio and --vt-ratio, or else --full-scale-kv and --full-scale-ka."
        ]
    kv, ka = setup.full_scales(line, board)
    return headroom.voltage_warnings(line, kv) + headroom.current_warnings(line, terminal, ka)


def _is_scaled(setup: Setup) -> bool:
    return bool(setup.front_end or (setup.full_scale_kv and setup.full_scale_ka))


def _check_first(line: Line, terminal: str, board: str, setup: Setup, settings_only: bool) -> None:
    """Bad input must not stop a running relay."""
    relay_settings(line, terminal, board, replace(setup, protection=None))
    if not (setup.protection and setup.protection.elements):
        return
    if _is_scaled(setup) or not BOARDS[board].has_converter:
        relay_settings(line, terminal, board, setup)
    elif not settings_only:  # which reads the board's scaling before it changes anything
        raise InputError(f"{_NEEDS_SCALING} Or keep the board's own, with --settings-only.")


def deploy(
    line: Line, terminal: str, board: str, port: str, setup: Setup | None = None, settings_only: bool = False
) -> Deployment:
    """Install the firmware and the settings on the board behind `port`, and set its clock to UTC.

    A KeyboardInterrupt that comes once the board has been touched has a note of the board's state.
    """
    setup = setup or Setup()
    _check_first(line, terminal, board, setup, settings_only)
    check_sections(line)
    if setup.method:
        check_method(line, setup.method, len(line.terminals))
        choose(setup.method).for_host()  # a file that does not load is named before the board is touched
    has_converter = BOARDS[board].has_converter
    changes = None if settings_only else _install_firmware(port, board)

    firmware = "its firmware" if settings_only else "the new firmware"
    unchanged = f"The board has {firmware} and its old settings, on which it runs within 30 s. Deploy again."
    with if_interrupted(unchanged), connect_when_ready(port) as client:
        client.link.patience_s = SLOW_S
        health = client.health()
        if (running := health.get("board")) != board:
            raise InputError(
                f"{port}: the relay there is {running or 'an emulator'}, not {board}. "
                "Correct --board, or leave out --settings-only."
            )
        stored = client.stored_settings()
        was_calibrated = bool(Setup().over(stored, board).calibration)
        setup = setup.over(stored, board)
        elements = tuple(one.name for one in setup.protection.elements) if setup.protection else ()
        if elements and has_converter and not _is_scaled(setup):
            raise InputError(_NEEDS_SCALING)
        free_bytes = health.get("heap_free_bytes") if has_converter else None
        heap_bytes = free_bytes and free_bytes + health["heap_used_bytes"] - PROTECTION_BYTES * bool(elements)
        most = check_sections(line, heap_bytes)
        settings = relay_settings(line, terminal, board, setup)
        # A board without a converter locates only for a host, which sees a failure at once. Firmware from
        # before `waveform` leaves its tick running in a test, and has no stack to spare for a trial.
        can_be_tried = "waveform" in client.hello.abilities
        warnings = (
            prove_room(client, line, terminal, setup, settings if elements else None) if can_be_tried else []
        )
        with if_interrupted(
            "The relay runs on the old settings or the new, maybe with no clock. Deploy again."
        ):
            client.install(settings)
            client.set_clock(time.time_ns())
            health = _verified_health(client, settings, has_converter)
        hello = client.hello

    kv, ka = setup.full_scales(line, board)
    if has_converter:
        warnings += _scaling_warnings(line, terminal, board, setup)
    if was_calibrated and setup.calibration is None:
        warnings.append("The calibration was not made for this front end, and is cleared. Calibrate again.")
    if has_converter and not can_be_tried:
        warnings.append("This firmware is too old to prove its memory. Deploy without --settings-only.")
    warnings += setup.protection.warnings(line) if setup.protection else []
    if elements and has_converter and not line.radial and not has_room_for_all(health):
        warnings.append("Beside protection, this board has no room for a peer. A Pico 2 has.")
    if health["converter_fails"]:
        warnings.append(no_samples(board))
    if "viper" not in hello.abilities:
        warnings.append("This MicroPython runs no native code, so the sample path is slow.")
    address, last_event = settings["modbus_address"], health["last_event"]
    return Deployment(
        board,
        terminal,
        hello.runtime_version,
        changes,
        kv,
        ka,
        address,
        last_event,
        tuple(warnings),
        settings["method"],
        settings["phasors"],
        setup.front_end,
        headroom.largest_fault_ka(line, terminal),
        most,
        elements,
        setup.link_baud or FAST_BAUD,
    )
