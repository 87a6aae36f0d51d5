"""Times `locate` on a pair of travelling-wave records beside only reading them, and scores simulated faults.

The timed pair is as large as a real recorder's: 580,000 samples of three channels, as zipped text.
"""

import argparse
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import faultloc
from faultloc.lines.distances import apart_km
from faultloc.records.comtrade_writer import encode_comtrade
from faultloc.simulator import FAULT_TYPES, Fault
from faultloc.waves.answers import searches

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from host.waves.recorders import MIXED, PLAIN, TAPPED, line_of, waves  # noqa: E402

RATE_HZ, SAMPLES, QUIET_S = 5e6, 580_000, 0.09
COMMAND = "import sys; from faultloc_cli.main import main; sys.exit(main())"
READING = "import sys, faultloc; [faultloc.read_record(path) for path in sys.argv[1:]]"


def write_long(record: faultloc.Record, path: Path) -> None:
    time_s, draw = np.arange(SAMPLES) / RATE_HZ, np.random.default_rng(0)
    channels = tuple(
        replace(
            one, values=np.interp(time_s - QUIET_S, record.time_s, one.values) + draw.normal(size=SAMPLES)
        )
        for one in record.channels
    )
    cfg, dat = encode_comtrade(replace(record, channels=channels, time_s=time_s), "ASCII")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("waves.cfg", cfg)
        archive.writestr("waves.dat", dat)


def cpu_s(code: str, *words: object) -> float:
    """The least of three runs, with Python's start."""
    runs_s = []
    for _ in range(3):
        before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, "-c", code, *map(str, words)], check=True, capture_output=True)
        runs_s.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s)
    return min(runs_s)


def time_a_pair() -> None:
    with tempfile.TemporaryDirectory() as place:
        line_file, paths = Path(place, "line.toml"), {name: Path(place, f"{name}.zip") for name in "SR"}
        line_file.write_text(PLAIN)
        for name, record in waves(PLAIN, Fault("AG", "S-R", 56.8, 10, 90)).items():
            write_long(record, paths[name])
        found_km = faultloc.locate(line_file, paths).distance_km
        whole_s, reading_s = (
            cpu_s(COMMAND, "locate", line_file, *paths.values()),
            cpu_s(READING, *paths.values()),
        )
    print(
        f"A pair, placed at {found_km:.2f} km for 56.8: {whole_s:.2f} CPU s; {reading_s:.2f} only to read it"
    )


def score(title: str, text: str, count: int) -> None:
    line, draw = line_of(text), random.Random(count)
    errors_km, widths_km, covered = [], [], 0
    for _ in range(count):
        section = draw.choice(line.sections)
        km, ohm, angle_deg = draw.uniform(0, section.length_km), draw.uniform(0, 80), draw.uniform(0, 180)
        fault = Fault(draw.choice(FAULT_TYPES), section.name, km, ohm, angle_deg)
        if places := searches(faultloc.locate(line, waves(text, fault))):
            errors_km.append(apart_km(line, (places[0].section, places[0].distance_km), (section.name, km)))
            widths_km.append(sum(one.interval_km[1] - one.interval_km[0] for one in places))
            covered += any(
                one.section == section.name and one.interval_km[0] <= km <= one.interval_km[1]
                for one in places
            )
    print(
        f"{title}: {len(errors_km)} of {count} placed, {covered} within the search; error "
        f"{statistics.fmean(errors_km):.2f} km, at worst {max(errors_km):.2f}; "
        f"median search {statistics.median(widths_km):.1f} km"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="?", type=int, default=60)
    count = parser.parse_args().faults
    time_a_pair()
    for title, text in (("200 km overhead", PLAIN), ("Line, cable, line", MIXED), ("Three ends", TAPPED)):
        score(title, text, count)
