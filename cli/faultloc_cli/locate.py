"""`faultloc locate`."""

import argparse
import shlex
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from faultloc.analysis.describing import described
from faultloc.analysis.given import Given
from faultloc.analysis.locating import on_host, with_waves
from faultloc.analysis.method_choice import choose, file_of
from faultloc.analysis.request import Request
from faultloc.analysis.sampling import Sampling
from faultloc.errors import InputError
from faultloc.files.outputs import check_outputs
from faultloc.lines.file import load_line
from faultloc.lines.line import Line
from faultloc.records.formats.opening import RECORD_SUFFIXES
from faultloc.result import Result
from faultloc.waves import METHOD as TRAVELLING_WAVE
from faultloc_cli import printing
from faultloc_cli.targets import (
    METHOD_HELP,
    SAMPLING,
    add_sampling_arguments,
    add_target_arguments,
    split_terminals,
)
from faultloc_cli.targets import given as given_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("line", metavar="LINE.toml", help="the line file")
    parser.add_argument(
        "records",
        nargs="*",
        metavar="[TERMINAL=]RECORD",
        help="ordinary or travelling-wave, or one of each for a terminal; `station` saves naming it",
    )
    parser.add_argument(
        "--method", default="auto", metavar="NAME", help=f"all, {TRAVELLING_WAVE}, {METHOD_HELP}"
    )
    add_target_arguments(parser, "host")
    add_sampling_arguments(parser)
    parser.add_argument(
        "--compare",
        action="store_true",
        help="check a relay's stages against the reference; exit 1 if one differs",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the answer, as .png, .svg or .pdf")
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="write the answer and its evidence as HTML"
    )
    parser.add_argument("--map", type=Path, metavar="FILE", help="save the place, as .kml or .geojson")
    parser.add_argument(
        "--reading",
        action="append",
        metavar="TERMINAL=R,X,AMPERES",
        help="a distance relay's loop impedance and current, primary; give both ends', and no record",
    )


def _load_line(arguments: argparse.Namespace) -> Line:
    """The line file comes first, which is easily forgotten."""
    words = [arguments.line, *arguments.records]
    try:
        return load_line(arguments.line)
    except InputError:
        is_record = Path(arguments.line).suffix.lower() in RECORD_SUFFIXES
        misplaced = [word for word in words[1:] if word.lower().endswith(".toml")]
        if arguments.line.lower().endswith(".toml") or not (misplaced or is_record):
            raise
    first = misplaced[0] if misplaced else "LINE.toml"
    command = shlex.join(["faultloc", "locate", first, *(word for word in words if word != first)])
    raise InputError(f"{arguments.line}: not a line file. The line file comes first: {command}")


def _from_readings(arguments: argparse.Namespace, line: Line) -> Result:
    from faultloc.analysis.readings import locate_from_readings

    if arguments.records or arguments.method not in ("auto", "relay-impedances") or arguments.on:
        raise InputError("--reading takes the place of records, --method and --on. Leave those out.")
    if arguments.compare or given_options(arguments, SAMPLING):
        raise InputError(
            "--reading gives no samples to convert or to compare. Give records, or leave those options out."
        )
    if arguments.plot or arguments.report:
        raise InputError("--plot and --report draw waveforms, and --reading gives none. Leave one out.")
    readings = {}
    for name, text in split_terminals(arguments.reading, line):
        if name is None:
            raise InputError(
                f"--reading {text}: name its terminal, as in {next(iter(line.terminals))}={text}"
            )
        if name in readings:
            raise InputError(f"{name}={text}: terminal {name} is given twice. Give each terminal once.")
        try:
            r, x, amperes = map(float, text.split(","))
        except ValueError:
            raise InputError(
                f"--reading {name}={text}: give three numbers, as in {name}=3.1,18.5,2400"
            ) from None
        readings[name] = (complex(r, x), amperes)
    return locate_from_readings(line, readings)


def _solve(request: Request, methods: Sequence[str], arguments: argparse.Namespace) -> dict[str, Result]:
    if arguments.on in (None, ["host"]):
        return {method: on_host(request, method) for method in methods}
    from faultloc_hil.rig import Rig

    with closing(Rig(arguments.on, arguments.image)) as rig:
        return {method: rig.bare_answer(request, method) for method in methods}


