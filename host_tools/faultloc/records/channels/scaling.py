"""From the units that the chosen channels are in, stated or not, to volts and amperes."""

from __future__ import annotations

import numpy as np

from faultloc.errors import ChannelError
from faultloc.lines.line import Line
from faultloc.records.channels.expressions import Terms, format_terms, times
from faultloc.records.channels.selection import fits_voltage
from faultloc.records.formats.sel_scale import ROOT_2, is_root_2_low, is_sel, scaled_warning
from faultloc.records.record import Record
from faultloc.records.units import VOLTAGE, is_per_unit, quantity, si_factor

_MOST_KILOAMPERES = 150  # no fault's peak reaches this
_LEAST_SECONDARY_PEAK_V = 65  # a fifth under that of a 100 V winding, to ground
_WINDINGS_V = ((54, 73), (96, 123))  # of 100 to 120 V, between phases or to ground
_MOST_SECONDARY_A = 500  # the peak of a 5 A CT, at 35 times its rating and fully offset
_NORMAL_BAND = 0.1


def in_si_units(
    record: Record, chosen: dict[str, Terms], line: Line | None, warnings: list[str]
) -> dict[str, Terms]:
    """`chosen` with each unit in its factor. A factor from the line file stands for a unit not stated."""
    unstated = [role for role, terms in chosen.items() if any(_lacks_unit(record, *term) for term in terms)]
    scaled = {
        role: tuple((factor * si_factor(record.channels[index]), index) for factor, index in terms)
        for role, terms in chosen.items()
    }
    voltages = [role for role in chosen if role[0] == VOLTAGE]
    if unstated:
        if line:
            _refuse_per_unit(record, chosen, unstated)
        in_kv = (
            line is not None
            and "va" in unstated
            and fits_voltage(1e3 * _peak(record, scaled, voltages), line)
        )
        currents = [role for role in unstated if role not in voltages]
        in_ka = line is not None and in_kv and _peak(record, scaled, currents) < _least_amperes(line)
        for roles, kilo, unit in (
            ([r for r in unstated if r in voltages], in_kv, "V"),
            (currents, in_ka, "A"),
        ):
            if kilo:
                scaled |= {role: times(1e3, scaled[role]) for role in roles}
            if roles:
                names = ", ".join(format_terms(record, chosen[role]) for role in roles)
                warnings.append(
                    f"{record.name}: {names} have no known unit; took them as {'k' * kilo}{unit}."
                )
    if line and _is_kv_marked_as_v(record, scaled, voltages, line):
        scaled |= {role: times(1e3, scaled[role]) for role in voltages}
        warnings.append(
            f"{record.name}: its voltages are marked as V, but fit a {line.voltage_kv:g} kV line only as kV, "
            "so took them as kV. Check that the currents are primary amperes."
        )
    if line and not fits_voltage(_peak(record, scaled, voltages), line):
        warnings.append(
            f"{record.name}: the voltages do not fit a {line.voltage_kv:g} kV line. Check voltage_kv. "
            'For secondary values, give the ratios in `channels`, as in va = "2000*VA", ia = "1200/5*IA".'
        )
    elif line and len(voltages) == 3 and _is_root_2_low(record, scaled, voltages, line):
        if is_sel(record) and record.relay is None:  # or else the relay's own figures have settled it
            warnings.append(scaled_warning(record))
            return {role: times(ROOT_2, terms) for role, terms in scaled.items()}
        warnings.append(
            f"{record.name}: the voltages are 71 % of a {line.voltage_kv:g} kV line's. Check voltage_kv. If "
            'the samples are divided by √2, undo it in `channels`: va = "1.4142*VA", ia = "1.4142*IA".'
        )
    return scaled


def _is_kv_marked_as_v(record: Record, chosen: dict[str, Terms], voltages: list[str], line: Line) -> bool:
    """A VT's secondary voltage may fit as well, and then the currents lack their ratio too."""
    peak_v = _peak(record, chosen, voltages)
    if not fits_voltage(1e3 * peak_v, line):
        return False
    if peak_v < _LEAST_SECONDARY_PEAK_V:
        return True
    is_primary_a = (
        _peak(record, chosen, [role for role in chosen if role not in voltages]) > _MOST_SECONDARY_A
    )
    opening = record.time_s < record.time_s[0] + 0.999 / line.frequency_hz
    phases_v = [sum(k * record.channels[i].values[opening] for k, i in chosen[role]) for role in voltages]
    level_v = np.sqrt(np.mean(np.square(phases_v)))
    is_the_lines = abs(level_v * np.sqrt(3) / line.voltage_kv - 1) < _NORMAL_BAND
    return is_primary_a and bool(is_the_lines) and not any(low < level_v < high for low, high in _WINDINGS_V)


def _least_amperes(line: Line) -> float:
    """A smaller peak is nearer, by ratio, to the current of a fault at the far end when it is read as kA."""
    line_ohm = abs(sum(section.z1_ohm_per_km * section.length_km for section in line.sections))
    far_fault_peak_a = 1e3 * line.voltage_kv * np.sqrt(2 / 3) / line_ohm
    return float(min(far_fault_peak_a / np.sqrt(1e3), _MOST_KILOAMPERES))


def _is_root_2_low(record: Record, chosen: dict[str, Terms], roles: list[str], line: Line) -> bool:
    phases_v = (np.sum([k * record.channels[i].values for k, i in chosen[role]], axis=0) for role in roles)
    return is_root_2_low(record.time_s, phases_v, line.frequency_hz, 1e3 * line.voltage_kv / np.sqrt(3))


def _lacks_unit(record: Record, factor: float, index: int) -> bool:
    found = quantity(record.channels[index])
    return abs(factor) == 1 and not (found and found.stated)


def _refuse_per_unit(record: Record, chosen: dict[str, Terms], roles: list[str]) -> None:
    for role in roles:
        channel = record.channels[chosen[role][0][1]]
        if is_per_unit(channel.unit):
            raise ChannelError(
                f"{record.name}: {channel.name!r} is in {channel.unit}. Give its base in volts or amperes "
                f'in the line file\'s terminal table, as in: channels = {{ {role} = "1000*{channel.name}" }}'
            )


def _peak(record: Record, chosen: dict[str, Terms], roles: list[str]) -> float:
    terms = (term for role in roles for term in chosen[role])
    peaks = (
        abs(factor) * np.fmax.reduce(np.abs(record.channels[i].values), initial=0) for factor, i in terms
    )
    return float(max(peaks, default=0))
