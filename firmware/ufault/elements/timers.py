"""What every element does with its measurement: it picks up, times, trips and resets. Each change is
recorded, and the trips drive the output."""

from ufault.runtime import const, micropython, ptr32

# From layout.py.
_PASSED = const(0)
_NOW = const(1)
_PLACE_IN_CYCLE = const(2)
_WARMING_UP = const(3)
_IS_URGENT = const(4)
_IS_ACB = const(11)
_PICKED_UP_BITS = const(164)
_TRIPPED_BITS = const(165)
_TRIPPING_BITS = const(166)
_OUTPUT = const(167)
_PULSE = const(168)
_PULSE_LEFT = const(169)
_LATCH = const(170)
_HAS_NEWS = const(171)
_WRITTEN = const(172)
_READ = const(173)
_LOST = const(174)
_CHANGES = const(175)
_CHANGE_WORDS = const(120)
_ELEMENTS_END = const(297)
_ELEMENTS = const(298)
_ELEMENT_WORDS = const(13)
_CALLS_FOR = const(1)
_RESET = const(0)
_PICKED_UP = const(1)
_TRIPPED = const(2)
_NAMED = const(3)
_PHASES = const(2)
_DELAY = const(5)
_ELAPSED = const(6)
_PICKED_UP_AT = const(7)

_CYCLE = const(32)
_LONGEST = const(0x10000000)
_KEPT_FOR_TRIPS = const(3 * 14)  # words of the ring: a change for each element


@micropython.viper
def _record(words: object, element: int, kind: int) -> object:
    w = ptr32(words)
    at = w[_WRITTEN]
    room = w[_READ] - at if w[_READ] > at else w[_READ] - at + _CHANGE_WORDS
    if room <= (3 if kind == _TRIPPED else _KEPT_FOR_TRIPS):
        w[_LOST] = (w[_LOST] + 1) & 0xFFFFFF
        return
    phases = w[element + _PHASES]
    if w[_IS_ACB]:
        phases = phases & 9 | phases >> 1 & 2 | phases << 1 & 4
    w[at + _CHANGES] = w[_NOW]
    w[at + (_CHANGES + 1)] = w[element + _PICKED_UP_AT]
    w[at + (_CHANGES + 2)] = (element - _ELEMENTS) // _ELEMENT_WORDS << 8 | kind << 4 | phases
    w[_WRITTEN] = at + 3 if at + 3 < _CHANGE_WORDS else 0


@micropython.viper
def run_timers(words: object) -> int:
    """The output is high while an element has tripped, and for at least a pulse. A latch keeps it high.

    Gives the samples until the next look.
    """
    w = ptr32(words)
    element = _ELEMENTS
    passed = w[_PASSED]
    picked_up = 0
    tripped = 0
    bit = 1
    while element < w[_ELEMENTS_END]:
        state = w[element]
        calls_for = _RESET if w[_WARMING_UP] else w[element + _CALLS_FOR]
        if calls_for:
            change = -1
            if state == _RESET:
                state = change = _PICKED_UP
                w[element + _PICKED_UP_AT] = w[_NOW]
                w[element + _ELAPSED] = 0
            elif w[element + _ELAPSED] < _LONGEST:
                elapsed = w[element + _ELAPSED] + passed
                w[element + _ELAPSED] = elapsed
                if calls_for > state and elapsed >= w[element + _DELAY]:
                    state = change = _TRIPPED
                    w[_HAS_NEWS] = 1
                elif _CYCLE <= elapsed < _CYCLE + passed:
                    change = _NAMED
            if change >= 0:
                w[element] = state
                _record(words, element, change)
            picked_up |= bit
            if state == _TRIPPED:
                tripped |= bit
        elif state:
            w[element] = _RESET
            _record(words, element, _RESET)
        element += _ELEMENT_WORDS
        bit <<= 1
    w[_PICKED_UP_BITS] = picked_up
    w[_TRIPPED_BITS] = tripped

    tripped &= w[_TRIPPING_BITS]
    if w[_OUTPUT]:
        w[_PULSE_LEFT] = w[_PULSE_LEFT] - passed if w[_PULSE_LEFT] > passed else 0
        if not (tripped | w[_PULSE_LEFT] | w[_LATCH]):
            w[_OUTPUT] = 0
            w[_HAS_NEWS] = 1
    elif tripped:
        w[_OUTPUT] = 1
        w[_HAS_NEWS] = 1
        w[_PULSE_LEFT] = w[_PULSE]

    if w[_WARMING_UP]:
        w[_WARMING_UP] = w[_WARMING_UP] - 1
    # Every quarter of a cycle has a look, and an urgent one brings another halfway between.
    w[_PASSED] = 4 if w[_IS_URGENT] | w[_PLACE_IN_CYCLE] & 4 else 8
    return int(w[_PASSED])