def _compare(request: Request, arguments: argparse.Namespace) -> int:
    from faultloc_cli import comparing
    from faultloc_hil.rig import Rig

    with closing(Rig(arguments.on or ["emulator"], arguments.image)) as rig:
        comparison = rig.compare(request, arguments.method)
    _write_outputs(arguments, request.line, Given(request.line, request), comparison.relay)
    return comparing.show(comparison, request.line, arguments.json)


def _show(result: Result, line: Line, as_json: bool) -> None:
    if as_json:
        printing.print_json(result.as_dict())
    else:
        printing.print_result(result, line)


def _check_outputs(arguments: argparse.Namespace, line: Line, records: Sequence[str]) -> None:
    if arguments.plot:
        from faultloc.reports.figures import check_format

        check_format(arguments.plot)
    if arguments.report:
        from faultloc.reports.page import check_page

        check_page(arguments.report)
    if arguments.map:
        from faultloc.reports.map import check_map

        check_map(arguments.map, line)
    routes = [section.route for section in line.sections if section.route]
    outputs = filter(None, (arguments.plot, arguments.report, arguments.map))
    check_outputs(
        outputs, [*map(Path, (arguments.line, *records)), *routes, *filter(None, [file_of(arguments.method)])]
    )


def _write_outputs(arguments: argparse.Namespace, line: Line, given: Given | None, result: Result) -> None:
    if given and arguments.plot:
        from faultloc.reports.figures import save
        from faultloc.reports.location import location_figure
        from faultloc.reports.waves import wave_figure

        figure = wave_figure(given, result) if result.waves else location_figure(given.request(), result)
        save(figure, arguments.plot)
    if given and arguments.report:
        from faultloc.reports.page import given_page, save_page

        save_page(given_page(given, result), arguments.report)
    if arguments.map:
        from faultloc.reports.map import save_map

        if not save_map(line, result, arguments.map):
            printing.tell(f"{arguments.map} is empty, since the answer has no position.")


def _applies(result: Result) -> bool:
    """Some methods need what only the records can show to be missing, such as a negative sequence."""
    return not any(finding.code in ("not-applicable", "clocks-disagree") for finding in result.findings)


def _show_all(result: Result, others: dict[str, Result], line: Line, arguments: argparse.Namespace) -> None:
    if arguments.method != "all":
        _show(result, line, arguments.json)
    elif arguments.json:
        printing.print_json(result.as_dict() | {"methods": [one.as_dict() for one in others.values()]})
    else:
        printing.print_side_by_side({"auto": result} | others, "Method", line)


def _takes_waves(given: Given, arguments: argparse.Namespace) -> bool:
    """A relay or the reference is given only the ordinary records."""
    if arguments.on in (None, ["host"]) and not arguments.compare:
        return given.takes_waves("auto" if arguments.method == "all" else arguments.method)
    choose("auto" if arguments.method == "all" else arguments.method)
    return False


def _from_waves(given: Given, arguments: argparse.Namespace) -> int:
    every, others = arguments.method == "all", {}
    result = with_waves(given, "auto" if every else arguments.method)
    if every:
        others = {TRAVELLING_WAVE: with_waves(given, TRAVELLING_WAVE)}
    if every and given.ordinary:
        results = _solve(given.ordinary, given.ordinary.methods(), arguments)
        others |= {method: one for method, one in results.items() if _applies(one)}
    _write_outputs(arguments, given.line, given, result)
    _show_all(result, others, given.line, arguments)
    return 0


def run(arguments: argparse.Namespace) -> int:
    line = _load_line(arguments)
    paths = split_terminals(arguments.records, line)
    _check_outputs(arguments, line, [path for _, path in paths])
    if arguments.reading:
        result = _from_readings(arguments, line)
        _write_outputs(arguments, line, None, result)
        _show(result, line, arguments.json)
        return 0
    every = arguments.method == "all"
    if every and arguments.compare:
        raise InputError("--compare compares one method. Name it, or leave out --method all.")
    if arguments.method not in ("all", TRAVELLING_WAVE):
        choose(arguments.method)  # a slip in it is named before any record is read
    given = Given.of(line, paths, Sampling(**given_options(arguments, SAMPLING)))
    if _takes_waves(given, arguments):
        return _from_waves(given, arguments)
    request = given.request()
    if arguments.compare:
        return _compare(request, arguments)
    results = _solve(request, ["auto", *request.methods()] if every else [arguments.method], arguments)
    result = described(request, results.pop("auto" if every else arguments.method))
    others = {method: one for method, one in results.items() if _applies(one)}
    _write_outputs(arguments, line, given, result)
    _show_all(result, others, line, arguments)
    return 0
