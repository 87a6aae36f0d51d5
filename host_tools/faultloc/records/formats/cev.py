"""SEL compressed event reports (.CEV).

Rows of labels alternate with rows of their values. Then come the channels' names, a row for each sample,
and the settings as text. A sample's row holds the analog values, the trigger mark, the status bits in
hexadecimal, and a checksum.
"""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from faultloc.errors import RecordError
from faultloc.files.contents import decode
from faultloc.records.formats.relay_report import number, parse_settings, report_of, setting
from faultloc.records.formats.sel_filter import is_filtered
from faultloc.records.formats.sel_scale import times_root_2
from faultloc.records.record import MAX_STATUS_CHANNELS, Channel, Floats, Record, StatusChannel, check_size

# A report is read row by row, and relays write a few megabytes at most.
MAX_REPORT_BYTES = 50_000_000
_LABELS = {"FID", "MONTH", "SAM/CYC_A"}
_HEADING = re.compile(r"(.*?) ?(?:\((.*)\)|(kV))?", re.DOTALL)
_CHECKSUM = re.compile(r'(.*,)"([0-9A-Fa-f]{4})"')
_NO_DATA = -99999
# The relay's sampling follows the system's frequency this far from nominal.
_TRACKING_HZ = 5


def is_cev(content: bytes) -> bool:
    """For a report that a terminal program saved under another suffix."""
    return b'"SAM/CYC_A"' in content[:4096]


def parse_cev(name: str, content: bytes) -> Record:
    if len(content) > MAX_REPORT_BYTES:
        raise RecordError(f"{name}: over the limit of {MAX_REPORT_BYTES / 1e6:g} MB. Save one event a file.")
    # On the wire, a report stands between the control characters STX and ETX.
    report, _, settings_text = re.sub("[\x02\x03]", "", decode(content)).partition('"SETTINGS"')
    lines = io.StringIO(report)
    summary, headings = _head(name, lines)
    width = headings.index("TRIG")
    check_size(name, width, report.count("\n"))
    first_line = report.count("\n", 0, lines.tell()) + 1
    warnings: list[str] = []
    values, marks, bits = _samples(name, lines.read().split("\n"), first_line, width, warnings)
    settings = parse_settings(settings_text)
    nominal_hz, per_cycle, rate_hz = _sampling(name, settings | summary)
    # ">" marks the trigger and "*" the summary's currents. One row has room for only one of them.
    trigger_s = next((marks.index(mark) for mark in ">*" if mark in marks), 0) / rate_hz
    trigger_ns = _trigger_ns(summary)
    if trigger_ns is None:
        warnings.append(f"{name}: the date cannot be read, so the record's clock is not to be trusted.")
    event, location, prefault_kv = (summary.get(label, "") for label in ("EVENT", "LOCATION", "VA_PF"))
    status = _status(name, "".join(headings[width + 1 : width + 2]).split(), bits, warnings)
    record = Record(
        name=name,
        channels=tuple(_channel(headings[i], values[:, i], summary) for i in range(width)),
        time_s=np.arange(len(values)) / rate_hz,
        start_ns=trigger_ns - round(trigger_s * 1e9) if trigger_ns else 0,
        frequency_hz=nominal_hz,
        trigger_s=trigger_s,
        warnings=tuple(warnings),
        station=summary.get("SID") or settings.get("SID") or settings.get("TID", ""),
        device=summary.get("FID", "").removeprefix("FID="),
        status=status,
        relay=report_of(settings, event, location, "", prefault_kv),
    )
    return times_root_2(replace(record, filtered=is_filtered(record, per_cycle)))


def _head(name: str, lines: io.StringIO) -> tuple[dict[str, str], list[str]]:
    """The labelled values and the headings, leaving `lines` at the first sample."""
    summary: dict[str, str] = {}
    # The names of the status bits are one quoted field, which may span lines.
    rows = ([cell.strip() for cell in row] for row in csv.reader(lines, skipinitialspace=True) if row)
    try:
        for row in rows:
            if not _LABELS.isdisjoint(row):
                summary = dict(zip(row, next(rows, []), strict=False)) | summary
            elif "TRIG" in row[1:]:
                return summary, row
    except csv.Error:
        pass
    raise RecordError(
        f"{name}: not a compressed event report, since no row names the channels and TRIG. "
        "Fetch it with the relay's CEV command, or export it as COMTRADE."
    )


