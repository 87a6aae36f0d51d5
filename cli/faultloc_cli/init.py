"""`faultloc init`."""

import argparse
import shlex

from faultloc.errors import InputError, LineFileError
from faultloc_cli import printing

_HEAD = """\
# A line for faultloc. Every number below is an example: replace it with your line's.
version = 1
frequency_hz = 50
voltage_kv = 220                 # line to line

"""
_SEQUENCE_VALUES = """\
# The line's impedance, as [R, X] in primary ohms. An error here moves the answer by as much.
z1_ohm_per_km = [0.06, 0.41]
z0_ohm_per_km = [0.26, 1.25]

# In place of those two, give either one in any of these forms.
# Per mile:
# z1_ohm_per_mi = [0.0966, 0.660]
# For the whole line, and by magnitude and angle:
# z1_ohm = { magnitude = 41.4, angle_deg = 81.7 }
# As on a distance relay's settings sheet, with z0_secondary_ohm or k0:
# z1_secondary_ohm = { magnitude = 4.97, angle_deg = 81.7 }
# k0 = { magnitude = 0.695, angle_deg = -5.1 }
# ct_ratio = "1200:5"
# vt_ratio = "220000:110"

# Optional. Capacitance is otherwise estimated for an overhead line, so give a cable's.
# c1_nf_per_km = 8.9
# c0_nf_per_km = 5.6
"""
_MEASURED_VALUES = """\
# Optional: measured values, as [R, X] in primary ohms. They are kept, and the tower adds only its asymmetry.
# z1_ohm_per_km = [0.06, 0.41]
# z0_ohm_per_km = [0.26, 1.25]
"""
_SECTION = """\
# tolerance_percent = 1          # how far the line's data and the CT and VT ratios may be off

# One table for each uniform stretch. A tapped line has several, joined by their names.
[[section]]
from = "S"                       # distances run from here
to = "R"
length_km = 100                  # or length_mi
"""
_SECTION_EXTRAS = """\
# route = "towers.csv"           # or KML or GeoJSON; the answer then names a tower
# tapped_load = [{ at_km = 30, mw = 20, mvar = 5 }]  # a load with no recorder
# z0m_ohm_per_km = [0.20, 0.75]  # if a like circuit runs beside it, bus to bus
# series_capacitor = { at_km = 50, x_ohm = 20, mov = { v_ref_kv = 80, i_ref_ka = 1, exponent = 23 } }

# Optional, for each end. The far end's source improves a location from one record.
[terminal.R]
# station = "South 220"          # as its records name it
# source_z1_ohm = [1.5, 18.0]
# source_z0_ohm = [3.0, 28.0]
# shunt_reactor_mvar = 30        # on the line's side of the CTs
# Only if `faultloc inspect RECORD` chooses the wrong channels:
# channels = { va = "VAY", ia = "IAW+IAX" }
"""
_ON_THE_TOWER = """\
tower = "{name}"
# transposed_at_km = [33, 67]    # at each, A moves to B's place, B to C's, and C to A's
"""
_TOWER = """
# From the drawing. A length may end in _m, _ft, _mm or _in, and a resistance in _per_km or _per_mi.
[tower.{name}]
soil_ohm_m = 100
# Each phase as it leaves the `from` end: [across from the centre, height above ground at the tower].
a_m = {a}
b_m = {b}
c_m = {c}

[tower.{name}.conductor]
diameter_mm = 30
r_ohm_per_km = 0.06              # of one conductor, AC, at its working temperature
sag_m = 8
# gmr_mm = 12.2                  # from its data sheet; otherwise that of a solid wire
# bundle = 2
# spacing_mm = 400
"""
_SHIELD_WIRE = """
[[tower.{name}.shield_wire]]
at_m = {at}
diameter_mm = 14
r_ohm_per_km = 0.6
sag_m = 6
"""
STARTING_FILE = _HEAD + _SEQUENCE_VALUES + _SECTION + _SECTION_EXTRAS
BENCH_FILE = """\
# A teaching bench for faultloc: a line model of chokes and capacitors.
# Every number below is an example: replace it with your bench's. Give the bench's own volts and ohms.
version = 1
frequency_hz = 50
voltage_kv = 0.4                 # line to line, so this is 400 V
# tolerance_percent = 3          # how far the chokes and the CT and VT ratios may be off

[[section]]
from = "S"                       # the end with the supply; distances run from here
to = "R"                         # a second supply, a load, or nothing
length_km = 300                  # the length that the model stands for

# The whole model, as [R, X] in ohms. X is 2 pi times the frequency times the henries.
z1_ohm = [19.8, 111.5]           # one phase's chokes, end to end
z0_ohm = [75.8, 278.6]           # the same, plus three times the return path's

# The whole model's capacitors. Write 0 for both if it has none.
c1_nf = 3420                     # from one phase to earth, plus three times those between two phases
c0_nf = 2180                     # from one phase to earth

# If R is only ever a load and has no relay, say so: a fault through a large resistor is then placed better.
# Its size does not matter, since the relay measures it. Also put `radial = true` at the top of this file.
# tapped_load = [{ at_km = 300, mw = 0.0003 }]

# Only if `faultloc inspect RECORD` chooses the wrong channels:
# [terminal.S]
# channels = { va = "CH1", vb = "CH2", vc = "CH3", ia = "CH4", ib = "CH5", ic = "CH6" }
"""
FEEDER_FILE = """\
# A radial feeder for faultloc, with one relay at its head.
# Every number below is an example: replace it with your feeder's.
version = 1
frequency_hz = 50
voltage_kv = 20                  # line to line
radial = true                    # fed only from the first section's `from` end
# solid, four-wire, resistor, isolated or coil. Only four-wire has loads between phase and neutral.
earthing = "resistor"
# tolerance_percent = 2          # how far the feeder's data and the CT and VT ratios may be off

# The usual conductor, as [R, X] in primary ohms. A section may give its own.
z1_ohm_per_km = [0.31, 0.36]
z0_ohm_per_km = [0.46, 1.55]

# One table for each uniform stretch, up to 200. They are joined by their names.
# The load is taken as spread evenly by length. To list it instead, give every load as a tapped_load.
# Only their shares matter, since the relay measures the total.
[[section]]
from = "S"                       # the relay's place
to = "mill"
length_km = 2                    # or length_mi
z1_ohm_per_km = [0.125, 0.11]    # a cable
z0_ohm_per_km = [0.9, 0.4]
c1_nf_per_km = 300               # otherwise estimated for an overhead line
c0_nf_per_km = 300

[[section]]
from = "mill"
to = "cross"
length_km = 6
# tapped_load = [{ at_km = 2, mw = 0.8 }, { at_km = 6, mw = 0.4, mvar = 0.2 }]  # up to 8 a section
# route = "poles.csv"            # or KML or GeoJSON; the answer then names a pole

[[section]]
from = "cross"
to = "harbour"                   # the feeder's end, or its open point
length_km = 7

# A lateral.
[[section]]
from = "cross"
to = "farm"
length_km = 3
z1_ohm_per_km = [0.6, 0.39]
z0_ohm_per_km = [0.75, 1.6]
# phases = "AC"                  # if it has fewer than three conductors

# Optional. Only the head has such a table.
[terminal.S]
# station = "North 20"           # as its records name it
# source_z1_ohm = [0.1, 2.1]
# Only if `faultloc inspect RECORD` chooses the wrong channels:
# channels = { va = "UL1", ia = "IL1" }
"""
# The places of A, B and C on a 220 kV tower of each shape, and then of its shield wires, in metres.
TOWERS = {
    "flat": ([-7, 20], [0, 20], [7, 20], [-4.5, 25], [4.5, 25]),
    "vertical": ([4.5, 31], [4.5, 25], [4.5, 19], [0, 37]),
    "triangular": ([-5.5, 19], [4, 25], [5.5, 19], [0, 31]),
}


