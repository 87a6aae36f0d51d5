"""Keeps a station up to date with its relay, and reconnects to a relay that goes silent.

The port is used from a worker thread. The station and its journal are changed only here, in
the event loop.
"""

import asyncio
import logging
import math
import sqlite3
import time
from contextlib import ExitStack
from pathlib import Path

from faultloc.errors import InputError, LinkError
from faultloc_hil.gateway import present
from faultloc_hil.gateway.event_files import Mark
from faultloc_hil.gateway.journal import EventFile
from faultloc_hil.gateway.points import NAMES, Group
from faultloc_hil.gateway.relay_port import RelayPort
from faultloc_hil.gateway.station import Station
from faultloc_hil.targets.connecting import connect

_POLL_S = 0.25  # each poll costs a Pico one garbage collection
_MEASURE_S = 1.0
_RECONNECT_S = 1.0
_REVISIONS_S = 2.0  # between looks for them, on firmware that does not count its writes
_SAVE_AGAIN_S = 30.0

log = logging.getLogger(__name__)


class Poller:
    """Events are saved in `folder`, if there is one. `tried` is set after the first attempt."""

    def __init__(self, address: str, station: Station, folder: Path | None) -> None:
        self.tried = asyncio.Event()
        self._address = address
        self._station = station
        self._journal = station.journal
        self._folder = folder
        self._name = f"relay {station.common_address}"
        self._trouble: str | None = None
        self._port_in_use = ExitStack()
        self._writes: int | None = None
        self._newest_stored = 0
        self._look_at_s = self._measure_at_s = self._save_at_s = -math.inf

    async def run(self) -> None:
        """Whatever goes wrong with one relay, the others are still served."""
        while True:
            try:
                await self._follow(await asyncio.to_thread(self._connect))
            except LinkError as error:
                self._give_up(str(error))
            except InputError:
                raise
            except sqlite3.Error as error:
                self._give_up(f"its events cannot be kept in the state file: {error}")
            except Exception as error:
                self._give_up(f"{self._address}: the relay is not understood: {error!r}")
            await asyncio.to_thread(self.close)
            await asyncio.sleep(_RECONNECT_S)

    def close(self) -> None:
        """Closes the port. No worker may be using it."""
        self._port_in_use.close()

    def _connect(self) -> RelayPort:
        return RelayPort(self._port_in_use.enter_context(connect(self._address)))

    def _give_up(self, trouble: str) -> None:
        self._station.show_silence()
        self.tried.set()
        if trouble != self._trouble:
            log.warning("%s is invalid until it can be read: %s", self._name, " ".join(trouble.split()))
        self._trouble = trouble

    async def _follow(self, port: RelayPort) -> None:
        self._look_at_s = self._measure_at_s = -math.inf
        while True:
            next_poll_s = time.monotonic() + _POLL_S
            await self._poll(port)
            self.tried.set()
            if self._trouble:
                log.info("%s answers on %s", self._name, self._address)
                self._trouble = None
            await asyncio.sleep(next_poll_s - time.monotonic())

    async def _poll(self, port: RelayPort) -> None:
        health = await asyncio.to_thread(port.poll)
        if self._may_have_written(health):
            await self._read_events(port, health)
        numbers = present.status_of(health, port.is_fed)
        self._station.show(NAMES[Group.STATUS], numbers)

        if time.monotonic() >= self._measure_at_s:
            self._measure_at_s = time.monotonic() + _MEASURE_S
            for name, measured in (await asyncio.to_thread(port.measure, health)).items():
                numbers[name] = measured.following(self._station.values[name].number)
            self._station.show(NAMES[Group.MEASUREMENT], numbers)

        if self._folder and time.monotonic() >= self._save_at_s:
            await self._save_one(port, self._folder)

    def _may_have_written(self, health: present.Health) -> bool:
        if time.monotonic() >= self._look_at_s:
            return True
        if "writes" in health:
            return health["writes"] != self._writes
        # An event has its number before it has its file.
        return health["last_event"] > self._newest_stored and not health.get("store_failing")

    async def _read_events(self, port: RelayPort, health: present.Health) -> None:
        marks = self._journal.marks()
        numbers, changed = await asyncio.to_thread(port.look_through, marks, health)
        self._journal.record(changed, gone=set(marks) - set(numbers))
        self._station.show_newest_fault()

        self._writes = health.get("writes")
        self._newest_stored = max(numbers, default=0)
        self._look_at_s = math.inf if "writes" in health else time.monotonic() + _REVISIONS_S
        self._warn_of_losses(marks, numbers, changed)

    def _warn_of_losses(self, marks: dict[int, Mark], numbers: list[int], changed: list[EventFile]) -> None:
        for file in changed:
            if file.answer is None:
                log.warning("%s: event %d is damaged, and is passed over", self._name, file.number)
        if marks:
            last_read = max(marks)
            lost = self._newest_stored - last_read - sum(number > last_read for number in numbers)
            if lost > 0:
                log.warning("%s no longer holds %d event(s) that were never read", self._name, lost)

    async def _save_one(self, port: RelayPort, folder: Path) -> None:
        """One in each poll, so that a backlog of waveforms does not hold up a new answer."""
        number = self._journal.oldest_unsaved()
        if number is None:
            return
        try:
            is_saved = await asyncio.to_thread(port.save, number, folder)
        except InputError as error:
            log.warning("%s: event %d is not saved yet: %s", self._name, number, error)
            self._save_at_s = time.monotonic() + _SAVE_AGAIN_S
            return
        if not is_saved:
            log.warning("%s: event %d is not saved, as its samples cannot be read", self._name, number)
        self._journal.note_saved(number)
