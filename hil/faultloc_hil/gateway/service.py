"""The gateway as a whole: its state file, its listeners, and a poller for each relay."""

import asyncio
import importlib.util
import os
import re
import signal
import socket
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from faultloc.errors import InputError
from faultloc.files.outputs import check_outputs
from faultloc_hil.gateway.journal import Journal, open_state
from faultloc_hil.gateway.listening import Endpoint, Network, listen
from faultloc_hil.gateway.polling import Poller
from faultloc_hil.gateway.station import Station

_FIRST_POLL_S = 3.0  # masters wait this long at most, so that their first values are valid
_CLOSING_S = 2.0
_LIBRARIES = {"iec104": "hat.drivers", "dnp3": "py1815"}


@dataclass(frozen=True)
class Options:
    """`endpoints` has `iec104`, `dnp3` or both. The relay at `ports[0]` has `dnp3_address`."""

    ports: Sequence[str]
    endpoints: dict[str, Endpoint]
    dnp3_address: int
    allowed: Sequence[Network]
    state: Path
    out: Path | None


def default_state(endpoint: Endpoint) -> Path:
    """No two gateways can listen at one address, and it outlasts a change of serial ports."""
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    name = re.sub(r"[^\w.-]", "_", str(endpoint))
    return home / "faultloc" / f"gateway-{name}.sqlite"


def _require_library(protocol: str) -> None:
    with suppress(ModuleNotFoundError):
        if importlib.util.find_spec(_LIBRARIES[protocol]):
            return
    raise InputError(
        f"--{protocol} needs the gateway's libraries. In faultloc's folder, run: pip install \".[gateway]\""
    )


def _server(
    protocol: str, listener: socket.socket, stations: list[Station], options: Options
) -> Coroutine[None, None, None]:
    if protocol == "iec104":
        from faultloc_hil.gateway import iec104

        return iec104.serve(listener, stations, options.allowed)
    from faultloc_hil.gateway import dnp3

    return dnp3.serve(listener, stations, options.allowed, options.dnp3_address)


class Gateway:
    """Opens the state file and the listeners, which `stack` closes. Raises InputError."""

    def __init__(self, options: Options, stack: ExitStack) -> None:
        self._options = options
        self._listeners: dict[str, socket.socket] = {}
        # As they are bound, which differs if a port was given as 0.
        self.endpoints: dict[str, Endpoint] = {}
        for protocol, endpoint in options.endpoints.items():
            _require_library(protocol)
            listener = stack.enter_context(listen(endpoint, f"--{protocol}"))
            self._listeners[protocol] = listener
            self.endpoints[protocol] = replace(endpoint, port=listener.getsockname()[1])
        if options.out:
            check_outputs([options.out / "event.cfg"])
        database = stack.enter_context(closing(open_state(options.state)))

        self._stations: list[Station] = []
        self._pollers: list[Poller] = []
        for relay, port in enumerate(options.ports, 1):
            station = Station(relay, Journal(database, relay))
            poller = Poller(port, station, options.out and options.out / f"relay{relay}")
            stack.callback(poller.close)
            self._stations.append(station)
            self._pollers.append(poller)

    def serve(self, on_ready: Callable[[], None]) -> None:
        """Until SIGTERM or Ctrl-C.

        Not `asyncio.run`, which would wait for a master that has stopped reading.
        """
        stop = asyncio.Event()
        with ExitStack() as stack:
            loop = stack.enter_context(closing(asyncio.new_event_loop()))
            loop.set_default_executor(stack.enter_context(ThreadPoolExecutor(len(self._pollers))))
            for number in (signal.SIGINT, signal.SIGTERM):
                before = signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
                stack.callback(signal.signal, number, before)
            loop.run_until_complete(self._run(stop, on_ready))

    async def _run(self, stop: asyncio.Event, on_ready: Callable[[], None]) -> None:
        polls = [poller.run() for poller in self._pollers]
        tasks = [asyncio.create_task(job) for job in (*polls, self._serve_masters(on_ready), stop.wait())]
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()
        await asyncio.wait(asyncio.all_tasks() - {asyncio.current_task()}, timeout=_CLOSING_S)
        for task in ended:
            task.result()

    async def _serve_masters(self, on_ready: Callable[[], None]) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_POLL_S):
                for poller in self._pollers:
                    await poller.tried.wait()
        servers = [
            _server(protocol, listener, self._stations, self._options)
            for protocol, listener in self._listeners.items()
        ]
        serving = asyncio.gather(*servers)
        on_ready()
        await serving