def _file_on_tower(tower: str) -> str:
    a, b, c, *shield_wires = TOWERS[tower]
    drawing = _TOWER.format(name=tower, a=a, b=b, c=c)
    drawing += "".join(_SHIELD_WIRE.format(name=tower, at=at) for at in shield_wires)
    return _HEAD + _MEASURED_VALUES + _SECTION + _ON_THE_TOWER.format(name=tower) + _SECTION_EXTRAS + drawing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "line", nargs="?", default="line.toml", metavar="LINE.toml", help="the new file (default: line.toml)"
    )
    start = parser.add_mutually_exclusive_group()
    start.add_argument(
        "--from",
        dest="record",
        metavar="RECORD",
        help="take the relay's settings in a record, or reduce the radial feeder in an OpenDSS MODEL.dss",
    )
    start.add_argument("--tower", choices=TOWERS, help="start from a tower's drawing, not from Z1 and Z0")
    start.add_argument("--bench", action="store_true", help="start from a teaching bench's line model")
    start.add_argument("--feeder", action="store_true", help="start from a radial feeder with a lateral")
    parser.add_argument(
        "--head", metavar="NAME", help="with --from MODEL.dss: the line that the relay measures, or its bus"
    )


def _text(arguments: argparse.Namespace, is_model: bool) -> str:
    if is_model:
        from faultloc.network import feeder_file_text

        return feeder_file_text(arguments.record, arguments.head)
    if arguments.head is not None:
        raise InputError("--head names a place in an OpenDSS model. Add --from MODEL.dss, or leave it out.")
    if arguments.record:
        from faultloc.records import line_file_text, read_record

        return line_file_text(read_record(arguments.record))
    if arguments.tower:
        return _file_on_tower(arguments.tower)
    if arguments.bench:
        return BENCH_FILE
    return FEEDER_FILE if arguments.feeder else STARTING_FILE


def run(arguments: argparse.Namespace) -> int:
    is_model = (arguments.record or "").lower().endswith(".dss")
    path, text = arguments.line, _text(arguments, is_model)
    try:
        with open(path, "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise LineFileError(f"{path}: exists already, and was left as it is. Give another name.") from None
    except OSError as cause:
        raise LineFileError(f"{path}: cannot be written: {cause.strerror}. Choose another place.") from None
    checks = [line for line in text.splitlines() if "# Check:" in line]
    if arguments.json:
        printing.print_json({"path": path, "checks": checks})
        return 0
    task = "Compare it with your line's data" if arguments.record else "Enter your line's data"
    record = arguments.record if arguments.record and not is_model else "RECORD"
    command = shlex.join(["faultloc", "locate", path, record])
    print(printing.printable(f"Wrote {path}. {task}, then: {command}"))
    printing.print_table([[line] for line in checks], "  ")
    return 0
