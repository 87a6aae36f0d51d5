"""`faultloc watch`: a running relay's live values, wiring, health and newest event."""

import argparse
import cmath
import json
import math
import sys
import time
from dataclasses import asdict, dataclass
from typing import Any

from faultloc.quantities import time_apart
from faultloc.records.waveforms import CHANNELS
from faultloc.reports.wording import earth_fault_words
from faultloc.result import Finding
from faultloc_cli.printing import print_json, print_table, print_warnings, printable
from faultloc_cli.relay_status import add_port_argument, health_warnings, print_events
from faultloc_hil.commissioning import wiring
from faultloc_hil.commissioning.events import StoredEvent, read_events
from faultloc_hil.commissioning.reading import Reading, obstacle, read
from faultloc_hil.commissioning.saving import event_as_json
from faultloc_hil.link.client import RelayClient
from faultloc_hil.targets.connecting import connect
from ufault.settings import Settings

_REFRESH_S = 1.0
_FAULT_S = 0.5  # longer than protection lets a fault last
_BENCH_V = 600  # to earth
_CLEAR_SCREEN = "\x1b[H\x1b[J"


@dataclass(frozen=True)
class _View:
    health: dict[str, Any]
    reading: Reading | None
    findings: list[Finding]
    event: StoredEvent | None
    warnings: list[str]
    is_a_bench: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument("--once", action="store_true", help="print one reading and stop, as --json does")
    parser.add_argument("--settings", action="store_true", help="print the stored settings instead")
    parser.add_argument("--reset-trip", action="store_true", help="first let a latched trip output fall")


def _checked_reading(client: RelayClient, settings: Settings) -> tuple[Reading | None, list[Finding]]:
    """A passing fault looks like bad wiring, so a reading with findings is taken again."""
    reading = read(client, settings)
    if reading and wiring.findings(reading, settings):
        time.sleep(_FAULT_S)
        reading = read(client, settings)
    return reading, wiring.findings(reading, settings) if reading else []


def _look(client: RelayClient) -> _View:
    reading: Reading | None = None
    findings: list[Finding] = []
    warnings, is_a_bench = [], False
    if cause := obstacle(client, client.health()):
        warnings.append(cause)
    else:
        settings = Settings(client.stored_settings() or {})
        reading, findings = _checked_reading(client, settings)
        is_a_bench = settings.line.phase_v < _BENCH_V
    events = list(read_events(client, False, warnings, newest=1))
    health = client.health()
    if health.get("earth_fault"):
        findings = []  # its voltages are not those of a healthy line, which the wiring checks need
    if reading is None and not cause and health["sampling"]:
        warnings.append("the samples keep breaking off; check the converter's wiring")
    warnings = [one.text for one in findings] + warnings + health_warnings(health)
    return _View(health, reading, findings, events[0] if events else None, warnings, is_a_bench)


def _polar(reading: Reading) -> dict[str, tuple[float, float]]:
    named = zip(CHANNELS, reading.phasors.tolist(), strict=False)
    return {name: (abs(phasor), round(math.degrees(cmath.phase(phasor)), 4) + 0.0) for name, phasor in named}


def _as_json(view: _View) -> dict[str, Any]:
    reading = view.reading
    return {
        "phasors": reading and _polar(reading),
        "frequency_hz": reading and reading.frequency_hz,
        "mw": reading and reading.power_va.real / 1e6,
        "mvar": reading and reading.power_va.imag / 1e6,
        "earth_fault": view.health.get("earth_fault"),
        "findings": [asdict(one) for one in view.findings],
        "event": view.event and event_as_json(view.event),
        "health": view.health,
        "warnings": view.warnings,
    }


def _print_reading(reading: Reading, is_a_bench: bool) -> None:
    """A bench's values are in volts, milliamperes and watts."""
    cells = []
    for (name, (size, degrees)), has_signal in zip(_polar(reading).items(), reading.has_signal, strict=True):
        if name[0] == "v":
            value = f"{size:8.1f} V" if is_a_bench else f"{size / 1000:8.2f} kV"
        else:
            value = f"{size * 1000:8.0f} mA" if is_a_bench else f"{size:8.1f} A"
        cells.append([name.upper(), value, f"{degrees:z7.2f} deg   " if has_signal else ""])
    print_table([[cell for three in cells[phase::3] for cell in three] for phase in range(3)], "  ")

    power, prefix = (reading.power_va, "") if is_a_bench else (reading.power_va / 1e6, "M")
    digits = "z.1f" if is_a_bench or not 0.01 < abs(power) < 10 else "z.2f"
    flow = f"{power.real:{digits}} {prefix}W and {power.imag:{digits}} {prefix}var into the line"
    print(f"  {reading.frequency_hz:.3f} Hz, {flow}" if reading.frequency_hz else f"  {flow}")


def _protection_words(protection: dict[str, Any]) -> str:
    timing = [name for name in protection["picked_up"] if name not in protection["tripped"]]
    parts = [f"Trip output {'HIGH' if protection['output'] else 'low'}"]
    parts += [f"tripped: {', '.join(protection['tripped'])}"] if protection["tripped"] else []
    parts += [f"picked up: {', '.join(timing)}"] if timing else []
    return "; ".join(
        parts if parts[1:] else [*parts, f"none of {len(protection['elements'])} elements has picked up"]
    )


def _print(view: _View) -> None:
    health = view.health
    state = [health["mode"], "clock set" if health["clock_set"] else "clock not set"]
    state += ["peer alive"] if health["peer"] and health["peer"]["alive"] else []
    state += [f"last reset by {health['reset_cause']}"] if "reset_cause" in health else []
    state += [f"firmware {health['firmware']}"] if "firmware" in health else []
    print(printable(f"Terminal {health['terminal'] or 'not set'}: {', '.join(state)}"))
    if earth_fault := health.get("earth_fault"):
        words = earth_fault_words(earth_fault["phase"], earth_fault["direction"])
        print(f"  {words}, for {time_apart(earth_fault['duration_s'])} so far: event {earth_fault['event']}")
    if (peer := health["peer"]) and peer["alive"] and peer.get("delay_ms") is not None:
        link = f"{peer['baud']} baud, {peer['delay_ms']} ms each way"
        print(f"  Link to the peer: {link}, {peer['loss_percent']:g} % of its frames lost")
    if protection := health.get("protection"):
        print(printable(f"  {_protection_words(protection)}"))
    if view.reading:
        _print_reading(view.reading, view.is_a_bench)
        if not (view.findings or earth_fault):
            print("  No wiring mistake shows.")
    print_events([view.event] if view.event else [])
    print_warnings(view.warnings)


def run(arguments: argparse.Namespace) -> int:
    with connect(arguments.port) as client:
        if arguments.settings:
            print(json.dumps({"settings": client.stored_settings()}, indent=None if arguments.json else 2))
            return 0
        if arguments.reset_trip:
            client.reset_trip()
        view = _look(client)
        while not (arguments.once or arguments.json):
            print(_CLEAR_SCREEN if sys.stdout.isatty() else "\n", end="")
            _print(view)
            sys.stdout.flush()
            time.sleep(_REFRESH_S)
            view = _look(client)
    print_json(_as_json(view)) if arguments.json else _print(view)
    return int(view.reading is None)
