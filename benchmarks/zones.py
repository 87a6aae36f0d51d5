"""Zone 1's speed and security on simulated faults, beside the floating-point reference's.

The relay's code runs on the host. It gives the same bits there as on a board.
"""

import cmath
import math
import random
import statistics
from collections import defaultdict

from faultloc.lines.line import Line, Section, Terminal
from faultloc.protection.settings import Protection, Zone
from faultloc.records import load_waveforms
from faultloc.simulator import FAULT_TYPES, Case, Fault, Instruments, Source, simulate
from faultloc_hil.injection.tripping import Bench, OnHost, by_reference

CASES = 1200
REACH = 0.8
SOURCES = (0.2, 1, 5, 15, 30)  # over the line's impedance
BEHIND = -1
POSITIONS = (0, 0.3, 0.6, 0.85, 1.07, 1.07, 1.2, BEHIND, BEHIND)  # of the reach
ENDS = {"S": Terminal(), "R": Terminal()}
LINES = (
    Line(50, 132, (Section("S", "R", 20, 0.08 + 0.41j, 0.27 + 1.19j, 9, 5.8),), ENDS),
    Line(60, 230, (Section("S", "R", 100, 0.09 + 0.47j, 0.21 + 1.48j, 9, 5.8),), ENDS),
)
PROTECTION = Protection((Zone("distance.zone1", 100 * REACH),))


def drawn(draw: random.Random, line: Line, sir: float, position: float, has_cvt: bool) -> Case:
    """A bolted fault under load. One outside the zone is cleared by another relay."""
    (section,) = line.sections
    line_ohm = abs(section.z1_ohm_per_km) * section.length_km
    near, far = (
        cmath.rect(one * line_ohm, math.radians(draw.uniform(78, 88)))
        for one in (sir, draw.choice(SOURCES[:3]))
    )
    load_deg = draw.uniform(-25, 25) * min(1, (sir + 1) * line_ohm / 30)
    place, km = ("S", 0.0) if position == BEHIND else ("S-R", max(position * REACH * section.length_km, 0.01))
    duration_s = None if 0 <= position < 1 else draw.choice([0.06, 0.15])
    return Case(
        Fault(draw.choice(FAULT_TYPES), place, km, 0.001, draw.uniform(0, 360), duration_s=duration_s),
        sources={
            "S": Source(z1_ohm=near, z0_ohm=near * draw.uniform(0.7, 2)),
            "R": Source(angle_deg=load_deg, z1_ohm=far, z0_ohm=far),
        },
        instruments={
            "S": Instruments(cvt_burden=draw.choice([0.1, 0.25, 0.5]) if has_cvt else None, noise_percent=0.1)
        },
        frequency_offset_hz=0 if has_cvt else draw.choice([0, 0, -5, -2, 2, 5]),
        cycles_before=6 + draw.random(),
        cycles_after=12,
    )


def main() -> None:
    draw = random.Random(1)
    inside, outside = defaultdict(list), defaultdict(list)
    for _ in range(CASES):
        line, sir, position, has_cvt = (
            draw.choice(one) for one in (LINES, SOURCES, POSITIONS, (False, True))
        )
        record = simulate(line, [drawn(draw, line, sir, position, has_cvt)])[0]["S"]
        waveforms = load_waveforms(record, line, "S")
        inception_s = record.trigger_s - (waveforms.start_ns - record.start_ns) / 1e9
        for name, shoot in (("relay", OnHost()), ("reference", by_reference)):
            times_s = [one.trip_s for one in shoot(Bench(line, "S", PROTECTION), waveforms) if one.trip_s]
            cycles = (times_s[0] - inception_s) * line.frequency_hz if times_s else None
            (inside if 0 <= position < 1 else outside)[name, sir, has_cvt].append(cycles)
    for key in sorted(inside):
        cycles = [one for one in inside[key] if one is not None]
        false = sum(one is not None for one in outside[key])
        print(
            "{:9} SIR {:<4} CVT {!s:5}".format(*key),
            f"tripped {len(cycles)} of {len(inside[key])}, median {statistics.median(cycles):.2f} cycles,",
            f"worst {max(cycles):.2f}; false trips {false} of {len(outside[key])}",
        )


if __name__ == "__main__":
    main()
