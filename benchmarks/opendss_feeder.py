"""Reduce the IEEE 34-node feeder to a line file, and locate faults on it that OpenDSS solves.

    python benchmarks/opendss_feeder.py PATH/ieee34Mod1.dss [--on reference]

Prints the table of docs/feeder-from-opendss.md.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

import faultloc
from faultloc import reference
from faultloc.lines.distances import apart_km
from faultloc.network import feeder_file_text

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from host.network import at_the_head, truth

METERS = "V:800 I:Line.l1"
SHORTEST_KM = 0.5  # of the lines that get a fault
# The published model's transformer has next to no impedance. Its comments give this one.
SUBSTATION = "Edit Transformer.SubXF Xhl=8 %rs=[0.5 0.5]"
# Each row's load, and its faults' ohms. The regulators settle to that load before the fault.
ROWS = {
    "As modelled, 1 ohm": (1.0, 1),
    "As modelled, 20 ohms": (1.0, 20),
    "Half the load, so other taps, 1 ohm": (0.5, 1),
}


def model_at(folder, published, load):
    path = folder / f"load{load}.dss"
    path.write_text(
        f'Redirect "{published.resolve()}"\n{SUBSTATION}\nSet LoadMult={load} MaxControlIter=100\nSolve\n'
    )
    return path


def faults(model, line, ohm):
    """Each type that a line's phases allow, at 60 % of its length."""
    engine = truth.plain_opendss(model)
    by_end = {section.end: section for section in line.sections}
    found = []
    for name in engine.Lines.AllNames():
        engine.Lines.Name(name)
        section = by_end.get(engine.Lines.Bus2().partition(".")[0])
        if section and section.length_km > SHORTEST_KM:
            kinds = [section.phases + "G"] if section.phases else ["AG", "BG", "BC", "CAG", "ABC"]
            found += [(section, truth.Short(name, 0.6 * section.length_km, kind, ohm)) for kind in kinds]
    return found


def row(model, line, ohm, locate):
    errors_km, widths_km, covered = [], [], 0
    cases = faults(model, line, ohm)
    for section, short in cases:
        result = locate(line, {"800": at_the_head.recorded(model, METERS, [short])})
        if places := at_the_head.stretches(result):
            true = section.name, short.km
            errors_km.append(min(apart_km(line, true, (x.section, x.distance_km)) for x in places))
            widths_km.append(sum(x.interval_km[1] - x.interval_km[0] for x in places))
            covered += at_the_head.is_covered(result, *true)
        if "-v" in sys.argv:
            print(
                section.name,
                short.kind,
                round(short.km, 2),
                result.verdict,
                result.fault_type,
                result.section,
                result.distance_km and round(result.distance_km, 2),
                errors_km[-1:],
                at_the_head.is_covered(result, section.name, short.km),
                [f.code for f in result.findings],
            )  # DEBUG
    mean_km, worst_km, width_km = statistics.fmean(errors_km), max(errors_km), statistics.median(widths_km)
    return f"{len(errors_km)} of {len(cases)} | {covered} | {mean_km:.2f} | {worst_km:.2f} | {width_km:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--on", choices=("host", "reference"), default="host")
    parser.add_argument("-v", action="store_true")  # DEBUG
    arguments = parser.parse_args()
    locate = reference.locate if arguments.on == "reference" else faultloc.locate
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "line.toml").write_text(feeder_file_text(model_at(folder, arguments.model, 1.0)))
        line = faultloc.load_line(folder / "line.toml")
        print(
            "| The feeder, and the fault | Placed | In the search | Mean km | Worst km | Median search, km |"
        )
        for name, (load, ohm) in ROWS.items():
            print(f"| {name} | {row(model_at(folder, arguments.model, load), line, ohm, locate)} |")


if __name__ == "__main__":
    main()
