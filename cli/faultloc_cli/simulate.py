"""`faultloc simulate`: make a fault on a line, and write each terminal's record."""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from faultloc.errors import InputError
from faultloc.files.contents import decode, read_bytes
from faultloc.lines.file import load_line
from faultloc.lines.line import EARTHINGS, Line
from faultloc.quantities import read_quantity
from faultloc.records.comtrade_writer import COUNTS, write_comtrade
from faultloc.simulator import (
    FAULT_TYPES,
    BrokenConductor,
    CapacitorStep,
    Case,
    Close,
    Fault,
    Feeder,
    Instruments,
    LoadStep,
    Source,
    Trip,
    case_from_json,
    case_to_json,
    simulate,
)
from faultloc.simulator.case import EVERY_TERMINAL, Event
from faultloc.simulator.sources import assumptions
from faultloc_cli.quantity import quantity

_DEVICE = "faultloc simulate"
_MAX_CASE_BYTES = 1_000_000


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(float(word) for word in text.split(","))


def _harmonics(text: str) -> tuple[tuple[int, float], ...]:
    pairs = (word.split(":") for word in text.split(","))
    return tuple((int(order), float(percent)) for order, percent in pairs)


# Each flag is named after the field that it sets: field -> (reader, value's name, help).
_FAULT_FLAGS: dict[str, tuple[Any, str, str]] = {
    "type": (str.upper, "TYPE", f"{' '.join(FAULT_TYPES)} (default AG)"),
    "ohm": (float, "OHM", "to ground; between the phases for AB, BC, CA; in each phase for ABC (default 0)"),
    "angle_deg": (float, "DEG", "inception on the loop's voltage: 0 is the rising zero, 90 the peak"),
    "duration_s": (float, "S", "the fault goes out after this long (default: it stays)"),
    "circuit": (int, "N", "2 for the other circuit of a double line"),
    "arc_kv": (quantity("kV"), "KV", "an arc's voltage, in series with --ohm; about 1.4 kV for each metre"),
    "final_arc_kv": (quantity("kV"), "KV", "the arc lengthens towards this"),
    "final_ohm": (float, "OHM", "the resistance moves towards this, as a tree's falls"),
    "change_s": (float, "S", "the time constant of both (default 0.03)"),
    "strikes": (int, "N", "it strikes this many times, each for --duration-s"),
    "restrike_s": (float, "S", "from one strike to the next (default 0.1)"),
}
_SPREAD_FLAGS: dict[str, tuple[Any, str, str]] = {
    "spread_s": (float, "S", "a second, like fault starts this much later, by default on the next phase"),
    "spread_type": (str.upper, "TYPE", "the second fault's own type"),
    "spread_at": (str, "PLACE", "its place, as for --at; its type is then the first's by default"),
}
_TRIP_FLAGS: dict[str, tuple[Any, str, str]] = {
    "poles": (str.upper, "POLES", "the poles that trip (default ABC)"),
    "reclose_s": (float, "S", "close them again, this long after the trigger"),
}
_CASE_FLAGS: dict[str, tuple[Any, str, str]] = {
    "cycles_before": (float, "N", "cycles before the trigger (default 5)"),
    "cycles_after": (float, "N", "cycles after it (default 6)"),
    "frequency_offset_hz": (float, "HZ", "the system's frequency less the nominal"),
    "steps_per_cycle": (int, "N", "the solver's steps (default 256)"),
    "seed": (int, "N", "draws the noise"),
}
_FEEDER_FLAGS: dict[str, tuple[Any, str, str]] = {
    "load_mw": (quantity("MW"), "MW", "its whole load (default: as listed, or else a typical one)"),
    "earthing": (str.lower, "KIND", f"{', '.join(EARTHINGS)} (default: the line file's)"),
    "neutral_ohm": (float, "OHM", "the earthing resistor"),
    "detuning_percent": (float, "PERCENT", "the coil's current over the capacitive current (default 5)"),
    "damping_percent": (float, "PERCENT", "its losses, of the capacitive current (default 4)"),
    "other_feeders_a": (
        quantity("A"),
        "A",
        "the capacitive earth-fault current of the busbar's other feeders",
    ),
    "unbalance_percent": (
        float,
        "PERCENT",
        "their excess capacitance in phase A, which displaces the neutral",
    ),
}
_TERMINAL_FLAGS: dict[str, tuple[Any, str, str]] = {
    "source_voltage_pu": (float, "PU", "the source's EMF (default 1)"),
    "source_angle_deg": (float, "DEG", "its angle (default 0 at the first terminal, -10 at the others)"),
    "harmonics": (_harmonics, "5:2,7:1", "order:percent of the EMF"),
    "radial_load_mw": (quantity("MW"), "MW", "only a load of this size, in place of the source"),
    "inverter_mw": (
        quantity("MW"),
        "MW",
        "only a current-limited inverter of this size, in place of the source",
    ),
    "rate_hz": (float, "HZ", "the sample rate (default 64 a cycle)"),
    "ct_knee_ka": (quantity("kA"), "KA", "the symmetrical current that just saturates the CTs"),
    "ct_remanence": (_numbers, "A,B,C", "each CT's flux beforehand, as a fraction of the knee's"),
    "cvt_burden": (float, "RATIO", "use CVTs; 0.1 is a light burden and 0.5 a heavy one"),
    "anti_alias_hz": (float, "HZ", "the corner of a second-order analog filter"),
    "ratio_error_percent": (_numbers, "VA,VB,...", "an error for each channel in turn"),
    "noise_percent": (float, "PERCENT", "RMS noise, of the rated value"),
    "clock_error_s": (float, "S", "how far the recorder's clock is ahead"),
}
# These name the terminals at which a field is true.
_TERMINAL_SWITCHES = {
    "breaker_open": "this terminal's breaker is open",
    "bus_vts": "this terminal's VTs are on its bus, not on the line",
}
_DESCRIBING = (
    *("at", "trip_s", "close_onto", "load_step", *_FAULT_FLAGS, *_SPREAD_FLAGS, *_TRIP_FLAGS),
    *("broken", "capacitor_step", *_FEEDER_FLAGS, *_CASE_FLAGS, *_TERMINAL_FLAGS, *_TERMINAL_SWITCHES),
)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("line", metavar="LINE.toml", help="the line file")
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="for TERMINAL.cfg and .dat")
    parser.add_argument("--format", type=str.upper, choices=COUNTS, default="BINARY32", help="of the .dat")
    parser.add_argument("--force", action="store_true", help="replace records that were not simulated")
    parser.add_argument(
        "--case", metavar="JSON", help="a whole case, or a file of one, in place of the flags"
    )
    events = parser.add_argument_group("events", "A value in kV, kA or MW may name its unit: 4V, 20mA, 300W.")
    events.add_argument(
        "--at",
        metavar="PLACE",
        help="S-R:42.5 (km) or S-R:30%%; R for a bus; R:10 beyond it, as on the next feeder",
    )
    for name, (read, value, summary) in (_FAULT_FLAGS | _SPREAD_FLAGS).items():
        events.add_argument(_flag(name), type=read, metavar=value, help=summary)
    events.add_argument("--broken", type=str.upper, metavar="PHASES", help="these conductors break at --at")
    events.add_argument(
        "--load-step",
        metavar="BUS:MW[:PF]",
        help="a load joins, or if negative leaves; a motor starts at 0.25",
    )
    events.add_argument("--capacitor-step", metavar="BUS:MVAR", help="a capacitor bank joins")
    events.add_argument("--close-onto", metavar="TERMINAL", help="the line is dead until this end closes")
    events.add_argument(
        "--trip-s", action="append", metavar="S", help="every terminal trips after this, or one as R=0.08"
    )
    feeder, the_run = parser.add_argument_group("a radial feeder"), parser.add_argument_group("the run")
    for group, flags in ((events, _TRIP_FLAGS), (feeder, _FEEDER_FLAGS), (the_run, _CASE_FLAGS)):
        for name, (read, value, summary) in flags.items():
            group.add_argument(_flag(name), type=read, metavar=value, help=summary)
    ends = parser.add_argument_group("sources and instruments", "For one terminal write R=VALUE, and repeat.")
    for name, (_, value, summary) in _TERMINAL_FLAGS.items():
        ends.add_argument(_flag(name), action="append", metavar=value, help=summary)
    for name, summary in _TERMINAL_SWITCHES.items():
        ends.add_argument(_flag(name), action="append", metavar="TERMINAL", help=summary)


