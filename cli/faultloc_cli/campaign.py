"""`faultloc campaign`."""

import argparse
import shlex
import textwrap
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from faultloc.analysis.method_choice import file_of
from faultloc.errors import FaultlocError, InputError
from faultloc.files.outputs import check_outputs, write_output
from faultloc.lines.file import load_line
from faultloc.lines.line import EARTHINGS
from faultloc.simulator import case_to_json
from faultloc_cli import printing
from faultloc_cli.targets import METHOD_HELP, SAMPLING, add_sampling_arguments, add_target_arguments, given
from faultloc_hil.campaign import Campaign, Folder, Row, Sweep, Tolerances, summarise, wording
from faultloc_hil.campaign.conditions import BREAKERS, FAR_ENDS, FEEDER_FAULTS, usual_ohm
from faultloc_hil.campaign.disturbances import DISTURBANCES
from faultloc_hil.campaign.effects import EFFECTS
from faultloc_hil.campaign.exports import Outcome, as_csv, as_junit
from faultloc_hil.campaign.journal import Journal
from faultloc_hil.campaign.page import as_html

# Each flag is named after the argument that it sets: name -> (reader, value's name, help).
_SWEEP: dict[str, tuple[Any, str, str]] = {
    "cases": (int, "N", "how many random cases (default 100)"),
    "seed": (int, "N", "draws them (default 1)"),
    "grid": (int, "N", "instead, take N points of each range, and run every combination"),
    "types": (str, "AG,BC", f"fault types, all (the default), or {', '.join(DISTURBANCES)}"),
    "at": (str, "PLACE", "S-R, S-R:10..40 (km), S-R:5%%,95%%; R for a bus, R:0..20 beyond it. Repeatable"),
    "ohm": (str, "VALUES", "fault resistance (default 0..50, or less on a line of low impedance)"),
    "angle_deg": (str, "VALUES", "inception angle (default 0..360; on a grid 0,90)"),
    "load_angle_deg": (
        str,
        "VALUES",
        "the other sources' lead on the first (default -20..20; on a grid -10)",
    ),
    "effects": (str, "ct,cvt", f"all, or some of {', '.join(EFFECTS)} (default: ideal instruments)"),
    "faults": (str, "arc,tree", f"all, or some of {', '.join(FEEDER_FAULTS)} (default steady)"),
    "breakers": (str, "staggered", f"all, or some of {', '.join(BREAKERS)} (default closed)"),
    "far_end": (str, "open,load", f"all, or some of {', '.join(FAR_ENDS)} (default source)"),
    "terminals": (str, "S,R", "those that have a relay (default all)"),
    "earthing": (
        str,
        "coil,solid",
        f"a feeder's: all, or some of {', '.join(EARTHINGS)} (default: its file's)",
    ),
    "load_percent": (
        str,
        "VALUES",
        "a feeder's load, of the listed or typical (default 30..120; on a grid 100)",
    ),
    "detuning_percent": (str, "VALUES", "a coil's overcompensation (default -10..10; on a grid 5)"),
}
_SIMULATED = [*_SWEEP, "settings_sheet"]
_LIMITS = {
    "max_error_percent": "distance from the truth, of the section or the feeder (default 0.5)",
    "max_disagreement_percent": "distance from the reference (default 0.2)",
    "max_tve_percent": "phasor error from the truth (default: not checked)",
    "max_pick_up_ms": "pick-up time (default: not checked)",
}
_REPORTS = {"report": "one HTML page", "csv": "a row for each case", "junit": "JUnit XML, for CI"}
_TOLERANCES = [field.name for field in fields(Tolerances)]
_REPLAYED = [
    *(name for name in _SIMULATED if name != "cases"),
    "on",
    "image",
    *SAMPLING,
    *_TOLERANCES,
]
_FAILURES_SHOWN = 5


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="LINE.toml|FOLDER", help="a line to simulate, or records with a cases.csv"
    )
    parser.add_argument("--replay", metavar="CASE", help="run this case alone, and show it in full")
    sweep = parser.add_argument_group(
        "simulated cases", "VALUES is a number, a list 0,10,50 or a range 0..50."
    )
    for name, (read, value, summary) in _SWEEP.items():
        action = "append" if name == "at" else "store"
        sweep.add_argument(_flag(name), action=action, type=read, metavar=value, help=summary)
    sweep.add_argument(
        "--settings-sheet",
        action="store_true",
        default=None,
        help="simulate the line as built, but give the relays only its sequence values",
    )
    add_target_arguments(parser, "emulator")
    parser.add_argument(
        "--method",
        action="append",
        metavar="NAME",
        help=f"{METHOD_HELP}. Repeat it to set several side by side",
    )
    add_sampling_arguments(parser)
    parser.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")
    limits = parser.add_argument_group("tolerances")
    for name, summary in _LIMITS.items():
        limits.add_argument(_flag(name), type=float, metavar="X", help=summary)
    limits.add_argument("--allow-unknown", action="store_true", default=None, help="pass the verdict unknown")
    output = parser.add_argument_group("output", "An interrupted campaign resumes when it is run again.")
    for name, summary in (_REPORTS | {"journal": "keep the results here as they come"}).items():
        output.add_argument(_flag(name), type=Path, metavar="FILE", help=summary)
    output.add_argument("--restart", action="store_true", help="drop earlier results, and do not resume")


