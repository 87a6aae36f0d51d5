"""Overcurrent elements: instantaneous, definite time and inverse time.

A curve's table holds 1 / t(M), as parts of `FULL_TRAVEL` for each sample. Its multiples M run from 1 to 32,
in eight even steps to each doubling. The element adds the rates up, as an induction disc travels.
"""

from ufault.runtime import const, micropython, ptr32

# From layout.py.
_PASSED = const(0)
_DIRECTION = const(8)
_UNBALANCE_DIRECTION = const(9)
_IA = const(18)
_I_RESIDUAL = const(21)
_SECOND_HARMONIC = const(136)
_ZONES_END = const(295)
_OVERCURRENTS_END = const(296)
_ELEMENT_WORDS = const(13)
_CALLS_FOR = const(1)
_RESET = const(0)
_PICKED_UP = const(1)
_TRIPPED = const(2)
_PHASES = const(2)
_EARTH = const(8)
_PICK_UP = const(3)
_DROP_OFF = const(4)
_MEASURES = const(8)
_LOOKS = const(9)
_INRUSH_BLOCK = const(10)
_RATES = const(11)
_TRAVEL = const(12)
_FULL_TRAVEL = const(0x20000000)

_ONE = const(512)  # a multiple of the pick-up
_MOST_MULTIPLE = const(32 * _ONE - 1)


@micropython.viper
def measure_overcurrent(words: object) -> object:
    w = ptr32(words)
    element = w[_ZONES_END]
    largest = w[_IA] if w[_IA] > w[_IA + 1] else w[_IA + 1]
    if w[_IA + 2] > largest:
        largest = w[_IA + 2]
    while element < w[_OVERCURRENTS_END]:
        measures = w[element + _MEASURES]
        size = w[measures] if measures else largest
        level = w[element + _DROP_OFF] if w[element] else w[element + _PICK_UP]
        calls_for = _TRIPPED if size > level else _RESET
        if calls_for:
            looks = w[element + _LOOKS]
            block = w[element + _INRUSH_BLOCK]
            if looks and looks != w[_UNBALANCE_DIRECTION if measures else _DIRECTION]:
                calls_for = _RESET
            if block and w[element] != _TRIPPED and w[_SECOND_HARMONIC] << 8 >= block * largest:
                calls_for = _RESET
            if measures:
                w[element + _PHASES] = _EARTH if measures == _I_RESIDUAL else 0
            else:
                phases = int(w[_IA] > level) | int(w[_IA + 1] > level) << 1 | int(w[_IA + 2] > level) << 2
                w[element + _PHASES] = phases

            rates = w[element + _RATES]
            if w[element] == _RESET:
                w[element + _TRAVEL] = 0
            elif rates and calls_for and w[element + _TRAVEL] < _FULL_TRAVEL:
                multiple = size * _ONE // w[element + _PICK_UP]
                if multiple > _MOST_MULTIPLE:
                    multiple = _MOST_MULTIPLE
                while multiple >= 2 * _ONE:
                    multiple >>= 1
                    rates += 8
                if size > w[element + _PICK_UP]:
                    rates += (multiple - _ONE) >> 6
                    rate = w[rates] + ((w[rates + 1] - w[rates]) * (multiple & 63) >> 6)
                    w[element + _TRAVEL] = w[element + _TRAVEL] + rate * w[_PASSED]
                if w[element + _TRAVEL] < _FULL_TRAVEL:
                    calls_for = _PICKED_UP
        w[element + _CALLS_FOR] = calls_for
        element += _ELEMENT_WORDS
