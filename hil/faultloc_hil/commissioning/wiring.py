"""What a healthy line's reading says of the wiring, before any fault comes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from faultloc.result import Finding
from faultloc_hil.commissioning.reading import Reading
from ufault.conditioning import wiring
from ufault.model.measurement import CHANNELS, Measurement
from ufault.settings import Settings

_STUCK_COUNTS = 3000  # of DC, a tenth of the full scale: no transformer or amplifier's offset gives that
_DEAD = 0.1  # of the largest phase
_ENERGISED = 0.1  # of the nominal voltage
_LOADED = 0.05  # of the rating; the balance and the shape of a smaller current say little
_NOISY = 0.2  # residual over phasor; a transmission line's harmonics are a few percent
# Of the middle phase. An untransposed line leaves about half as much.
_VOLTAGE_SPREAD = 0.04
_CURRENT_SPREAD = 0.15
_OFF_FREQUENCY = 0.05  # of nominal; a grid has shed its load before then
# Currents on the wrong phases move a load's angle by 120 degrees, to a power factor near 0.5. A light load
# can have any power factor, since the charging current is then much of it.
_LOW_POWER_FACTOR = 0.7
_HEAVY_LOAD = 0.25  # of the rating

_SENTENCES = {
    "acb-rotation": "the rotation is ACB; if the system's is ABC, two phases are swapped",
    "clipped": "{0} reaches the converter's rail; lower the input's gain, and deploy its new full scale",
    "dead-input": "{0} is dead while other phases are not; check its transformer, fuse and wiring",
    "frequency": "the frequency is {0:.1f} Hz, and the line file says {1:g}; check frequency_hz",
    "line-dead": "there is no voltage; energise the line or a test set, and check the VTs' fuses",
    "noisy-input": "{0} is far from a sine wave; check its wiring and the converter's",
    "one-ratio": "{0} reads {1:.2f} of the middle phase; check its ratio and its resistors",
    "phases-swapped": "two {0} phases are swapped; mend the wiring",
    "power-factor": "the power factor is {0:.2f} under load; check the currents' phases",
    "reversed-input": "the {0} of {1} is reversed; swap its two wires",
    "stuck-input": "{0} stands at {1:.0f} % of its full scale; check its amplifier and the converter's pin",
    "unbalanced-before": "the phases' angles are unbalanced; check for one phase wired to two inputs",
    "voltage-ratio": "the voltage is {0:.2f} of voltage_kv; check the VT ratio and --full-scale-kv",
}

Seen = tuple[Any, ...]  # a code, and then what was measured


def _each_input(reading: Reading, settings: Settings) -> Iterator[Seen]:
    line, sizes = settings.line, abs(reading.phasors)
    for k, name in enumerate(CHANNELS[: len(sizes)]):
        largest = max((sizes * ~reading.clipped)[k - k % 3 :][:3])
        least = _ENERGISED * line.phase_v if k < 3 else _LOADED * line.rating_a
        dc_counts = reading.mean_counts[k] - settings.offsets[k]
        if abs(dc_counts) > _STUCK_COUNTS and not reading.has_signal[k]:
            yield "stuck-input", name, 100 * dc_counts / 32768
        elif reading.clipped[k]:
            yield "clipped", name
        elif reading.residual[k] > _NOISY * max(sizes[k], least):
            yield "noisy-input", name
        elif largest > least and sizes[k] < _DEAD * largest:
            yield "dead-input", name


def _ratios(reading: Reading, settings: Settings) -> Iterator[Seen]:
    for first in range(0, len(reading.phasors), 3):
        sizes = abs(reading.phasors[first : first + 3])
        # A feeder's load is seldom balanced.
        if first == 0 or (min(sizes) > _LOADED * settings.line.rating_a and not settings.line.radial):
            for k, share in enumerate(sizes / np.median(sizes), first):
                if abs(share - 1) > (_CURRENT_SPREAD if first else _VOLTAGE_SPREAD):
                    yield "one-ratio", CHANNELS[k], share


def _as_the_relay_would(reading: Reading, settings: Settings) -> Iterator[Seen]:
    """Polarity, rotation and the voltages' ratio, by the checks that a fault's pre-fault phasors get."""
    phasors = reading.phasors.tolist()
    measured = Measurement(settings.terminal, 0, settings.line.frequency_hz, phasors, phasors)
    _, found = wiring.check(settings.line, measured)
    for finding in found:
        if finding.code in _SENTENCES:
            yield finding.code, *finding.values.values()


def _load_angle(reading: Reading, settings: Settings) -> Iterator[Seen]:
    line, power_va = settings.line, reading.power_va
    if abs(power_va) > _HEAVY_LOAD * 3 * line.phase_v * line.rating_a:
        power_factor = abs(power_va.real) / abs(power_va)
        if power_factor < _LOW_POWER_FACTOR:
            yield "power-factor", power_factor


def _seen(reading: Reading, settings: Settings) -> list[Seen]:
    """A broken input would upset every later check, so the first kind of trouble ends the search."""
    nominal_hz = settings.line.frequency_hz
    if broken := list(_each_input(reading, settings)):
        return broken
    if reading.frequency_hz is None or not reading.has_signal[:3].all():
        return [("line-dead",)]
    if abs(reading.frequency_hz / nominal_hz - 1) > _OFF_FREQUENCY:
        return [("frequency", reading.frequency_hz, nominal_hz)]
    ratios = list(_ratios(reading, settings))
    others = [
        one for one in _as_the_relay_would(reading, settings) if one[0] != "unbalanced-before" or not ratios
    ]
    return ratios + others or list(_load_angle(reading, settings))


def findings(reading: Reading, settings: Settings) -> list[Finding]:
    return [
        Finding(code, settings.terminal, _SENTENCES[code].format(*values))
        for code, *values in _seen(reading, settings)
    ]
