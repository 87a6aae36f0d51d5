"""What the elements must know besides their own measurement: whether the voltage can be trusted, what its
angle was before it fell, and on which side a fault lies."""

from ufault.elements.polar import in_phase
from ufault.runtime import const, micropython, ptr32

# From layout.py.
_DEGREE = const(182)
_QUARTER_TURN = const(16384)
_HALF_TURN = const(32768)
_TURN_MASK = const(65535)
_PASSED = const(0)
_PLACE_IN_CYCLE = const(2)
_WARMING_UP = const(3)
_MEMORY_ANGLE = const(5)
_IS_POLARISED = const(6)
_IS_UNBALANCED = const(7)
_DIRECTION = const(8)
_UNBALANCE_DIRECTION = const(9)
_FORWARD = const(1)
_REVERSE = const(2)
_LEAST_AMPERES = const(10)
_IS_ACB = const(11)
_V1 = const(16)
_V2 = const(17)
_I_RESIDUAL = const(21)
_I1 = const(22)
_I2 = const(23)
_ANGLE = const(18)
_SLIP = const(100)
_MEMORY_LEFT = const(108)
_VOLTAGE = const(109)
_HEALTHY = const(0)
_UNEXPLAINED = const(1)
_EXPLAINED = const(2)
_VT_FAILED = const(3)
_UNEXPLAINED_FOR = const(110)
_LOAD = const(111)
_HEALTHY_VOLTS = const(114)
_DEAD_VOLTS = const(116)
_LEAST_VOLTS = const(117)
_OVERLOAD_AMPERES = const(119)
_LINE_ANGLE = const(120)
_FORWARD_IMPEDANCE = const(122)
_IS_EARTHED = const(128)
_SWITCHING_FOR = const(139)

_MEMORY_SAMPLES = const(1600)  # by then the remembered angle may have drifted
_WINDOW = const(40)  # samples: the DFT's, the mimic's one more, and the wait for a look
_EXPLAINED_WITHIN = const(64)
_REVERSED = const(4)  # the negative-sequence voltage over the positive. No fault gives more than 1
_BALANCED_LAG = const(45 * _DEGREE)  # between a load's and a short circuit's
# The negative sequence counts as an unbalance above the positive one divided by these.
_UNBALANCED = const(8)
_SLIGHTLY_UNBALANCED = const(32)
_EARTHED = const(5)  # the same for the residual current
# The fall in the positive-sequence voltage over the negative sequence. Other faults give 1 to 5.
_THREE_PHASE = const(8)


