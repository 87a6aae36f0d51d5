"""The highest resistance at which an earth fault is judged: python benchmarks/earth_faults.py

The feeder is examples/feeder/feeder.toml, with each neutral in turn. The converter's range is fixed, as a
board's is. Each cell tries twelve faults, with class 0.5 instruments. Exits 1 if any phase or side is wrong.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from random import Random

from faultloc import Line, load_line, locate
from faultloc.result import EarthFault
from faultloc.simulator import Case, Fault, Feeder, Instruments, simulate

RESISTANCES_OHM = (1, 10, 30, 100, 300, 1000, 2000, 3000, 5000, 10_000)
PLACES = {"forward": "cross-harbour", "reverse": "S"}
TRIES = 12
CYCLES_AFTER = 10


def case(line: Line, side: str, ohm: float, seed: int) -> Case:
    draw = Random(seed)
    fault = Fault(draw.choice("ABC") + "G", PLACES[side], draw.uniform(0, 7), ohm, draw.uniform(0, 360))
    ratios = tuple(draw.uniform(-0.5, 0.5) for _ in range(6))
    instruments = {"S": Instruments(ratio_error_percent=ratios, noise_percent=0.02)}
    feeder = Feeder(detuning_percent=draw.uniform(-10, 10)) if line.earthing == "coil" else Feeder()
    return Case(fault, instruments=instruments, cycles_after=CYCLES_AFTER, seed=seed, feeder=feeder)


def judged(line: Line, side: str, ohm: float, full_scale_a: float) -> dict[int, list[str]]:
    """For each converter, whether each fault's phase and side were right, wrong or not given."""
    cases = [case(line, side, ohm, seed) for seed in range(TRIES)]
    outcomes: dict[int, list[str]] = {16: [], 12: []}
    for one, records in zip(cases, simulate(line, cases), strict=True):
        phase = one.faults[0].type[0]
        known = {EarthFault(phase, side): "right", EarthFault(phase, "unknown"): "open", None: "open"}
        for bits, found in outcomes.items():
            result = locate(line, records, full_scale_a=full_scale_a, adc_bits=bits)
            found.append(known.get(result.earth_fault, "wrong"))
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full-scale-a", type=float, default=15_000, help="the currents' peak range")
    full_scale_a = parser.parse_args().full_scale_a
    feeder, wrong = load_line(Path(__file__).parents[1] / "examples/feeder/feeder.toml"), 0

    print(f"Faults judged, of {TRIES}, through", *(f"{ohm:>5}" for ohm in RESISTANCES_OHM), "ohm")
    for earthing in ("isolated", "coil"):
        line = replace(feeder, earthing=earthing)
        for side in PLACES:
            cells = [judged(line, side, ohm, full_scale_a) for ohm in RESISTANCES_OHM]
            for bits in (16, 12):
                wrong += sum(cell[bits].count("wrong") for cell in cells)
                counts = [f"{cell[bits].count('right'):>5}" for cell in cells]
                print(f"{earthing:9}{side:8}{bits} bits     ", *counts, flush=True)
    print(f"Wrong: {wrong}")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