def _cases(arguments: argparse.Namespace) -> Sweep | Folder:
    source, options = Path(arguments.source), given(arguments, _SIMULATED)
    if source.is_dir() or source.suffix.lower() == ".csv":
        if options:
            raise InputError(
                f"{_flag(next(iter(options)))} is for simulated cases, not records. Leave it out."
            )
        return Folder(source)
    if "grid" in options and "cases" in options:
        raise InputError("--grid sets the number of cases. Leave out --cases.")
    line = load_line(source)
    options.setdefault("ohm", f"0..{usual_ohm(line):g}")
    try:
        sweep = Sweep(line, **options)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    for note in sweep.assumptions():
        printing.tell(note)
    return sweep


def _replay_command(arguments: argparse.Namespace, row: Row) -> str:
    method = {"method": row.asked_method} if arguments.method else {}
    words = ["faultloc", "campaign", arguments.source]
    for name, values in (given(arguments, _REPLAYED) | method | {"replay": row.case}).items():
        for value in values if isinstance(values, list) else [values]:
            if value is True:
                words.append(_flag(name))
            else:
                words += (
                    [f"{_flag(name)}={value}"] if str(value).startswith("-") else [_flag(name), str(value)]
                )
    return shlex.join(words)


def _gather(
    campaign: Campaign, journal: Journal, tolerances: Tolerances, arguments: argparse.Namespace
) -> list[Row]:
    """Every case's row: from the journal, or else run now and added to it."""
    total = len(campaign.cases)
    rows = {number: row for number, row in journal.resume(arguments.restart).items() if number < total}
    if rows:
        printing.tell(f"resuming: {len(rows):,} of {total:,} cases are done. --restart would drop them.")
    pending = [number for number in range(total) if number not in rows]
    failed = sum(bool(tolerances.failures(row)) for row in rows.values())
    try:
        with printing.progress_bar() as bar, closing(campaign.run(pending, arguments.jobs)) as arriving:
            task = bar.add_task(f"{failed} failed", total=total, completed=len(rows))
            for row in arriving:
                journal.add(row)
                rows[row.number] = row
                failed += bool(tolerances.failures(row))
                bar.update(task, advance=1, description=f"{failed} failed")
    except (KeyboardInterrupt, SystemExit, FaultlocError):
        if rows:
            printing.tell(
                f"stopped with {len(rows):,} of {total:,} cases done. Run the same command to resume."
            )
        else:
            journal.finish()
        raise
    return [rows[number] for number in range(total)]


def _write_reports(
    outcomes: Sequence[Outcome], campaigns: Sequence[Campaign], paths: dict[str, Path]
) -> None:
    writers = {"csv": as_csv, "junit": as_junit, "report": lambda *each: as_html(each, campaigns)}
    for name, path in paths.items():
        write_output(path, writers[name](*outcomes).encode(errors="backslashreplace"))


def _print_cases(outcome: Outcome, rows: Sequence[Row]) -> None:
    for row in rows:
        verdict = "; ".join(outcome.tolerances.failures(row)) or "passed"
        print("\n" + printing.printable(f"Case {row.case}: {verdict}"))
        printing.print_table([*wording.details(row), ("Replay", outcome.replay(row))], "  ")