def _given(arguments: argparse.Namespace, names: Any) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _place(line: Line, flag: str, text: str) -> tuple[str, float]:
    place, colon, distance = text.partition(":")
    length_km = next((section.length_km for section in line.sections if section.name == place), None)
    try:
        if length_km and distance.endswith("%"):
            return place, float(distance[:-1]) / 100 * length_km
        return place, float(distance) if colon or length_km else 0.0
    except ValueError:
        example = f"{line.sections[0].name}:{line.sections[0].length_km / 2:g}"
        raise InputError(
            f"{flag} {text!r:.80} is not a section and a distance. Write it as {example}."
        ) from None


def _per_terminal(name: str, words: list[str], read: Any, form: str) -> dict[str, Any]:
    """The values of a flag that is given as VALUE for every terminal, or as R=VALUE for one."""
    values = {}
    for word in words:
        terminal, _, value = word.rpartition("=")
        try:
            values[terminal or EVERY_TERMINAL] = read(value)
        except argparse.ArgumentTypeError as error:
            raise InputError(f"{_flag(name)}: {error}") from None
        except ValueError:
            raise InputError(
                f"{_flag(name)} {word!r:.80} cannot be read. Write {form} or TERMINAL={form}, in numbers."
            ) from None
    return values


def _trips(line: Line, arguments: argparse.Namespace) -> list[Trip]:
    if arguments.trip_s is None:
        if stray := _given(arguments, _TRIP_FLAGS):
            raise InputError(f"{_flag(next(iter(stray)))} describes a trip. Add --trip-s.")
        return []
    details = _given(arguments, (*_TRIP_FLAGS, "circuit"))
    times_s = _per_terminal("trip_s", arguments.trip_s, float, "S")
    if (common_s := times_s.pop(EVERY_TERMINAL, None)) is not None:
        if not times_s:
            return [Trip(common_s, **details)]
        times_s = dict.fromkeys(line.terminals, common_s) | times_s
    return [Trip(time_s, terminal=terminal, **details) for terminal, time_s in times_s.items()]


