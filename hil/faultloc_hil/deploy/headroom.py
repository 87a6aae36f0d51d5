"""Whether a relay's full scales leave room for its line's load and faults."""

import cmath
import math

from faultloc.lines.line import UNEARTHED, Line
from faultloc_hil.boards.setup import rating_a

# A fully offset fault current peaks at nearly 2 √2 times its RMS value.
OFFSET_PEAK_PER_RMS = 2.8
# Of the nominal peak. An earth fault raises the healthy phases of an earthed system by less.
_VOLTAGE_ROOM = 1.5
_UNEARTHED_ROOM = 2.0  # with no earth to hold the neutral, they rise to √3, and ring on top of that
_TURN = cmath.rect(1, 2 * math.pi / 3)


def _source_ohm(line: Line, terminal: str) -> tuple[complex, complex] | None:
    """Z1 and Z0 behind the terminal. Other links to the far bus put its source in parallel."""
    end = line.terminals[terminal]
    if not end.source_z1_ohm:
        return None
    z1, z0 = end.source_z1_ohm, end.source_z0_ohm or end.source_z1_ohm
    if line.radial:
        return z1, z0
    far, *more = (other for name, other in line.terminals.items() if name != terminal)
    if line.link_z1_ohm is None or far.source_z1_ohm is None or more:
        return z1, z0
    linked_ohm = line.link_z1_ohm + far.source_z1_ohm
    share = linked_ohm / (z1 + linked_ohm)
    return z1 * share, z0 * share


def largest_fault_ka(line: Line, terminal: str) -> float | None:
    """The largest RMS phase current of a bolted fault just in front. None if the source is not known."""
    source = _source_ohm(line, terminal)
    if source is None:
        return None
    z1, z0 = source
    three_phase = 1 / z1
    one_to_ground = 3 / (2 * z1 + z0)
    two_to_ground = [math.sqrt(3) * (z0 - turn * z1) / (z1 * (z1 + 2 * z0)) for turn in (_TURN, _TURN**2)]
    siemens = max(abs(one) for one in (three_phase, one_to_ground, *two_to_ground))
    return siemens * line.voltage_kv / math.sqrt(3)


def voltage_warnings(line: Line, full_scale_kv: float) -> list[str]:
    room = full_scale_kv / (math.sqrt(2 / 3) * line.voltage_kv)
    needed = _UNEARTHED_ROOM if line.earthing in ("resistor", *UNEARTHED) else _VOLTAGE_ROOM
    if round(room, 2) >= needed:
        return []
    return [
        f"The voltage inputs clip at {room:.2f} times the nominal peak, and an earth fault may reach "
        f"{needed:g}. Check the VT ratio, or raise Rs and give the new --full-scale-kv."
    ]


def _amperes(ka: float) -> str:
    return f"{ka:.3g} kA" if ka >= 1 else f"{1000 * ka:.3g} A"


def current_warnings(line: Line, terminal: str, full_scale_ka: float) -> list[str]:
    warnings = []
    fault_ka = largest_fault_ka(line, terminal)
    holds = f"The current inputs hold a fully offset fault of {_amperes(full_scale_ka / OFFSET_PEAK_PER_RMS)}"
    if fault_ka is None:
        warnings.append(
            f"{holds}. To check that against the line's largest fault, "
            f"add source_z1_ohm under [terminal.{terminal}] in the line file."
        )
    elif OFFSET_PEAK_PER_RMS * fault_ka > full_scale_ka:
        warnings.append(
            f"{holds}, but a fault near {terminal} draws {_amperes(fault_ka)} and would clip. "
            f"It needs a full scale of {_amperes(OFFSET_PEAK_PER_RMS * fault_ka)}: "
            "use a higher CT ratio, or a front end for more current."
        )
    rating_ka = rating_a(line) / 1000
    if math.sqrt(2) * rating_ka > full_scale_ka:
        warnings.append(
            f"The line's rating of {_amperes(rating_ka)} is beyond the current inputs, so a fault may not "
            "pick up. Give the true rating_a in the line file, and check the CT ratio."
        )
    return warnings
