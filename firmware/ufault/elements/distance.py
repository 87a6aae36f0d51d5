"""Distance zones: whether the nearest loop is inside each, and whether that can be believed yet.

While the DFT's window fills, and while a CVT settles, the impedance swings. So a zone trips at its second
look only if the fault is so far inside that no transient could put it there. Otherwise it waits until the
swing is small beside that margin, or until the fault has been inside for most of a cycle.
An impedance that has once swung out again must stay for a whole one. And no zone trips while the DFT's
window holds a breaker's closing or opening.
"""

from ufault.runtime import const, micropython, ptr32

# From layout.py.
_PASSED = const(0)
_IS_URGENT = const(4)
_IS_UNBALANCED = const(7)
_V_RESIDUAL = const(15)
_V2 = const(17)
_I_RESIDUAL = const(21)
_I1 = const(22)
_I2 = const(23)
_PART_OFFSET = const(0x200000)
_SURE_VOLTS = const(118)
_NEAR_IMPEDANCE = const(123)
_K0 = const(124)
_FIRST_PAIR = const(3)
_IS_EARTHED = const(128)
_MHO = const(129)
_REACTANCE = const(131)
_RESISTANCE = const(133)
_FAR = const(0x4000000)
_LAST_NEAREST = const(134)
_SWING = const(135)
_COULD_BE_LOAD = const(137)
_LAST_AMPERES = const(138)
_SWITCHING_FOR = const(139)
_ZONES_END = const(295)
_ELEMENTS = const(298)
_ELEMENT_WORDS = const(13)
_CALLS_FOR = const(1)
_RESET = const(0)
_PICKED_UP = const(1)
_TRIPPED = const(2)
_PHASES = const(2)
_EARTH = const(8)
_PICK_UP = const(3)
_DROP_OFF = const(4)
_RESISTIVE_REACH = const(8)
_INSIDE = const(9)
_OUTSIDE = const(10)
_HAS_LEFT = const(11)

_CYCLE = const(32)
_HOLD = const(16)  # samples for which a zone keeps timing while a fault changes its loop
_OPENING_SHIFT = const(6)  # a current that loses over a 64th in each sample is being interrupted
_STEADY = const(3)  # the margin over the swing
_LOOP_PHASES = const(0x563421)  # a hexadecimal digit for each loop, from the right
_ALL_PHASES = const(7)


@micropython.viper
def judge_zones(words: object) -> object:
    w = ptr32(words)
    zone = _ELEMENTS
    nearest = w[_REACTANCE] if w[_REACTANCE] < w[_MHO] else w[_MHO]
    move = nearest - w[_LAST_NEAREST] if nearest > w[_LAST_NEAREST] else w[_LAST_NEAREST] - nearest
    # The swing remembers earlier moves, lest a turning point pass for rest.
    most = w[_NEAR_IMPEDANCE] >> 3
    swing = (move if move < most else most) + (w[_SWING] >> 1)
    w[_LAST_NEAREST] = nearest
    w[_SWING] = swing
    w[_IS_URGENT] = nearest - _FAR < w[_NEAR_IMPEDANCE] and swing > w[_NEAR_IMPEDANCE] >> 6
    amperes = w[_I1] + w[_I2]
    is_opening = amperes < w[_LAST_AMPERES] - (w[_LAST_AMPERES] * w[_PASSED] >> _OPENING_SHIFT)
    w[_LAST_AMPERES] = amperes
    if is_opening and w[_SWITCHING_FOR] < _HOLD:
        w[_SWITCHING_FOR] = _HOLD
    while zone < w[_ZONES_END]:
        found = _REACTANCE if w[_RESISTANCE] < w[zone + _RESISTIVE_REACH] and nearest < w[_MHO] else _MHO
        impedance = w[found] - _FAR
        reach = w[zone + _PICK_UP]
        # Only a zone that has tripped has a drop-off. Otherwise a swing into it would lengthen its reach.
        if impedance > (w[zone + _DROP_OFF] if w[zone] == _TRIPPED else reach):
            if w[zone]:
                w[zone + _OUTSIDE] = w[zone + _OUTSIDE] + w[_PASSED]
                w[zone + _HAS_LEFT] = 1
                w[zone + _CALLS_FOR] = _PICKED_UP if w[zone + _OUTSIDE] < _HOLD else _RESET
            elif impedance > 2 * reach:
                w[zone + _CALLS_FOR] = _RESET
                w[zone + _HAS_LEFT] = 0
        else:
            inside = 0 if w[zone] == _RESET or w[zone + _OUTSIDE] != 0 else w[zone + _INSIDE] + w[_PASSED]
            w[zone + _INSIDE] = inside if inside < _CYCLE else _CYCLE
            w[zone + _OUTSIDE] = 0
            is_sure = inside >= (_CYCLE if w[zone + _HAS_LEFT] else 7 * _CYCLE // 8)
            loop = w[found + 1]
            if inside and not is_sure:
                loop_amperes = amperes + 1
                if loop < _FIRST_PAIR:
                    loop_amperes += w[_I_RESIDUAL] * (w[_K0] - (_PART_OFFSET - 256 // 3)) >> 8
                margin = reach - impedance if impedance > 0 else reach
                is_steady = margin > _STEADY * swing and w[zone + _HAS_LEFT] == 0
                # A load's current lags more while it starts.
                is_far_inside = margin > w[_SURE_VOLTS] // loop_amperes and w[_COULD_BE_LOAD] == 0
                is_sure = is_steady or is_far_inside
            w[zone + _CALLS_FOR] = _TRIPPED if is_sure and w[_SWITCHING_FOR] == 0 else _PICKED_UP
            if w[_IS_UNBALANCED] | w[_IS_EARTHED]:
                # A saturated CT gives a residual current too, but no residual voltage.
                has_earth = loop < _FIRST_PAIR or 4 * w[_V_RESIDUAL] > w[_V2]
                w[zone + _PHASES] = _LOOP_PHASES >> 4 * loop & 15 | (
                    w[_IS_EARTHED] * _EARTH if has_earth else 0
                )
            else:
                w[zone + _PHASES] = _ALL_PHASES
        zone += _ELEMENT_WORDS
