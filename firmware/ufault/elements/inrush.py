"""The currents' second harmonic, which tells a transformer's inrush from a fault."""

from array import array
from math import cos, pi, sin

from ufault.runtime import const, micropython, ptr16, ptr32
from ufault.sampling.dft import SlidingDft

# From layout.py.
_HALF_TURN = const(32768)
_IA = const(18)
_I_RESIDUAL = const(21)
_SLIP = const(100)
_SECOND_HARMONIC = const(136)

_DFT_POSITION = const(18)
_DFT_CHANNELS = const(19)

# For the first 16 samples of the window, in 256ths plus 256: the second harmonic's cosine and sine about
# the window's centre, and then the fundamental's.
_WAVES = array(
    "H",
    [
        256 + round(256 * wave(order * pi * (n - 15.5) / 16))
        for n in range(16)
        for order in (2, 1)
        for wave in (cos, sin)
    ],
)


class Inrush:
    """`least` is the lowest drop-off of the elements that it blocks. Below that, nothing needs measuring."""

    def __init__(self, dft: SlidingDft, least: int) -> None:
        self._state, self._ring, self._least = dft.state, dft.ring, least

    @micropython.viper
    def measure(self, words: object) -> object:
        """The largest of the three phases' second harmonics.

        Off the nominal frequency by δ, the fundamental leaks into that DFT: at 10 %, by as much as an inrush
        has. Its even part leaks by about δ (2 + 1.7 δ) / 3, and its odd part by δ (4 + 4.7 δ) / 3. Those
        shares of the fundamental's DFT are taken out.

        Samples that lie alike about the centre are added for the cosines, and subtracted for the sines.
        Each sum is under 2^29.
        """
        w = ptr32(words)
        least = int(self._least)
        if w[_IA] < least and w[_IA + 1] < least and w[_IA + 2] < least and w[_I_RESIDUAL] < least:
            return
        state = ptr32(self._state)
        ring = ptr16(self._ring)
        waves = ptr16(_WAVES)
        slip = (w[_SLIP] - _HALF_TURN) >> 4
        even_leak = slip * (8192 + (slip * 27 >> 4)) // 196608
        odd_leak = slip * (16384 + (slip * 75 >> 4)) // 196608
        position = state[_DFT_POSITION]
        channels = state[_DFT_CHANNELS]
        largest = 0
        channel = 3
        while channel < 6:
            even = odd = n = 0
            while n < 16:
                early = ring[((position - 32 + n) & 511) * channels + channel]
                late = ring[((position - 1 - n) & 511) * channels + channel]
                at = n << 2
                cosine = waves[at] - 256 - (even_leak * (waves[at + 2] - 256) >> 8)
                sine = waves[at + 1] - 256 - (odd_leak * (waves[at + 3] - 256) >> 8)
                even += (early + late - 65536) * cosine
                odd += (early - late) * sine
                n += 1
            even = (even if even > 0 else 0 - even) >> 10
            odd = (odd if odd > 0 else 0 - odd) >> 10
            size = (123 * even + 51 * odd if even > odd else 123 * odd + 51 * even) >> 7  # to within 4 %
            if size > largest:
                largest = size
            channel += 1
        w[_SECOND_HARMONIC] = largest