@micropython.viper
def supervise_voltage(words: object) -> object:
    """A fault changes the currents as it pulls the voltage down. A blown fuse leaves them alone."""
    w = ptr32(words)
    volts = w[_V1]
    if w[_V2] > _REVERSED * volts + w[_DEAD_VOLTS]:
        w[_IS_ACB] = w[_IS_ACB] ^ 1
        w[_WARMING_UP] = 2

    # How far the currents are from the load's, which follows them over about four cycles.
    change = 0
    k = 0
    while k < 3:
        moved = w[_I_RESIDUAL + k] - w[_LOAD + k]
        if w[_WARMING_UP] != 0 and w[_VOLTAGE] == _UNEXPLAINED:
            w[_LOAD + k] = w[_I_RESIDUAL + k]
        elif w[_PLACE_IN_CYCLE] & 15 == 0:
            w[_LOAD + k] = w[_LOAD + k] + (moved >> 3)
        change += (moved if moved > 0 else 0 - moved) >> (0 if k else 1)
        k += 1

    passed = w[_PASSED]
    w[_SWITCHING_FOR] = w[_SWITCHING_FOR] - passed if w[_SWITCHING_FOR] > passed else 0
    angle = w[_V1 + _ANGLE]
    left = w[_MEMORY_LEFT]
    if volts > w[_HEALTHY_VOLTS]:
        w[_MEMORY_ANGLE] = angle
        w[_MEMORY_LEFT] = _MEMORY_SAMPLES
        w[_IS_POLARISED] = 1
        w[_VOLTAGE] = _HEALTHY
        w[_UNEXPLAINED_FOR] = 0
        return

    # The memory runs on, and is drawn to what voltage is left: the more slowly, the less that is.
    if left > passed and not w[_WARMING_UP]:
        memory = w[_MEMORY_ANGLE] + ((_HALF_TURN + w[_SLIP]) * passed >> 5)
        apart = ((angle - memory + _HALF_TURN) & _TURN_MASK) - _HALF_TURN
        angle = (memory + (apart * ((volts << 5) // w[_HEALTHY_VOLTS]) * passed >> 12)) & _TURN_MASK
        left -= passed
    else:
        left = 0
    is_dead = volts < w[_DEAD_VOLTS]
    w[_MEMORY_ANGLE] = angle
    w[_MEMORY_LEFT] = left if is_dead else _MEMORY_SAMPLES
    w[_IS_POLARISED] = left > 0 or volts > w[_LEAST_VOLTS]

    if w[_I1] + w[_I_RESIDUAL] < w[_LEAST_AMPERES]:
        # Our breaker may be open. So the current must flow for as long as it was absent, up to a window.
        absent_for = w[_SWITCHING_FOR] + 2 * passed
        w[_SWITCHING_FOR] = absent_for if absent_for < _WINDOW else _WINDOW
        w[_UNEXPLAINED_FOR] = 0
        if is_dead:
            w[_MEMORY_LEFT] = 0
        if is_dead or w[_VOLTAGE] != _VT_FAILED:
            w[_VOLTAGE] = _UNEXPLAINED
    elif w[_VOLTAGE] < _EXPLAINED and not w[_WARMING_UP]:
        has_changed = w[_IS_POLARISED] != 0 and change > w[_LEAST_AMPERES] + (w[_LOAD + 1] >> 3)
        only_voltage_is_unbalanced = (
            _UNBALANCED * w[_V2] > w[_HEALTHY_VOLTS] and _UNBALANCED * w[_I2] < w[_I1]
        )
        if w[_SWITCHING_FOR] != 0 or only_voltage_is_unbalanced:
            has_changed = False
        w[_UNEXPLAINED_FOR] = w[_UNEXPLAINED_FOR] + passed
        if has_changed or w[_I1] > w[_OVERLOAD_AMPERES]:
            w[_VOLTAGE] = _EXPLAINED
        else:
            w[_VOLTAGE] = _VT_FAILED if w[_UNEXPLAINED_FOR] > _EXPLAINED_WITHIN else _UNEXPLAINED


@micropython.viper
def find_direction(words: object) -> object:
    """An unbalanced fault's is told by V2 / I2, along the line's angle. For a fault in front, that is minus
    the source's impedance. For a fault behind, it is at least the line's own.

    A balanced fault's is told by its current against the remembered voltage. When that memory has run out,
    the direction stays as it was. On a line that was dead, it can only be forward.
    """
    w = ptr32(words)
    negative = w[_I2]
    balanced = w[_I1] + w[_LEAST_AMPERES]
    residual = w[_I_RESIDUAL]
    if _THREE_PHASE * w[_V2] < w[_HEALTHY_VOLTS] - w[_V1]:
        # The voltage fell in all three phases alike. Any unbalance in the currents is a saturated CT's.
        negative = residual = 0
    w[_IS_UNBALANCED] = _UNBALANCED * negative > balanced
    w[_IS_EARTHED] = _EARTHED * residual > balanced
    direction = 0
    is_true = w[_VOLTAGE] == _HEALTHY or w[_VOLTAGE] == _EXPLAINED
    if is_true and _SLIGHTLY_UNBALANCED * negative > balanced:
        along = int(in_phase(w[_V2], w[_V2 + _ANGLE] - w[_I2 + _ANGLE] - w[_LINE_ANGLE]))
        direction = _FORWARD if (along << 12) // negative < w[_FORWARD_IMPEDANCE] else _REVERSE
    w[_UNBALANCE_DIRECTION] = direction

    if not is_true:
        direction = 0
    elif not w[_IS_POLARISED]:
        direction = w[_DIRECTION] if w[_DIRECTION] else _FORWARD
    elif not w[_IS_UNBALANCED]:
        lag = w[_MEMORY_ANGLE] - w[_I1 + _ANGLE]
        direction = _REVERSE if (lag - _BALANCED_LAG + _QUARTER_TURN) & _HALF_TURN else _FORWARD
    w[_DIRECTION] = direction
