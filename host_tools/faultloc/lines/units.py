"""A section's constants in the forms that line tables and relay settings give them, turned to per km."""

from __future__ import annotations

import math
import re

from faultloc.files.toml_table import Table

KM_PER_MILE = 1.609344
OHM_PER_KM = (0.01, 20.0)
MAX_NF_PER_KM = 2000.0
# From a large cable to a thin overhead wire. A total outside this has the wrong length, ratio or side.
X1_OHM_PER_KM = (0.06, 1.5)
_RATIO = re.compile(r" *(\d{1,9}(?:\.\d+)?) *[:/] *(\d{1,9}(?:\.\d+)?) *")

_IMPEDANCE_KEYS = {
    name: tuple(f"{name}_{form}" for form in ("ohm_per_km", "ohm_per_mi", "ohm", "secondary_ohm"))
    for name in ("z1", "z0", "z0m")
}
_IMPEDANCE_KEYS["z0"] += ("k0", "re_rl")
_SHUNT_KEYS = {
    digit: tuple(
        f"{shunt}{per}" for shunt in (f"c{digit}_nf", f"b{digit}_us") for per in ("_per_km", "_per_mi", "")
    )
    for digit in "10"
}
RATIO_KEYS = ("ct_ratio", "vt_ratio")
CONSTANT_KEYS = (
    *(key for keys in (*_IMPEDANCE_KEYS.values(), *_SHUNT_KEYS.values()) for key in keys),
    *("xe_xl", *RATIO_KEYS),
)


def ratio_of(text: str) -> float | None:
    """From "1200:5" or "1200/5". None for any other text, and for a ratio below 1."""
    sides = _RATIO.fullmatch(text)
    if not (sides and 0 < float(sides[2]) <= float(sides[1])):
        return None
    return float(sides[1]) / float(sides[2])


def distance_km(table: Table, stem: str, low_km: float, high_km: float) -> float:
    """From `stem`_km or `stem`_mi."""
    if table.one_of((f"{stem}_km", f"{stem}_mi")) == f"{stem}_mi":
        return KM_PER_MILE * table.number(f"{stem}_mi", low_km / KM_PER_MILE, high_km / KM_PER_MILE)
    return table.number(f"{stem}_km", low_km, high_km)


class Constants:
    """One section's constants. Each comes from the section's own table, or else from the top level."""

    def __init__(self, section: Table, top: Table, length_km: float, only_section: bool) -> None:
        self.section, self.top, self.length_km, self.only_section = section, top, length_km, only_section

    def source(self, name: str) -> tuple[Table, str]:
        """The table and key that give z1, z0, z0m, c1 or c0. If none does, the usual place."""
        return self._find(_IMPEDANCE_KEYS.get(name) or _SHUNT_KEYS[name[1]])

    def has(self, name: str) -> bool:
        table, key = self.source(name)
        return key in table

    def ohm_per_km(self, name: str) -> complex:
        table, key = self.source(name)
        least_x = 0 if name == "z0m" else OHM_PER_KM[0]
        if key in ("k0", "re_rl"):
            z = self._from_earth_factor(table, key)
        elif key.endswith("_per_km"):
            if 0 < table.complex_number(key).imag < least_x / 5:
                raise table.error(f"{key} looks like ohms a metre. Give ohms a kilometre, with X from 0.01.")
            return table.impedance(key, least_x, OHM_PER_KM[1])
        else:
            z = table.impedance(key, 0, 1e5) / self._span_km(table, key)
            if "secondary" in key:
                z *= self._ratio("vt_ratio", key) / self._ratio("ct_ratio", key)
        low, high = X1_OHM_PER_KM if name == "z1" and "_per_" not in key else (least_x, OHM_PER_KM[1])
        if not (low <= z.imag <= high and 0 <= z.real <= OHM_PER_KM[1]):
            raise table.error(
                f"{key} makes {z.real:.3g} + j{z.imag:.3g} primary ohms a km, but X runs from {low:g} to "
                f"{high:g}. Check the unit, the length, and whether the ohms are primary or secondary."
            )
        return z

    def nf_per_km(self, name: str, frequency_hz: int) -> float:
        table, key = self.source(name)
        # B = ωC, in microsiemens and nanofarads.
        factor = (1e3 / (2 * math.pi * frequency_hz) if key[0] == "b" else 1) / self._span_km(table, key)
        return factor * table.number(key, 0, MAX_NF_PER_KM / factor)

    def check_not_angles(self) -> None:
        """[7.8, 84] copied from a settings sheet would pass for R and X, but no line has X0 so near X1."""
        sources = [self.source(name) for name in ("z1", "z0")]
        seconds = [
            t.content[k][1] for t, k in sources if k.endswith("_ohm") and isinstance(t.content[k], list)
        ]
        if len(seconds) == 2 and min(seconds) > 45 and max(seconds) <= 90 and seconds[1] < 1.2 * seconds[0]:
            table, key = sources[0]
            raise table.error(
                f"{key} looks like a magnitude and an angle, but a list is [R, X]. "
                f"Write {key} = {{ magnitude = {table.content[key][0]}, angle_deg = {seconds[0]} }}."
            )

    def _find(self, keys: tuple[str, ...]) -> tuple[Table, str]:
        given = [(table, key) for table in (self.section, self.top) if (key := table.one_of(keys))]
        return given[0] if given else (self.section, keys[0])

    def _span_km(self, table: Table, key: str) -> float:
        """The length of line that the key's value is for."""
        if "_per_" in key:
            return KM_PER_MILE if key.endswith("_mi") else 1.0
        if table is self.top and not self.only_section:
            raise table.error(f"{key} is a total, and there are several sections. Give it in each section.")
        return self.length_km

    def _ratio(self, key: str, user: str) -> float:
        table, _ = self._find((key,))
        if key not in table:
            raise table.error(f'{user} needs {key}. Add it, as in ct_ratio = "1200:5", vt_ratio = 2000.')
        value = table.content[key]
        if not isinstance(value, str):
            return table.number(key, 1, 1e5)
        if (ratio := ratio_of(value)) is None:
            raise table.error(f'{key} is {value!r:.60}. Give "primary:secondary" in one unit, or a number.')
        return ratio

    def _from_earth_factor(self, table: Table, key: str) -> complex:
        """k0 = (Z0 - Z1) / 3 Z1. Some relays state it for R and X apart, as RE/RL and XE/XL."""
        z1 = self.ohm_per_km("z1")
        if key == "k0":
            if isinstance(table.content[key], list):  # on a settings sheet, it is never rectangular
                raise table.error("k0 is a list. Write k0 = { magnitude = 0.73, angle_deg = -3.7 }.")
            return z1 * (1 + 3 * table.complex_number(key))
        return complex(
            z1.real * (1 + 3 * table.number(key, -0.33, 20)), z1.imag * (1 + 3 * table.number("xe_xl", 0, 20))
        )


def check_all_used(tables: list[Table]) -> None:
    """A ratio that converts nothing was meant for something else, such as the records."""
    secondary = any("secondary" in key for table in tables for key in table.content)
    for table in tables:
        if "xe_xl" in table and "re_rl" not in table:
            raise table.error("xe_xl needs re_rl beside it. Add it.")
        for key in RATIO_KEYS:
            if key in table and not secondary:
                raise table.error(
                    f"{key} only converts keys such as z1_secondary_ohm, and there is none. Rename them if "
                    'they are secondary; to scale a record, use channels = { ia = "240*IA" }.'
                )
