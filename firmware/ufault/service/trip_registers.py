"""The registers of each event's trips. A board loads this only while it needs it."""

import struct

from ufault.runtime import TYPE_CHECKING, const
from ufault.service.register_values import NAN

if TYPE_CHECKING:
    from typing import Any

_EVENT_STRIDE = const(100)
_ELEMENTS = const(14)
_NOTHING = struct.pack(">2fH", NAN, NAN, 0)


def trip_details(report: "dict[str, Any]") -> bytes:
    """An element that operated more than once shows its first trip, or else its first pick-up."""
    shown: dict[int, Any] = {}
    for one in report["trips"]:
        earlier = shown.get(one["number"])
        if not earlier or (earlier["trip"] is None and one["trip"] is not None):
            shown[one["number"]] = one
    picked_up = tripped = 0
    parts = [_NOTHING] * (max(shown) + 1 if shown else 0)
    ms = 1000 / report["rate_hz"]
    for number, one in shown.items():
        picked_up |= 1 << number
        tripped |= (one["trip"] is not None) << number
        phases = sum(1 << "ABCG".index(letter) for letter in one["phases"])
        trip_ms = NAN if one["trip"] is None else ms * one["trip"]
        parts[number] = struct.pack(">2fH", ms * one["pick_up"], trip_ms, phases)
    return struct.pack(">2H", picked_up, tripped) + b"".join(parts)


def trips_block(first: int, numbers: list[int], details: dict[int, bytes]) -> tuple[bytes, int]:
    """The event's block that holds the offset `first`, and that offset within it. `numbers` are the events',
    newest first, and 0 for an empty place."""
    age, first = divmod(first, _EVENT_STRIDE)
    if age >= len(numbers):
        return b"", first
    block = struct.pack(">I", numbers[age]) + details.get(numbers[age], bytes(4))
    return block + _NOTHING * (_ELEMENTS - len(block) // len(_NOTHING)), first
