"""The six fault loops: which of them may be measured, and how far away each puts the fault.

A loop's voltage is V = m I Z for a bolted fault, where I Z is the current through a replica of the line.
A mho zone compares the angle of (reach × I Z - V) with that of a polarising voltage P, which is the
remembered positive sequence. That is the same as comparing its reach with m = Re(V P*) / Re(I Z P*).
So m is worked out once, for all the zones.
"""

from array import array
from math import cos, radians, sin

from ufault.elements.polar import in_phase
from ufault.runtime import const, micropython, ptr16, ptr32

# From layout.py.
_DEGREE = const(182)
_QUARTER_TURN = const(16384)
_THIRD_TURN = const(21845)
_HALF_TURN = const(32768)
_TURN_MASK = const(65535)
_MEMORY_ANGLE = const(5)
_IS_POLARISED = const(6)
_DIRECTION = const(8)
_FORWARD = const(1)
_LEAST_AMPERES = const(10)
_V1 = const(16)
_IA = const(18)
_I_RESIDUAL = const(21)
_I1 = const(22)
_I2 = const(23)
_ANGLE = const(18)
_PARTS = const(48)
_REPLICA_PARTS = const(84)
_PART_OFFSET = const(0x200000)
_LOADED_VOLTS = const(115)
_OVERLOAD_AMPERES = const(119)
_LOAD_ANGLE = const(121)
_K0 = const(124)
_RELEASED = const(126)
_EARTH_LOOP = const(127)
_FIRST_PAIR = const(3)
_IS_EARTHED = const(128)
_MHO = const(129)
_FAR = const(0x4000000)
_COULD_BE_LOAD = const(137)
_LOOPS = const(140)
_LOOP_OFFSET = const(0x800000)

_PAIRS = const(0b111000)
_LOAD_STEP = const(2)  # in its first cycle, one seems to have a negative sequence of up to half its size
_WEAK = const(12)  # the residual current over the negative sequence, from a weak source
_SAME_PHASE = const(40 * _DEGREE)  # between the residual current and the faulted phase's negative sequence
_USUAL_LAG = const(50 * _DEGREE)  # of a fault's current behind its voltage
_ANY_LAG = const(80 * _DEGREE)  # either side of that
# Each loop's healthy voltage leads the positive sequence by these angles.
# Their cosines and sines are in 256ths, plus 256.
_LEADS = array(
    "H",
    [256 + round(256 * wave(radians(lead))) for lead in (0, -120, 120, 30, -90, 150) for wave in (cos, sin)],
)


