"""A quadrilateral for resistive faults, on the one loop that the negative sequence points to.

It solves V = m I Z + R If for the reactance m and the resistance R. The loop's negative-sequence current
stands in for the fault's, If, because the load has none. So the load does not tilt the reactance line.
"""

from ufault.elements.polar import in_phase
from ufault.runtime import const, micropython, ptr32

# From layout.py.
_DEGREE = const(182)
_QUARTER_TURN = const(16384)
_THIRD_TURN = const(21845)
_HALF_TURN = const(32768)
_TURN_MASK = const(65535)
_MEMORY_ANGLE = const(5)
_IS_UNBALANCED = const(7)
_I1 = const(22)
_I2 = const(23)
_ANGLE = const(18)
_RELEASED = const(126)
_EARTH_LOOP = const(127)
_FIRST_PAIR = const(3)
_REACTANCE = const(131)
_RESISTANCE = const(133)
_FAR = const(0x4000000)
_LOOPS = const(140)
_LOOP_OFFSET = const(0x800000)

# The far source's angle differs from ours, and so does the fault's current from our part of it. The
# reactance line slopes down by this much, so that a resistive fault beyond the reach stays outside.
_TILT = const(5 * _DEGREE)
_LOAD_TILT = const(10 * _DEGREE)  # more for a balanced fault, whose current includes the load's
_USUAL_LAG = const(45 * _DEGREE)  # of a fault's current behind its voltage
_LEFT_SHARE = const(4)  # to the left of the line, the resistive reach is divided by this
_BC = const(4)
_HALF_ROOT_3 = const(111)  # in 128ths


@micropython.viper
def measure_quadrilateral(words: object) -> object:
    w = ptr32(words)
    w[_REACTANCE] = 2 * _FAR
    loop = w[_EARTH_LOOP]
    angle = w[_I2 + _ANGLE]
    if not w[_IS_UNBALANCED]:
        loop = _BC
        size = w[_I1] * _HALF_ROOT_3 >> 7
        angle = w[_I1 + _ANGLE] - _QUARTER_TURN - _LOAD_TILT
    elif loop < _FIRST_PAIR:
        size = 3 * w[_I2]
        angle += loop * _THIRD_TURN
    else:
        # In the healthy phase, minus the negative sequence lags the voltage as a fault's current does.
        apart = angle + _HALF_TURN + _USUAL_LAG - w[_MEMORY_ANGLE]
        healthy = ((apart + _THIRD_TURN // 2) & _TURN_MASK) * 3 >> 16
        loop = _FIRST_PAIR + (healthy + 1) % 3
        size = w[_I2] * _HALF_ROOT_3 >> 6
        angle += healthy * _THIRD_TURN + _QUARTER_TURN
    if not (w[_RELEASED] >> loop & 1 and size):
        return

    # Across If, the resistance drops out. Along it, the resistance is what the line leaves over.
    cosine = int(in_phase(256, angle - _TILT))
    sine = int(in_phase(256, angle - _TILT - _QUARTER_TURN))
    at = _LOOPS + 4 * loop
    real = w[at] - _LOOP_OFFSET
    imaginary = w[at + 1] - _LOOP_OFFSET
    volts_along = (real * cosine + imaginary * sine) >> 8
    volts_across = (imaginary * cosine - real * sine) >> 8
    real = w[at + 2] - _LOOP_OFFSET
    imaginary = w[at + 3] - _LOOP_OFFSET
    drop_along = (real * cosine + imaginary * sine) >> 8
    drop_across = (imaginary * cosine - real * sine) >> 8
    if 8 * drop_across <= (drop_along if drop_along > 0 else 0 - drop_along):
        return
    reactance = (volts_across << 12) // drop_across
    resistance = ((volts_along - (volts_across * ((drop_along << 8) // drop_across) >> 8)) << 7) // size
    if 0 - _FAR < reactance < _FAR and 0 - _FAR // 128 < resistance < _FAR // 32:
        w[_REACTANCE] = reactance + _FAR
        w[_REACTANCE + 1] = loop
        w[_RESISTANCE] = (resistance if resistance > 0 else 0 - _LEFT_SHARE * resistance) << 5
