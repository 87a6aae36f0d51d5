"""Version 4 MAT files whose matrices are stored row by row, as converters of ATP's output write them.

Each matrix has a header of five integers, its name, and its numbers. The first integer's four decimal digits
give the byte order, the storage order, the precision and the kind. scipy reads only storage by columns.
"""

from __future__ import annotations

import struct

_BYTES_BY_PRECISION = (8, 4, 4, 2, 2, 1)
_HEADER_BYTES = 20
_BY_ROWS = 100
_LARGEST_TYPE = 4999


def by_columns(content: bytes) -> bytes:
    """With each such matrix relabelled as its own transpose. Whatever else it holds is left for scipy."""
    if 0 not in content[:4]:  # a later version, which opens with text
        return content
    order = "<" if int.from_bytes(content[:4], "little") <= _LARGEST_TYPE else ">"
    header, relabelled, place = struct.Struct(f"{order}5I"), bytearray(content), 0
    while place + _HEADER_BYTES <= len(content):
        kind, rows, columns, is_complex, name_bytes = header.unpack_from(content, place)
        precision = kind // 10 % 10
        if kind > _LARGEST_TYPE or precision >= len(_BYTES_BY_PRECISION) or not name_bytes:
            break
        if kind // _BY_ROWS % 10 == 1:
            header.pack_into(relabelled, place, kind - _BY_ROWS, columns, rows, is_complex, name_bytes)
        numbers = rows * columns * (2 if is_complex else 1)
        place += _HEADER_BYTES + name_bytes + numbers * _BYTES_BY_PRECISION[precision]
    return bytes(relabelled)
