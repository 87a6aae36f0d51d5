"""A relay's health and live phasors as the values of its points."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

from faultloc_hil.commissioning.reading import Reading
from faultloc_hil.gateway import codes
from faultloc_hil.gateway.points import COUNTERS, FLAGS, Numbers
from ufault.model.measurement import CHANNELS

Health = dict[str, Any]

_OK, _WARNING, _ALARM = 1, 2, 3
_BEHAVIOURS = {"live": 1, "fed": 1, "test": 3, "unconfigured": 5}

_DEADBAND_SHARE = 0.005
_DEADBAND_COUNTS = 3  # the least, so that an idle input's noise is not reported
_DEADBAND_DEG = 0.5
_DEADBAND_HZ = 0.01


@dataclass(frozen=True)
class Measured:
    number: float
    deadband: float

    def following(self, served: float | None) -> float:
        """What to serve in place of `served`, which stays while it is near enough."""
        if served is not None and abs(self.number - served) <= self.deadband:
            return served
        return self.number


def _health_code(health: Health) -> int:
    mode, peer = health["mode"], health["peer"]
    has_no_samples = mode == "live" and not health["sampling"]
    if mode == "unconfigured" or has_no_samples or health.get("store_failing"):
        return _ALARM
    is_peer_silent = peer and not peer["alive"]
    if mode == "test" or is_peer_silent or any(health[name] for name in COUNTERS):
        return _WARNING
    return _OK


def _flags(health: Health, is_fed: bool) -> Numbers:
    detector = health["relay"] or {}
    flags = {
        "picked_up": detector.get("picked_up"),
        "forward": detector.get("forward"),
        "clock_set": health["clock_set"],
        "peer_alive": health["peer"] and health["peer"]["alive"],
        "bad_settings": health["settings_error"],
        "fed": is_fed,
        "store_failing": health.get("store_failing"),
        "earth_fault": health.get("earth_fault"),
    }
    raised = [name for name in FLAGS if flags[name]]
    numbers: Numbers = {name: name in raised for name in FLAGS}
    return numbers | {"status_bits": codes.bits(raised, FLAGS)}


def _earth_fault(standing: Health) -> Numbers:
    return {
        "earth_fault_phase": codes.phase(standing.get("phase")),
        "earth_fault_direction": codes.direction(standing.get("direction")),
        "earth_fault_event": standing.get("event", 0),
        "earth_fault_duration": int(standing.get("duration_s", 0)),
    }


def _protection(protection: Health | None) -> Numbers:
    if not protection:
        return {"elements": 0}
    elements = protection["elements"]
    return {
        "elements": len(elements),
        "elements_picked_up": codes.bits(protection["picked_up"], elements),
        "elements_tripped": codes.bits(protection["tripped"], elements),
        "trip_output": protection["output"],
        "vt_failed": protection["vt_failed"],
    }


def status_of(health: Health, is_fed: bool) -> Numbers:
    numbers: Numbers = {
        "relay_answers": True,
        "behaviour": _BEHAVIOURS[health["mode"]],
        "health": _health_code(health),
        "last_event": health["last_event"],
    }
    numbers |= {name: health[name] for name in COUNTERS}
    numbers |= _flags(health, is_fed)
    numbers |= _earth_fault(health.get("earth_fault") or {})
    return numbers | _protection(health.get("protection"))


def measurements_of(reading: Reading, gains: list[float]) -> dict[str, Measured]:
    """An input with no signal has no angle."""
    measured = {}
    deadbands = []
    for k, phasor in enumerate(reading.phasors.tolist()):
        name = CHANNELS[k].lower()
        deadbands.append(max(_DEADBAND_SHARE * abs(phasor), _DEADBAND_COUNTS * abs(gains[k])))
        measured[name] = Measured(abs(phasor), deadbands[k])
        if reading.has_signal[k]:
            degrees = math.degrees(cmath.phase(phasor))
            measured[f"{name}_angle"] = Measured(degrees, _DEADBAND_DEG)
    if reading.frequency_hz:
        measured["frequency"] = Measured(reading.frequency_hz, _DEADBAND_HZ)

    # The power that the three currents' deadbands would carry.
    deadband_mva = float(abs(reading.phasors[:3]) @ deadbands[3:6]) / 1e6
    measured["active_power"] = Measured(reading.power_va.real / 1e6, deadband_mva)
    measured["reactive_power"] = Measured(reading.power_va.imag / 1e6, deadband_mva)
    return measured
