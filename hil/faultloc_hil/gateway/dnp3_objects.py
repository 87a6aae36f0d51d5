"""A station's values as DNP3 objects, and the static reads that ask for them."""

from collections.abc import Sequence
from itertools import groupby

from py1815 import objects
from py1815.application import ObjectHeader
from py1815.objects import AnalogPoint, AnalogQuality, AnalogVariation, BinaryPoint
from py1815.session import ParameterError, UnknownObject

from faultloc_hil.gateway.points import POINTS, Point, Value
from faultloc_hil.gateway.station import Station

_ANY_VARIATION = 0
_DEFAULT_ANALOG = AnalogVariation.INT32_WITH_FLAG
# Without flags, a master could not tell that a value is invalid.
_ANALOG_VARIATIONS = (_DEFAULT_ANALOG, AnalogVariation.INT16_WITH_FLAG, AnalogVariation.FLOAT32_WITH_FLAG)
_BINARY_VARIATIONS = (_ANY_VARIATION, objects.BinaryVariation.WITH_FLAGS)
_BINARIES = [point for point in POINTS.values() if point.is_binary]
_ANALOGS = [point for point in POINTS.values() if not point.is_binary]


def _flags(value: Value) -> int:
    """These two bits are the same for a binary input."""
    if value.is_stale:
        return AnalogQuality.COMM_LOST
    return AnalogQuality.ONLINE if value.is_valid else 0


def analog(point: Point, value: Value) -> AnalogPoint:
    return AnalogPoint((value.number or 0) * point.dnp3_scale, _flags(value))


def binary(value: Value) -> BinaryPoint:
    return BinaryPoint(bool(value.number), _flags(value))


def _selected(points: list[Point], header: ObjectHeader) -> list[Point]:
    if header.indices is not None:
        points = [point for point in points if point.address in header.indices]
    elif header.start is not None and header.stop is not None:
        points = [point for point in points if header.start <= point.address <= header.stop]
    elif header.count is not None:
        points = points[: header.count]
    if not points:
        raise ParameterError("no point has that index")
    return points


def _runs(points: list[Point]) -> list[list[Point]]:
    """A static object's header covers consecutive indices."""
    grouped = groupby(enumerate(points), key=lambda pair: pair[1].address - pair[0])
    return [[point for _, point in run] for _, run in grouped]


class StaticObjects:
    """The library's read provider, for one station."""

    def __init__(self, station: Station) -> None:
        self._station = station

    def read(self, headers: Sequence[ObjectHeader]) -> bytes:
        return b"".join(self.read_blocks(headers))

    def read_blocks(self, headers: Sequence[ObjectHeader]) -> list[bytes]:
        return [block for header in headers for block in self._blocks(header)]

    def _blocks(self, header: ObjectHeader) -> list[bytes]:
        if header.event_class == 0:
            return self._binaries(_BINARIES) + self._analogs(_ANALOGS, _DEFAULT_ANALOG)
        if header.group == objects.GROUP_BINARY_INPUT and header.variation in _BINARY_VARIATIONS:
            return self._binaries(_selected(_BINARIES, header))
        variation = header.variation or _DEFAULT_ANALOG
        if header.group == objects.GROUP_ANALOG_INPUT and variation in _ANALOG_VARIATIONS:
            return self._analogs(_selected(_ANALOGS, header), AnalogVariation(variation))
        raise UnknownObject(f"group {header.group} variation {header.variation}")

    def _binaries(self, points: list[Point]) -> list[bytes]:
        values = self._station.values
        return [
            objects.binary_range(run[0].address, [binary(values[point.name]) for point in run])
            for run in _runs(points)
        ]

    def _analogs(self, points: list[Point], variation: AnalogVariation) -> list[bytes]:
        values = self._station.values
        blocks = []
        for run in _runs(points):
            inputs = [analog(point, values[point.name]) for point in run]
            blocks.append(objects.analog_range(run[0].address, inputs, variation=variation))
        return blocks
