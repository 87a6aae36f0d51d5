"""Gathers the benchmark's figures for a target."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from faultloc.analysis.locating import locate
from faultloc.analysis.sampling import Sampling
from faultloc.lines.line import Line, Mov, Section, SeriesCapacitor, TappedLoad, Terminal
from faultloc.protection.settings import Overcurrent, Protection, Zone
from faultloc.records import load_waveforms
from faultloc.records.waveforms import Waveforms
from faultloc.simulator import Case, Fault, simulate
from faultloc_hil.boards.bundle import FIRMWARE_ROOT, compiled
from faultloc_hil.boards.setup import Setup, with_protection
from faultloc_hil.injection.counts import injection
from faultloc_hil.injection.playing import inject
from faultloc_hil.targets.connecting import open_relays

_SECTION = Section("S", "R", 160, 0.051 + 0.49j, 0.33 + 1.42j, 8.9, 6.1)
LINE = Line(60, 230, (_SECTION,), {"S": Terminal(1.6 + 24j, 2 + 19j), "R": Terminal(0.7 + 11j, 1.9 + 14j)})
_COMPENSATED = replace(
    LINE, sections=(replace(_SECTION, series_capacitor=SeriesCapacitor(80, 40, Mov(90, 1, 23))),)
)
# A trunk of eight sections with a lateral off each, and a load on every one.
_STRETCH = Section(
    "N0", "N1", 2, 0.31 + 0.36j, 0.46 + 1.57j, 10.2, 4.3, tapped_loads=(TappedLoad(1, 0.2, 0.06),)
)
_BRANCHES = [(f"N{k}", f"N{k + 1}") for k in range(8)] + [(f"N{k}", f"L{k}") for k in range(1, 9)]
FEEDER = Line(
    60,
    12.47,
    tuple(replace(_STRETCH, start=start, end=end) for start, end in _BRANCHES),
    {"N0": Terminal(0.1 + 1.2j, 0.1 + 1j)},
    radial=True,
    earthing="four-wire",
)
_FAULT = Fault("AG", "S-R", 50, 2, duration_s=4 / 60)
PROTECTION = Protection(
    (
        Zone("distance.zone1", 80),
        Zone("distance.zone2", 120, 0.3),
        Zone("distance.zone3", 200, 0.8),
        Overcurrent("overcurrent.high", 2000),
        Overcurrent("overcurrent.phase", 1000, curve="iec-standard-inverse", time_multiplier=0.3),
        Overcurrent("overcurrent.earth", 200, "residual", 0.6, direction="forward"),
    )
)
_TYPICAL_ERASE_S, _LONGEST_ERASE_S = 0.045, 0.4  # of the Pico's flash
_CLOCK_HZ = 125e6

Figures = dict[str, Any]
Progress = Callable[[str], None]


def _one_second(fault: Fault | None, cycles_before: int = 30) -> Waveforms:
    case = Case(fault, cycles_before=cycles_before, cycles_after=60 - cycles_before)
    return load_waveforms(simulate(LINE, [case])[0]["S"], LINE)


def _times_real_time(on: Sequence[str]) -> float:
    """Five seconds with a fault, from settings to answer, by the wall clock. The best of five."""
    case = Case(_FAULT, cycles_before=270, cycles_after=30, steps_per_cycle=128)
    waveforms, took_s = load_waveforms(simulate(LINE, [case])[0]["S"], LINE), []
    played = injection(LINE, "S", waveforms)
    with open_relays([] if on[0] == "host" else on, int(on[0] != "host")) as clients:
        for _ in range(5):
            began_s = time.perf_counter()
            inject(clients, [played]) if clients else locate(LINE, waveforms)
            took_s.append(time.perf_counter() - began_s)
    return len(played.counts) / waveforms.rate_hz / min(took_s)


def _on_board(function: str, image: Path | None) -> Figures:
    from faultloc_hil.rp2040 import run_on_rp2040

    seconds = {
        "fault": _one_second(_FAULT),
        "healthy": _one_second(None),
        "standing": _one_second(replace(_FAULT, duration_s=None), cycles_before=4),
    }
    played = {
        name: injection(LINE, "S", one, sampling=Sampling(full_scale_a=50_000))
        for name, one in seconds.items()
    }
    settings = played["fault"].settings
    basis = (FIRMWARE_ROOT / "ufault" / "phasors" / "basis.py").read_text("utf-8")
    files = compiled({"basis_bytecode.py": basis}, None) | {"settings": json.dumps(settings).encode()}
    files["protected"] = json.dumps(with_protection(settings, LINE, PROTECTION, 1)).encode()
    files |= {name: one.counts.astype("<i2").tobytes() for name, one in played.items()}
    source = Path(__file__).with_name("on_board.py").read_text("utf-8")
    return dict(json.loads(run_on_rp2040(f"{source}\n{function}()", image=image, files=files)))


def _rp2040(image: Path | None, ulab_image: Path | None, begin: Progress) -> Figures:
    from faultloc_hil.targets.rp2040.measure import measure_board, measure_pair

    begin("the sample path")
    found = _on_board("sample_path", image)
    found["times_real_time"] = _CLOCK_HZ / (32 * LINE.frequency_hz) / found["cycles_per_sample"]
    if ulab_image:
        begin("ulab's baselines")
        found |= _on_board("with_ulab", ulab_image)
    found |= {"samples_lost": 0, "stack_bytes": 0}
    for line, suffix, name in ((LINE, "", "a plain line"), (_COMPENSATED, "_series", "a series capacitor")):
        begin(f"one board, {name}")
        alone = measure_board(line, image)
        begin(f"two boards, {name}")
        pair = measure_pair(line, image)
        found["pick_up_ms" + suffix] = max(alone.pick_up_ms)
        found["locate_ms" + suffix] = max(alone.locate_ms)
        found["locate_ms_two_ends" + suffix] = pair.locate_ms
        found["heap_kb" + suffix] = max(alone.heap_kb, pair.heap_kb)
        found["heap_kb_one_end" + suffix] = alone.heap_kb
        found["samples_lost"] += alone.samples_lost + pair.samples_lost
        found["stack_bytes"] = max(found["stack_bytes"], alone.stack_bytes, pair.stack_bytes)
    begin("one board, a feeder")
    feeder = measure_board(FEEDER, image)
    found |= {"locate_ms_feeder": max(feeder.locate_ms), "heap_kb_feeder": feeder.heap_kb}
    found["samples_lost"] += feeder.samples_lost
    found["stack_bytes"] = max(found["stack_bytes"], feeder.stack_bytes)
    return found | _with_protection(image, begin)


def _with_protection(image: Path | None, begin: Progress) -> Figures:
    from faultloc_hil.targets.rp2040.measure import measure_board, trip_ms_in_a_write

    begin("the sample path, with protection")
    found, setup = _on_board("with_protection", image), Setup(protection=PROTECTION)
    begin("one board, with protection")
    alone = measure_board(LINE, image, setup=setup)
    found |= {"protected_trip_ms": alone.trip_ms[0], "protected_locate_ms": alone.locate_ms[0]}
    found["protected_heap_kb"] = alone.heap_kb
    begin("a trip during a write to flash")
    for name, erase_s in (("typical", _TYPICAL_ERASE_S), ("longest", _LONGEST_ERASE_S)):
        found[f"protected_trip_ms_in_{name}_erase"] = trip_ms_in_a_write(LINE, setup, erase_s, image)
    return found


def measure(
    on: Sequence[str],
    image: Path | None = None,
    ulab_image: Path | None = None,
    begin: Progress = lambda stage: None,
) -> Figures:
    """On the RP2040, which takes minutes, `begin` is told of each stage as it starts."""
    if list(on) == ["rp2040"]:
        return _rp2040(image, ulab_image, begin)
    return {"times_real_time": _times_real_time(on), "reference_times_real_time": _times_real_time(["host"])}
