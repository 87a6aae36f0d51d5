"""`faultloc gateway` in a process of its own, with live emulated relays to read and masters to serve."""

import functools
import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import faultloc
from faultloc_cli.examples import EXAMPLES
from faultloc_hil.targets.live import inputs, relays
from hil.gateway.masters import DEADLINE_S, PROTOCOLS, start_master, wait_for

LINE = faultloc.load_line(EXAMPLES / "line.toml")


@functools.cache
def example_fault(terminals="S"):
    """The bundled CG fault, 108.7 km from S."""
    return inputs.from_records(LINE, {name: EXAMPLES / f"{name}.cfg" for name in terminals})


def port_of(live, k=0):
    return live.relays[k].emulator.address


def stored_numbers(folder):
    """Read from the relay's folder, since the gateway has its port."""
    return sorted(int(path.name.removeprefix("event")) for path in folder.glob("event*"))


def play_fault(live, folder):
    """Returns the number of the event, once the relay has stored it and is back on its load."""
    before = max(stored_numbers(folder), default=0)
    ends_s = time.monotonic() + live.duration_s + 0.2
    live.play()
    wait_for(lambda: max(stored_numbers(folder), default=0) > before, "the relay to store its event")
    time.sleep(max(ends_s - time.monotonic(), 0))
    return before + 1


@contextmanager
def paused(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


class Gateway:
    """Keeps its state and its remarks in `folder`. It keeps its TCP ports when it is started again."""

    def __init__(self, stack, folder, ports, options, protocols):
        self._stack, self.folder, self._relays = stack, folder, len(ports)
        self._options = [*(f"--port={port}" for port in ports), *map(str, options)]
        self.tcp_ports = dict.fromkeys(protocols, 0)
        self.start()

    def start(self):
        listening = [f"--{protocol}=127.0.0.1:{port}" for protocol, port in self.tcp_ports.items()]
        command = [sys.executable, "-m", "faultloc_cli.main", "gateway", "--json", *listening, *self._options]
        command.append(f"--state={self.folder / 'state.sqlite'}")
        with open(self.folder / "remarks", "ab") as remarks:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=remarks)
        self._stack.enter_context(self.process)
        self._stack.callback(self.process.kill)
        line = self.process.stdout.readline()
        assert line, self.remarks()
        self.announced = json.loads(line)
        self.tcp_ports = {name: int(self.announced[name].rpartition(":")[2]) for name in self.tcp_ports}

    def kill(self):
        self.process.kill()
        self.process.wait()

    def terminate(self):
        self.process.terminate()
        return self.process.wait(DEADLINE_S)

    def remarks(self):
        return (self.folder / "remarks").read_text()

    def master(self, protocol, *more):
        """A new one, which ends with the gateway's context."""
        return self.masters([protocol], *more)[0]

    def masters(self, protocols=PROTOCOLS, *more):
        started = [
            self._stack.enter_context(start_master(name, self.tcp_ports[name], self._relays, *more))
            for name in protocols
        ]
        for master in started:
            master.wait_until_connected()
        return started


@contextmanager
def start_gateway(folder, ports, *options, protocols=PROTOCOLS):
    with ExitStack() as stack:
        gateway = Gateway(stack, folder, ports, options, protocols)
        yield gateway
        assert "Traceback" not in gateway.remarks()


def start_relays(folder, terminals="S"):
    return relays.start(LINE, example_fault(terminals), folder)
