"""The locating methods by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from faultloc.errors import InputError
from faultloc.files.toml_table import suggestion
from faultloc.lines.line import Line
from faultloc.reference import classical, one_end, two_ends
from faultloc.reference.components import End, Loop
from faultloc.reference.conductors import Conductors, is_compensated
from faultloc.reference.places import Place as Place


@dataclass(frozen=True)
class Method:
    """`reads` counts the terminals it needs, or is None for all that the line has."""

    solve: Callable[[Conductors, list[End], Loop], Place | None]
    reads: int | None
    as_built: bool = False  # it uses phase matrices, transpositions, reactors and tapped loads
    with_banks: bool = False


RADIAL = "radial"  # a feeder's one method. It gives several places, so it is not in the table
METHODS = {
    "reactance": Method(classical.reactance, 1),
    "takagi": Method(classical.takagi, 1),
    "modified-takagi": Method(classical.modified_takagi, 1),
    "wiszniewski": Method(classical.wiszniewski, 1),
    "eriksson": Method(classical.eriksson, 1),
    "one-end": Method(one_end.one_end, 1, as_built=True),
    "synchronised": Method(two_ends.synchronised, 2, as_built=True, with_banks=True),
    "unsynchronised": Method(two_ends.unsynchronised, 2, as_built=True, with_banks=True),
    "relay-impedances": Method(classical.relay_impedances, 2),
    "voltages": Method(two_ends.voltages, 2),
    "multi-terminal": Method(two_ends.synchronised, None, as_built=True),
}


def check(line: Line, method: str, records: int) -> None:
    """Raises `InputError` unless a method suits the line and that many records."""
    if method == RADIAL:
        if line.radial:
            return
        raise InputError(f"{method}: cannot be used here, as it needs a line file with radial = true.")
    if method not in METHODS:
        raise InputError(f"{method}: no such method. {suggestion(method, ('auto', RADIAL, *METHODS))}")
    known = METHODS[method]
    if known.reads == 1:
        return
    if records < 2:
        obstacle = "it needs records from two terminals or more"
    elif known.reads == 2 and len(line.terminals) > 2:
        obstacle = "it needs a line with two terminals"
    elif is_compensated(line) and not known.with_banks:
        obstacle = "it does not model a series capacitor"
    else:
        return
    raise InputError(f"{method}: cannot be used here, as {obstacle}. Choose another method, or auto.")


def place(
    line: Line,
    phasors: Mapping[str, tuple[ArrayLike | None, ArrayLike]],
    fault_type: str,
    method: str,
    frequency_hz: float,
) -> Place | None:
    """Where a method puts a fault, or None if it cannot. The place may be off the line.

    `phasors` holds each terminal's (pre-fault or None, fault), on one clock if the method
    needs that. One-end methods read the first.
    """
    check(line, method, len(phasors))
    if line.radial:
        return None
    ends = [End.of(name, *pair) for name, pair in phasors.items()]
    return place_ends(line, ends, fault_type, method, frequency_hz)


def place_ends(
    line: Line, ends: list[End], fault_type: str, method: str, frequency_hz: float
) -> Place | None:
    """`place`, for a method that `check` has passed."""
    known = METHODS[method]
    if known.reads != 1 and len(ends) < len(line.terminals):
        return None
    # Towers' data describes one circuit with no bank, so any other line is averaged.
    if not known.as_built or line.double_circuit or is_compensated(line):
        line = line.averaged()
    try:
        with np.errstate(all="ignore"):
            found = known.solve(Conductors(line, frequency_hz), ends, Loop(fault_type))
    except np.linalg.LinAlgError:  # phasors with no fault in them can make any equation singular
        return None
    return found if found and np.isfinite(found.km) else None
