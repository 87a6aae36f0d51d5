"""A relay's settings, checked whole before any of them is used."""

from cmath import rect
from math import pi

from ufault.model.inputs import Inputs
from ufault.model.line import is_as_built
from ufault.runtime import TYPE_CHECKING, forget

if TYPE_CHECKING:
    from typing import Any

# A relay refuses a version that it does not know, rather than ignore a part of its settings. So settings
# carry the lowest version that holds all of them.
VERSION = 1
AS_BUILT_VERSION = 2
CHOICES_VERSION = 3  # with `phasors` or `method_source`
FEEDER_VERSION = 4  # with `radial` or `earthing`
PHASORS = ("fit", "dft")


def version_for(document: "dict[str, Any]") -> int:
    if "radial" in document["line"] or "earthing" in document["line"]:
        return FEEDER_VERSION
    if "method_source" in document or document.get("phasors", "fit") != "fit":
        return CHOICES_VERSION
    return AS_BUILT_VERSION if is_as_built(document["line"]) else VERSION


class Settings(Inputs):
    def __init__(self, document: "dict[str, Any]") -> None:
        from ufault.settings_check import check_settings

        line = check_settings(document, FEEDER_VERSION, PHASORS)
        for module in ("settings_check", "model.line_check", "model.checked"):
            forget("ufault." + module)
        super().__init__(line, document["terminal"])
        self.document = document
        self.method: str = document.get("method", "auto")
        self.method_source: str | None = document.get("method_source")
        self.phasors: str = document.get("phasors", "fit")
        self.modbus_address = int(document.get("modbus_address", 1))
        for channel in document["channels"]:
            self.gains.append(channel["gain"])
            self.offsets.append(round(channel.get("offset", 0)))
            self.scales.append(rect(channel["gain"], channel.get("phase_deg", 0) * pi / 180))
