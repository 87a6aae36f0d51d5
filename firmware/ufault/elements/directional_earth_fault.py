"""The earth-fault element of a feeder whose neutral is isolated, or earthed through a coil.

It picks up when the neutral's voltage is high and the fault is in front. A healthy feeder can only take
zero-sequence energy in, to charge its capacitance. A faulted one gives energy out. So the element adds up
the energy while the neutral's voltage rises, and keeps that direction until the voltage falls again.
If the rise tells nothing, the steady current decides.

Phasors are taken against the positive-sequence voltage, which such a fault leaves alone. So they stand
still at any frequency, and what the healthy feeder showed can be subtracted. The current has passed through
no mimic, which would upset the balance of energy.
"""

from array import array

from ufault.elements.polar import in_phase
from ufault.runtime import const, micropython, ptr32

# From layout.py.
_DEGREE = const(182)
_QUARTER_TURN = const(16384)
_THIRD_TURN = const(21845)
_HALF_TURN = const(32768)
_TURN_MASK = const(65535)
_PASSED = const(0)
_WARMING_UP = const(3)
_FORWARD = const(1)
_REVERSE = const(2)
_V_RESIDUAL = const(15)
_V1 = const(16)
_V2 = const(17)
_PLAIN_RESIDUAL = const(27)
_ANGLE = const(18)
_HEALTHY_VOLTS = const(114)
_OVERCURRENTS_END = const(294)
_CALLS_FOR = const(1)
_RESET = const(0)
_PICKED_UP = const(1)
_TRIPPED = const(2)
_PHASES = const(2)
_EARTH = const(8)
_PICK_UP = const(3)
_DROP_OFF = const(4)

_CYCLE = const(32)
_RESTRIKE_SAMPLES = const(320)  # an arc that has gone out may strike again within ten cycles
_MOST_VOLTS = const(1023)  # of 256 for the phase voltage; with the next, the energy stays under 2^29
_MOST_AMPERES = const(16383)
_SURE = const(24)  # the energy counts above the apparent energy divided by this
_COIL_LOSS = const(8)  # the same for the steady current's active part
_LINE_VOLTAGES_HELD = const(12)  # the residual voltage over the negative sequence; a blown fuse gives 3

# The element's own words. Those that can be negative are stored plus `_ZERO`.
_ZERO = const(0x20000000)
_HEALTHY_PARTS = const(0)  # the voltage's and the current's, real and imaginary, in 256ths
_CHANGED_PARTS = const(4)
_ENERGY = const(8)
_APPARENT = const(9)
_SIDE = const(10)
_HIGH_FOR = const(11)
_LOW_FOR = const(12)
_LEAST = const(13)  # residual current
_HAS_COIL = const(14)
_ISOLATED_LAG = const(40 * _DEGREE)  # through a resistance, such a neutral's voltage lags by 0 to 90 degrees


@micropython.viper
def _subtract_healthy(words: object, own_words: object) -> object:
    """The healthy values follow the feeder over about sixteen cycles, and stand still during a fault."""
    w = ptr32(words)
    own = ptr32(own_words)
    k = 0
    while k < 4:
        at = _PLAIN_RESIDUAL if k & 2 else _V_RESIDUAL
        size = w[at] if k & 2 else w[at] * 205 // w[_HEALTHY_VOLTS]
        most = _MOST_AMPERES if k & 2 else _MOST_VOLTS
        angle = w[at + _ANGLE] - w[_V1 + _ANGLE] - (k & 1) * _QUARTER_TURN
        part = int(in_phase(size if size < most else most, angle))
        if w[_WARMING_UP]:
            is_healthy = w[_V_RESIDUAL] < w[w[_OVERCURRENTS_END] + _PICK_UP]
            own[_HEALTHY_PARTS + k] = (part << 8 if is_healthy else 0) + _ZERO
        part -= (own[_HEALTHY_PARTS + k] - _ZERO + 128) >> 8
        own[_CHANGED_PARTS + k] = part + _ZERO
        if not own[_HIGH_FOR]:
            own[_HEALTHY_PARTS + k] = own[_HEALTHY_PARTS + k] + 4 * part
        k += 1