def _samples(
    name: str, lines: list[str], first_line: int, width: int, warnings: list[str]
) -> tuple[Floats, list[str], list[str]]:
    """Each row's analog values, its trigger mark, and its status bits."""
    values: list[list[float | None]] = []
    marks, bits, damaged = [], [], []
    for line_number, line in enumerate(map(str.strip, lines), first_line):
        if not line:
            continue
        checked = _CHECKSUM.fullmatch(line)
        cells = [cell.strip('" ') for cell in line.split(",")]
        if re.match(r'"[A-Za-z]|=', line) or (len(cells) <= width and line == lines[-1].strip()):
            break  # another section, the relay's prompt, or a download that was cut off
        if len(cells) <= width:
            raise RecordError(
                f"{name}, line {line_number}: {len(cells)} fields for {width} channels. Fetch it again."
            )
        if checked and sum(checked[1].encode()) % 0x10000 != int(checked[2], 16):
            damaged.append((len(values), line_number))
        values.append([number(cell) for cell in cells[:width]])
        marks.append(cells[width])
        bits.append(cells[width + 1] if len(cells) > width + 2 else "")
    table = np.array(values, dtype=np.float64).reshape(-1, width)
    table[(table == _NO_DATA) | (np.abs(table) > 1e38)] = math.nan
    # Where most rows fail, a program has respaced the file and the checksums say nothing.
    if 0 < len(damaged) < len(values) / 2:
        table[[row for row, _ in damaged]] = math.nan
        warnings.append(
            f"{name}: a wrong checksum on {len(damaged)} of its rows, first on line {damaged[0][1]}; "
            "their samples count as lost."
        )
    return table, marks, bits


def _sampling(name: str, fields: Mapping[str, str]) -> tuple[float, float, float]:
    """The nominal frequency, the samples in a cycle, and the sample rate in Hz."""
    per_cycle, measured_hz = setting(fields, "SAM/CYC_A"), setting(fields, "FREQ") or 0
    stated_hz = setting(fields, "NFREQ", "FNOM") or measured_hz
    nominal_hz = next((hz for hz in (50, 60) if abs(stated_hz - hz) < _TRACKING_HZ), None)
    if not (per_cycle and 1 <= per_cycle < 1e6 and nominal_hz):
        raise RecordError(f"{name}: lacks SAM/CYC_A or a FREQ near 50 or 60. Fetch the report again.")
    tracked_hz = measured_hz if abs(measured_hz - nominal_hz) < _TRACKING_HZ else nominal_hz
    return nominal_hz, per_cycle, per_cycle * tracked_hz


def _trigger_ns(summary: Mapping[str, str]) -> int | None:
    try:
        year, month, day, hour, minute = (int(summary[k]) for k in ("YEAR", "MONTH", "DAY", "HOUR", "MIN"))
        year += 0 if year >= 100 else 2000 if year < 70 else 1900
        whole_s = int(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp())
        rest_s = float(summary["SEC"]) + float(summary.get("MSEC", 0)) / 1e3
    except (KeyError, ValueError, OverflowError):
        return None
    return whole_s * 10**9 + round(rest_s * 1e9) if 1900 <= year < 2200 and 0 <= rest_s < 62 else None


def _channel(heading: str, values: Floats, summary: Mapping[str, str]) -> Channel:
    """From IA, IA(A), VA(kV) or VAkV. A current with no unit is in amperes."""
    found = _HEADING.fullmatch(heading)
    name, unit = (found[1], found[2] or found[3] or "") if found else (heading, "")
    if summary.get("PRIM_VAL") == "NO":
        values = values * (setting(summary, f"CTR_{name}", f"PTR_{name}") or 1)
    unit = unit or ("A" if name.startswith("I") else "Hz" if name == "FREQ" else "")
    return Channel(name, unit, values)


def _status(name: str, labels: list[str], bits: list[str], warnings: list[str]) -> tuple[StatusChannel, ...]:
    """The first label is the highest bit, and * is a spare one. A row without bits keeps the last row's."""
    held = next(filter(None, bits), "")
    if not (labels and held):
        return ()
    size = -(-len(labels) // 8)
    try:
        if len(labels) > min(4 * len(held), MAX_STATUS_CHANNELS):
            raise ValueError
        packed = bytes.fromhex(
            "".join((held := row or held).ljust(2 * size, "0")[: 2 * size] for row in bits)
        )
        words = np.frombuffer(packed, np.uint8).reshape(len(bits), size)
    except ValueError:
        warnings.append(f"{name}: the status bits do not match their names, so all are left out.")
        return ()
    return tuple(
        StatusChannel(label, words[:, i // 8], 7 - i % 8) for i, label in enumerate(labels) if label != "*"
    )
