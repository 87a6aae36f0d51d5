"""The IEC 60870-5-104 server. hat-drivers does the framing, the timers and the encoding."""

import asyncio
import socket
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial

from hat.drivers import iec104, net
from hat.drivers.iec104 import CommandResCause
from hat.drivers.iec104.encoder import Encoder
from hat.drivers.iec60870 import apci

from faultloc_hil.gateway.feed import Feed
from faultloc_hil.gateway.journal import Master
from faultloc_hil.gateway.listening import Caller, Door, Network
from faultloc_hil.gateway.points import POINTS, Group, Value, Values
from faultloc_hil.gateway.station import Station, watching

PROTOCOL = "IEC 104"

_GLOBAL_ADDRESS = 0xFFFF
_STATION_INTERROGATION = 20
_QUEUED_MESSAGES = 32
_HEADER_BYTES = 6
# The cause's place in a message's header, and the two flags that share its byte.
_CAUSE_AT = 2
_TEST = 0x80
_NEGATIVE = 0x40
_CAUSE_BITS = 0x3F
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_CONFIRMATIONS = {
    iec104.CommandReqCause.ACTIVATION.value: CommandResCause.ACTIVATION_CONFIRMATION,
    iec104.CommandReqCause.DEACTIVATION.value: CommandResCause.DEACTIVATION_CONFIRMATION,
}
_ENCODER = Encoder()


def _time_tag(value: Value) -> iec104.Time:
    """In UTC. The library's own conversion gives this computer's local time."""
    moment = _EPOCH + timedelta(milliseconds=value.time_ms)
    return iec104.Time(
        size=iec104.TimeSize.SEVEN,
        milliseconds=1000 * moment.second + moment.microsecond // 1000,
        invalid=not value.is_time_valid,
        substituted=False,
        minutes=moment.minute,
        summer_time=False,
        hours=moment.hour,
        day_of_week=moment.isoweekday(),
        day_of_month=moment.day,
        months=moment.month,
        years=moment.year % 100,
    )


def _data(name: str, value: Value) -> iec104.Data:
    quality = {
        "invalid": not value.is_valid,
        "not_topical": value.is_stale,
        "substituted": False,
        "blocked": False,
    }
    if POINTS[name].is_binary:
        state = iec104.SingleValue.ON if value.number else iec104.SingleValue.OFF
        return iec104.SingleData(state, iec104.IndicationQuality(**quality))
    number = iec104.FloatingValue(value.number or 0.0)
    return iec104.FloatingData(number, iec104.MeasurementQuality(**quality, overflow=False))


def _data_messages(
    feed: Feed, values: Values, cause: iec104.DataResCause, originator: int = 0
) -> list[iec104.Msg]:
    """Only what is sent unasked has a time tag."""
    is_tagged = cause == iec104.DataResCause.SPONTANEOUS
    return [
        iec104.DataMsg(
            is_test=False,
            originator_address=originator,
            asdu_address=feed.station.common_address,
            io_address=POINTS[name].address,
            data=_data(name, value),
            time=_time_tag(value) if is_tagged else None,
            cause=cause,
        )
        for name, value in values.items()
    ]


def _decoded(request: bytes) -> iec104.Msg | None:
    try:
        return next(iter(_ENCODER.decode(request)), None)
    except Exception:  # the library names no error for a message that it cannot read
        return None


