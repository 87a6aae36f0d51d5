"""The entry point: pick a command, run it, and turn failures into an exit status and a message."""

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

# Name -> (module, help). A module has add_arguments(parser) and run(arguments) -> exit status.
# Only the chosen one is imported, so that no command pays for another's libraries.
COMMANDS = {
    "demo": ("faultloc_cli.demo", "inject a bundled fault into two emulated relays"),
    "locate": ("faultloc_cli.locate", "locate a fault from one record a terminal"),
    "inspect": ("faultloc_cli.inspect", "say what a record holds"),
    "scan": ("faultloc_cli.scan", "pair a folder's records, and locate each event"),
    "tune": ("faultloc_cli.tune", "learn a line's Z1 and Z0 from faults whose places are known"),
    "examples": ("faultloc_cli.examples", "copy the bundled examples into a folder"),
    "init": ("faultloc_cli.init", "write a commented line file to start from"),
    "simulate": ("faultloc_cli.simulate", "simulate a fault and write each terminal's record"),
    "campaign": ("faultloc_cli.campaign", "throw many faults at a relay, and report where it is weak"),
    "trip": ("faultloc_cli.trip", "play a record into a relay with protection, and say what trips"),
    "relay-test": (
        "faultloc_cli.relay_test",
        "test a relay's pick-ups, times and reaches against its settings",
    ),
    "events": ("faultloc_cli.events", "list a relay's stored faults, or save them as COMTRADE"),
    "bench": ("faultloc_cli.bench", "measure the firmware beside its baselines"),
    "emulate": ("faultloc_cli.emulate", "start a relay, print its serial port, and serve until stopped"),
    "deploy": ("faultloc_cli.deploy", "compile and install firmware and settings on a board"),
    "calibrate": ("faultloc_cli.calibrate", "find and store each input's calibration from a known source"),
    "watch": ("faultloc_cli.watch", "show a relay's live values, wiring mistakes, health and newest event"),
    "gateway": ("faultloc_cli.gateway", "serve relays to a control room, by IEC 60870-5-104 and DNP3"),
    "network": ("faultloc_cli.network", "locate faults on a feeder or grid from a few meters"),
    "phasors": ("faultloc_cli.phasors", "turn several buses' records or events into a phasor file"),
}

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
# As a shell reports death by a signal: 128 and its number.
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_BAD_INPUT, f"{self.prog}: {message}\nSee `{self.prog} --help`.\n")


def _overview() -> argparse.ArgumentParser:
    parser = _Parser(prog="faultloc", description="Locate faults on power lines.")
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, (_, summary) in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _run_without_command(words: Sequence[str]) -> int:
    parser = _overview()
    if parser.parse_args(words).version:
        from importlib.metadata import version

        print("faultloc", version("faultloc"))
        return 0
    parser.print_help(sys.stderr)
    return EXIT_BAD_INPUT


def _run(words: Sequence[str]) -> int:
    if not words or words[0] not in COMMANDS:
        return _run_without_command(words)
    module_name, summary = COMMANDS[words[0]]
    command = importlib.import_module(module_name)
    parser = _Parser(prog=f"faultloc {words[0]}", description=f"{summary[0].upper()}{summary[1:]}.")
    command.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    return command.run(parser.parse_intermixed_args(words[1:]))


def _terminate(number: int, frame: object) -> NoReturn:
    """Leave by an exception, so that ports are closed and emulators stopped on the way out."""
    raise SystemExit(128 + number)


def _prepare_process() -> None:
    # The matrices here are small: BLAS threads cost more to start than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, _terminate)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def main(words: Sequence[str] | None = None) -> int:
    """Run the command line `words` (by default the process's own) and return the exit status."""
    _prepare_process()
    from faultloc.errors import FaultlocError, InputError

    try:
        status = _run(sys.argv[1:] if words is None else words)
        sys.stdout.flush()
    except FaultlocError as error:
        print(f"faultloc: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED
    except MemoryError:
        print("faultloc: ran out of memory. Give a smaller input, or close other programs.", file=sys.stderr)
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would complain there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_BROKEN_PIPE
    return status


if __name__ == "__main__":
    sys.exit(main())
