"""Checks a relay's settings whole. A board loads this only while it does so."""

from ufault import methods
from ufault.errors import SettingsError
from ufault.link.protocol import FAST_BAUD, SLOWEST_BAUD
from ufault.model.checked import number, table
from ufault.model.line import LineModel
from ufault.model.line_check import check_line
from ufault.runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any


def check_settings(document: "dict[str, Any]", newest_version: int, phasors: tuple[str, ...]) -> LineModel:
    """Gives the settings' line. `phasors` are the choices of that key."""
    if table(document, "settings").get("version") not in range(1, newest_version + 1):
        raise SettingsError(f"version must be 1 to {newest_version}; deploy firmware that matches the host")
    line = check_line(table(document.get("line"), "line"))
    if document.get("terminal") not in line.terminals:
        raise SettingsError("terminal must be one of " + ", ".join(line.terminals))
    _check_method(document.get("method", "auto"), document.get("method_source"))
    if document.get("phasors", phasors[0]) not in phasors:
        raise SettingsError("phasors must be " + " or ".join(phasors))
    _check_channels(document.get("channels"), 9 if line.double else 6)
    number(document, "modbus_address", "", 1, 247, 1)
    number(document, "link_baud", "", SLOWEST_BAUD, FAST_BAUD, FAST_BAUD)
    return line


def _check_method(method: object, source: object) -> None:
    if source is None:
        if method != "auto" and method not in methods.names():
            raise SettingsError("method must be auto or one of " + ", ".join(methods.names()))
    elif not (isinstance(source, str) and isinstance(method, str) and ":" in method):
        raise SettingsError("method_source must be text, and method must then be FILE:FUNCTION")


def _check_channels(channels: object, count: int) -> None:
    if not isinstance(channels, list) or len(channels) != count:
        raise SettingsError(f"channels must list {count} channels on this line")
    for k, channel in enumerate(channels):
        channel, where = table(channel, f"channels[{k}]"), f"channels[{k}]."
        number(channel, "gain", where, 1e-9, 1e6)
        number(channel, "offset", where, -32768, 32767, 0)
        number(channel, "phase_deg", where, -180, 180, 0)
