"""Relays with protection, for tests."""

import json
from dataclasses import replace

import numpy as np

from faultloc.lines.line import Line, Section, Terminal
from faultloc.protection.settings import EarthFault, Overcurrent, Protection, Zone
from faultloc.simulator import simulate
from faultloc_hil.boards.setup import Setup, relay_settings
from ufault.protected_relay import ProtectedRelay
from ufault.settings import Settings

Z1_OHM, Z0_OHM = 50 * (0.06 + 0.4j), 50 * (0.25 + 1.2j)
ISOLATED = Line(
    50,
    20,
    (Section("S", "R", 10, 0.2 + 0.38j, 0.35 + 1.5j, 10, 5),),
    {"S": Terminal()},
    radial=True,
    earthing="isolated",
)
EVERYTHING = Protection(
    (
        Zone("distance.near", 80, 0, 20),
        Overcurrent("overcurrent.curve", 300, curve="iec-extremely-inverse", time_multiplier=0.01),
        Overcurrent("overcurrent.inrush", 500, "residual", direction="reverse", inrush_block_percent=20),
        EarthFault(),
    )
)


def line_with(sir=1.0, far_sir=1.0, frequency_hz=50):
    """50 km at 132 kV, whose sources are so many times its own impedance."""
    sources = {
        name: Terminal(ratio * 20.2j + ratio * 1.5, ratio * 30j + ratio * 2)
        for name, ratio in (("S", sir), ("R", far_sir))
    }
    return Line(frequency_hz, 132, (Section("S", "R", 50, Z1_OHM / 50, Z0_OHM / 50, 9, 6),), sources)


def tripped(relay, line, case, *elements, **options):
    """Each element's first trip at S, with its times in cycles from the trigger."""
    record = simulate(line, [case])[0]["S"]
    return tripped_by(relay, line, record, *elements, **options)


def tripped_by(relay, line, record, *elements, **options):
    trips = relay.trips(line, {"S": record}, Protection(elements), **options)
    start_s = record.time_s[0] - record.trigger_s
    return {
        one.element: replace(one, trip_s=(one.trip_s + start_s) * line.frequency_hz)
        for one in reversed(trips)
        if one.trip_s is not None
    }


def _settings(line, protection):
    return relay_settings(line, "S", "generic", Setup(26, 10, protection=protection))


def table_after(line, protection, counts, gains=(1,) * 6, leads_deg=(0,) * 6):
    """The elements' table of words, on CPython."""
    settings = _settings(line, protection)
    for channel, gain, lead_deg in zip(settings["channels"], gains, leads_deg, strict=True):
        channel.update(gain=channel["gain"] * float(gain), phase_deg=float(lead_deg))
    relay = ProtectedRelay(Settings(settings))
    relay.feed(counts.astype("<i2").tobytes(), len(counts))
    return list(relay.protection.words)


def hostile_counts():
    """Full-scale square waves, noise and sine waves, each at its own frequency and in several mixes."""
    random, rows = np.random.default_rng(3), np.arange(96)[:, None]
    stretches = []
    for kind in range(18):
        wave = np.cos(2 * np.pi * (rows * random.uniform(0.88, 1.12) / 32 - random.integers(0, 3, 6) / 3))
        if kind % 3 == 0:
            wave = np.cos(2 * np.pi * (rows / 32 - np.arange(6) / 3) - (np.arange(6) > 2))
        shaped = (wave, np.sign(wave), random.uniform(-1, 1, wave.shape))[kind % 3]
        stretches.append(32767 * shaped * random.choice([1, 1, 0.6, 0.01], 2).repeat(3))
    return np.vstack(stretches).round()


def feeding(path):
    """Code that prints the same on MicroPython, for the counts in a file."""
    return f"""
import json
from ufault.protected_relay import ProtectedRelay
from ufault.settings import Settings
relay = ProtectedRelay(Settings(json.loads({json.dumps(_settings(ISOLATED, EVERYTHING))!r})))
with open({str(path)!r}, "rb") as file:
    while rows := file.read(12 * 8):
        relay.feed(rows, 8)
print(list(relay.protection.words))
"""
