"""The line as the locators see it: a tree of distributed sections between sources."""

from math import pi

from ufault.model.value import Value
from ufault.runtime import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

    from ufault.model.as_built import AsBuilt
    from ufault.model.bank import Bank

# Conductor data sheets, tower drawings and route lengths seldom agree with the line better than this.
DEFAULT_TOLERANCE_PERCENT = 5.0
_WORST_INSTRUMENT = const(0.02)  # CTs and VTs keep their class, however little is known of the line
_NO_CURRENT = const(0.004)  # of the rating: an input's noise and offset
_FULL_LOAD_OHM = const(120)  # on a line whose own impedance is as large, or whose X/R is the highest
_HIGHEST_X_OVER_R = const(16)
_SOURCE_FACTOR = const(50)
_WORST_SOURCE = const(0.3)

# The waves that travel on their own. Two like circuits share their zero sequence as a sum and a difference.
ZERO, AERIAL, COMMON, DIFFERENTIAL = 0, 1, 2, 3

_SERIES: list[complex] = [1]  # 1 / n!
while len(_SERIES) < 22:
    _SERIES.append(_SERIES[-1] / len(_SERIES))


def default_rating_a(phase_v: float, line_ohm: complex, radial: bool) -> float:
    """What the voltage drives through a full load's impedance, which grows slowly with the line's own.

    That is 1.1 kA for 60 km at 138 kV, 2 kA for 300 km at 400 kV, and 2 A for a 400 V model of the latter.
    A short line between stations is built like a long one of its class, which its X/R shows.
    """
    by_length = (abs(line_ohm) / _FULL_LOAD_OHM) ** (1 / 3)
    by_class = (line_ohm.imag / max(_HIGHEST_X_OVER_R * line_ohm.real, line_ohm.imag)) ** 0.5
    return phase_v / (_FULL_LOAD_OHM * max(by_length, 0 if radial else by_class))


def is_as_built(line: "dict[str, Any]") -> bool:
    """Whether a line's settings hold more than its sequence values can tell."""
    if line.get("radial"):
        return False  # a feeder's own model takes its matrices
    parts = line["section"] + list(line.get("terminal", {}).values())
    return any(
        key in part for part in parts for key in ("z_ohm_per_km", "tapped_loads", "shunt_reactor_mvar")
    )


class Section:
    """A uniform stretch. `z` and `y` are per km, for each kind of wave."""

    def __init__(self, line: "dict[str, Any]", index: int, scale: dict[str, complex]) -> None:
        data, self.index = line["section"][index], index
        self.start: str = data["from"]
        self.end: str = data["to"]
        self.name = self.start + "-" + self.end
        self.length_km: float = data["length_km"]
        turn = scale.get("frequency", 1 + 0j).real

        def ohm(key: str, kind: str) -> complex:
            r, x = data.get(key, (0, 0))
            return complex(r, x * turn) * scale.get(kind, 1)

        z0, self.z_mutual = ohm("z0_ohm_per_km", "z0"), ohm("z0m_ohm_per_km", "z0")
        self.z = (z0, ohm("z1_ohm_per_km", "z1"), z0 + self.z_mutual, z0 - self.z_mutual)
        siemens = 2e-9j * pi * line["frequency_hz"] * turn * scale.get("c", 1)
        y0 = siemens * data["c0_nf_per_km"]
        self.y = (y0, siemens * data["c1_nf_per_km"], y0, y0)
        self.bank: Bank | None = None
        if "series_capacitor" in data:
            from ufault.model import bank

            self.bank = bank.Bank(data["series_capacitor"], turn, scale)
        self._known: dict[tuple[int, float], tuple[complex, complex, complex]] = {}

    def other(self, node: str) -> str:
        return self.end if node == self.start else self.start

    def from_start(self, node: str, km: float) -> float:
        """A distance from `node` as one from the start, or the reverse."""
        return km if node == self.start else self.length_km - km

    def drop(self, i: list[complex]) -> list[complex]:
        """Each sequence's voltage drop in a km of the lumped line, with what the other circuit induces."""
        induced = self.z_mutual * i[3] if len(i) > 3 else 0
        return [self.z[ZERO] * i[0] + induced, self.z[AERIAL] * i[1], self.z[AERIAL] * i[2]]

    def chain(self, km: float, wave: int = AERIAL) -> tuple[complex, complex, complex]:
        """cosh(γx), Zc sinh(γx) and sinh(γx) / Zc.

        As power series in (γx)² these need no root, hold for a line with no capacitance, and do not
        cancel in float32 as a difference of exponentials does.
        """
        key = (wave, km)
        known = self._known.get(key)
        if not known:
            if len(self._known) > 8:
                self._known.clear()
            z, y = self.z[wave] * km, self.y[wave] * km
            square = z * y
            size = abs(square)
            terms = 2 if size < 0.01 else 3 if size < 0.1 else 5 if size < 0.7 else 10  # good to 1e-8
            cosh, sinhc = _SERIES[2 * terms], _SERIES[2 * terms + 1]
            for n in range(2 * terms - 2, -1, -2):
                cosh, sinhc = square * cosh + _SERIES[n], square * sinhc + _SERIES[n + 1]
            known = self._known[key] = (cosh, z * sinhc, y * sinhc)
        return known

    def carry(self, v: complex, i: complex, km: float, wave: int = AERIAL) -> tuple[complex, complex]:
        """The voltage and onward current `km` further on, with no fault or bank on the way."""
        a, b, c = self.chain(km, wave)
        return a * v - b * i, a * i - c * v

    def across(self, node: str, v: complex, i: complex, wave: int = AERIAL) -> tuple[complex, complex]:
        """`carry` from `node` to the other end, through a bank whose varistor is idle."""
        if not self.bank:
            return self.carry(v, i, self.length_km, wave)
        near_km = self.from_start(node, self.bank.at_km)
        v, i = self.carry(v, i, near_km, wave)
        return self.carry(v + 1j * self.bank.x_ohm * i, i, self.length_km - near_km, wave)


