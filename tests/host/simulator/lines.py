"""One line of each kind, and ways to read a simulated record."""

from dataclasses import replace

import numpy as np

from faultloc.lines.line import Line, Mov, Section, SeriesCapacitor, Terminal

OVERHEAD = Section("S", "R", 200, 0.03 + 0.32j, 0.26 + 1.0j, 12.5, 8.4)
CABLE = Section("J", "R", 12, 0.04 + 0.14j, 0.2 + 0.3j, 210, 210)
ENDS = {"S": Terminal(1.5 + 14j, 2.25 + 21j), "R": Terminal(3 + 24j, 6 + 48j)}
MOV = Mov(v_ref_kv=110, i_ref_ka=1, exponent=23)


def two_ended(**changes):
    return Line(50, 400, (replace(OVERHEAD, **changes),), ENDS, rating_a=2000)


PLAIN = two_ended()
DOUBLE = two_ended(z0m_ohm_per_km=0.2 + 0.6j)
SERIES = two_ended(series_capacitor=SeriesCapacitor(80, 40, MOV))
DOUBLE_SERIES = two_ended(z0m_ohm_per_km=0.2 + 0.6j, series_capacitor=SeriesCapacitor(80, 40, MOV))
MIXED = Line(60, 230, (replace(OVERHEAD, end="J", length_km=40), CABLE), ENDS)
TAPPED = Line(
    60,
    345,
    (
        replace(OVERHEAD, end="P", length_km=90),
        replace(OVERHEAD, start="T", end="P", length_km=3),
        replace(OVERHEAD, start="P", length_km=60),
    ),
    {"S": ENDS["S"], "T": Terminal(5 + 60j, 1 + 30j), "R": ENDS["R"]},
)

_POLES = Section("S", "J", 8, 0.2 + 0.35j, 0.35 + 1.55j, 10.5, 4.5)
_THIN = replace(_POLES, z1_ohm_per_km=0.55 + 0.38j, z0_ohm_per_km=0.7 + 1.6j)
TRUNK = Line(
    50, 20, (_POLES, replace(_THIN, start="J", end="R", length_km=10)), {"S": Terminal(0.2 + 2j)}, radial=True
)
# With a two-phase lateral that is written towards the head, and a single-phase one beyond it.
FEEDER = replace(
    TRUNK,
    sections=(
        *TRUNK.sections,
        replace(_THIN, start="X", end="J", length_km=4, phases="AC"),
        replace(_THIN, start="X", end="Y", length_km=3, phases="C"),
    ),
)

# Ohms and nanofarads a kilometre, of twin bundles 11 m apart in a row.
FLAT = (
    np.array([[0.11, 0.08, 0.075], [0.08, 0.113, 0.08], [0.075, 0.08, 0.11]])
    + 1j * np.array([[0.52, 0.21, 0.17], [0.21, 0.515, 0.21], [0.17, 0.21, 0.52]]),
    np.array([[10.2, -1.6, -0.45], [-1.6, 10.5, -1.6], [-0.45, -1.6, 10.2]]),
)


def on_tower(matrices, **changes):
    """A two-ended line with these phase matrices, and their averages."""
    fields = {}
    for matrix, kind, unit in zip(matrices, "zc", ("ohm_per_km", "nf_per_km"), strict=True):
        zero = matrix.sum().item() / 3
        fields[f"{kind}0_{unit}"], fields[f"{kind}1_{unit}"] = zero, (matrix.trace().item() - zero) / 2
        fields[f"{kind}_{unit}"] = tuple(map(tuple, matrix.tolist()))
    return two_ended(**fields, **changes)


def samples(record):
    """Volts and amperes, a row a channel."""
    return np.array([c.values * (1e3 if c.unit == "kV" else 1) for c in record.channels])


def phasors(record, frequency_hz, start_s, end_s):
    """Peak phasors at the trigger's time, fitted from `start_s` to `end_s` after it."""
    time_s = record.time_s - record.trigger_s
    inside = (start_s <= time_s) & (time_s < end_s)
    angle = 2 * np.pi * frequency_hz * time_s[inside]
    basis = np.column_stack([np.cos(angle), -np.sin(angle), np.ones_like(angle)])
    fit = np.linalg.lstsq(basis, samples(record)[:, inside].T, rcond=None)[0]
    return fit[0] + 1j * fit[1]


def worst_error(found, true):
    """The largest difference, over the largest true voltage or current as the channel is."""
    return max(
        abs(found[rows] - true[rows]).max() / abs(true[rows]).max() for rows in (slice(3), slice(3, 9))
    )
