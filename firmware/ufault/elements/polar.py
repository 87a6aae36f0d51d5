"""Sizes and angles in integers."""

from array import array
from math import atan, pi

from ufault.runtime import const, micropython, ptr16, ptr32

# From layout.py.
_QUARTER_TURN = const(16384)
_HALF_TURN = const(32768)
_TURN_MASK = const(65535)
_SIZES = const(12)
_V_RESIDUAL = const(15)
_I2 = const(23)
_PLAIN_RESIDUAL = const(27)
_ANGLE = const(18)
_PARTS = const(48)
_PART_OFFSET = const(0x200000)
_SETS = const(96)

# For tangents in sixteenths: the angle, and then by how many 4096ths the size exceeds the larger part.
_TANGENTS = array(
    "H",
    [
        round(value)
        for n in range(18)
        for value in (atan(n / 16) * _HALF_TURN / pi, 4096 * ((1 + (n / 16) ** 2) ** 0.5 - 1))
    ],
)


@micropython.viper
def to_polar(words: object) -> object:
    """From the residual voltage on, to within 0.06 % and 0.05 degrees. Each part must be under 2^20."""
    w = ptr32(words)
    at = _V_RESIDUAL
    table = ptr16(_TANGENTS)
    stop = _PLAIN_RESIDUAL if w[_SETS + 2] else _I2
    while at <= stop:
        real = w[at + at + (_PARTS - 2 * _SIZES)] - _PART_OFFSET
        imaginary = w[at + at + (_PARTS - 2 * _SIZES + 1)] - _PART_OFFSET
        larger = real if real > 0 else 0 - real
        smaller = imaginary if imaginary > 0 else 0 - imaginary
        is_steep = smaller > larger
        if is_steep:
            larger, smaller = smaller, larger
        tangent = (smaller << 11) // larger if larger else 0
        n = tangent >> 7 << 1
        tangent &= 127
        angle = table[n] + ((table[n + 2] - table[n]) * tangent >> 7)
        excess = table[n + 1] + ((table[n + 3] - table[n + 1]) * tangent >> 7)
        w[at] = larger + (larger * excess >> 12)
        if is_steep:
            angle = _QUARTER_TURN - angle
        if real < 0:
            angle = _HALF_TURN - angle
        w[at + _ANGLE] = (angle if imaginary > 0 else 0 - angle) & _TURN_MASK
        at += 1


@micropython.viper
def in_phase(size: int, angle: int) -> int:
    """size × cos(angle), to within 0.15 % of a size that is under 2^20."""
    angle += _QUARTER_TURN
    if angle & _HALF_TURN:
        size = 0 - size
    angle = (angle & (_HALF_TURN - 1)) - _QUARTER_TURN
    square = angle * angle >> 14
    return (size * (2048 - (square * (20066 - (square * 3682 >> 14)) >> 17)) + 1024) >> 11