def _spread(line: Line, arguments: argparse.Namespace, fault: Fault) -> list[Fault]:
    if arguments.spread_s is None:
        if stray := _given(arguments, _SPREAD_FLAGS):
            raise InputError(f"{_flag(next(iter(stray)))} describes a second fault. Add --spread-s.")
        return []
    if fault.type not in FAULT_TYPES:
        return []  # the simulator names the mistake
    second = fault.spread_to_next_phase(arguments.spread_s)
    if arguments.spread_at is not None:
        place, km = _place(line, "--spread-at", arguments.spread_at)
        second = replace(second, type=fault.type, place=place, km=km)
    return [replace(second, type=arguments.spread_type or second.type)]


def _switching(line: Line, arguments: argparse.Namespace) -> list[Event]:
    events: list[Event] = [*_trips(line, arguments)]
    if arguments.close_onto is not None:
        events.append(Close(arguments.close_onto, **_given(arguments, ["circuit"])))
    if arguments.load_step is not None:
        events.append(_load_step(arguments.load_step))
    if arguments.capacitor_step is not None:
        events.append(_capacitor_step(arguments.capacitor_step))
    return events


def _load_step(text: str) -> LoadStep:
    try:
        bus, mw, *power_factor = text.split(":", 2)
        return LoadStep(bus, read_quantity(mw, "MW"), *map(float, power_factor))
    except ValueError:
        raise InputError(
            f"--load-step {text!r:.80} cannot be read. Write BUS:MW or BUS:MW:PF, as in R:20 or R:300W:0.25."
        ) from None


def _capacitor_step(text: str) -> CapacitorStep:
    bus, _, mvar = text.partition(":")
    try:
        return CapacitorStep(bus, read_quantity(mvar, "Mvar"))
    except ValueError:
        raise InputError(
            f"--capacitor-step {text!r:.80} cannot be read. Write BUS:MVAR, as in R:2 or R:600kvar."
        ) from None


