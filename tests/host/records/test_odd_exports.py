"""Time in cycles, MAT files stored by rows, and SEL reports that do not say whether they are filtered."""

import struct
from dataclasses import replace

import numpy as np
import pytest

from faultloc import read_record
from faultloc.records import load_waveforms
from host.records import sel_files
from host.records.faults import PEAK_V, TIME_S, amperes, named, record_of, volts
from host.simulator import lines

LINE = replace(lines.two_ended(), voltage_kv=110, frequency_hz=50)
TRUE = load_waveforms(record_of(named("V{}", "V", volts()), named("I{}", "A", amperes())))


def table(tmp_path, heading, times, voltages):
    columns = "VA (V),VB (V),VC (V),IA (A),IB (A),IC (A)"
    rows = np.vstack([times, voltages, amperes()]).T
    np.savetxt(tmp_path / "r.csv", rows, delimiter=",", header=f"{heading},{columns}", comments="")
    return read_record(tmp_path / "r.csv")


@pytest.mark.parametrize("heading", ["Cycles", "Time (cycles)", "t_cyc", "time"])
def test_cycles_last_as_long_as_the_lines(tmp_path, heading):
    record = table(tmp_path, heading, 50 * TIME_S - 4, volts())
    assert load_waveforms(record, LINE).samples == pytest.approx(TRUE.samples, abs=1e-3)
    assert "took them as 60 Hz" in load_waveforms(record).warnings[-1]


@pytest.mark.parametrize(("voltage_kv", "factor"), [(400, 1000), (110, 1)])
def test_kilovolts_marked_as_volts_are_mended_unless_a_vt_could_give_them(tmp_path, voltage_kv, factor):
    marked = volts() * voltage_kv / 110e3
    found = load_waveforms(table(tmp_path, "t (s)", TIME_S, marked), replace(LINE, voltage_kv=voltage_kv))
    assert found.samples[0, :64].max() == pytest.approx(factor * PEAK_V * voltage_kv / 110e3, rel=0.01)


@pytest.mark.parametrize(("order", "kind", "dtype"), [("<", 110, "<f4"), (">", 1100, ">f8")])
def test_a_mat_file_stored_by_rows(tmp_path, order, kind, dtype):
    content = b""
    for name, matrix in {"t": TIME_S[:, None], "Vabc": volts().T, "Iabc": amperes()}.items():
        content += struct.pack(f"{order}5i", kind, *matrix.shape, 0, len(name) + 1)
        content += name.encode() + b"\0" + matrix.astype(dtype).tobytes("C")
    (tmp_path / "r.mat").write_bytes(content)
    found = np.array([channel.values for channel in read_record(tmp_path / "r.mat").channels])
    assert found == pytest.approx(np.vstack([volts(), amperes()]), abs=0.01)


@pytest.mark.parametrize("per_cycle", [12, 16, 32])
@pytest.mark.parametrize("filtered", [False, True])
def test_an_sel_report_is_known_as_filtered_by_its_waves(tmp_path, monkeypatch, per_cycle, filtered):
    time_s, values = sel_files.signals(per_cycle)
    if filtered:
        cosine = 2 / per_cycle * np.cos(2 * np.pi * (np.arange(per_cycle) + 0.5) / per_cycle)
        earlier = np.hstack([values[:, :per_cycle], values])
        values = np.array([np.convolve(row, cosine, "valid")[1:] for row in earlier])
    monkeypatch.setattr(sel_files, "signals", lambda _: (time_s, values))
    (tmp_path / "r.cev").write_bytes(sel_files.cev(per_cycle))
    assert read_record(tmp_path / "r.cev").filtered == filtered
