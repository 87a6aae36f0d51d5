"""Channels as feeders' relays record them: two CTs, a residual current, and two busbars."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultloc.errors import ChannelError
from faultloc.lines.line import Line, Section, Terminal
from faultloc.records import load_waveforms, match_channels
from host.records.faults import PEAK_V, TIME_S, TURNS, amperes, named, record_of, volts, waves

SECTION = Section("S", "R", 20, 0.2 + 0.4j, 0.4 + 1.5j, 10, 4)
EARTHED = Line(50, 110, (SECTION,), {"S": Terminal()}, radial=True, earthing="solid")
ISOLATED = replace(EARTHED, earthing="isolated")
LASTING = ((0.1, 9),)
HEALTHY_V = volts(share=0)
# A solid earth fault on A, in front: the neutral takes A's place, and the other feeders' charging flows.
DISPLACED_V = waves(PEAK_V * TURNS, -PEAK_V * np.ones(3), spans=LASTING)
CHARGING_A = waves(300 * TURNS, np.array([6j, 0, 0]), spans=LASTING)
CT_RATIOS = np.array([[1.02], [0.99], [1.0]])


def currents(*sets, voltages, line=EARTHED, **channels):
    """As loaded."""
    record = record_of(named("V{}", "V", voltages), *sets)
    return load_waveforms(record, line, Terminal(channels=channels))


def sampled(true_a):
    return currents(named("I{}", "A", true_a), voltages=HEALTHY_V, line=None).samples[3:]


def residual(name, true_a, factor=1):
    return named(name, "A", [factor * true_a.sum(axis=0)])


@pytest.mark.parametrize(
    ("names", "phases"),
    [("IA,IC", [0, 2]), ("IL1,IL3", [0, 2]), ("IR,IT", [0, 2]), ("Ia,Ib", [0, 1]), ("Bay IB,Bay IC", [1, 2])],
)
def test_two_cts_give_the_third_phase_but_no_residual(names, phases):
    loaded = currents(named(names, "A", amperes("BC")[phases]), voltages=volts("BC"))
    assert loaded.samples[3:] == pytest.approx(sampled(amperes("BC")), abs=1e-6)
    assert not loaded.has_residual
    assert "has no CT" in loaded.warnings[0]


@pytest.mark.parametrize("channels", [{"ia": "IA"}, {"ia": "IA", "ic": "IC"}, {"ia": "IA", "ib": "-IA-IC"}])
def test_a_line_file_may_name_two_cts(channels):
    loaded = currents(named("IA,IC", "A", amperes("CA")[::2]), voltages=volts("CA"), **channels)
    assert loaded.samples[3:] == pytest.approx(sampled(amperes("CA")), abs=1e-6)
    assert not loaded.has_residual


@pytest.mark.parametrize("third", ["unwired", "calculated"])
def test_a_third_channel_that_measures_nothing_is_no_ct(third):
    a, _, c = amperes("AG")
    b = np.random.default_rng(0).normal(2, 0.5, len(a)) if third == "unwired" else -a - c
    assert not currents(named("I{}", "A", [a, b, c]), voltages=volts("AG")).has_residual


@pytest.mark.parametrize("load_a", [0, 3])
def test_the_sound_phase_of_an_idle_line_has_its_ct(load_a):
    fault_a = amperes("BCG") - amperes(share=0) * (1 - load_a / 300)
    assert currents(named("I{}", "A", fault_a), voltages=volts("BCG", 0.01)).has_residual


def test_sequence_currents_are_no_pair_of_phases():
    sequences = named("I1,I2", "A", [amperes(share=0)[0], amperes("AG")[0] - amperes(share=0)[0]])
    with pytest.raises(ChannelError, match="no three-phase currents"):
        currents(sequences, voltages=volts())


@pytest.mark.parametrize("fault_type", ["AG", "CG", "ABG", "BCG", "CAG"])
@pytest.mark.parametrize(("name", "factor"), [("IN", 1), ("IN", -1), ("IE", -1), ("I0", 1 / 3), ("Io", 1)])
def test_a_residual_of_any_convention_gives_the_missing_phase(fault_type, name, factor):
    true_a = amperes(fault_type)
    loaded = currents(
        named("IA,IC", "A", true_a[::2]), residual(name, true_a, factor), voltages=volts(fault_type)
    )
    assert loaded.samples[3:] == pytest.approx(sampled(true_a), abs=1e-6)
    assert loaded.has_residual


@pytest.mark.parametrize(
    ("name", "factor", "channels", "is_used"),
    [
        ("IN", 1, {}, True),
        ("IN", -1, {}, True),
        ("I0", 1 / 3, {}, False),
        ("I0", 1 / 3, {"in": "3*I0"}, True),
    ],
)
def test_a_fault_on_the_missing_phase_shows_the_residuals_sign_but_not_its_size(
    name, factor, channels, is_used
):
    true_a = amperes("BG")
    sets = named("IA,IC", "A", true_a[::2]), residual(name, true_a, factor)
    loaded = currents(*sets, voltages=volts("BG"), **channels)
    assert loaded.has_residual == is_used
    assert np.allclose(loaded.samples[3:], sampled(true_a), atol=1e-6) == is_used


def test_a_residual_in_secondary_amperes_is_left_out_with_its_ratio():
    sets = named("IA,IC", "A", amperes()[::2]), residual("IN", amperes(), 1 / 50)
    loaded = currents(*sets, voltages=volts())
    assert not loaded.has_residual
    assert "50 times as large" in loaded.warnings[0]


@pytest.mark.parametrize(("name", "factor"), [("3I0", 1), ("IN", -1), ("I0", 1 / 3), ("Core balance", 1)])
def test_an_unearthed_feeders_phases_add_up_to_the_recorded_residual(name, factor):
    sets = named("I{}", "A", CHARGING_A * CT_RATIOS), residual(name, CHARGING_A, factor)
    loaded = currents(*sets, voltages=DISPLACED_V, line=ISOLATED).samples[3:]
    as_measured = sampled(CHARGING_A * CT_RATIOS)
    assert loaded.sum(axis=0) == pytest.approx(sampled(CHARGING_A).sum(axis=0), abs=1e-6)
    assert loaded[0] - loaded[1] == pytest.approx(as_measured[0] - as_measured[1], abs=1e-6)
    assert currents(*sets, voltages=DISPLACED_V).samples[3:] == pytest.approx(as_measured)


def test_a_residual_that_nothing_confirms_is_used_only_when_it_is_named():
    always = {"spans": ((0, 9),)}
    true_a = waves(300 * TURNS, np.array([2j, 0, 0]), **always)
    voltages = named("V{}", "V", waves(PEAK_V * TURNS, -PEAK_V * np.ones(3), **always))
    record = record_of(voltages, named("I{}", "A", true_a * CT_RATIOS), residual("IN", true_a, -1))
    assert "in" not in match_channels(record, ISOLATED)
    assert "To vouch for it" in load_waveforms(record, ISOLATED).warnings[0]
    assert match_channels(record, ISOLATED, Terminal(channels={"in": "-IN"}))["in"] == "-IN"


@pytest.mark.parametrize("limited", [lambda a: np.clip(a, -40, 40), lambda a: 40 * np.tanh(a / 40)])
def test_a_residual_that_clips_or_saturates_gives_way_to_the_sum(limited):
    true_a = CHARGING_A + waves(0 * TURNS, np.array([2000, 0, 0]), spans=((0.2, 9),))
    sets = named("I{}", "A", true_a), named("IN", "A", [limited(true_a.sum(axis=0))])
    loaded = currents(*sets, voltages=DISPLACED_V, line=ISOLATED, **{"in": "IN"})
    assert loaded.samples[3:, 330:] == pytest.approx(sampled(true_a)[:, 330:], abs=1e-6)
    assert loaded.usable.all()


def test_each_bay_has_its_own_residual():
    record = record_of(
        named("V{}", "V", DISPLACED_V),
        *(named(f"{bay} I{{}}", "A", CHARGING_A) for bay in ("Mill", "Town")),
        *(residual(f"{bay} IN", CHARGING_A) for bay in ("Mill", "Town")),
    )
    for bay in ("Mill", "Town"):
        assert match_channels(record, ISOLATED, Terminal(channels={"ia": f"{bay} IA"}))["in"] == f"{bay} IN"


BUSBARS = named("BusBar-1 U{}", "V", HEALTHY_V), named("BusBar-2 U{}", "V", DISPLACED_V)


def test_the_busbar_with_the_earth_fault_is_taken_with_its_own_currents():
    transferred_a = waves(300 * TURNS, 600 * TURNS, spans=((0.2, 9),))
    bays = (
        named("Bus-1 IA,Bus-1 IC", "A", transferred_a[::2]),
        named("Bus-2 IA,Bus-2 IC", "A", CHARGING_A[::2]),
    )
    record = record_of(*BUSBARS, *bays)
    assert list(match_channels(record).values())[::3] == ["BusBar-2 UA", "Bus-2 IA"]
    pasted = tomllib.loads(load_waveforms(record).warnings[0].partition("table: ")[2])
    assert list(match_channels(record, ISOLATED, Terminal(**pasted)).values())[::3] == [
        "BusBar-1 UA",
        "Bus-1 IA",
    ]


def test_a_feeder_is_on_the_faulted_busbar_only_if_its_residual_shows_it():
    assert match_channels(record_of(*BUSBARS, named("I{}", "A", CHARGING_A)), ISOLATED)["va"] == "BusBar-2 UA"
    with pytest.raises(ChannelError, match="2 sets of voltages"):
        match_channels(record_of(*BUSBARS, named("I{}", "A", amperes(share=0))), ISOLATED)


def test_three_inputs_on_one_vt_are_no_earth_fault():
    one_phase = named("V{}Z", "V", HEALTHY_V[0] * CT_RATIOS)
    record = record_of(one_phase, named("V{}Y", "V", volts()), named("I{}", "A", amperes()))
    assert match_channels(record)["va"] == "VAY"


@pytest.mark.parametrize("first", [40, 250])
def test_a_few_dropped_rows_do_not_cut_the_record(first):
    kept = np.delete(np.arange(len(TIME_S)), range(first, first + 9))
    sets = named("V{}", "V", volts()[:, kept]), named("I{}", "A", amperes()[:, kept])
    loaded = load_waveforms(record_of(*sets, time_s=TIME_S[kept]))
    assert loaded.samples[3:] == pytest.approx(sampled(amperes()), abs=1)
    assert "rows are missing" in loaded.warnings[0]


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(-4, 0), st.floats(-5, 0), st.sampled_from(["AG", "BG", "BC", "CAG"]))
def test_a_record_loads_alike_at_any_scale(volts_power, amperes_power, fault_type):
    def loaded(per_volt, per_ampere):
        true_a = per_ampere * amperes(fault_type)
        sets = named("IA,IC", "A", true_a[::2]), residual("IN", true_a, -1)
        line = replace(EARTHED, voltage_kv=110 * per_volt)
        found = currents(*sets, voltages=per_volt * volts(fault_type), line=line)
        return found.samples / np.repeat([per_volt, per_ampere], 3)[:, None], found.warnings

    (whole, warnings), (scaled, scaled_warnings) = loaded(1, 1), loaded(10**volts_power, 10**amperes_power)
    assert scaled == pytest.approx(whole, abs=1e-6)
    assert scaled_warnings == warnings


def test_a_benchs_few_amperes_beside_kilovolts_are_not_kiloamperes():
    bench = replace(EARTHED, voltage_kv=0.4)
    sets = named("V{}", "", volts() * 0.4 / 110e3), named("I{}", "", amperes() / 300)
    assert load_waveforms(record_of(*sets), bench).samples[3:] == pytest.approx(sampled(amperes() / 300))


@pytest.mark.parametrize(("voltage_kv", "factor"), [(20, 1000), (110, 1)])
def test_kilovolts_marked_as_volts_are_told_from_a_vts_secondary_volts(voltage_kv, factor):
    marked_v = volts() * voltage_kv / 110e3
    loaded = currents(
        named("I{}", "A", amperes()), voltages=marked_v, line=replace(EARTHED, voltage_kv=voltage_kv)
    )
    assert np.abs(loaded.samples[:3]).max() == pytest.approx(factor * np.abs(marked_v).max(), rel=0.01)
    assert loaded.warnings