def _by_terminal(arguments: argparse.Namespace, kind: Any) -> dict[str, Any]:
    """A `Source` or `Instruments` for each terminal that a flag names, on top of those for all."""
    values = {
        name.removeprefix("source_"): _per_terminal(name, words, *_TERMINAL_FLAGS[name][:2])
        for name, words in _given(arguments, _TERMINAL_FLAGS).items()
    }
    values |= {
        name: dict.fromkeys(ends, True) for name, ends in _given(arguments, _TERMINAL_SWITCHES).items()
    }
    if arguments.close_onto is not None:
        values.setdefault("breaker_open", {})[EVERY_TERMINAL] = True
    fields: dict[str, dict[str, Any]] = {}
    for field, by_terminal in values.items():
        for terminal, value in by_terminal.items() if hasattr(kind, field) else ():
            fields.setdefault(terminal, {})[field] = value
    common = kind(**fields.get(EVERY_TERMINAL, {}))
    return {terminal: replace(common, **own) for terminal, own in fields.items()}


def _case_from_flags(line: Line, arguments: argparse.Namespace) -> Case:
    fault, details, events = None, _given(arguments, _FAULT_FLAGS), _switching(line, arguments)
    if arguments.broken is not None and arguments.at is not None:
        if stray := details | _given(arguments, _SPREAD_FLAGS):
            raise InputError(f"{_flag(next(iter(stray)))} describes a fault. Leave it out, or --broken.")
        events.append(BrokenConductor(arguments.broken, *_place(line, "--at", arguments.at)))
    elif arguments.at is not None:
        fault = Fault(details.pop("type", "AG"), *_place(line, "--at", arguments.at), **details)
        events = [*_spread(line, arguments, fault), *events]
    elif details.keys() - {"circuit"} or _given(arguments, ["broken", *_SPREAD_FLAGS]) or not events:
        raise InputError(f"the fault has no place. Add --at {line.sections[0].name}:KM.")
    ends = _by_terminal(arguments, Source), _by_terminal(arguments, Instruments)
    feeder = Feeder(**_given(arguments, _FEEDER_FLAGS))
    return Case(fault, tuple(events), *ends, feeder=feeder, **_given(arguments, _CASE_FLAGS))


def _whole_case(arguments: argparse.Namespace) -> Case:
    if stray := _given(arguments, _DESCRIBING):
        raise InputError(f"--case describes the whole case. Move {_flag(next(iter(stray)))} into it.")
    text = arguments.case
    if not text.lstrip().startswith("{"):
        text = decode(read_bytes(Path(text), _MAX_CASE_BYTES, InputError))
    return case_from_json(text)


def _prepare_folder(folder: Path, paths: list[Path], force: bool) -> None:
    """A real record may be the only copy, so only simulated ones are replaced unasked."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in paths:
            ours = path.is_file() and f",{_DEVICE},".encode() in path.read_bytes()[:400]
            if not (ours or force) and (path.exists() or path.with_suffix(".dat").exists()):
                raise InputError(
                    f"{path}: a record that was not simulated. Choose another --out, or add --force."
                )
    except OSError as cause:
        raise InputError(f"{folder}: not a usable folder: {cause.strerror}. Choose another --out.") from None


def run(arguments: argparse.Namespace) -> int:
    line = load_line(arguments.line)
    case = _case_from_flags(line, arguments) if arguments.case is None else _whole_case(arguments)
    try:
        [simulated] = simulate(line, [case])
    except InputError as error:
        raise InputError(f"{arguments.line}: {error}") from None
    paths = {terminal: arguments.out / f"{terminal}.cfg" for terminal in line.terminals}
    _prepare_folder(arguments.out, list(paths.values()), arguments.force)
    for terminal, record in simulated.items():
        write_comtrade(record, paths[terminal], arguments.format, _DEVICE)

    records, warnings = {terminal: str(path) for terminal, path in paths.items()}, assumptions(line, case)
    if arguments.json:
        print(json.dumps({"records": records, "case": json.loads(case_to_json(case)), "warnings": warnings}))
    else:
        for warning in warnings:
            print(f"faultloc: {warning}", file=sys.stderr)
        print(*records.values(), sep="\n")
    return 0
