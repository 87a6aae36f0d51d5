"""How many of a feeder's sections a board can hold."""

import json

from faultloc.errors import InputError
from faultloc.lines.line import Line
from ufault.link.protocol import MAX_REQUEST_BYTES

# Measured on an emulated first Pico.
_FIRMWARE_BYTES = 168_000  # with its buffers, and no sections
PROTECTION_BYTES = 34_000  # with three zones and three overcurrent elements, and to load them again
_WORKING_BYTES = 36_000  # to locate a fault in
# A section takes 7 bytes of heap for each byte of its settings. The next deployment needs as much again,
# since the old settings stay until the new ones have loaded.
_HEAP_PER_BYTE = 2 * 7
_OTHER_SETTINGS_BYTES = 3700  # the channels, the terminal, the set-up, and the trial's ballast


def most_sections(line: Line, heap_bytes: int | None = None) -> int:
    """Of sections like this feeder's, with as many loads and matrices. With no `heap_bytes`, on any board."""
    sections = json.dumps(line.as_settings()["section"], separators=(",", ":"), ensure_ascii=False).encode()
    room_bytes: float = MAX_REQUEST_BYTES - _OTHER_SETTINGS_BYTES
    if heap_bytes is not None:
        room_bytes = min(room_bytes, (heap_bytes - _FIRMWARE_BYTES - _WORKING_BYTES) / _HEAP_PER_BYTE)
    return max(int(room_bytes * len(line.sections) / len(sections)), 0)


def check_sections(line: Line, heap_bytes: int | None = None) -> int | None:
    """Gives `most_sections` for a feeder, and raises `InputError` if it has more. None for any other line."""
    if not line.radial:
        return None
    most = most_sections(line, heap_bytes)
    if len(line.sections) > most:
        board = "any board holds" if heap_bytes is None else "this board holds"
        larger = "" if heap_bytes is None else f"use a Pico 2, which holds {most_sections(line)}, "
        raise InputError(
            f"The feeder has {len(line.sections)} sections, and {board} at most {most} like them. Merge like "
            f"sections, leave out short laterals, {larger}or locate from the relay's records on the host."
        )
    return most
