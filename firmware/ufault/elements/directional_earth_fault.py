"""The earth-fault element of a feeder whose neutral is isolated, or earthed through a coil.

It picks up when the neutral's voltage is high and the fault is in front. A healthy feeder can only take
zero-sequence energy in, to charge its capacitance. A faulted one gives energy out. So the element adds up
the energy, but only while a fault drives the neutral. As the neutral falls, any feeder gives its charge back.

The element keeps timing while an arc is out. It trips only during a strike that has proved to be in front.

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
_OVERCURRENTS_END = const(296)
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
_MOST_DRIFT = const(32)  # so that the first looks at a fault teach the healthy current little
_FORGETTING = const(4)  # the energy loses a sixteenth at each look
_SURE = const(24)  # the energy counts above the apparent energy divided by this
_COIL_LOSS = const(8)  # the same for a steady current, where the CTs' angle errors add up
_STORED = const(2)  # times the apparent power: what a healthy feeder can seem to give out in a strike
_BAND = const(32)  # the neutral rises or falls when it moves by over its size divided by this
_LINE_VOLTAGES_HELD = const(12)  # the residual voltage over the negative sequence; a blown fuse gives 3

# The element's own words. Those that can be negative are stored plus `_ZERO`.
_ZERO = const(0x20000000)
_HEALTHY_PARTS = const(0)  # the voltage's and the current's, real and imaginary, in 256ths
_CHANGED_PARTS = const(4)
_ENERGY = const(8)
_APPARENT = const(9)
_SIDE = const(10)
_IS_PROVED = const(11)  # the side was found in this strike
_HIGH_FOR = const(12)
_LOW_FOR = const(13)
_DRIVEN_FOR = const(14)
_IS_FALLING = const(15)
_LAST_VOLTS = const(16)
_LAST_SIZE = const(17)
_RECENT_SIZE = const(18)
_LEAST = const(19)  # residual current
_HAS_COIL = const(20)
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
            if k & 2 and (part > _MOST_DRIFT or part < 0 - _MOST_DRIFT):
                part = _MOST_DRIFT if part > 0 else 0 - _MOST_DRIFT
            own[_HEALTHY_PARTS + k] = own[_HEALTHY_PARTS + k] + 4 * part
        k += 1


@micropython.viper
def _follow_neutral(own_words: object, volts: int, passed: int) -> object:
    """Two looks are added, since their ripple cancels. The recent size follows a fall over about a cycle."""
    own = ptr32(own_words)
    size = volts + own[_LAST_VOLTS]
    recent = own[_RECENT_SIZE]
    if size > recent or size > own[_LAST_SIZE] + own[_LAST_SIZE] // _BAND:
        recent = size
    recent -= (recent - size) * passed // _CYCLE
    own[_IS_FALLING] = size < recent - recent // _BAND
    own[_LAST_VOLTS] = volts
    own[_LAST_SIZE] = size
    own[_RECENT_SIZE] = recent


@micropython.viper
def _weigh(own_words: object, passed: int) -> object:
    """Only a faulted feeder's current can lag the voltage, so that counts as energy given out. With an
    isolated neutral, only a healthy one's can lead. With a coil, a leading current tells nothing."""
    own = ptr32(own_words)
    v_real = own[_CHANGED_PARTS] - _ZERO
    v_imaginary = own[_CHANGED_PARTS + 1] - _ZERO
    i_real = own[_CHANGED_PARTS + 2] - _ZERO
    i_imaginary = own[_CHANGED_PARTS + 3] - _ZERO
    active = (v_real * i_real + v_imaginary * i_imaginary) >> 6
    leading = (v_real * i_imaginary - v_imaginary * i_real) >> 6
    apparent = (active if active > 0 else 0 - active) + (leading if leading > 0 else 0 - leading)
    taken = active if own[_HAS_COIL] != 0 and leading > 0 else active + leading
    weight = 0 if own[_HAS_COIL] & own[_IS_FALLING] else passed >> 2
    energy = own[_ENERGY] - _ZERO
    energy += taken * weight - (energy >> _FORGETTING)
    own[_ENERGY] = energy + _ZERO
    # The current is known only to within a count or so, which is much of a small one.
    rounding = (v_real if v_real > 0 else 0 - v_real) + (v_imaginary if v_imaginary > 0 else 0 - v_imaginary)
    own[_APPARENT] = own[_APPARENT] + (apparent + rounding) * weight - (own[_APPARENT] >> _FORGETTING)

    has_current = (i_real * i_real >> 2) + (i_imaginary * i_imaginary >> 2) > own[_LEAST] * own[_LEAST] >> 2
    has_waited = own[_DRIVEN_FOR] >= _CYCLE // 2 if own[_SIDE] else own[_HIGH_FOR] >= _CYCLE
    is_steady = own[_IS_PROVED] != 0 or own[_DRIVEN_FOR] >= _RESTRIKE_SAMPLES
    doubt = own[_APPARENT] // (_COIL_LOSS if is_steady else _SURE)
    if has_current and has_waited and (energy > doubt or 0 - energy > doubt + _STORED * apparent):
        own[_SIDE] = _FORWARD if energy < 0 else _REVERSE
        own[_IS_PROVED] = own[_DRIVEN_FOR] > 0


class DirectionalEarthFault:
    """Its levels are residual voltages. `least_amperes` is the residual current that it needs."""

    def __init__(self, least_amperes: int, has_coil: bool) -> None:
        self._own = array("i", [_ZERO] * _APPARENT + [0] * (_LEAST - _APPARENT))
        self._own.append(min(least_amperes, _MOST_AMPERES))
        self._own.append(has_coil)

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
        _follow_neutral(own_words, volts, passed)
        if not is_high or own[_IS_FALLING] != 0:
            own[_DRIVEN_FOR] = own[_IS_PROVED] = 0
        elif own[_DRIVEN_FOR] < _RESTRIKE_SAMPLES:
            own[_DRIVEN_FOR] = own[_DRIVEN_FOR] + passed
        if is_high:
            own[_LOW_FOR] = 0
            if own[_HIGH_FOR] < _CYCLE:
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
        if own[_SIDE] != 0 and own[_DRIVEN_FOR] == 0:  # the next strike may be another feeder's
            own[_APPARENT] = 0
            own[_ENERGY] = _ZERO
        else:
            _subtract_healthy(words, own_words)
            _weigh(own_words, passed)
        if own[_SIDE] == _FORWARD:
            w[element + _CALLS_FOR] = _TRIPPED if own[_IS_PROVED] else _PICKED_UP
        else:
            w[element + _CALLS_FOR] = _RESET
