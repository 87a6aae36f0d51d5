"""Waveforms as a table of text: a column of times, and one for each channel."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultloc.errors import RecordError
from faultloc.files.table_cells import split_unit
from faultloc.files.workbooks import table_texts
from faultloc.records.cycles import signal_hz
from faultloc.records.formats.number_grid import Grid, parse_grid
from faultloc.records.formats.stated_times import clock_times, labelled_in, start_and_step
from faultloc.records.formats.time_axis import decimal_quantum, evened, unrepeated
from faultloc.records.record import MAX_FILE_BYTES, Channel, Floats, Record, by_column
from faultloc.records.units import is_unit, seconds_in

_TIME = re.compile(
    r"t|tout|domain|sec(ond)?s?|(\w+:)?tnow|(rel\w*\W?|sim\w*\W?)?(time(\W?stamp)?|zeit|tiempo|tempo|temps)"
    r"|время|时间|時[間刻]|시간",
    re.IGNORECASE,
)
_CYCLES = re.compile(r"(?i)((time|t)[ _](in )?)?(cycles?|cycs?|cy|periods?|ciclos?)")
_GUESSED_HZ = 60  # where time is counted in cycles by custom
_ROW_NUMBER = re.compile(r"|n|no\.?|nr\.?|#|№|index|sequence|row|sample.*|unnamed.*", re.IGNORECASE)
_UNIT_SUFFIX = re.compile(r"(.+?)[ _]([kmuµμn]?s|sec|[kmK][VA]|pu|V|A)")
# "Bus A" and "I_A" name a phase. "Ia_A" and "IL1 A" have named it already, so there A is the unit.
_NAMES_ITS_PHASE = re.compile(r"(?i)(?<![a-z])i[ _]?(l?[abc]|l[123])(?![a-z])")

Label = tuple[str, str]
"""A column's name and unit."""
_SECONDS = ("time", "s")


def parse_table(name: str, content: bytes) -> Record:
    """Of a workbook's several sheets, the fullest is the record."""
    texts = table_texts(name, content, MAX_FILE_BYTES, RecordError)
    place = max(texts, key=lambda place: len(texts[place]))
    warnings = [f"{place}: took this sheet, the fullest of {len(texts)}."] if len(texts) > 1 else []
    grid = parse_grid(place, texts.pop(place))
    labels, columns, start_ns = _labels(grid), list(by_column(grid.values)), 0
    if not any(map(is_time, labels)) and (clock := clock_times(place, grid.rows, grid.separator, warnings)):
        start_ns, labels, columns = clock[0], [_SECONDS, *labels], [clock[1], *columns]
    record = record_of(name, labels, columns, start_and_step(list(labelled_in(grid.title, grid.separator))))
    return replace(record, start_ns=record.start_ns + start_ns, warnings=(*warnings, *record.warnings))


def is_time(label: Label) -> bool:
    return bool(_TIME.fullmatch(label[0]) or seconds_in(label[1])) or _counts_cycles(label)


def _counts_cycles(label: Label) -> bool:
    return bool(_CYCLES.fullmatch(label[1] or label[0]))


def record_of(
    name: str, labels: Sequence[Label], columns: Sequence[Floats], timing: tuple[float, float] | None = None
) -> Record:
    """The record in labelled columns. One is the time, or else `timing` gives a start and a step."""
    if timing and not _has_times(labels, columns):
        kept = [i for i, column in enumerate(columns) if i or not (np.diff(column) == 1).all()]
        time_s = timing[0] + timing[1] * np.arange(len(columns[0]))
        labels, columns = [_SECONDS, *(labels[i] for i in kept)], [time_s, *(columns[i] for i in kept)]
    counters = [i for i, (label, _) in enumerate(labels) if _counts_rows(label, columns[i])]
    named = [i for i, label in enumerate(labels) if is_time(label)]
    named.sort(key=lambda i: _counts_cycles(labels[i]))  # seconds are better
    others = [i for i in range(len(labels)) if i not in counters]
    at = (named or others or [0])[0]
    times = columns[at]
    if not (timed := np.abs(times) < 1e18).all():
        raise RecordError(f"{name}: sample {timed.argmin() + 1} has no time. Fill it in, or remove its row.")
    if not named and (np.diff(times) < 0).any():
        raise RecordError(
            f"{name}: column {labels[at][0]!r:.40} does not hold a rising time. "
            "Give a column headed `time (s)`, or state the step, as in `dt = 0.001`."
        )
    signals = [i for i in others if i != at]
    warnings: list[str] = []
    times = evened(times, decimal_quantum(times))
    unit_s = _time_unit_s(name, labels[at], times, [columns[i] for i in signals], warnings)
    time_s = times * (unit_s or 1 / _GUESSED_HZ)
    rows = unrepeated(time_s)
    channels = tuple(Channel(*labels[i], columns[i][rows]) for i in signals)
    # Times from 1970 are too large to keep their microseconds through arithmetic.
    origin_s = int(time_s[0]) if time_s[0] > 1e6 else 0
    record = Record(name, channels, time_s[rows] - origin_s, origin_s * 10**9, warnings=tuple(warnings))
    return record if unit_s else replace(record, frequency_hz=_GUESSED_HZ, timed_in_cycles=True)


