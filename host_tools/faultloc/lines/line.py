"""A line as its file describes it, in primary values."""

from __future__ import annotations

from dataclasses import astuple, dataclass, field, is_dataclass, replace
from pathlib import Path
from typing import Any

CHANNELS = ("va", "vb", "vc", "ia", "ib", "ic", "ia2", "ib2", "ic2")
RESIDUAL = "in"  # the key in `channels` for a recorded residual current, 3 I0
# Of a load whose reactive power is not given.
TYPICAL_POWER_FACTOR = 0.95
EARTHINGS = ("solid", "four-wire", "resistor", "isolated", "coil")
UNEARTHED = ("isolated", "coil")  # an earth fault draws hardly any current


@dataclass(frozen=True)
class Mov:
    """A varistor that conducts `i_ref * (v / v_ref) ** exponent`, in instantaneous values."""

    v_ref_kv: float
    i_ref_ka: float
    exponent: float


@dataclass(frozen=True)
class SeriesCapacitor:
    at_km: float
    x_ohm: float
    mov: Mov | None = None


@dataclass(frozen=True)
class TappedLoad:
    """A load with no recorder, at the nominal voltage. Only on a four-wire feeder does it take any zero
    sequence."""

    at_km: float
    mw: float
    mvar: float


@dataclass(frozen=True)
class Section:
    """A uniform stretch of line. Distances along it run from `start`, the file's `from`.

    The sequence values are always there, and are the averages of the phase matrices if it has them. The
    matrices hold from `start`. At each transposition A takes B's place in them, B takes C's, and C takes A's.
    `phases` names the conductors of a feeder's lateral that has fewer than three.
    `wave_speed_m_per_us` is a travelling wave's, if the file gives it.
    """

    start: str
    end: str
    length_km: float
    z1_ohm_per_km: complex
    z0_ohm_per_km: complex
    c1_nf_per_km: float
    c0_nf_per_km: float
    z0m_ohm_per_km: complex | None = None
    series_capacitor: SeriesCapacitor | None = None
    z_ohm_per_km: tuple[tuple[complex, ...], ...] | None = None
    c_nf_per_km: tuple[tuple[float, ...], ...] | None = None
    transposed_at_km: tuple[float, ...] = ()
    tapped_loads: tuple[TappedLoad, ...] = ()
    route: Path | None = None
    phases: str | None = None
    wave_speed_m_per_us: float | None = None

    @property
    def name(self) -> str:
        return f"{self.start}-{self.end}"

    def averaged(self) -> Section:
        return replace(self, z_ohm_per_km=None, c_nf_per_km=None, transposed_at_km=(), tapped_loads=())


@dataclass(frozen=True)
class Terminal:
    source_z1_ohm: complex | None = None
    source_z0_ohm: complex | None = None
    channels: dict[str, str] = field(default_factory=dict)
    shunt_reactor_mvar: float | None = None
    station: str | None = None


@dataclass(frozen=True)
class Line:
    """A tree of sections. `terminals` holds every leaf, in the order that the sections name them.

    A `radial` feeder has one terminal, its head. Its load is its `tapped_loads`, or else is spread evenly.
    `earthing` is one of `EARTHINGS`, or None if it was not given.

    `unit` is "mi" if the file gives its lengths in miles. Every value here is in kilometres all the same.
    """

    frequency_hz: int
    voltage_kv: float
    sections: tuple[Section, ...]
    terminals: dict[str, Terminal]
    tolerance_percent: float | None = None
    rating_a: float | None = None
    link_z1_ohm: complex | None = None
    unit: str = "km"
    radial: bool = False
    earthing: str | None = None

    @property
    def unearthed(self) -> bool:
        return self.earthing in UNEARTHED

    @property
    def double_circuit(self) -> bool:
        return any(section.z0m_ohm_per_km is not None for section in self.sections)

    def averaged(self) -> Line:
        """The line as a settings sheet has it: ideally transposed, with no shunt reactors or tapped loads."""
        return replace(
            self,
            sections=tuple(section.averaged() for section in self.sections),
            terminals={name: replace(end, shunt_reactor_mvar=None) for name, end in self.terminals.items()},
        )

    def as_settings(self) -> dict[str, Any]:
        """The line as a relay takes it: the file's keys, with every section written out in full."""
        return _plain(
            {
                "frequency_hz": self.frequency_hz,
                "voltage_kv": self.voltage_kv,
                "tolerance_percent": self.tolerance_percent,
                "rating_a": self.rating_a,
                "link_z1_ohm": self.link_z1_ohm,
                "radial": self.radial or None,
                "earthing": self.earthing,
                "section": [self._section_settings(section) for section in self.sections],
                "terminal": {
                    name: vars(end) | dict.fromkeys(("channels", "station"))
                    for name, end in self.terminals.items()
                },
            }
        )

    def _section_settings(self, section: Section) -> dict[str, Any]:
        """A feeder has many sections for a board to hold. So its `loads` are a flat list of each one's km, MW
        and Mvar, and the capacitance matrix, which its relay does not read, is left out."""
        found = {"from": section.start, "to": section.end} | vars(section)
        found |= dict.fromkeys(("start", "end", "route", "wave_speed_m_per_us"))
        if self.radial:
            loads = tuple(value for load in section.tapped_loads for value in astuple(load))
            found |= {"loads": loads, "tapped_loads": None, "c_nf_per_km": None}
        return found


def _plain(value: Any) -> Any:
    """`value` in JSON's types, less the keys that hold None or an empty tuple."""
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item not in (None, ())}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return [value.real, value.imag] if isinstance(value, complex) else value
