"""Each instrument effect against its theory."""

import numpy as np
import pytest

from faultloc.simulator import Case, Fault, Instruments, simulate
from faultloc.simulator.sampling import sample
from faultloc.simulator.trace import Trace
from host.simulator.lines import PLAIN, phasors, samples, worst_error

OFFSET_FAULT = Fault("AG", "S-R", 10, 0, angle_deg=0)


def measured(instruments, fault=OFFSET_FAULT, **settings):
    """Terminal S with these instruments, and with ideal ones."""
    cases = [Case(fault, instruments={"S": chosen}, **settings) for chosen in (instruments, Instruments())]
    real, ideal = simulate(PLAIN, cases)
    assert worst_error(samples(real["R"]), samples(ideal["R"])) < 1e-9
    return real["S"], ideal["S"]


@pytest.mark.parametrize("rate_hz", [400, 1600, 3200, 4321])
def test_ideal_sampling_passes_the_fundamental_and_no_alias(rate_hz):
    hz = np.array([50, *np.linspace(0.85 * rate_hz, 6400, 300)])
    values = np.cos(2 * np.pi * np.outer(hz, np.arange(2000) + 0.5) / 12800)
    found = sample(Trace(values, 1 / 12800, 0, 0, None, None), 0.0301, rate_hz, 40, aliased=False)
    assert found[0] == pytest.approx(np.cos(2 * np.pi * 50 * (0.0301 + np.arange(40) / rate_hz)), abs=1e-5)
    assert abs(found[1:]).max() < 1e-5


@pytest.mark.parametrize("remanence", [-0.5, 0, 0.6])
def test_a_ct_saturates_when_its_flux_reaches_the_knee(remanence):
    real, ideal = measured(Instruments(ct_knee_ka=40, ct_remanence=(remanence, 0, 0)))
    primary_a, error_a = samples(ideal)[3], samples(ideal)[3] - samples(real)[3]
    flux = np.cumsum(primary_a[320:]) * 2 * np.pi / 64 / (40e3 * np.sqrt(2)) + remanence
    first_error = np.argmax(abs(error_a) > 0.1 * 40e3 * np.sqrt(2)) - 320
    assert first_error == pytest.approx(np.argmax(flux > 1), abs=2)
    assert abs(error_a).max() > 0.5 * abs(primary_a).max()
    assert samples(real)[:3] == pytest.approx(samples(ideal)[:3])


def test_an_ample_ct_is_ideal():
    real, ideal = measured(Instruments(ct_knee_ka=1000))
    assert worst_error(samples(real), samples(ideal)) < 1e-9


def test_a_cvt_follows_its_circuit():
    """Truth is the divider, reactor, burden and magnetising inductance as a state equation."""
    real, ideal = measured(Instruments(cvt_burden=0.3), Fault("AG", "S", angle_deg=0))
    before_v = phasors(ideal, 50, -0.05, -0.01)[0]
    assert phasors(real, 50, -0.05, -0.01)[0] == pytest.approx(before_v)
    # States: the divider's voltage, the reactor's current, the magnetising current. Time is in radians.
    system = np.array([[0, 1, 0], [-1, -1 / 0.3, 1 / 0.3], [0, 0.15**2 / 0.3, -(0.15**2) / 0.3]])
    start = np.linalg.solve(1j * np.eye(3) - system, [0, before_v, 0]).real
    rates, modes = np.linalg.eig(system)
    angle = 2 * np.pi * 50 * (real.time_s[330:] - real.trigger_s)
    states = (modes * np.linalg.solve(modes, start) @ np.exp(np.outer(rates, angle))).real
    subsidence_v = (states[1] - states[2]) / 0.3
    assert abs(subsidence_v).max() > 0.1 * abs(before_v)
    assert samples(real)[0, 330:] == pytest.approx(subsidence_v, abs=2e-4 * abs(before_v))


def test_the_anti_alias_filter_is_butterworths():
    real, ideal = measured(Instruments(anti_alias_hz=400), Fault("AG", "S-R", 90, 60), frequency_offset_hz=2)
    gain = 1 / (1 - 0.13**2 + 0.13j * np.sqrt(2))
    for window in [(-0.05, -0.01), (0.1, 0.12)]:
        assert worst_error(phasors(real, 52, *window), gain * phasors(ideal, 52, *window)) < 1e-4


def test_ratio_errors_scale_their_channels():
    real, ideal = measured(Instruments(ratio_error_percent=(0, 1, 0, -200)))
    assert samples(real) == pytest.approx(samples(ideal) * np.array([[1, 1.01, 1, -1, 1, 1]]).T)


def test_noise_has_its_size_and_follows_the_seed():
    def noise(seed):
        real, ideal = measured(Instruments(noise_percent=0.5), None, seed=seed)
        return samples(real) - samples(ideal)

    assert noise(1).std(axis=1) == pytest.approx([400e3 / np.sqrt(3) * 0.005] * 3 + [10] * 3, rel=0.1)
    assert (noise(1) == noise(1)).all()
    assert abs(np.corrcoef(noise(1)[0], noise(2)[0])[0, 1]) < 0.15


@pytest.mark.parametrize("error_s", [2e-5, -0.01234, 3600.0007])
def test_a_fast_clock_stamps_the_wave_late(error_s):
    real, ideal = measured(Instruments(rate_hz=2500, clock_error_s=error_s))
    stamped_s = (real.start_ns - ideal.start_ns) / 1e9 + real.trigger_s - ideal.trigger_s
    assert stamped_s == pytest.approx(error_s, abs=1e-9)
    assert np.diff(real.time_s) == pytest.approx(1 / 2500)
    assert worst_error(phasors(real, 50, -0.05, -0.01), phasors(ideal, 50, -0.05, -0.01)) < 1e-5
