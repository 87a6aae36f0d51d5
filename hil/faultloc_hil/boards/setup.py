"""What a board's inputs measure, and the settings that follow from it."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from faultloc.analysis.method_choice import MethodChoice, choose
from faultloc.analysis.request import line_model
from faultloc.analysis.sampling import meter_range
from faultloc.errors import InputError
from faultloc.files.toml_file import read_toml
from faultloc.files.toml_table import Table, suggestion
from faultloc.lines.line import Line
from faultloc.protection.settings import Overcurrent, Protection, Zone, protected_ohm
from faultloc.records.waveforms import CHANNELS, Waveforms
from faultloc_hil.boards.bundle import BOARDS
from faultloc_hil.boards.front_ends import FRONT_ENDS
from ufault.errors import SettingsError
from ufault.link.protocol import FAST_BAUD, SLOWEST_BAUD
from ufault.protection_check import CURVE_HEADROOM, EARTH_HEADROOM
from ufault.settings import Settings, version_for

DEFAULT_FULL_SCALE_KA = 50.0
_CONVERTER_ADVICE = {
    "pico-ad7606": " An AD7606 must be strapped for serial: switch off until it is.",
    "pico-mcp3208": " An MCP3208's DOUT goes to GP16, and its DIN to GP19.",
}
_LIMITS = {
    "full_scale_kv": (0.001, 10_000),
    "full_scale_ka": (0.00001, 1000),
    "modbus_address": (1, 247),
    "link_baud": (SLOWEST_BAUD, FAST_BAUD),
    "ct_ratio": (1, 100_000),
    "vt_ratio": (1, 100_000),
}
# Each full scale is given, or else worked out from its ratio.
_SCALE_AND_RATIO = (("full_scale_kv", "vt_ratio"), ("full_scale_ka", "ct_ratio"))
_LEAST_DROP = 0.07  # of the phase voltage: what a full-scale current must drop over the shortest reach
_MAX_FILE_BYTES = 100_000
# A reversed input is not a calibration: the pick-up works on raw counts, and would look the wrong way.
CALIBRATION_LIMITS = {"gain": (0.5, 2.0), "offset": (-8192, 8192), "phase_deg": (-30.0, 30.0)}

Calibration = dict[str, dict[str, float]]


def no_samples(board: str | None) -> str:
    """The warning for a converter that gives nothing, with what to look for on this board."""
    advice = _CONVERTER_ADVICE.get(board or "", "")
    return f"The converter does not answer, or gives no valid data. Check its supply and wiring.{advice}"


def rating_a(line: Line) -> float:
    """The rating that a relay works to: the line file's, or else the default for the line."""
    return line_model(line).rating_a


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Setup:
    """A relay's own choices. A full scale is the primary peak value that takes the converter to its rail.

    With a `front_end`, a ratio of primary to secondary may stand in for each full scale.
    None stands for what the board has already, or else the default.
    A `protection` with no elements removes it.
    """

    full_scale_kv: float | None = None
    full_scale_ka: float | None = None
    calibration: Calibration | None = None
    modbus_address: int | None = None
    method: str | MethodChoice | None = None
    phasors: str | None = None
    front_end: str | None = None
    ct_ratio: float | None = None
    vt_ratio: float | None = None
    protection: Protection | None = None
    link_baud: int | None = None

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not least <= value <= most:
                raise InputError(f"{_option(name)} is {value:g}. Give {least:g} to {most}.")
        if self.front_end is not None and self.front_end not in FRONT_ENDS:
            raise InputError(
                f"--front-end: there is no {self.front_end!r}. {suggestion(self.front_end, FRONT_ENDS)}"
            )
        for scale, ratio in _SCALE_AND_RATIO:
            self._check_scaling(scale, ratio)

    def _check_scaling(self, scale: str, ratio: str) -> None:
        given = self.given()
        if scale in given and ratio in given:
            raise InputError(f"{_option(ratio)} and {_option(scale)} set the same thing. Give one of them.")
        if ratio in given and not self.front_end:
            raise InputError(f"{_option(ratio)} needs --front-end. Add it: {', '.join(FRONT_ENDS)}.")
        if self.front_end and scale not in given and ratio not in given:
            raise InputError(f"--front-end needs {_option(ratio)}. Add it; with no transformer it is 1.")

    def given(self) -> dict[str, Any]:
        """What is kept for the next deployment. The method and the protection have their own keys."""
        apart = ("method", "protection")
        return {name: value for name, value in vars(self).items() if value is not None and name not in apart}

    def over(self, stored: dict[str, Any] | None, board: str) -> "Setup":
        """With the gaps filled from a relay's `stored` settings, if they were made for the same board.

        A calibration belongs to its front end, and is not kept for another.
        """
        old = stored.get("setup") if stored else None
        if not (stored and isinstance(old, dict)) or old.get("board") != board:
            return self
        given = self.given()
        kept = {one.name: old.get(one.name) for one in fields(self)}
        for scale, ratio in _SCALE_AND_RATIO:
            if scale in given or ratio in given:
                kept[scale] = kept[ratio] = None
        if self.front_end not in (None, kept["front_end"]):
            kept["calibration"] = None
        if self.method:
            kept["method"] = self.method
        elif stored.get("method", "auto") != "auto":
            kept["method"] = MethodChoice(stored["method"], stored.get("method_source"))
        if self.protection:
            kept["protection"] = self.protection
        elif "protection" in stored:
            kept["protection"] = Protection.from_settings(stored["protection"])
        return Setup(**(kept | given))

    def full_scales(self, line: Line, board: str = "pico-ad7606") -> tuple[float, float]:
        """In kV and kA. The default voltage is twice the nominal peak to ground."""
        kv = self.full_scale_kv or 2 * math.sqrt(2 / 3) * line.voltage_kv
        ka = self.full_scale_ka or DEFAULT_FULL_SCALE_KA
        if self.front_end and self.vt_ratio:
            secondary_v = FRONT_ENDS[self.front_end].voltage.full_scale(board, line.frequency_hz)
            kv = self.vt_ratio * secondary_v / 1000
        if self.front_end and self.ct_ratio:
            secondary_a = FRONT_ENDS[self.front_end].current.full_scale(board, line.frequency_hz)
            ka = self.ct_ratio * secondary_a / 1000
        return kv, ka

    def current_lead_deg(self, line: Line, board: str) -> float:
        """How far the front end's currents lead its voltages."""
        return FRONT_ENDS[self.front_end].current_lead_deg(board, line.frequency_hz) if self.front_end else 0


