"""The live phasors and their sequences, taken from the sliding DFT.

A phasor's angle is that of its wave at the window's centre. Off the nominal frequency, the DFT sees the
wave's even part about that centre with one gain, and its odd part with another. Correcting each by itself
gives the true phasor.

A mimic filter, x[n] - a x[n-1], takes a decaying offset out of a current. Its DFT needs no sums of its own:
it is a multiple of the plain DFT, plus a multiple of the newest sample's change over a cycle.

Overflow: the plain DFT is under 167,000. The mimic adds up to 84,000, and the gains a third. So a phasor is
under 2^18.4, and its product with a coefficient of up to 4096 is under 2^31.
"""

from ufault.runtime import const, micropython, ptr16, ptr32

# From layout.py.
_NOW = const(1)
_PLACE_IN_CYCLE = const(2)
_IS_ACB = const(11)
_PARTS = const(48)
_REPLICA_PARTS = const(84)
_PART_OFFSET = const(0x200000)
_SETS = const(96)

# A set's coefficients are in 4096ths, plus `_ZERO`. They begin with a cosine and a sine for every fourth
# position, which turn the DFT to its window's centre.
_ZERO = const(32768)
_MIMIC = const(16)
_SCALES = const(18)  # each phase's calibration, real and imaginary
_FIRST_CHANNEL = const(24)  # a plain number, as is the next
_ODD_GAIN = const(25)  # where it lies in the table of words; the even gain follows it

_DFT_POSITION = const(18)
_DFT_CHANNELS = const(19)


@micropython.viper
def read_phasors(words: object, dft_state: object, dft_ring: object, skipped: int) -> object:
    """The DFT's position must be a multiple of four. `skipped` is what gaps add to its sample number."""
    w = ptr32(words)
    state = ptr32(dft_state)
    ring = ptr16(dft_ring)
    position = state[_DFT_POSITION]
    w[_NOW] = (position + skipped - 1) & 0xFFFFFF
    w[_PLACE_IN_CYCLE] = position & 31
    newest = ((position - 1) & 511) * state[_DFT_CHANNELS]
    a_cycle_ago = ((position - 33) & 511) * state[_DFT_CHANNELS]
    number = 0
    while number < 4:
        own = w[_SETS + number]
        out = _PARTS + 12 * number
        number += 1
        if own == 0:
            continue
        at = own + ((position & 31) >> 1)
        cosine = w[at] - _ZERO
        sine = w[at + 1] - _ZERO
        mimic_even = w[own + _MIMIC] - _ZERO
        mimic_odd = w[own + _MIMIC + 1] - _ZERO
        at = w[own + _ODD_GAIN]
        odd_gain = w[at]
        even_gain = w[at + 1]
        k = 0
        while k < 3:
            phase = 3 - k if k and w[_IS_ACB] else k
            at = w[own + _FIRST_CHANNEL] + phase
            change = ring[newest + at] - ring[a_cycle_ago + at]
            at += at
            real = ((((state[at] + 4096) >> 13) & 0x7FFFF) ^ 0x40000) - 0x40000
            imaginary = ((((state[at + 1] + 4096) >> 13) & 0x7FFFF) ^ 0x40000) - 0x40000
            even = ((real * cosine - imaginary * sine + change * mimic_even + 2048) >> 12) * even_gain >> 12
            odd = ((real * sine + imaginary * cosine + change * mimic_odd + 2048) >> 12) * odd_gain >> 12
            at = own + _SCALES + phase + phase
            real = w[at] - _ZERO
            imaginary = w[at + 1] - _ZERO
            at = out + k + k
            w[at] = ((even * real - odd * imaginary + 2048) >> 12) + _PART_OFFSET
            w[at + 1] = ((even * imaginary + odd * real + 2048) >> 12) + _PART_OFFSET
            k += 1

        # The positive and negative sequences are (A - (B + C) / 2) / 3, plus and minus j (B - C) / (2 √3).
        across = w[out + 5] - w[out + 3]
        at = out
        while at < out + 2 and out < _REPLICA_PARTS:
            others = w[at + 2] + w[at + 4]
            shared = (((w[at] - (others >> 1)) * 1365 + 2048) >> 12) + _PART_OFFSET
            across = (across * 1182 + 2048) >> 12
            w[at + 6] = w[at] + others - 2 * _PART_OFFSET
            w[at + 8] = shared + across
            w[at + 10] = shared - across
            across = w[out + 2] - w[out + 4]
            at += 1
