"""What a relay at a feeder's head would record of an event that OpenDSS solves."""

import cmath
import math

import numpy as np

from faultloc.records.waveforms import SAMPLES_PER_CYCLE, Waveforms
from host.network import truth

CYCLES_BEFORE, CYCLES_AFTER = 5, 7


def waveforms(before, during, frequency_hz):
    """From six RMS phasors before the event and six during it, with a step between them."""
    rows = np.arange((CYCLES_BEFORE + CYCLES_AFTER) * SAMPLES_PER_CYCLE)
    is_before = rows < CYCLES_BEFORE * SAMPLES_PER_CYCLE
    phasors = np.where(is_before, np.array(before)[:, None], np.array(during)[:, None])
    samples = np.sqrt(2) * (phasors * np.exp(2j * np.pi * rows / SAMPLES_PER_CYCLE)).real
    return Waveforms(samples, np.ones(samples.shape, bool), frequency_hz, 0)


def recorded(model, meters, shorts, frequency_hz=60, edits=(), during=()):
    """`meters` names the head's bus and line, as in "V:sub I:Line.trunk1"."""
    rows = truth.readings(model, shorts, meters, edits, during=during)
    phasors = [cmath.rect(row.magnitude, math.radians(row.angle_deg)) for row in rows]
    return waveforms(phasors[:6], phasors[6:], frequency_hz)


def stretches(result):
    """Each section to search, with its best place and its interval."""
    return [one for one in (result, *result.other_places) if one.section]


def is_covered(result, section, km):
    return any(x.section == section and x.interval_km[0] <= km <= x.interval_km[1] for x in stretches(result))
