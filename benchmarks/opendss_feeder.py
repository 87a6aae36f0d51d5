"""Reduce the IEEE 34-node feeder to a line file, and locate faults on it that OpenDSS solves.

    python benchmarks/opendss_feeder.py PATH/ieee34Mod1.dss [--on reference]

Prints the table of docs/feeder-from-opendss.md.
"""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import faultloc
from faultloc import Result, reference
from faultloc.lines.distances import apart_km, place_of
from faultloc.lines.line import Line, Section
from faultloc.network import feeder_file_text

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from host.network import at_the_head, truth

HEAD = "800"
METERS = "V:800 I:Line.l1"
SHORTEST_KM = 0.5  # of the lines that get a fault
# The published model's transformer has next to no impedance. Its comments give this one.
SUBSTATION = "Edit Transformer.SubXF Xhl=8 %rs=[0.5 0.5]"
# Edits to the model and the real feeder alike, edits to the real feeder alone, and the faults' ohms.
ROWS = {
    "As modelled, 1 ohm": ("", "", 1),
    "As modelled, 20 ohms": ("", "", 20),
    "Half the modelled load, so other taps, 1 ohm": ("", "Set LoadMult=0.5", 1),
    "Regulators with no impedance, 1 ohm": ("BatchEdit Transformer.reg.* Xhl=0.001 %LoadLoss=0.001", "", 1),
}


def write_model(path: Path, published: Path, edits: str) -> None:
    """The regulators settle before the fault."""
    path.write_text(
        f'Redirect "{published.resolve()}"\n{SUBSTATION}\n{edits}\nSet MaxControlIter=100\nSolve\n'
    )


def faults(model: Path, line: Line, ohm: float) -> list[tuple[Section, truth.Short]]:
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


def row(model: Path, line: Line, ohm: float, locate: Callable[..., Result]) -> str:
    """An error is that of the likeliest place's distance from the substation."""
    errors_km, widths_km, covered = [], [], 0
    cases = faults(model, line, ohm)
    for section, short in cases:
        result = locate(line, {HEAD: at_the_head.recorded(model, METERS, [short])})
        if result.substation_km is not None:
            true_km = apart_km(line, place_of(line, HEAD), (section.name, short.km))
            errors_km.append(abs(result.substation_km - true_km))
            widths_km.append(sum(x.interval_km[1] - x.interval_km[0] for x in at_the_head.stretches(result)))
            covered += at_the_head.is_covered(result, section.name, short.km)
    mean_km, worst_km, width_km = statistics.fmean(errors_km), max(errors_km), statistics.median(widths_km)
    return f"{len(errors_km)} of {len(cases)} | {covered} | {mean_km:.2f} | {worst_km:.2f} | {width_km:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--on", choices=("host", "reference"), default="host")
    arguments = parser.parse_args()
    locate = reference.locate if arguments.on == "reference" else faultloc.locate
    print("| The feeder, and the fault | Placed | In the search | Mean km | Worst km | Median search, km |")
    with tempfile.TemporaryDirectory() as scratch:
        model, line_file = Path(scratch) / "model.dss", Path(scratch) / "line.toml"
        for name, (in_both, in_truth, ohm) in ROWS.items():
            write_model(model, arguments.model, in_both)
            line_file.write_text(feeder_file_text(model))
            write_model(model, arguments.model, f"{in_both}\n{in_truth}")
            print(f"| {name} | {row(model, faultloc.load_line(line_file), ohm, locate)} |", flush=True)


if __name__ == "__main__":
    main()