def load_calibration(path: Path) -> Calibration:
    content = read_toml(path, _MAX_FILE_BYTES, InputError, "Write lines like va = { gain = 1.002 }.")
    top = Table(content, str(path), (*CHANNELS, "version"))
    if "version" in top:
        top.choice("version", (1,))
    tables = {name: top.table(name, CALIBRATION_LIMITS) for name in CHANNELS if name in top}
    return {
        name: {key: table.number(key, *limits) for key, limits in CALIBRATION_LIMITS.items() if key in table}
        for name, table in tables.items()
    }


def relay_settings(line: Line, terminal: str, board: str, setup: Setup) -> dict[str, Any]:
    """Raises InputError for settings that the board would refuse."""
    if board not in BOARDS:
        raise InputError(f"--board: there is no board {board!r}. {suggestion(board, BOARDS)}")
    if terminal not in line.terminals:
        raise InputError(
            f"--terminal: the line has no terminal {terminal!r}. {suggestion(terminal, line.terminals)}"
        )
    kind = BOARDS[board]
    if setup.front_end and not kind.has_converter:
        raise InputError(f"--front-end: {board} has no converter. Leave it out, or correct --board.")
    kv, ka = setup.full_scales(line, board)
    if line.double_circuit and kind.has_converter:
        raise InputError(
            f"A double circuit needs nine inputs, and {board} has eight. "
            "Use --board generic, or leave z0m_ohm_per_km out of the line file."
        )
    if kv < math.sqrt(2 / 3) * line.voltage_kv:
        remedy = (
            "Check --front-end, and give both sides of --vt-ratio in volts."
            if setup.vt_ratio
            else "Give --full-scale-kv as the primary peak to ground."
        )
        raise InputError(
            f"A full scale of {kv:g} kV would clip the healthy {line.voltage_kv:g} kV line. {remedy}"
        )
    channels = []
    for k, name in enumerate(CHANNELS[: 9 if line.double_circuit else 6]):
        trim = (setup.calibration or {}).get(name, {})
        # A channel that is sampled late seems to lead.
        skew_deg = 360 * line.frequency_hz * k * kind.skew_s
        lead_deg = 0 if k < 3 else setup.current_lead_deg(line, board)
        channels.append(
            {
                "gain": trim.get("gain", 1) * 1000 * (kv if k < 3 else ka) / kind.full_scale_counts,
                "offset": round(trim.get("offset", 0)),
                "phase_deg": round(trim.get("phase_deg", 0) - skew_deg - lead_deg, 6),
            }
        )
    settings: dict[str, Any] = {
        "terminal": terminal,
        **choose(setup.method or "auto").for_relay(),
        "phasors": setup.phasors or "fit",
        "line": line.as_settings(),
        "channels": channels,
        "modbus_address": setup.modbus_address or 1,
        "setup": {"board": board, **setup.given()},
    }
    if setup.link_baud not in (None, FAST_BAUD):
        settings["link_baud"] = setup.link_baud
    settings["version"] = version_for(settings)
    try:
        Settings(settings)
    except SettingsError as error:
        raise InputError(f"A relay cannot take this line: {error}.") from None
    if setup.protection and setup.protection.elements:
        return with_protection(settings, line, setup.protection, kind.step_counts)
    return settings


def with_protection(
    settings: dict[str, Any], line: Line, protection: Protection, step_counts: int
) -> dict[str, Any]:
    """Raises InputError for a setting that the inputs cannot reach or resolve."""
    settings = settings | {"protection": protection.as_settings(line, settings["terminal"], step_counts)}
    settings["version"] = version_for(settings)
    try:
        Settings(settings)
    except SettingsError as error:
        remedy = (
            "Change it, or the inputs' range." if "inputs" in str(error) else "Correct it, or the line file."
        )
        raise InputError(f"{protection.source}: {error}. {remedy}") from None
    return settings


def range_a(line: Line, terminal: str, protection: Protection, waveforms: Waveforms) -> float:
    """A peak range for the currents that holds the waveforms, and what the settings need however small
    those are."""
    line_ohm = abs(protected_ohm(line, terminal)[0])
    phase_v = 1000 * line.voltage_kv / math.sqrt(3)
    rms_a = [0.0]
    for element in protection.elements:
        if isinstance(element, Zone):
            least_ohm = min(element.reach_percent / 100 * line_ohm, (element.resistance_ohm or math.inf) / 8)
            rms_a.append(_LEAST_DROP * phase_v / least_ohm)
        else:
            headroom = CURVE_HEADROOM if isinstance(element, Overcurrent) else EARTH_HEADROOM
            rms_a.append(headroom * (element.pick_up_a or 0))
    return meter_range(max(float(abs(waveforms.samples[3:]).max()), math.sqrt(2) * max(rms_a)))
