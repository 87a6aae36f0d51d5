"""The options that choose what computes an answer."""

import argparse
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from faultloc.analysis.method_choice import METHODS
from faultloc.lines.line import Line
from ufault.settings import PHASORS

METHOD_HELP = f"auto (the default), FILE.py:FUNCTION for your own, or {', '.join(METHODS)}"
PHASORS_HELP = "what feeds the locator: the fit (the default), or the fixed-point full-cycle DFT"
SAMPLING = ("phasors", "full_scale_a", "adc_bits")


def add_target_arguments(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--on",
        action="append",
        metavar="TARGET",
        help="host, reference, emulator, ulab, rp2040, rp2350, or a port or pyserial URL for each record "
        f"(default: {default})",
    )
    parser.add_argument(
        "--image", type=Path, metavar="UF2", help="the MicroPython image for --on rp2040 or rp2350"
    )


def add_sampling_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--phasors", choices=PHASORS, help=PHASORS_HELP)
    _add_converter_arguments(parser)


def _add_converter_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--full-scale-a", type=float, metavar="A", help="fix the current inputs' peak range")
    parser.add_argument(
        "--adc-bits", type=int, metavar="N", help="sample as an N-bit converter would, 8 to 16"
    )


def add_protection_argument(parser: "argparse._ActionsContainer", required: bool = False) -> None:
    parser.add_argument(
        "--protection", type=Path, required=required, metavar="FILE.toml", help="the elements that trip"
    )


def add_bench_arguments(parser: argparse.ArgumentParser) -> None:
    """Of the commands that inject into a relay with protection."""
    add_protection_argument(parser, required=True)
    add_target_arguments(parser, "emulator")
    _add_converter_arguments(parser)
    parser.add_argument(
        "--compare", action="store_true", help="check the trips against the reference; exit 1 if one differs"
    )
    parser.add_argument("--drive-pin", action="store_true", help="let the trips raise a board's real output")


def split_terminals(words: Sequence[str], line: Line) -> list[tuple[str | None, str]]:
    """Each word's terminal, or None if it names none, and its value."""
    given: list[tuple[str | None, str]] = []
    for word in words:
        name, equals, value = word.partition("=")
        if not equals or (name not in line.terminals and os.path.exists(word)):
            given.append((None, word))
        else:
            given.append((name, value))
    return given


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named options that the user set."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}
