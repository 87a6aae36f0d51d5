"""How well `faultloc tune` learns a line from a wrong settings sheet.

FOLDER holds a campaign's cases.csv, with several faults on each of some lines, whose files are right.
Each sheet is made wrong, and each fault is then located from one end with what its line's other faults teach.
"""

import argparse
import itertools
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from faultloc import load_line, locate
from faultloc.files.tables import read_table
from faultloc.tuning import KnownFault, tune
from faultloc.tuning.checking import error_km
from faultloc.tuning.result import Impedance
from faultloc.tuning.rewriting import LineFile
from faultloc_hil.campaign.known_faults import read_known_faults
from faultloc_hil.campaign.recorded import COLUMNS, TABLE

SHEETS = ("wrong", "learned", "right")


def wrong_sheet(right: Path, z1_factor: float, z0_factor: float, folder: Path) -> Path:
    file = LineFile(right)
    impedances = [
        Impedance(quantity, (section.name,), old, factor * old, 0j, False)
        for section in file.line.sections
        for quantity, old, factor in (
            ("z1", section.z1_ohm_per_km, z1_factor),
            ("z0", section.z0_ohm_per_km, z0_factor),
        )
    ]
    (folder / "wrong.toml").write_text(file.tuned_text(impedances, folder), "utf-8")
    return folder / "wrong.toml"


def errors_percent(sheet: Path, fault: KnownFault) -> list[float | None]:
    """From each end alone, in per cent of the line."""
    line = load_line(sheet)
    length_km = sum(section.length_km for section in line.sections)
    errors_km = [error_km(line, fault, locate(line, {name: one})) for name, one in fault.records.items()]
    return [None if km is None else 100 * km / length_km for km in errors_km]


def first_end_only(fault: KnownFault) -> KnownFault:
    return replace(fault, records=dict(itertools.islice(fault.records.items(), 1)))


class Tally:
    def __init__(self) -> None:
        self.errors: dict[str, list[float | None]] = {sheet: [] for sheet in SHEETS}
        self.x_errors: dict[str, list[float]] = {"z1": [], "z0": []}
        self.covered: list[bool] = []
        self.seconds: list[float] = []
        self.declined = 0

    def add_impedances(self, impedances: tuple[Impedance, ...], right: Path) -> None:
        sections = {section.name: section for section in load_line(right).sections}
        for one in filter(lambda one: one.learned, impedances):
            true = getattr(sections[one.sections[0]], f"{one.quantity}_ohm_per_km")
            off, allowed = one.new_ohm_per_km - true, one.uncertainty_ohm_per_km
            self.x_errors[one.quantity].append(100 * abs(off.imag) / true.imag)
            self.covered += [abs(off.real) <= allowed.real, abs(off.imag) <= allowed.imag]

    def row(self, name: str) -> str:
        cells = []
        for errors in self.errors.values():
            placed = [one for one in errors if one is not None]
            cells.append(f"{statistics.fmean(placed):.2f} ({len(errors) - len(placed)})")
        cells += [f"{statistics.fmean(errors):.1f}" if errors else "" for errors in self.x_errors.values()]
        cells.append(f"{100 * statistics.fmean(self.covered):.0f}" if self.covered else "")
        cells += [f"{self.declined}/{len(self.seconds)}", f"{statistics.fmean(self.seconds):.1f}"]
        return f"{name:18}" + "".join(f"{cell:>12}" for cell in cells)


def hold_out(right: Path, wrong: Path, faults: list[KnownFault], one_end: bool, tallies: list[Tally]) -> None:
    for held in faults:
        others = [first_end_only(one) if one_end else one for one in faults if one is not held]
        began = time.process_time()
        tuning = tune(wrong, others)
        seconds = time.process_time() - began
        learned = wrong.with_name("learned.toml")
        learned.write_text(tuning.text or wrong.read_text("utf-8"), "utf-8")
        errors = [errors_percent(sheet, held) for sheet in (wrong, learned, right)]
        for tally in tallies:
            tally.seconds.append(seconds)
            tally.declined += bool(tuning.declined)
            tally.add_impedances(() if tuning.declined else tuning.impedances, right)
            for sheet, found in zip(SHEETS, errors, strict=True):
                tally.errors[sheet] += found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--z1-percent", type=float, default=10, help="how far the sheet's Z1 is off")
    parser.add_argument("--z0-percent", type=float, default=25, help="and its Z0")
    parser.add_argument("--one-end", action="store_true", help="learn from the first end's records alone")
    given = parser.parse_args()
    factors = 1 + given.z1_percent / 100, 1 + given.z0_percent / 100
    print("Mean one-end error in % of the line, with the count of records that give no place in brackets.")
    headings = (*SHEETS, "X1 off %", "X0 off %", "covered %", "declined", "CPU s")
    print(" " * 18 + "".join(f"{heading:>12}" for heading in headings))
    whole = Tally()
    for name in dict.fromkeys(row.text("line") for row in read_table(given.folder / TABLE, COLUMNS).rows):
        right, tally = given.folder / name, Tally()
        faults = read_known_faults(given.folder, load_line(right), right).faults
        if faults:
            with tempfile.TemporaryDirectory() as scratch:
                hold_out(
                    right, wrong_sheet(right, *factors, Path(scratch)), faults, given.one_end, [tally, whole]
                )
            print(tally.row(name), flush=True)
    print(whole.row("All"))


if __name__ == "__main__":
    main()
