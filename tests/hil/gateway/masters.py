"""Independent SCADA masters on the loopback address: c104 for `iec104`, and yadnp3 for `dnp3`.

Each runs in a process of its own, so that a test can kill it. It takes a request's name on each
line of its input. It prints a JSON object for each value, each change of its connection, and each
request's outcome.
"""

import importlib.util
import json
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

PROTOCOLS = ("iec104", "dnp3")
DEADLINE_S = 60
EVENT_NUMBER = 200
# The points that DNP3 carries in thousandths, as the manual has them.
THOUSANDTHS = {*range(100, 145), 202, 204, 206, 208, 1002, 1014}
THOUSANDTHS |= {10004 + 5 * element + offset for element in range(14) for offset in (0, 2)}
FAULT_POINTS = {*range(200, 232), *range(1000, 1030), *range(10000, 10074)}


def wait_for(found, what="a condition"):
    deadline = time.monotonic() + DEADLINE_S
    while not (value := found()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


@dataclass(frozen=True)
class Received:
    """`value` is in the point's own unit. `is_event` says that it is no part of a static reply."""

    relay: int
    address: int
    value: float
    is_valid: bool
    is_event: bool
    time_ms: int | None
    kind: str
    arrived_ns: int


@dataclass(frozen=True)
class Fault:
    """The fault points as they stood when an event's number came. An invalid one is None."""

    number: int
    time_ms: int
    points: dict
    arrived_ns: int


class Master:
    def __init__(self, protocol, process):
        self.protocol = protocol
        self.process = process
        self.received = []
        self.is_connected = False
        self._outcomes = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            if not line.endswith("\n"):
                return  # it was killed as it wrote
            fields = json.loads(line)
            if "is_connected" in fields:
                self.is_connected = fields["is_connected"]
            elif "accepted" in fields:
                self._outcomes.append(fields["accepted"])
            else:
                if self.protocol == "dnp3" and fields["address"] in THOUSANDTHS:
                    fields["value"] /= 1000
                self.received.append(Received(**fields, arrived_ns=time.time_ns()))

    def wait_until_connected(self):
        wait_for(lambda: self.is_connected, f"the {self.protocol} master to connect")

    def request(self, name):
        """Whether the gateway accepted it."""
        self._outcomes.clear()
        print(name, file=self.process.stdin, flush=True)
        return wait_for(lambda: self._outcomes, f"the outcome of {name!r}")[0]

    def poll(self, relay=1):
        """A general interrogation or an integrity poll: each address's value, or None if it is invalid."""
        before = len(self.received)
        assert self.request("poll")

        def replies():
            return [one for one in self.received[before:] if one.relay == relay and not one.is_event]

        wait_for(lambda: any(one.address == max(THOUSANDTHS) + 2 for one in replies()), "the last point")
        return {one.address: one.value if one.is_valid else None for one in replies()}

    def events(self, address, relay=1):
        return [
            one for one in self.received if (one.relay, one.address, one.is_event) == (relay, address, True)
        ]

    def faults(self, relay=1):
        """In the order of their coming, with revisions and repeats."""
        faults, points = [], {}
        for one in list(self.received):
            if one.relay == relay and one.is_event and one.address in FAULT_POINTS:
                points[one.address] = one.value if one.is_valid else None
                if one.address == EVENT_NUMBER and points[EVENT_NUMBER]:
                    faults.append(Fault(int(one.value), one.time_ms, dict(points), one.arrived_ns))
        return faults

    def wait_for_fault(self, number, relay=1, terminals=None):
        def matching():
            return [
                fault
                for fault in self.faults(relay)
                if fault.number == number and terminals in (None, fault.points.get(213))
            ]

        return wait_for(matching, f"event {number} of relay {relay} over {self.protocol}")[0]

    def stop(self):
        """It closes its connection in good order."""
        self.process.stdin.close()
        self.process.wait(DEADLINE_S)
        self._reader.join()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()


@contextmanager
def start_master(protocol, port, relays=1, *more):
    """It reconnects by itself. For DNP3, `more` may give its own link address."""
    library = {"iec104": "c104", "dnp3": "opendnp3"}[protocol]
    if not importlib.util.find_spec(library):
        pytest.skip(f"{library} is not installed")
    script = Path(__file__).with_name(f"{protocol}_master.py")
    command = [sys.executable, str(script), *map(str, (port, relays, *more))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        master = Master(protocol, process)
        try:
            yield master
        finally:
            master.kill()