@micropython.viper
def _weigh(own_words: object, passed: int) -> object:
    """A healthy feeder's steady current leads the voltage. With an isolated neutral, a faulted one's lags.
    With a coil it may do either, and only the coil's losses tell."""
    own = ptr32(own_words)
    v_real = own[_CHANGED_PARTS] - _ZERO
    v_imaginary = own[_CHANGED_PARTS + 1] - _ZERO
    i_real = own[_CHANGED_PARTS + 2] - _ZERO
    i_imaginary = own[_CHANGED_PARTS + 3] - _ZERO
    active = (v_real * i_real + v_imaginary * i_imaginary) >> 6
    leading = (v_real * i_imaginary - v_imaginary * i_real) >> 6
    apparent = (active if active > 0 else 0 - active) + (leading if leading > 0 else 0 - leading)
    energy = own[_ENERGY] - _ZERO
    energy += active * (passed >> 2) - (energy >> 5)
    own[_ENERGY] = energy + _ZERO
    own[_APPARENT] = own[_APPARENT] + apparent * (passed >> 2) - (own[_APPARENT] >> 5)

    has_current = (i_real * i_real >> 2) + (i_imaginary * i_imaginary >> 2) > own[_LEAST] * own[_LEAST] >> 2
    if own[_HIGH_FOR] < _CYCLE or not has_current:
        return
    if (
        own[_HIGH_FOR] < _RESTRIKE_SAMPLES
        and (energy if energy > 0 else 0 - energy) > own[_APPARENT] // _SURE
    ):
        own[_SIDE] = _FORWARD if energy < 0 else _REVERSE
    elif 0 - active > apparent // _COIL_LOSS or 0 - leading > apparent >> 1:
        own[_SIDE] = _FORWARD
    elif leading > apparent >> 1 and own[_HAS_COIL] == 0:
        own[_SIDE] = _REVERSE


class DirectionalEarthFault:
    """Its levels are residual voltages. `least_amperes` is the residual current that it needs."""

    def __init__(self, least_amperes: int, has_coil: bool) -> None:
        self._own = array(
            "i", [_ZERO] * _APPARENT + [0, 0, 0, 0, min(least_amperes, _MOST_AMPERES), has_coil]
        )

    @micropython.viper
    def measure(self, words: object) -> object:
        w = ptr32(words)
        own_words = self._own
        own = ptr32(own_words)
        element = w[_OVERCURRENTS_END]
        passed = w[_PASSED]
        volts = w[_V_RESIDUAL]
        level = w[element + _DROP_OFF] if own[_HIGH_FOR] else w[element + _PICK_UP]
        is_high = volts > level and volts > _LINE_VOLTAGES_HELD * w[_V2]
        if is_high:
            own[_LOW_FOR] = 0
            if own[_HIGH_FOR] < _RESTRIKE_SAMPLES:
                own[_HIGH_FOR] = own[_HIGH_FOR] + passed
            # The neutral moves against the faulted phase's own voltage.
            apart = (
                w[_V1 + _ANGLE]
                - w[_V_RESIDUAL + _ANGLE]
                + _HALF_TURN
                - (0 if own[_HAS_COIL] else _ISOLATED_LAG)
            )
            w[element + _PHASES] = _EARTH | 1 << (((apart + _THIRD_TURN // 2) & _TURN_MASK) * 3 >> 16)
        elif own[_HIGH_FOR]:
            own[_LOW_FOR] = own[_LOW_FOR] + passed
        if w[_WARMING_UP] != 0 or own[_LOW_FOR] > (_RESTRIKE_SAMPLES if own[_SIDE] else _CYCLE):
            own[_SIDE] = own[_HIGH_FOR] = own[_LOW_FOR] = own[_APPARENT] = 0
            own[_ENERGY] = _ZERO
        if not own[_SIDE]:
            _subtract_healthy(words, own_words)
            _weigh(own_words, passed)
        if own[_SIDE] == _FORWARD:
            w[element + _CALLS_FOR] = _TRIPPED if is_high else _PICKED_UP
        else:
            w[element + _CALLS_FOR] = _RESET