@micropython.viper
def release_loops(words: object) -> object:
    """None on load, or for a fault behind. The earth loops of a fault on two phases overreach, so an earth
    loop is released only for a fault on its phase alone."""
    w = ptr32(words)
    least = w[_LEAST_AMPERES]
    w[_RELEASED] = 0
    w[_EARTH_LOOP] = _FIRST_PAIR
    if w[_DIRECTION] != _FORWARD:
        return

    # A load is balanced, leaves the voltage high, and lags it little.
    is_balanced = w[_IS_EARTHED] == 0 and _LOAD_STEP * w[_I2] < w[_I1]
    w[_COULD_BE_LOAD] = is_balanced and w[_V1] > w[_LOADED_VOLTS] and w[_I1] < w[_OVERLOAD_AMPERES]
    lag = w[_V1 + _ANGLE] - w[_I1 + _ANGLE]
    if w[_COULD_BE_LOAD] and (lag - w[_LOAD_ANGLE]) & _HALF_TURN:
        return

    released = _PAIRS
    if w[_IS_EARTHED]:
        # In the faulted phase, the negative sequence lies along the residual current. Both lag its voltage.
        lag = w[_MEMORY_ANGLE] - w[_I_RESIDUAL + _ANGLE] - _USUAL_LAG
        apart = w[_I_RESIDUAL + _ANGLE] - w[_I2 + _ANGLE]
        is_weak = _WEAK * w[_I2] < w[_I_RESIDUAL]
        phase = (((lag if is_weak else apart) + _THIRD_TURN // 2) & _TURN_MASK) * 3 >> 16
        lies_along = (apart - phase * _THIRD_TURN + _SAME_PHASE) & _TURN_MASK < 2 * _SAME_PHASE
        lags = (lag - phase * _THIRD_TURN + _ANY_LAG) & _TURN_MASK < 2 * _ANY_LAG
        if is_weak or (lies_along and lags):
            w[_EARTH_LOOP] = phase
            released |= 1 << phase

    # An open pole has no voltage either, and must not look like a close fault.
    phases = int(w[_IA] > least) | int(w[_IA + 1] > least) << 1 | int(w[_IA + 2] > least) << 2
    w[_RELEASED] = released & (phases | (phases & (phases >> 1 | phases << 2)) << _FIRST_PAIR)


@micropython.viper
def measure_loops(words: object) -> object:
    """k0 is under 5.5, so I Z is under 2^22.5, and its product with a unit of 256 is under 2^31."""
    w = ptr32(words)
    released = w[_RELEASED]
    nearest = _FAR
    if released:
        leads = ptr16(_LEADS)
        cosine = int(in_phase(2048, w[_MEMORY_ANGLE]))
        sine = int(in_phase(2048, w[_MEMORY_ANGLE] - _QUARTER_TURN))
        loop = 0
        while loop < 6:
            if released >> loop & 1:
                # An earth loop is a phase with k0 times the residual current, and a pair is a difference.
                at = loop + loop if loop < _FIRST_PAIR else 2 * (loop - _FIRST_PAIR)
                v_real = w[at + _PARTS]
                v_imaginary = w[at + (_PARTS + 1)]
                i_real = w[at + _REPLICA_PARTS]
                i_imaginary = w[at + (_REPLICA_PARTS + 1)]
                if loop < _FIRST_PAIR:
                    real = (
                        w[_REPLICA_PARTS] + w[_REPLICA_PARTS + 2] + w[_REPLICA_PARTS + 4] - 3 * _PART_OFFSET
                    )
                    imaginary = (
                        w[_REPLICA_PARTS + 1]
                        + w[_REPLICA_PARTS + 3]
                        + w[_REPLICA_PARTS + 5]
                        - 3 * _PART_OFFSET
                    )
                    k0_real = w[_K0] - _PART_OFFSET
                    k0_imaginary = w[_K0 + 1] - _PART_OFFSET
                    v_real -= _PART_OFFSET
                    v_imaginary -= _PART_OFFSET
                    i_real += ((real * k0_real - imaginary * k0_imaginary) >> 8) - _PART_OFFSET
                    i_imaginary += ((real * k0_imaginary + imaginary * k0_real) >> 8) - _PART_OFFSET
                else:
                    at = at + 2 if at < 4 else 0
                    v_real -= w[at + _PARTS]
                    v_imaginary -= w[at + (_PARTS + 1)]
                    i_real -= w[at + _REPLICA_PARTS]
                    i_imaginary -= w[at + (_REPLICA_PARTS + 1)]
                at = _LOOPS + 4 * loop
                w[at] = v_real + _LOOP_OFFSET
                w[at + 1] = v_imaginary + _LOOP_OFFSET
                w[at + 2] = i_real + _LOOP_OFFSET
                w[at + 3] = i_imaginary + _LOOP_OFFSET

                lead_real = leads[loop + loop] - 256
                lead_imaginary = leads[loop + loop + 1] - 256
                real = (cosine * lead_real - sine * lead_imaginary) >> 11
                imaginary = (sine * lead_real + cosine * lead_imaginary) >> 11
                drop = (i_real * real + i_imaginary * imaginary) >> 8
                if not w[_IS_POLARISED]:
                    impedance = 0  # with no voltage at all, a fault in front is at the relay
                else:
                    impedance = ((v_real * real + v_imaginary * imaginary) << 4) // drop if drop > 0 else _FAR
                if impedance < nearest:
                    nearest = impedance
                    w[_MHO + 1] = loop
            loop += 1
    w[_MHO] = nearest + _FAR if nearest > 0 - _FAR else 0
