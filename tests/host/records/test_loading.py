from dataclasses import replace

import numpy as np
import pytest

from faultloc.errors import ChannelError, RecordError
from faultloc.lines.line import Line, Section, Terminal
from faultloc.records import Channel, Record, load_waveforms, match_channels
from faultloc.records.clipping import clipped

TIME_S = np.arange(800) / 4000
SECTION = Section("S", "R", 100, 0.3j, 1j, 0, 0)
LINE = Line(50, 122, (SECTION,), {"S": Terminal(), "R": Terminal()})


def wave(time_s, phase):
    return 100 * np.cos(2 * np.pi * (50 * time_s - phase / 3) + 0.3)


def record(voltages="VA VB VC", currents="IA IB IC", skew_s=0.0):
    channels = [
        Channel(name, unit, wave(TIME_S + skew_s * i, i), skew_s=skew_s * i)
        for names, unit in ((voltages, "kV"), (currents, "A"))
        for i, name in enumerate(names.split())
    ]
    return Record("x", tuple(channels), TIME_S, start_ns=1_700_000_000_000_000_001, frequency_hz=50)


@pytest.mark.parametrize("skew_s", [0, 2e-5])
def test_waveforms_keep_units_and_true_time(skew_s):
    source = record(skew_s=skew_s)
    result = load_waveforms(source, LINE, "S")
    time_s = (result.start_ns - source.start_ns) / 1e9 + np.arange(result.samples.shape[1]) / 1600
    truth = np.array([wave(time_s, phase) for phase in range(6)])
    assert result.samples / np.repeat([1000, 1], 3)[:, None] == pytest.approx(truth, abs=1e-5)
    assert result.usable.all()
    assert not result.warnings


@pytest.mark.parametrize(
    "names",
    ["Ua Ub Uc", "UL1 UL2 UL3", "VR VS VT", "VR VY VB", "UА UВ UС", "F5-VA F6-VB F7-VC", "BUSA BUSB BUSC"],
)
def test_usual_names_match_in_any_order(names):
    a, b, c = names.split()
    assert list(match_channels(record(f"{c} VN {a} VAB {b}")).values())[:3] == [a, b, c]


def test_a_double_circuit_takes_the_second_set():
    line = replace(LINE, sections=(replace(SECTION, z0m_ohm_per_km=0.5j),))
    chosen = match_channels(record(currents="IA2 IB2 IC2 IA IB IC"), line)
    assert (chosen["ia"], chosen["ic2"]) == ("IA", "IC2")
    with pytest.raises(ChannelError, match="other circuit"):
        match_channels(record(), line)


def test_ambiguity_is_refused_and_one_override_settles_it():
    two = record(currents="IAW IBW ICW IAX IBX ICX")
    with pytest.raises(ChannelError, match='channels = { ia = "IAW"'):
        match_channels(two)
    end = Terminal(channels={"ia": "IAW+IAX", "ic": "-icw"})
    assert list(match_channels(two, LINE, end).values())[3:] == ["IAW+IAX", "IBW+IBX", "-ICW"]
    single = load_waveforms(record()).samples[3:]
    assert load_waveforms(two, LINE, end).samples[3:] == pytest.approx(single * [[2], [2], [-1]])


@pytest.mark.parametrize(
    ("channels", "message"),
    [({"ia": "IAA"}, "mean 'IA'"), ({"ia": "VA"}, "a current"), ({"ia": "IA", "ib": "IA"}, "same channel")],
)
def test_a_bad_override_is_named(channels, message):
    with pytest.raises(ChannelError, match=message):
        match_channels(record(), LINE, Terminal(channels=channels))


def test_the_signal_outranks_the_headers_frequency():
    result = load_waveforms(replace(record(), frequency_hz=60))
    assert (result.frequency_hz, len(result.warnings)) == (50, 1)
    with pytest.raises(RecordError, match="50 Hz record"):
        load_waveforms(record(), replace(LINE, frequency_hz=60))


@pytest.mark.parametrize(
    ("live_s", "header_hz"), [((0, 0.025), 60), ((0, 0.045), 60), ((0.15, 0.2), 60), ((0, 0.045), 50)]
)
def test_ringing_is_not_taken_for_the_systems_frequency(live_s, header_hz):
    live = (live_s[0] <= TIME_S) & (live_s[1] > TIME_S)
    channels = (
        replace(channel, values=np.where(live, wave(1.2 * TIME_S, i), 1.5 * wave(0.96 * TIME_S, i)))
        for i, channel in enumerate(record().channels)
    )
    ringing = replace(record(), channels=tuple(channels), frequency_hz=header_hz)
    assert load_waveforms(ringing, replace(LINE, frequency_hz=60)).frequency_hz == 60
    assert load_waveforms(ringing).frequency_hz == 60


def test_clipped_samples_are_unusable():
    source = record()
    source.channels[3].values[400:] = np.clip(3 * source.channels[3].values[400:], -250, 250)
    result = load_waveforms(source)
    assert not result.usable[3, np.abs(result.samples[3]) > 249].any()
    assert result.usable[3, :140].all()
    assert result.usable[[0, 1, 2, 4, 5]].all()
    assert "clipped" in result.warnings[0]


@pytest.mark.parametrize("per_cycle", [16, 32, 256, 20000])
@pytest.mark.parametrize(("peak", "step"), [(32767, 1), (2000, 16), (50, 1), (1, 1)])
def test_a_rounded_sine_is_not_clipped(per_cycle, peak, step):
    counts = step * np.rint(peak * np.sin(2 * np.pi * (np.arange(3 * per_cycle) + 0.5) / per_cycle))
    assert not clipped(Channel("IA", "A", counts * 0.1, resolution=0.1)).any()
    assert not clipped(Channel("IA", "A", np.round(counts * 0.5248, 2))).any()  # as a table holds it


def test_a_slow_tail_is_left_out():
    time_s = np.append(TIME_S[:400], 0.1 + np.arange(1, 401) / 50)
    result = load_waveforms(replace(record(), time_s=time_s))
    assert 150 < result.samples.shape[1] < 160
    assert "used only 0.000 to 0.100 s" in result.warnings[0]
