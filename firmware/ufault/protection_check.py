"""Checks a protection's settings, and that the inputs can reach and resolve each. A board loads this only
while it does so."""

from ufault.elements.limits import CHOICES, LONGEST_NAME, MOST, PULSE_S, RANGES, kind_of
from ufault.errors import SettingsError
from ufault.model.checked import number, table
from ufault.model.inputs import Inputs
from ufault.runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    Table = dict[str, Any]

_REQUIRED = {
    "distance": ("reach_percent", "delay_s"),
    "overcurrent": ("pick_up_a", "delay_s", "measures", "reset_ratio"),
    "earth_fault": ("pick_up_percent", "delay_s", "action"),
}
_FULL_SCALE_RMS_COUNTS = 32767 / 2**0.5
# The least setting, in RMS counts and in the converter's steps. Rounding then moves it by about 2 %.
_LEAST_COUNTS, _LEAST_STEPS = 24, 8
_LEAST_EARTH_STEPS = 1.5  # only a direction is read from that current
# The current that the inputs must hold, over the pick-up.
_HEADROOM, CURVE_HEADROOM, EARTH_HEADROOM = 1.25, 2, 8
# A reach, as a voltage count over a current count. The elements resolve it to one part in 4096.
_LEAST_REACH, _MOST_REACH = 1 / 50, 2000
_MOST_K0 = 5.3


def _check_element(element: "Table") -> None:
    name = element.get("name")
    if not isinstance(name, str) or kind_of(name) not in MOST or len(name) > LONGEST_NAME:
        raise SettingsError("an element's name must begin with " + ", ".join(MOST))
    kind = kind_of(name)
    for key in _REQUIRED[kind] + ("time_multiplier",) * ("curve" in element):
        if key not in element:
            raise SettingsError(f"{name}.{key} is missing")
    for key, value in element.items():
        if key in RANGES[kind]:
            number(element, key, name + ".", *RANGES[kind][key])
        elif key != "name" and value not in CHOICES.get(key, ()):
            raise SettingsError(f"{name}.{key} is not known, or cannot be {value}")


def _check_range(element: "Table", key: str, least: float, most: float, inputs: str) -> None:
    value = element.get(key, least)
    if not least <= value <= most:
        name, cannot = element["name"], "resolve" if value < least else "reach"
        limits = f"{least:.3g} to {most:.3g}"
        raise SettingsError(f"{name}.{key} is {value:g}, which {inputs} cannot {cannot}: they allow {limits}")


def _check_against_inputs(element: "Table", settings: "Table", inputs: Inputs) -> None:
    volts_a_count, amperes_a_count = max(inputs.gains[:3]), max(inputs.gains[3:6])
    step, most_a = settings["step_counts"], _FULL_SCALE_RMS_COUNTS * min(inputs.gains[3:6])
    least_a = max(_LEAST_COUNTS, _LEAST_STEPS * step) * amperes_a_count
    named = f"current inputs of {32768 * amperes_a_count:.4g} A peak"
    kind = kind_of(element["name"])
    if kind == "overcurrent":
        headroom = CURVE_HEADROOM if "curve" in element else _HEADROOM
        _check_range(element, "pick_up_a", least_a, most_a / headroom, named)
    elif kind == "earth_fault":
        _check_range(
            element, "pick_up_a", _LEAST_EARTH_STEPS * step * amperes_a_count, most_a / EARTH_HEADROOM, named
        )
    else:
        ohm_a_count = volts_a_count / amperes_a_count
        # A fault at the reach must draw a current that can be resolved, even from a source as large again.
        most_ohm = min(_MOST_REACH * ohm_a_count, inputs.line.phase_v / least_a / 2)
        least_ohm, percent_an_ohm = _LEAST_REACH * ohm_a_count, 100 / abs(complex(*settings["z1_ohm"]))
        _check_range(element, "reach_percent", least_ohm * percent_an_ohm, most_ohm * percent_an_ohm, named)
        _check_range(element, "resistance_ohm", 8 * least_ohm, most_ohm, named)


def _check_line(settings: "Table", has_zones: bool) -> None:
    for key in ("z1_ohm", "z0_ohm"):
        pair = settings.get(key)
        if not isinstance(pair, list) or len(pair) != 2:
            raise SettingsError(f"protection.{key} must be [R, X]")
        number({"R": pair[0]}, "R", key + ".", 0, 1e6)
        number({"X": pair[1]}, "X", key + ".", 1e-6, 1e6)
    k0 = abs(complex(*settings["z0_ohm"]) / complex(*settings["z1_ohm"]) - 1) / 3
    if has_zones and k0 > _MOST_K0:
        raise SettingsError(f"the line's k0 is {k0:.3g}, and a distance zone takes at most {_MOST_K0}")


def check_protection(settings: "Table", inputs: Inputs) -> None:
    elements = table(settings, "protection").get("elements")
    if not isinstance(elements, list) or not elements:
        raise SettingsError("protection.elements must list at least one element")
    for element in elements:
        _check_element(table(element, "an element"))
    kinds = [kind_of(element["name"]) for element in elements]
    for kind, most in MOST.items():
        if kinds.count(kind) > most:
            raise SettingsError(f"protection has more than {most} of the kind {kind}")
    if "earth_fault" in kinds and not inputs.line.unearthed:
        raise SettingsError("earth_fault needs a line whose earthing is isolated or coil")
    number(settings, "pulse_s", "protection.", *PULSE_S)
    number(settings, "step_counts", "protection.", 1, 256)
    if not isinstance(settings.get("latch"), bool):
        raise SettingsError("protection.latch must be true or false")
    _check_line(settings, "distance" in kinds)
    for element in elements:
        _check_against_inputs(element, settings, inputs)
