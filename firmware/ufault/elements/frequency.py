"""The line's frequency, from how far a phasor turns in each half of a nominal cycle."""

from ufault.runtime import const, micropython, ptr32

# From layout.py.
_HALF_TURN = const(32768)
_TURN_MASK = const(65535)
_PLACE_IN_CYCLE = const(2)
_LEAST_AMPERES = const(10)
_V1 = const(16)
_I1 = const(22)
_ANGLE = const(18)
_SLIP = const(100)
_GAINS = const(101)
_LAST_ANGLE = const(104)
_LAST_READING = const(105)
_AGREEING = const(106)
_KNOWS_FREQUENCY = const(107)
_DEAD_VOLTS = const(116)

_ALIKE = const(260)  # 0.4 % of the frequency
_FURTHEST = const(8192)  # an eighth of it
_SLOWLY = const(24)  # about 2 Hz a second


@micropython.viper
def follow_frequency(words: object) -> object:
    """A fault makes the angle jump, and the DFT spreads that over a cycle. So a reading counts only if three
    in a row agree, and the last good one stands meanwhile.

    An open line rings at a frequency of its own. So with no current, a reading is followed only slowly.
    """
    w = ptr32(words)
    if w[_PLACE_IN_CYCLE] & 15:
        return
    has_voltage = w[_V1] > w[_DEAD_VOLTS]
    has_current = w[_I1] > w[_LEAST_AMPERES]
    angle = w[_V1 + _ANGLE] if has_voltage else w[_I1 + _ANGLE]
    reading = 2 * ((angle - w[_LAST_ANGLE]) & _TURN_MASK) - _HALF_TURN
    last = w[_LAST_READING]
    w[_LAST_ANGLE] = angle
    w[_LAST_READING] = reading & _TURN_MASK
    is_possible = (has_voltage or has_current) and _HALF_TURN - _FURTHEST < reading < _HALF_TURN + _FURTHEST
    if not (is_possible and last - _ALIKE < reading < last + _ALIKE):
        w[_AGREEING] = 0
    elif not w[_AGREEING]:
        w[_AGREEING] = 1
    else:
        slip = (reading + last) >> 1
        if w[_KNOWS_FREQUENCY] and not has_current:
            slip = w[_SLIP] + _SLOWLY if slip > w[_SLIP] else w[_SLIP] - _SLOWLY
        w[_SLIP] = slip
        w[_KNOWS_FREQUENCY] = 1

        # With δ the slip, the DFT's odd gain is sinc(δ) / (1 + δ / 2), and its even gain 1 + δ times that.
        # A mimic's own gain rises by another 1 + δ.
        slip = (slip - _HALF_TURN + 8) >> 4
        w[_GAINS] = (4096 + (slip >> 1)) * (4096 + (slip * slip * 107 >> 18)) >> 12
        w[_GAINS + 1] = (w[_GAINS] << 12) // (4096 + slip)
        w[_GAINS + 2] = (w[_GAINS + 1] << 12) // (4096 + slip)
