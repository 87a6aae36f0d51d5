"""Phasors from the fixed-point full-cycle DFT, in place of the fit's. Loaded only if the settings ask.

The DFT shuts out harmonics, but not a decaying offset. So the window is the fault's last cycle, in which
the offset is least. How far the result lies from the fit's is taken as its error, which sizes the search.
"""

from ufault.model.inputs import Inputs
from ufault.model.measurement import BY_DFT, SAMPLES_PER_CYCLE, Measurement
from ufault.phasors.cycle import cycle_phasors, inception_row
from ufault.sampling.capture import Capture
from ufault.sampling.detector import STEP


def by_dft(fitted: Measurement, capture: Capture, inputs: Inputs, first_row_ns: int) -> Measurement:
    """`fitted` is the fit's measurement of the same capture, and gives the times."""
    inception = inception_row(fitted, inputs, first_row_ns)
    ratio = fitted.frequency_hz / inputs.line.frequency_hz
    # A band-limited edge shows a few samples before the change that ends the window.
    window = _last_cycle(max(fitted.window[1] - STEP, fitted.window[0] + SAMPLES_PER_CYCLE))
    pre_window = _last_cycle(fitted.pre_window[1]) if fitted.pre else fitted.pre_window

    fault = cycle_phasors(capture, inputs, inception, window[0], ratio)
    pre = fitted.pre and cycle_phasors(capture, inputs, inception, pre_window[0], ratio)
    noise = [abs(own - fit) + fit_noise for own, fit, fit_noise in zip(fault, fitted.fault, fitted.noise)]
    return fitted.replaced(
        pre=pre,
        fault=fault,
        noise=noise,
        pre_window=pre_window,
        window=window,
        track=None,
        flags=fitted.flags | BY_DFT,
    )


def _last_cycle(stop: int) -> tuple[int, int]:
    return stop - SAMPLES_PER_CYCLE, stop
