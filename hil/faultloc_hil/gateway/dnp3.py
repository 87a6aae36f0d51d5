"""The DNP3 outstations, one for each relay. py1815 speaks the protocol.

The library's own listener serves one outstation, and lets any new connection displace the
master. So the connections are kept here, and each has sessions of its own.
"""

import asyncio
import socket
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from py1815 import link
from py1815.control import CommandStatus
from py1815.events import EventBuffers, EventClass
from py1815.objects import AnalogPoint, AnalogQuality, BinaryPoint, BinaryQuality
from py1815.session import Control, Session

from faultloc_hil.gateway.dnp3_objects import StaticObjects, analog, binary
from faultloc_hil.gateway.feed import Feed
from faultloc_hil.gateway.journal import Master
from faultloc_hil.gateway.listening import Caller, Door, Network
from faultloc_hil.gateway.points import POINTS, Group, Value
from faultloc_hil.gateway.station import Station, watching

PROTOCOL = "DNP3"

_BUFFERED_EVENTS = 150  # of a class. More news waits until the master has confirmed some
_READ_BYTES = 512
_STALLED_S = 15.0  # a master that takes no bytes for this long is dropped
_RETRY_CHECK_S = 1.0


class _Unconfirmed(NamedTuple):
    """An answer in the event buffer. `last_event` is its last one's place among all recorded."""

    serial: int
    last_event: int


class _NoControls:
    """Refuses each control by its status. Some masters take the library's own refusal for success."""

    def select(self, controls: Sequence[Control]) -> Sequence[CommandStatus]:
        return [CommandStatus.NOT_SUPPORTED] * len(controls)

    operate = select


class _Outstation:
    """One relay's session with one master. The library refuses writes, freezes and restarts."""

    def __init__(self, station: Station, address: int, host: str, master_address: int) -> None:
        self._feed = Feed(station, Master(PROTOCOL, host, master_address))
        self._events = EventBuffers(capacity=_BUFFERED_EVENTS + len(POINTS))
        self._unconfirmed: deque[_Unconfirmed] = deque()
        self._session = Session(
            StaticObjects(station),
            control_provider=_NoControls(),
            events=self._events,
            outstation_address=address,
            master_address=master_address,
            unsolicited=True,
        )

    def answer(self, frame: link.LinkFrame) -> bytes:
        self._buffer_news()
        reply = self._session.receive(
            link.build(frame.control, frame.destination, frame.source, frame.payload)
        )
        self._note_confirmed()
        return reply

    def unsolicited(self) -> bytes:
        self._buffer_news()
        return self._session.initiate()

    def _buffer_news(self) -> None:
        for group in Group:
            while self._events.count(EventClass(group)) < _BUFFERED_EVENTS:
                news = self._feed.take(group)
                if news is None:
                    break
                for name, value in news.values.items():
                    self._record(name, value)
                if news.serial is not None:
                    self._unconfirmed.append(_Unconfirmed(news.serial, self._events.recorded))

    def _record(self, name: str, value: Value) -> None:
        """The library records only a change, but two faults may have one distance.

        So it is first told that the point stood at flags which no value has.
        """
        point, events = POINTS[name], self._events
        index, event_class = point.address, EventClass(point.group)
        if point.is_binary:
            events.prime_binary(index, BinaryPoint(False, BinaryQuality.RESTART))
            events.record_binary(index, binary(value), event_class=event_class, timestamp_ms=value.time_ms)
        else:
            events.prime_analog(index, AnalogPoint(0, AnalogQuality.RESTART))
            scaled = analog(point, value)
            events.record_analog(index, scaled, event_class=event_class, timestamp_ms=value.time_ms)

    def _note_confirmed(self) -> None:
        """An event leaves the buffer only when the master confirms it."""
        waiting = self._events.peek(EventClass(Group.FAULT), limit=1)
        first_waiting = waiting[0].order if waiting else self._events.recorded + 1
        while self._unconfirmed and self._unconfirmed[0].last_event < first_waiting:
            self._feed.confirm(self._unconfirmed.popleft().serial)


class _Connection:
    """`stations` are by their link addresses. The first master to address one is served by it."""

    def __init__(self, stations: dict[int, Station], door: Door, writer: asyncio.StreamWriter) -> None:
        self._stations = stations
        self._door = door
        self._writer = writer
        self._outstations: dict[int, _Outstation] = {}
        self.caller = Caller(writer.get_extra_info("peername")[0], writer.transport.abort)

    async def answer_requests(self, reader: asyncio.StreamReader, changed: asyncio.Event) -> None:
        frames = link.FrameReader()
        while data := await reader.read(_READ_BYTES):
            for frame in frames.feed(data):
                if outstation := self._addressed(frame):
                    await self._write(outstation.answer(frame))
                    changed.set()
            await asyncio.sleep(0)  # a flood must leave the other connections their turn
        raise ConnectionResetError

    async def report(self, changed: asyncio.Event) -> None:
        await self._call_known_masters()
        while True:
            changed.clear()
            await self._write(b"".join(one.unsolicited() for one in self._outstations.values()))
            with suppress(TimeoutError):
                async with asyncio.timeout(_RETRY_CHECK_S):
                    await changed.wait()

    async def _call_known_masters(self) -> None:
        """A master that reconnects may only listen. Its reply to this gives a session its address."""
        function = link.PrimaryFunction.REQUEST_LINK_STATUS
        control = link.control_byte(from_master=False, primary=True, function=function)
        for address, station in self._stations.items():
            for master_address in station.journal.link_addresses(PROTOCOL, self.caller.host):
                await self._write(link.build(control, master_address, address))

    def _addressed(self, frame: link.LinkFrame) -> _Outstation | None:
        address, source = frame.destination, frame.source
        if address not in self._stations or address == source or not link.is_valid_address(source):
            return None
        if address not in self._outstations:
            self._door.recognise(self.caller)
            station = self._stations[address]
            self._outstations[address] = _Outstation(station, address, self.caller.host, source)
        return self._outstations[address]

    async def _write(self, data: bytes) -> None:
        if data:
            self._writer.write(data)
            async with asyncio.timeout(_STALLED_S):
                await self._writer.drain()


async def _serve_connection(
    stations: dict[int, Station], door: Door, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    if writer.get_extra_info("peername") is None:  # it has gone already
        writer.transport.abort()
        return
    connection = _Connection(stations, door, writer)
    with door.admitting(connection.caller) as is_admitted, watching(list(stations.values())) as changed:
        if not is_admitted:
            return
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(connection.answer_requests(reader, changed))
                tasks.create_task(connection.report(changed))
        except* OSError:
            pass  # the master has gone, or has stopped reading


async def serve(
    listener: socket.socket, stations: Sequence[Station], allowed: Sequence[Network], first_address: int
) -> None:
    """Until it is cancelled."""
    by_address = dict(enumerate(stations, first_address))
    serve_connection = partial(_serve_connection, by_address, Door(PROTOCOL, allowed))
    connections: set[asyncio.Task[None]] = set()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(serve_connection(reader, writer))
        connections.add(task)
        task.add_done_callback(connections.discard)

    server = await asyncio.start_server(accept, sock=listener)
    try:
        await asyncio.Future()
    finally:
        server.close()
        for task in connections:
            task.cancel()
