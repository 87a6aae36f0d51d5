"""`faultloc deploy`: compile and install the firmware and a terminal's settings."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

from faultloc.lines.file import load_line
from faultloc.lines.units import ratio_of
from faultloc.protection import Protection, load_protection
from faultloc_cli.printing import printable
from faultloc_cli.targets import METHOD_HELP, PHASORS_HELP, add_protection_argument
from faultloc_hil.boards.bundle import BOARDS
from faultloc_hil.boards.front_ends import FRONT_ENDS
from faultloc_hil.boards.setup import DEFAULT_FULL_SCALE_KA, Setup, load_calibration
from faultloc_hil.deploy.headroom import OFFSET_PEAK_PER_RMS
from faultloc_hil.deploy.steps import Deployment, deploy
from ufault.link.protocol import FAST_BAUD, SLOWEST_BAUD
from ufault.settings import PHASORS


def _ratio(text: str) -> float:
    try:
        return ratio_of(text) or float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no ratio. Give primary:secondary in one unit, as in 400000:110, or a number."
        ) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("line", type=Path, metavar="LINE.toml", help="the line file")
    parser.add_argument("--terminal", required=True, help="the terminal at which the board stands")
    parser.add_argument("--board", required=True, choices=BOARDS)
    parser.add_argument("--port", required=True, help="the board's serial device, or a pyserial URL")
    parser.add_argument("--settings-only", action="store_true", help="leave the firmware as it is")
    setup = parser.add_argument_group("kept from the board's last deployment if left out")
    setup.add_argument(
        "--front-end",
        choices=FRONT_ENDS,
        help="the inputs as built: for 1 A CTs, 5 A CTs or a 230 V bench; give both ratios with it",
    )
    setup.add_argument("--ct-ratio", type=_ratio, metavar="RATIO", help="as in 2000:1; 1 with no CT")
    setup.add_argument("--vt-ratio", type=_ratio, metavar="RATIO", help="as in 400000:110; 1 with no VT")
    rail = "at which the converter reaches its rail"
    setup.add_argument(
        "--full-scale-kv",
        type=float,
        metavar="KV",
        help=f"the primary peak voltage to ground {rail} (default: twice the nominal peak)",
    )
    setup.add_argument(
        "--full-scale-ka",
        type=float,
        metavar="KA",
        help=f"the primary peak current {rail} (default: {DEFAULT_FULL_SCALE_KA:g})",
    )
    setup.add_argument(
        "--calibration", type=Path, metavar="FILE.toml", help="each input's gain, offset and phase"
    )
    setup.add_argument("--method", metavar="NAME", help=METHOD_HELP)
    setup.add_argument("--phasors", choices=PHASORS, help=PHASORS_HELP)
    setup.add_argument("--modbus-address", type=int, metavar="N", help="1 to 247 (default: 1)")
    setup.add_argument(
        "--link-baud",
        type=int,
        metavar="N",
        help=f"of the link to the peer, from {SLOWEST_BAUD} (default: {FAST_BAUD})",
    )
    protection = setup.add_mutually_exclusive_group()
    add_protection_argument(protection)
    protection.add_argument("--no-protection", action="store_true", help="remove the protection that it has")


def _summary(done: Deployment) -> list[str]:
    lines = [
        f"{done.board} runs the relay for terminal {done.terminal}, on MicroPython {done.runtime_version}."
    ]
    if changes := done.changes:
        lines.append(
            f"  Files       {changes.written} written, {changes.unchanged} current, {changes.removed} removed"
        )
        if changes.backup:
            lines.append(f"  main.py     the one that was there is now {changes.backup}")
    if (done.method, done.phasors) != ("auto", "fit"):
        lines.append(f"  Method      {done.method}, on the {done.phasors}'s phasors")
    if done.most_sections:
        lines.append(f"  Feeder      this board holds up to {done.most_sections} sections like these")
    if done.elements:
        lines.append(printable(f"  Protection  {', '.join(done.elements)}"))
    if done.front_end:
        lines.append(f"  Front end   {done.front_end}")
    if BOARDS[done.board].has_converter:
        lines.append(
            f"  Full scale  {done.full_scale_kv:.5g} kV and {done.full_scale_ka:.5g} kA, primary peak"
        )
        if done.largest_fault_ka:
            held_ka = done.full_scale_ka / OFFSET_PEAK_PER_RMS
            lines.append(
                f"  Faults      up to {done.largest_fault_ka:.3g} kA RMS; the inputs hold {held_ka:.3g} kA"
            )
        if done.link_baud != FAST_BAUD:
            lines.append(f"  Peer        {done.link_baud} baud, taking turns; give the other relay the same")
        lines.append(f"  Modbus      address {done.modbus_address}")
    lines.append(
        f"  Events      kept, up to number {done.last_event}"
        if done.last_event
        else "  Events      none stored"
    )
    return lines


def run(arguments: argparse.Namespace) -> int:
    line = load_line(arguments.line)
    calibration = load_calibration(arguments.calibration) if arguments.calibration else None
    protection = load_protection(arguments.protection) if arguments.protection else None
    setup = Setup(
        arguments.full_scale_kv,
        arguments.full_scale_ka,
        calibration,
        arguments.modbus_address,
        arguments.method,
        arguments.phasors,
        arguments.front_end,
        arguments.ct_ratio,
        arguments.vt_ratio,
        Protection(()) if arguments.no_protection else protection,
        arguments.link_baud,
    )
    try:
        done = deploy(
            line, arguments.terminal, arguments.board, arguments.port, setup, arguments.settings_only
        )
    except KeyboardInterrupt as interrupt:
        (state,) = getattr(interrupt, "__notes__", ["The board was not touched."])
        print(f"faultloc: {arguments.port}: interrupted. {state}", file=sys.stderr)
        raise
    if arguments.json:
        print(json.dumps(asdict(done)))
        return 0
    print(*_summary(done), sep="\n", flush=True)
    for warning in done.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return 0
