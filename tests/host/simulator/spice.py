"""A case on a two-ended line or a feeder, run in ngspice.

Its AC analysis gives the state at the trigger, and its transient analysis goes on from there.
"""

import itertools
import shutil
import subprocess
import time

import numpy as np
import pytest

from faultloc.records import Channel, Record
from faultloc.records.resample import resample
from faultloc.records.waveforms import CHANNELS
from faultloc.simulator import Case, Source, simulate
from host.simulator.feeder_netlist import FeederNetlist
from host.simulator.lines import samples
from host.simulator.netlist import CLOSED_OHM, OPEN_OHM, Netlist

# An open breaker's current is only leakage, so an error in it is judged against a light load.
LEAST_PEAK_A = 100
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def _ngspice(folder, cards, analysis):
    """The vectors that the analysis saves, by name."""
    text = "\n".join(["line", *(" ".join(map(str, card)) for card in cards), analysis, ".end\n"])
    (folder / "case.cir").write_text(text)
    command = ["ngspice", "-n", "-b", "-r", "case.raw", "case.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=120)
    head, data = (folder / "case.raw").read_bytes().split(b"Binary:\n", 1)
    names = [row.split()[1] for row in head.decode().split("Variables:\n")[-1].splitlines()]
    table = np.frombuffer(data, complex if b"complex" in head else float).reshape(-1, len(names))
    return dict(zip(names, table.T, strict=True))


def _steady_state(folder, netlist):
    """Every phasor before the trigger, and the cards of the far end's inverter if it has one."""
    line, hz = netlist.line, netlist.line.frequency_hz
    cards = netlist.cards + [
        (f"rpole{n}", a, b, CLOSED_OHM if closed else OPEN_OHM)
        for n, (a, b, closed) in enumerate(netlist.breakers.values())
    ]

    def solve(more):
        found = _ngspice(folder, cards + more, f".options noopac rshunt=1e12\n.ac lin 1 {hz} {hz}")
        return {name: values[0] for name, values in found.items()} | {"v(0)": 0}

    mw = netlist.case.source_at(line.sections[-1].end).inverter_mw
    if not mw:
        return solve([]), []
    rated_v, rated_a = line.voltage_kv * 1e3 * (2 / 3) ** 0.5, mw / line.voltage_kv * 1e3 * (2 / 3) ** 0.5
    idle, loaded = (solve(netlist.inverter_before(amperes))["v(r0)"] / rated_v for amperes in (0, rated_a))
    v_pu = idle
    for _ in range(100):
        i_pu = 1 / np.conj(v_pu) + 0.2 * v_pu
        v_pu = idle + (loaded - idle) * i_pu
    return solve(netlist.inverter_before(i_pu * rated_a)), netlist.inverter_after(v_pu, rated_v, rated_a)


def _transient(folder, netlist, cards, analysis):
    """A pole opens at a current zero, which only a run can show. So run again for each opening in turn."""
    waiting, changes_s = netlist.operations, {pole: [] for pole in netlist.breakers}
    while True:
        switches = []
        for pole, (start, end, closed) in netlist.breakers.items():
            while waiting[pole] and not waiting[pole][0][1]:
                changes_s[pole].append(waiting[pole].pop(0)[0])
            switches += netlist.switch(start, end, closed, changes_s[pole])
        found = _ngspice(folder, cards + switches, analysis)
        zeros = []
        for pole, due in waiting.items():
            if due:
                t, i = found["time"], found[netlist.pole_currents[pole]]
                n = np.flatnonzero((t[:-1] >= due[0][0]) & (i[:-1] * i[1:] <= 0))[0]
                zeros.append((t[n] + (t[n + 1] - t[n]) * i[n] / (i[n] - i[n + 1]), pole))
        if not zeros:
            return found
        zero_s, pole = min(zeros)
        changes_s[pole].append(zero_s)
        waiting[pole].pop(0)


def run(folder, line, fault, angles_deg, cycles=3, pi_km=10, steps_per_cycle=1024):
    """`run_case` for one fault between two sources."""
    sources = {name: Source(angle_deg=angle) for name, angle in zip(line.terminals, angles_deg, strict=True)}
    return run_case(folder, line, Case(fault, sources=sources, cycles_after=cycles), pi_km, steps_per_cycle)


def run_case(folder, line, case, pi_km=10, steps_per_cycle=1024):
    """Each end's record from a cycle before the trigger, and the seconds that the transient analysis took."""
    netlist, cycles = (FeederNetlist if line.radial else Netlist)(line, case, pi_km), case.cycles_after
    hz, step_s, probes = line.frequency_hz, 1 / (line.frequency_hz * steps_per_cycle), netlist.probes
    steady, inverter = _steady_state(folder, netlist)

    def started(name, *fields):
        if name[0] == "c":
            fields += (f"ic={(steady[f'v({fields[0]})'] - steady[f'v({fields[1]})']).real}",)
        elif name[0] == "l":
            fields += (f"ic={steady[f'i({name})'].real}",)
        return name, *fields

    saved = itertools.chain(*probes.values(), netlist.pole_currents.values())
    analysis = (
        f".model contact sw vt=0.5 ron={CLOSED_OHM} roff={OPEN_OHM}\n"
        f".save {' '.join(saved)}\n.options abstol=1e-3 vntol=1e-1\n"
        f".tran {step_s} {cycles / hz} 0 {step_s} uic"
    )
    began_s = time.perf_counter()
    cards = [started(*card) for card in netlist.cards] + netlist.after + inverter
    after = _transient(folder, netlist, cards, analysis)
    took_s = time.perf_counter() - began_s

    time_s = (np.arange(-steps_per_cycle, cycles * steps_per_cycle) + 0.5) * step_s

    def channel(role, probe):
        before = (steady[probe] * np.exp(1j * netlist.omega * time_s)).real
        values = np.where(time_s < 0, before, np.interp(time_s, after["time"], after[probe]))
        return Channel(role.upper(), "V" if role[0] == "v" else "A", values)

    return {
        terminal: Record(
            terminal, tuple(map(channel, CHANNELS, names)), time_s, frequency_hz=hz, trigger_s=0.0
        )
        for terminal, names in probes.items()
    }, took_s


def sampled(record, true):
    """Volts and amperes as a relay samples them, over the span of `true`."""
    hz = true.frequency_hz
    at_s = np.arange(-16, 32 * true.time_s[-1] * hz - 8) / (32 * hz)
    return resample(record.time_s - record.trigger_s, samples(record), at_s, hz)[0]


def differences(record, true):
    """The largest error in the voltages and in the currents, over their peak, as a relay samples them."""
    found, wanted = sampled(record, true), sampled(true, true)
    voltages, currents = slice(3), slice(3, 9)
    peaks = abs(wanted[voltages]).max(), max(abs(wanted[currents]).max(), LEAST_PEAK_A)
    return [
        abs(found - wanted)[rows].max() / peak for rows, peak in zip((voltages, currents), peaks, strict=True)
    ]


def worst_differences(folder, line, case, pi_km=10, steps_per_cycle=512):
    """`differences` between the simulator and ngspice, at whichever end they are larger."""
    true, _ = run_case(folder, line, case, pi_km, steps_per_cycle)
    [records] = simulate(line, [case])
    return np.max([differences(records[terminal], true[terminal]) for terminal in true], axis=0)
