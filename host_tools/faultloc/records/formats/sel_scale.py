"""SEL event reports divide their samples by √2, so that two a quarter cycle apart give the RMS phasor.

A COMTRADE file that was converted from such a report may keep that scale, and does not say so.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from faultloc.records.formats.relay_report import nominal_kv
from faultloc.records.formats.sel_filter import is_filtered
from faultloc.records.naming import phase_sets, waveform_kinds
from faultloc.records.record import Floats, Record
from faultloc.records.units import VOLTAGE, si_factor

ROOT_2 = math.sqrt(2)
# A system runs within a tenth of its nominal voltage, so never steadily at 71 % of it.
_NORMAL_BAND = 0.1
_BATTERY = re.compile(r"(?i)V_?DC|VBAT")


def is_sel(record: Record) -> bool:
    fid = record.relay.settings.get("FID", "") if record.relay else ""
    return bool(re.search(r"(?i)(?<![a-z])SEL[-_ ]?[T\d]", f"{record.device} {record.station} {fid}"))


def is_root_2_low(
    time_s: Floats, phases_v: Iterable[Floats], frequency_hz: float, to_ground_v: float
) -> bool:
    """Whether all three voltages open at 1/√2 of the RMS value that they should have."""
    cycle = int(np.searchsorted(time_s, time_s[0] + 0.999 / frequency_hz))
    levels = (math.hypot(*values[:cycle]) / math.sqrt(max(cycle, 1)) for values in phases_v)
    return all(abs(ROOT_2 * level / to_ground_v - 1) < _NORMAL_BAND for level in levels)


def times_root_2(record: Record) -> Record:
    """The record with its alternating voltages and currents made instantaneous."""
    waves = waveform_kinds(record)
    channels = (
        replace(channel, values=ROOT_2 * channel.values, resolution=ROOT_2 * channel.resolution)
        if index in waves and not _BATTERY.match(channel.name)
        else channel
        for index, channel in enumerate(record.channels)
    )
    return replace(record, channels=tuple(channels))


def as_exported(record: Record) -> Record:
    """A COMTRADE record, scaled if it is an SEL relay's and the relay's own figures show the need."""
    if not (record.frequency_hz and record.frequency_hz > 0 and is_sel(record)):
        return record
    per_cycle = (len(record.time_s) - 1) / record.duration_s / record.frequency_hz
    record = replace(record, filtered=is_filtered(record, per_cycle))
    if record.relay is None:
        return record
    to_ground_kv = record.relay.prefault_kv or (nominal_kv(record.relay.settings) or 0) / math.sqrt(3)
    voltages = next((found for found in phase_sets(record) if found.kind == VOLTAGE), None)
    if not (to_ground_kv and voltages and record.frequency_hz):
        return record
    phases_v = (record.channels[i].values * si_factor(record.channels[i]) for i in voltages.indices)
    if not is_root_2_low(record.time_s, phases_v, record.frequency_hz, 1e3 * to_ground_kv):
        return record
    return replace(times_root_2(record), warnings=(*record.warnings, scaled_warning(record)))


def scaled_warning(record: Record) -> str:
    return f"{record.name}: its samples are divided by √2, as in an SEL event report; multiplied them back."
