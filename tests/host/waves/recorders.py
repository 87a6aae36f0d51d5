"""Travelling-wave records from the simulator, and the lines that they are made on."""

import functools
import math
import tomllib
from dataclasses import replace

import numpy as np

from faultloc.lines.file import line_from
from faultloc.simulator import Case, Instruments, simulate

HEAD = "frequency_hz = 60\nvoltage_kv = 230\nz1_ohm_per_km = [0.05, 0.48]\nz0_ohm_per_km = [0.3, 1.4]\n"
CABLE = "z1_ohm_per_km = [0.02, 0.07]\nz0_ohm_per_km = [0.1, 0.07]\nc1_nf_per_km = 180\nc0_nf_per_km = 180\n"
CABLE_M_PER_US = 1e-3 / math.sqrt(0.07 / (120 * math.pi) * 180e-9)


def section(start, end, km, more=""):
    return f'[[section]]\nfrom = "{start}"\nto = "{end}"\nlength_km = {km}\n{more}'


PLAIN = HEAD + section("S", "R", 200)
MIXED = HEAD + section("S", "J", 50) + section("K", "J", 12, CABLE) + section("K", "R", 20)
TAPPED = HEAD + section("S", "J", 60) + section("J", "R", 40) + section("J", "T", 25)


def line_of(text):
    return line_from(tomllib.loads(text), "line.toml")


@functools.cache
def waves(text, fault):
    """Four milliseconds of each end's currents, at a megahertz."""
    instruments = {"*": Instruments(rate_hz=1e6, noise_percent=0.1)}
    [records] = simulate(
        line_of(text), [Case(fault, instruments=instruments, cycles_before=0.06, cycles_after=1)]
    )
    return {name: cut(replace(one, channels=one.channels[3:]), 0, 4000) for name, one in records.items()}


@functools.cache
def ordinary(text, fault):
    [records] = simulate(line_of(text), [Case(fault)])
    return records


def cut(record, first, stop):
    channels = tuple(replace(one, values=one.values[first:stop]) for one in record.channels)
    return replace(record, channels=channels, time_s=record.time_s[first:stop])


def late(record, by_s):
    return replace(record, start_ns=record.start_ns + round(by_s * 1e9))


def changed(record, change):
    """`change` takes the samples, a row for each phase, and gives others."""
    rows = change(np.array([one.values for one in record.channels]))
    return replace(
        record,
        channels=tuple(replace(one, values=row) for one, row in zip(record.channels, rows, strict=True)),
    )


def as_voltages(record):
    """As a recorder that says nothing of what its inputs measure."""
    channels = tuple(replace(one, name=f"TW{'ABC'[k]}", unit="PU") for k, one in enumerate(record.channels))
    return replace(record, channels=channels)


def both(*kinds):
    return {name: [kind[name] for kind in kinds if name in kind] for some in kinds for name in some}


def codes(result):
    return {finding.code for finding in result.findings}
