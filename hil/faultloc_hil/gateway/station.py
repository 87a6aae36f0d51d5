"""One relay as the masters see it: its points' present values, and its journal of answers."""

import asyncio
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from faultloc_hil.gateway.journal import Journal
from faultloc_hil.gateway.points import NAMES, POINTS, Group, Numbers, Value, Values


def _now_ms() -> int:
    return time.time_ns() // 1_000_000


class Station:
    """Its points are invalid until the relay has answered. Each change sets the `watchers`."""

    def __init__(self, common_address: int, journal: Journal) -> None:
        self.common_address = common_address
        self.journal = journal
        self.watchers: set[asyncio.Event] = set()
        self.values: Values = dict.fromkeys(POINTS, Value())
        self.show_newest_fault()
        self.show_silence()

    def show(self, names: Iterable[str], numbers: Numbers) -> None:
        """Those of `names` that are not in `numbers` have no value."""
        now_ms = _now_ms()
        self._change({name: Value(numbers.get(name), time_ms=now_ms) for name in names})

    def show_newest_fault(self) -> None:
        answer = self.journal.newest()
        if answer is None:
            self.show(NAMES[Group.FAULT], {"event": 0})
            return
        values = answer.values()
        no_value = replace(values["event"], number=None)
        self.values |= dict.fromkeys(NAMES[Group.FAULT], no_value) | values
        self._wake()

    def show_silence(self) -> None:
        now_ms = _now_ms()
        stale = {name: Value(one.number, True, now_ms) for name, one in self.values.items()}
        self._change(stale | {"relay_answers": Value(False, time_ms=now_ms)})

    def _change(self, values: Values) -> None:
        """A value that stays keeps its time."""
        changed = {name: value for name, value in values.items() if value != self.values[name]}
        if changed:
            self.values |= changed
            self._wake()

    def _wake(self) -> None:
        for watcher in self.watchers:
            watcher.set()


@contextmanager
def watching(stations: Sequence[Station]) -> Iterator[asyncio.Event]:
    """An event that is set whenever one of the stations changes."""
    changed = asyncio.Event()
    for station in stations:
        station.watchers.add(changed)
    try:
        yield changed
    finally:
        for station in stations:
            station.watchers.discard(changed)