def _has_times(labels: Sequence[Label], columns: Sequence[Floats]) -> bool:
    """Whether a column is headed as the time, or the first rises by other steps than a row number's."""
    steps = np.diff(columns[0])
    if (steps == 1).all():
        return any(map(is_time, labels[1:])) or bool(seconds_in(labels[0][1]))
    return any(map(is_time, labels)) or bool((steps > 0).all())


def _counts_rows(label: str, values: Floats) -> bool:
    return bool(_ROW_NUMBER.fullmatch(label)) and bool((np.diff(values) == 1).all())


def _time_unit_s(
    name: str, label: Label, times: Floats, signals: list[Floats], warnings: list[str]
) -> float | None:
    """The heading's unit, or else the one in which the signals have a power system's frequency. None for
    cycles."""
    if _counts_cycles(label):
        return None
    if label[1]:
        if unit_s := seconds_in(label[1]):
            return unit_s
        raise RecordError(f"{name}: the time's unit is {label[1]!r}. Give it in s, ms, us, ns or cycles.")
    if not (np.diff(times) >= 0).all() or signal_hz(times, signals):
        return 1.0
    for unit in ("ms", "us", "ns"):
        unit_s = seconds_in(unit) or 1.0
        if hz := signal_hz(times * unit_s, signals):
            warnings.append(f"{name}: the time has no unit; took it as {unit}, which makes it {hz} Hz.")
            return unit_s
    if signal_hz(times / _GUESSED_HZ, signals) == _GUESSED_HZ:
        warnings.append(f"{name}: the time has no unit; took it as cycles, since the waves repeat with it.")
        return None
    warnings.append(f"{name}: the time has no unit, and no 50 or 60 Hz wave shows one; took it as seconds.")
    return 1.0


def _labels(grid: Grid) -> list[Label]:
    """From the rows above the numbers: names, perhaps with a row of units below or of places above."""
    rows = list(grid.headings)
    if not rows:
        return [(f"column {column + 1}", "") for column in grid.columns]
    units = ["" if _ROW_NUMBER.fullmatch(cell) else cell.strip("()[] -") for cell in rows[-1]]
    if (
        len(rows) > 1
        and any(units)
        and sum(is_unit(unit) or bool(_CYCLES.fullmatch(unit)) for unit in units)
        > 0.6 * sum(map(bool, units))
    ):
        rows.pop()
    else:
        units = [""] * len(units)
    labels = [label_of(cell, unit) for cell, unit in zip(rows[-1], units, strict=True)]
    if len(rows) > 1 and len(set(labels)) < len(labels):
        for i, (place, (label, unit)) in enumerate(zip(rows[-2], labels, strict=True)):
            labels[i] = (label if _TIME.fullmatch(label) else f"{place} {label}".strip(), unit)
    return labels


def label_of(heading: str, unit_below: str = "") -> Label:
    heading = " ".join(heading.split())
    name, unit = split_unit(heading)
    # Other brackets are part of the name, as in Vabc(1), and so is what follows a slash in "Bus/Va".
    if unit and (is_unit(unit) or _CYCLES.fullmatch(unit) or _TIME.fullmatch(name)):
        phase = unit == "A" and not _NAMES_ITS_PHASE.search(name) and re.match(r"(?i)[vu]", name)
        return (heading, unit_below) if phase else (name, unit)
    suffixed = _UNIT_SUFFIX.fullmatch(heading)
    if suffixed and not unit_below:
        name, unit = suffixed.groups()
        fits = _TIME.fullmatch(name) if seconds_in(unit) else unit != "A" or _NAMES_ITS_PHASE.search(name)
        if fits:
            return name, unit
    return heading, unit_below