class LineModel(Value):
    """Built from settings that `check_line` passed."""

    def __init__(self, data: "dict[str, Any]") -> None:
        self.data = data
        self.scale: dict[str, complex] = {}
        self._sources: dict[str, list[complex | None]] = {}
        self.frequency_hz: int = data["frequency_hz"]
        self.phase_v: float = data["voltage_kv"] * 577.35027
        self.tolerance: float = data.get("tolerance_percent", DEFAULT_TOLERANCE_PERCENT) / 100
        self.unknown = min(100 * self.tolerance / DEFAULT_TOLERANCE_PERCENT, 1) ** 2
        self.instrument_error = min(self.tolerance, _WORST_INSTRUMENT)
        # Sources change with the day's switching, so they are known far worse than the line.
        self.source_tolerance = min(_SOURCE_FACTOR * self.tolerance, _WORST_SOURCE)
        self._lay_out()
        self.radial = bool(data.get("radial"))
        self.earthing: str | None = data.get("earthing")
        self.unearthed = self.earthing in ("isolated", "coil")
        self.terminals = [self.sections[0].start] if self.radial else self._leaves()
        self.length_km: float = sum(section.length_km for section in self.sections)
        # The whole line's positive-sequence impedance and charging admittance, by size.
        self.ohm: float = sum(abs(s.z[AERIAL]) * s.length_km for s in self.sections)
        self.siemens: float = sum(abs(s.y[AERIAL]) * s.length_km for s in self.sections)
        in_series = sum(s.z[AERIAL] * s.length_km for s in self.sections)
        self.rating_a: float = data.get("rating_a") or default_rating_a(self.phase_v, in_series, self.radial)
        self.no_current_a = _NO_CURRENT * self.rating_a
        self.double = any(section.z_mutual for section in self.sections)
        self.compensated = any(section.bank for section in self.sections)
        self.as_built: AsBuilt | None = None
        if is_as_built(data):
            from ufault.model import as_built

            self.as_built = as_built.AsBuilt(data)

    def _leaves(self) -> list[str]:
        return [node for s in self.sections for node in (s.start, s.end) if len(self.at[node]) == 1]

    def _lay_out(self) -> None:
        self.sections = [Section(self.data, k, self.scale) for k in range(len(self.data["section"]))]
        self.at: dict[str, list[Section]] = {}
        self._routes: dict[str, list[tuple[Section, str]]] = {}
        for section in self.sections:
            for node in (section.start, section.end):
                self.at.setdefault(node, []).append(section)

    def varied(self, name: str, factor: complex) -> "LineModel":
        """A copy with one item of its data scaled, for sensitivities."""
        varied = self.replaced(scale=dict(self.scale), _sources={})
        varied.scale[name] = self.scale.get(name, 1 + 0j) * factor
        if not name.startswith("source"):
            varied._lay_out()
        return varied

    def healthy(self, section: Section, node: str, v: complex, i: complex) -> tuple[complex, complex]:
        """The load's positive sequence from `node` to the section's other end."""
        if self.as_built and not (self.compensated or self.double):
            return self.as_built.across(section.index, node, v, i)
        return section.across(node, v, i)

    def _ohm(self, pair: list[float] | None) -> complex | None:
        if pair is None:
            return None
        return complex(pair[0], pair[1] * self.scale.get("frequency", 1 + 0j).real)

    def source(self, terminal: str, wave: int = AERIAL) -> complex | None:
        if terminal not in self._sources:
            data, scale = (
                self.data.get("terminal", {}).get(terminal, {}),
                self.scale.get("source " + terminal, 1),
            )
            ohms = [self._ohm(data.get(key)) for key in ("source_z0_ohm", "source_z1_ohm")]
            self._sources[terminal] = [ohm and ohm * scale for ohm in ohms]
        return self._sources[terminal][wave == AERIAL]

    def remote(self, node: str, wave: int = AERIAL) -> complex:
        """A terminal's source. One that the line file lacks is taken to be like the line itself."""
        ohm = self.source(node, wave)
        if ohm is None:
            return self.at[node][0].z[wave] * self.length_km * self.scale.get("source " + node, 1)
        return ohm

    def others(self, terminal: str) -> list[str]:
        return [name for name in self.terminals if name != terminal]

    def knows_sources_beyond(self, terminal: str) -> bool:
        return all(self.source(name) for name in self.others(terminal))

    def link(self) -> complex | None:
        """The impedance of other links between the two buses."""
        return self._ohm(self.data.get("link_z1_ohm"))

    def onward(self, node: str, section: Section | None) -> list[Section]:
        """The sections at `node` other than `section`."""
        return [other for other in self.at[node] if other is not section]

    def route(self, terminal: str) -> list[tuple[Section, str]]:
        """The sections from `terminal` to the first tap or the far terminal, each with its nearer node."""
        if terminal not in self._routes:
            legs, node, ahead = [], terminal, self.at[terminal]
            while len(ahead) == 1:
                legs.append((ahead[0], node))
                node = ahead[0].other(node)
                ahead = self.onward(node, ahead[0])
            self._routes[terminal] = legs
        return self._routes[terminal]

    def span_km(self, section: Section) -> float:
        """The length of `section`'s conductor that has the whole line's impedance."""
        return self.ohm / abs(section.z[AERIAL])

    def beyond(self, node: str, section: Section | None) -> list[Section]:
        """Every section on the far side of `node`, seen from `section`."""
        found = []
        for other in self.onward(node, section):
            found += [other] + self.beyond(other.other(node), other)
        return found