class _Transfer:
    """Serves a master from its STARTDT. What it has not acknowledged by the end is sent again."""

    def __init__(self, link: apci.Connection, stations: Sequence[Station], master: Master) -> None:
        self._link = link
        self._stations = stations
        self._feeds = [Feed(station, master) for station in stations]
        self._tasks = link.async_group.create_subgroup()
        # Values go out in the order in which they were taken, so an old one never follows a new one.
        self._sending = asyncio.Lock()
        self._tasks.spawn(self._until_closed, self._report)
        self._tasks.spawn(self._until_closed, self._answer_requests)

    def stop(self) -> None:
        self._tasks.close()

    async def _until_closed(self, work: Callable[[], Awaitable[None]]) -> None:
        try:
            with suppress(ConnectionError):
                await work()
        except Exception:
            self._link.close()
            raise

    async def _send(self, messages: list[iec104.Msg]) -> None:
        for encoded in _ENCODER.encode(messages):
            await self._link.send(encoded)

    async def _report(self) -> None:
        with watching(self._stations) as changed:
            while True:
                changed.clear()
                sent = [await self._send_news(feed, group) for group in Group for feed in self._feeds]
                if not any(sent):
                    await changed.wait()

    async def _send_news(self, feed: Feed, group: Group) -> bool:
        async with self._sending:
            news = feed.take(group)
            if news is None:
                return False
            await self._send(_data_messages(feed, news.values, iec104.DataResCause.SPONTANEOUS))
        if news.serial is not None and self._tasks.is_open:
            self._tasks.spawn(self._until_closed, partial(self._confirm, feed, news.serial))
        return True

    async def _confirm(self, feed: Feed, serial: int) -> None:
        """The library also ends this wait for messages that it drops, after a STOPDT or a close."""
        await self._link.drain(wait_ack=True)
        if self._link.is_enabled and self._tasks.is_open:
            feed.confirm(serial)

    async def _answer_requests(self) -> None:
        while True:
            request = bytes(await self._link.receive())
            if len(request) < _HEADER_BYTES:
                self._link.close()
                return
            async with self._sending:
                refusal = await self._answer(request)
                if refusal:
                    await self._refuse(request, refusal)

    async def _refuse(self, request: bytes, cause: CommandResCause) -> None:
        """A refusal is the request itself, with another cause and the negative bit."""
        reply = bytearray(request)
        reply[_CAUSE_AT] = request[_CAUSE_AT] & _TEST | _NEGATIVE | cause.value
        await self._link.send(bytes(reply))

    async def _answer(self, request: bytes) -> CommandResCause | None:
        """Answers a request for values. For any other, returns the cause to refuse it with."""
        message = _decoded(request)
        if message is None or isinstance(message, iec104.DataMsg | iec104.InitializationMsg):
            return CommandResCause.UNKNOWN_TYPE
        feeds = [
            feed
            for feed in self._feeds
            if message.asdu_address in (feed.station.common_address, _GLOBAL_ADDRESS)
        ]
        if not feeds:
            return CommandResCause.UNKNOWN_ASDU_ADDRESS
        if message.cause == iec104.ReadReqCause.REQUEST:
            return await self._read(feeds[0], message)
        is_interrogation = (
            isinstance(message, iec104.InterrogationMsg)
            and message.cause == iec104.CommandReqCause.ACTIVATION
            and message.request == _STATION_INTERROGATION
        )
        if not is_interrogation:
            return _CONFIRMATIONS.get(request[_CAUSE_AT] & _CAUSE_BITS, CommandResCause.UNKNOWN_CAUSE)
        for feed in feeds:
            await self._interrogate(feed, message)
        return None

    async def _interrogate(self, feed: Feed, request: iec104.InterrogationMsg) -> None:
        reply = request._replace(asdu_address=feed.station.common_address)
        cause = iec104.DataResCause.INTERROGATED_STATION
        await self._send([reply._replace(cause=CommandResCause.ACTIVATION_CONFIRMATION)])
        await self._send(_data_messages(feed, feed.everything(), cause, request.originator_address))
        await self._send([reply._replace(cause=CommandResCause.ACTIVATION_TERMINATION)])

    async def _read(self, feed: Feed, request: iec104.ReadMsg) -> CommandResCause | None:
        if request.asdu_address == _GLOBAL_ADDRESS:
            return CommandResCause.UNKNOWN_ASDU_ADDRESS
        present = feed.station.values
        values = {name: present[name] for name in POINTS if POINTS[name].address == request.io_address}
        if not values:
            return CommandResCause.UNKNOWN_IO_ADDRESS
        cause = iec104.DataResCause.REQUEST
        await self._send(_data_messages(feed, values, cause, request.originator_address))
        return None


async def _serve_connection(stations: Sequence[Station], door: Door, link: apci.Connection) -> None:
    caller = Caller(link.info.remote_addr.host, link.close)
    transfer: _Transfer | None = None

    def start_or_stop(is_started: bool) -> None:
        nonlocal transfer
        if is_started and transfer is None:
            door.recognise(caller)
            transfer = _Transfer(link, stations, Master(PROTOCOL, caller.host))
        elif transfer and not is_started:
            transfer.stop()
            transfer = None

    with door.admitting(caller) as is_admitted:
        if is_admitted:
            with link.register_enabled_cb(start_or_stop):
                await link.wait_closing()


async def serve(listener: socket.socket, stations: Sequence[Station], allowed: Sequence[Network]) -> None:
    """Until it is cancelled."""
    server = await apci.listen(
        partial(_serve_connection, stations, Door(PROTOCOL, allowed)),
        net.TcpAddress(None, None),
        sock=listener,
        send_queue_size=_QUEUED_MESSAGES,
        receive_queue_size=_QUEUED_MESSAGES,
    )
    try:
        await server.wait_closing()
    finally:
        await server.async_close()
