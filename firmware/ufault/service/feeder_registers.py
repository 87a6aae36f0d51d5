"""The registers that only a feeder has: the earth fault that stands, and every place that fits a fault."""

import struct

from ufault.evidence.evidence import FORWARD, REVERSE
from ufault.runtime import TYPE_CHECKING, const
from ufault.service.register_values import NAN, section_name
from ufault.verdict.decide import INTERNAL, UNKNOWN

if TYPE_CHECKING:
    from typing import Any

    Report = dict[str, Any]

_STANDING_AT = const(500)
_FAULT_STRIDE = const(1000)  # the newest fault is at this address, the one before at twice it, and so on
_PLACES = const(44)  # that fit in one stride
_DIRECTIONS = (FORWARD, REVERSE, UNKNOWN)
_FLAGS = ("open-conductor", "earth-fault-ended", "two-earth-faults")
_NO_PLACE = struct.pack(">f", NAN) * 4 + bytes(28)


def _earth_fault(found: "Report | None") -> tuple[int, int]:
    if not found:
        return 0, 0
    return "ABC".index(found["phase"]) + 1, _DIRECTIONS.index(found["direction"]) + 1


def _place(place: "Report") -> bytes:
    low_km, high_km = place["interval_km"]
    distances = struct.pack(">4f", place["distance_km"], low_km, high_km, place.get("substation_km", NAN))
    return distances + section_name(place["section"])


def fault_details(number: int, report: "Report") -> bytes:
    """A report may have its sentences or not. Only a fault on the feeder has places."""
    if "findings" in report:
        codes = [finding["code"] for finding in report["findings"]]
    else:
        codes = [finding.code for finding in report["warnings"]]
    flags = sum(1 << bit for bit, code in enumerate(_FLAGS) if code in codes)
    places = [report] + report["other_places"] if report["verdict"] == INTERNAL else []
    current_a = report.get("fault_current_a", NAN) if places else NAN
    phase, direction = _earth_fault(report.get("earth_fault"))
    head = struct.pack(">If4H", number, current_a, phase, direction, flags, len(places))
    return head + b"".join(map(_place, places[:_PLACES]))


def feeder_block(first: int, standing: "Report | None", faults: list[tuple[int, bytes]]) -> tuple[bytes, int]:
    """The block that holds the address `first`, and that address within it.

    `faults` has each event's number and its details, newest first, and 0 for an empty place.
    """
    if first < _FAULT_STRIDE:
        number, seconds = (standing["event"], int(standing["duration_s"])) if standing else (0, 0)
        return struct.pack(">2H2I", *(_earth_fault(standing) + (number, seconds))), first - _STANDING_AT
    age, first = divmod(first - _FAULT_STRIDE, _FAULT_STRIDE)
    if age >= len(faults):
        return b"", first
    number, block = faults[age]
    block = block or struct.pack(">If4H", number, NAN, 0, 0, 0, 0)
    return block + _NO_PLACE * (_PLACES - len(block) // len(_NO_PLACE)), first
