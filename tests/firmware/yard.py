"""Stations on MicroPython in simulated time. S's host and Modbus ports are real serial ports."""

import json
import os
import textwrap
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest

from faultloc_hil.link.transport import Link, open_port
from faultloc_hil.targets import unix_port
from faultloc_hil.targets.connecting import connect
from ufault.link.protocol import HELLO

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
WORLD = f"execfile({str(BENCHMARKS / 'soak_world.py')!r})\n"
RATE_HZ = 1600

_YARD = """
import json
from ufault.ports import StreamPort
from ufault.link.responder import Responder
from ufault.station import Station
from ufault.service.store import Store

host, scada = [StreamPort(open(descriptor, "r+b")) for descriptor in descriptors]
stations, edges, free = [], [], False

class Watchdog:
    feeds = 0
    def feed(self):
        self.feeds += 1

def boot(terminal="S", live=True, stored=True, peer=None, **options):
    home = folder + "/" + terminal
    if stored:
        Store(home).save_settings(json.dumps(settings(terminal)).encode())
    if terminal == "S":
        options.update(modbus=scada, pin=lambda level: edges.append((now[0], level)))
    port = host if terminal == "S" else Cable()
    station = Station(port, home, Converter() if live else None, peer, watchdog=Watchdog(), **options)
    stations.append(station)
    return station

def reboot(**options):
    stations.clear()
    return boot(stored=False, **options)

def run(samples, busy=()):
    "The main loops of the stations in `busy` do not turn."
    for _ in range(samples // 4):
        now[0] += 4
        for station in stations:
            station.pump.run()
        for station in stations:
            if station not in busy:
                station.step()

def strike(station, wave, after=400, lasting=128):
    station.pump.converter.changes.append((now[0] + after, now[0] + after + lasting, wave))
    return now[0] + after

def handle(kind, buffer, size):
    code = bytes(buffer[:size]).decode()
    if kind == 0x70:
        exec(code)
    return json.dumps(eval(code)).encode() if kind == 0x71 else b""

control = Responder(StreamPort(stream), handle)
while True:
    control.step(1)
    if free:
        run(4)
    elif stations:
        stations[0].serve_host(0)
"""


class Yard:
    """Time stands still, except in `run(samples)` or while `free` is set."""

    def __init__(self, link, host_port, scada_port):
        self._link, self.host_port, self.scada_port = link, host_port, scada_port

    def do(self, code):
        self._link.request(0x70, textwrap.dedent(code).encode())

    def get(self, expression):
        return json.loads(self._link.request(0x71, expression.encode()))

    def host(self):
        return connect(self.host_port)


@contextmanager
def open_yard():
    if unix_port.wheel_folder() is None:
        pytest.skip(f"the wheel {unix_port.WHEEL} is not installed")
    import tty

    with ExitStack() as stack:
        ptys = [os.openpty() for _ in range(2)]
        for near, far in ptys:
            tty.setraw(far)
            os.set_blocking(near, False)
            stack.callback(os.close, near)
            stack.callback(os.close, far)
        descriptors = [near for near, _ in ptys]
        code = f"descriptors = {descriptors}\n{WORLD}{_YARD}"
        emulator = stack.enter_context(unix_port.start(code, heap_kb=1536, descriptors=descriptors))
        link = Link(stack.enter_context(closing(open_port(emulator.address, 20))), "yard", 20)
        link.request(HELLO)
        yield Yard(link, *(os.ttyname(far) for _, far in ptys))
