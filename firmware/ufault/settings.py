"""A relay's settings, checked whole before any of them is used."""

import json
from cmath import rect
from math import pi

from ufault.link.protocol import FAST_BAUD
from ufault.model.inputs import Inputs
from ufault.model.line import is_as_built
from ufault.runtime import TYPE_CHECKING, borrowed, forget

if TYPE_CHECKING:
    from typing import Any

# A relay refuses a version that it does not know, rather than ignore a part of its settings. So settings
# carry the lowest version that holds all of them.
VERSION = 1
AS_BUILT_VERSION = 2
CHOICES_VERSION = 3  # with `phasors` or `method_source`
FEEDER_VERSION = 4  # with `radial` or `earthing`
PROTECTION_VERSION = 5  # with `protection` or `link_baud`
PHASORS = ("fit", "dft")


def version_for(document: "dict[str, Any]") -> int:
    if "protection" in document or "link_baud" in document:
        return PROTECTION_VERSION
    if "radial" in document["line"] or "earthing" in document["line"]:
        return FEEDER_VERSION
    if "method_source" in document or document.get("phasors", "fit") != "fit":
        return CHOICES_VERSION
    return AS_BUILT_VERSION if is_as_built(document["line"]) else VERSION


class Settings(Inputs):
    def __init__(self, document: "dict[str, Any]") -> None:
        from ufault.settings_check import check_settings

        line = check_settings(document, PROTECTION_VERSION, PHASORS)
        for module in ("settings_check", "model.line_check", "model.checked"):
            forget("ufault." + module)
        super().__init__(line, document["terminal"])
        self.document = document
        self.method: str = document.get("method", "auto")
        self.method_source: str | None = document.get("method_source")
        self.phasors: str = document.get("phasors", "fit")
        self.modbus_address = int(document.get("modbus_address", 1))
        self.link_baud = int(document.get("link_baud", FAST_BAUD))
        for channel in document["channels"]:
            self.gains.append(channel["gain"])
            self.offsets.append(round(channel.get("offset", 0)))
            self.scales.append(rect(channel["gain"], channel.get("phase_deg", 0) * pi / 180))
        self.protection: str | None = None
        self.drives_pin = False  # under injection
        if "protection" in document:
            self._take_protection(document["protection"])

    def _take_protection(self, protection: "dict[str, Any]") -> None:
        """It is kept as JSON, which takes a third of the room, and is read only to build the elements."""
        borrowed("ufault.protection_check").check_protection(protection, self)
        forget("ufault.elements.limits")
        forget("ufault.model.checked")
        self.protection, self.drives_pin = json.dumps(protection), protection.get("drive_pin") is True
        self.document = {
            key: value for key, value in self.document.items() if key not in ("protection", "setup")
        }
