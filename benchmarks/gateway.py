"""Times faults from live emulated relays through the gateway to two masters, and follows its memory.

Every relay sees each fault at once. The baseline is a client that polls one relay's own Modbus port
without a pause. Needs Linux and the `test` extra.
"""

import argparse
import os
import random
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from pathlib import Path

from pymodbus.client import ModbusSerialClient

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from hil.gateway.masters import Master
from hil.gateway.substation import port_of, start_gateway, start_relays

LAST_EVENT_REGISTER = 5  # its low word
MEMORY_READINGS = 5


def resident_mb(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def seen_by_modbus_ns(scada: ModbusSerialClient, number: int) -> int:
    while scada.read_input_registers(LAST_EVENT_REGISTER).registers[0] < number:
        pass
    return time.time_ns()


def print_delays(label: str, delays_ms: list[float]) -> None:
    median_ms, worst_ms = statistics.median(delays_ms), max(delays_ms)
    print(f"{label:34} median {median_ms:4.0f} ms, worst {worst_ms:4.0f} ms, of {len(delays_ms)}")


def time_arrivals(master: Master, number: int, folders: list[Path], delays_ms: dict[str, list[float]]) -> int:
    """A relay stores its answer straight after publishing it. Returns the first relay's inception in ms."""
    faults = [master.wait_for_fault(number, relay + 1) for relay in range(len(folders))]
    for fault, folder in zip(faults, folders, strict=True):
        stored_ns = (folder / f"event{number}").stat().st_mtime_ns
        delays_ms[f"stored answer to {master.protocol}"].append((fault.arrived_ns - stored_ns) / 1e6)
        delays_ms[f"inception to {master.protocol}"].append(fault.arrived_ns / 1e6 - fault.time_ms)
    master.received.clear()
    return faults[0].time_ms


def measure(stack: ExitStack, relays: int, events: int, is_saving: bool) -> None:
    home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    folders = [home / f"relay{k}" for k in range(relays)]
    lines = [stack.enter_context(start_relays(folder)) for folder in folders]
    options = ["--out", home / "saved"] if is_saving else []
    gateway = stack.enter_context(start_gateway(home, [port_of(live) for live in lines], *options))
    masters = gateway.masters()
    scada = ModbusSerialClient(lines[0].relays[0].modbus_port, baudrate=19200, timeout=5)
    stack.enter_context(closing(scada))

    pid, rounds = gateway.process.pid, -(-events // relays)
    began_s, began_cpu_s = time.monotonic(), cpu_s(pid)
    delays_ms: dict[str, list[float]] = defaultdict(list)
    memory = [f"{resident_mb(pid):.1f} MB at the start"]
    for number in range(1, rounds + 1):
        for live in lines:
            live.play()
        polled_ns = seen_by_modbus_ns(scada, number)
        for master in masters:
            inception_ms = time_arrivals(master, number, folders, delays_ms)
        delays_ms["inception to Modbus (baseline)"].append(polled_ns / 1e6 - inception_ms)
        if (rounds - number) % max(rounds // MEMORY_READINGS, 1) == 0:
            memory.append(f"{resident_mb(pid):.1f} after {number * relays}")
        # So that the faults fall anywhere between the gateway's polls.
        time.sleep(lines[0].duration_s + random.uniform(0, 0.25))

    for label in sorted(delays_ms):
        print_delays(label, delays_ms[label])
    print("The gateway's memory:", ", ".join(memory), "events")
    share = (cpu_s(pid) - began_cpu_s) / (time.monotonic() - began_s)
    print(f"Its processor time: {100 * share:.0f} % of one core")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--relays", type=int, default=16)
    parser.add_argument("--events", type=int, default=1000, help="of all the relays together")
    parser.add_argument("--save", action="store_true", help="have the gateway save each record too")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        measure(stack, arguments.relays, arguments.events, arguments.save)