def _print_outcome(outcome: Outcome, summary: dict[str, Any]) -> None:
    print(f"{wording.headline(summary)}. {wording.counts(summary)}")
    if len(figures := wording.figures(summary)) > 1:
        printing.print_table(figures, "  ")
    if note := wording.tve_note(summary, outcome.tolerances):
        print(textwrap.fill(note, 100))
    shown = min(max(summary["failed"], 1), _FAILURES_SHOWN)
    if len(outcome.rows) > 1:
        print(f"\nThe worst {f'{shown} cases' if shown > 1 else 'case'}:", end="")
    _print_cases(outcome, outcome.tolerances.worst(outcome.rows, shown))


def _as_json(outcome: Outcome, summary: dict[str, Any]) -> dict[str, Any]:
    worst = [
        asdict(row) | {"failures": outcome.tolerances.failures(row), "replay": outcome.replay(row)}
        for row in outcome.tolerances.worst(outcome.rows, _FAILURES_SHOWN)
    ]
    return {"version": 1, **summary, "worst_cases": worst}


def _journal_paths(first: Path | None, count: int) -> list[Path | None]:
    """Each method has a journal of its own: FILE, FILE.2 and so on."""
    return [first, *(first and first.with_name(f"{first.name}.{k}") for k in range(2, count + 1))]


def _print_all(outcomes: dict[str, Outcome], summaries: dict[str, dict[str, Any]], as_json: bool) -> None:
    if as_json:
        each = [{"method": name} | _as_json(outcomes[name], summaries[name]) for name in outcomes]
        printing.print_json(each[0] | {"methods": each})
    elif len(outcomes) == 1:
        [name] = outcomes
        _print_outcome(outcomes[name], summaries[name])
    else:
        printing.print_table(wording.side_by_side(summaries))
        for name, outcome in outcomes.items():
            print(
                "\n" + printing.printable(f"{name}: {wording.headline(summaries[name])}. The worst case:"),
                end="",
            )
            _print_cases(outcome, outcome.tolerances.worst(outcome.rows, 1))


def run(arguments: argparse.Namespace) -> int:
    tolerances, cases = Tolerances(**given(arguments, _TOLERANCES)), _cases(arguments)
    methods = list(dict.fromkeys(arguments.method or ["auto"]))
    options = given(arguments, ("on", "image", *SAMPLING))
    campaigns = [Campaign(cases, method=method, **options) for method in methods]
    if arguments.jobs is not None and not 1 <= arguments.jobs <= 256:
        raise InputError(f"--jobs is {arguments.jobs}. Give 1 to 256.")
    replayed = None if arguments.replay is None else cases.number(arguments.replay)
    paths = _journal_paths(arguments.journal, len(campaigns))
    inputs = [Path(arguments.source), *cases.files(), *filter(None, map(file_of, methods))]
    check_outputs([*given(arguments, _REPORTS).values(), *filter(None, paths)], inputs)

    firmware = campaigns[0].firmware()
    journals = [Journal(one.identity(), path, firmware) for one, path in zip(campaigns, paths, strict=True)]
    outcomes = {}
    for method, campaign, journal in zip(methods, campaigns, journals, strict=True):
        rows = (
            _gather(campaign, journal, tolerances, arguments)
            if replayed is None
            else [*campaign.run([replayed])]
        )
        title = f"Campaign on {arguments.source}, run on {', '.join(campaign.on)}"
        title += f", by {method}" if arguments.method else ""
        outcomes[method] = Outcome(title, rows, tolerances, lambda row: _replay_command(arguments, row))

    _write_reports(list(outcomes.values()), campaigns, given(arguments, _REPORTS))
    summaries = {method: summarise(outcome.rows, tolerances) for method, outcome in outcomes.items()}
    _print_all(outcomes, summaries, arguments.json)
    if replayed is None:
        for journal in journals:
            journal.finish()
    elif isinstance(cases, Sweep) and not arguments.json:
        words = ["faultloc", "simulate", arguments.source, "--out", f"case-{replayed + 1}"]
        command = shlex.join([*words, "--case", case_to_json(cases.case(replayed))])
        printing.print_table([("Save as", command)], "  ")
    return 1 if any(summary["failed"] for summary in summaries.values()) else 0
