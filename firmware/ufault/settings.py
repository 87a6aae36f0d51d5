"""A relay's settings, checked whole before any of them is used."""

from cmath import rect
from math import pi

from ufault import methods
from ufault.errors import SettingsError
from ufault.model.checked import number, table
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
        if table(document, "settings").get("version") not in range(VERSION, FEEDER_VERSION + 1):
            raise SettingsError("version must be 1 to 4; deploy firmware that matches the host")
        self.document = document
        from ufault.model.line_check import check_line

        line = check_line(table(document.get("line"), "line"))
        forget("ufault.model.line_check")
        super().__init__(line, document.get("terminal", ""))
        if self.terminal not in line.terminals:
            raise SettingsError("terminal must be one of " + ", ".join(line.terminals))
        self.method: str = document.get("method", "auto")
        self.method_source: str | None = document.get("method_source")
        if self.method_source is None:
            if self.method != "auto" and self.method not in methods.names():
                raise SettingsError("method must be auto or one of " + ", ".join(methods.names()))
        elif not (
            isinstance(self.method_source, str) and isinstance(self.method, str) and ":" in self.method
        ):
            raise SettingsError("method_source must be text, and method must then be FILE:FUNCTION")
        self.phasors: str = document.get("phasors", "fit")
        if self.phasors not in PHASORS:
            raise SettingsError("phasors must be fit or dft")
        channels = document.get("channels")
        if not isinstance(channels, list) or len(channels) != self.channel_count:
            raise SettingsError(f"channels must list {self.channel_count} channels on this line")
        for k, channel in enumerate(channels):
            channel, where = table(channel, f"channels[{k}]"), f"channels[{k}]."
            gain = number(channel, "gain", where, 1e-9, 1e6)
            self.gains.append(gain)
            self.offsets.append(round(number(channel, "offset", where, -32768, 32767, 0)))
            self.scales.append(rect(gain, number(channel, "phase_deg", where, -180, 180, 0) * pi / 180))
