"""What each request of the host does to the relay."""

import gc
import json
import struct
import sys

from ufault.errors import SettingsError
from ufault.link import protocol
from ufault.link.responder import Refusal, Responder
from ufault.model.measurement import version_1
from ufault.phasors.fit import USES_ULAB
from ufault.relay import Relay
from ufault.runtime import HAS_VIPER, Packed
from ufault.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ufault.link.responder import Port
    from ufault.model.measurement import Measurement
    from ufault.sampling.capture import Capture
    from ufault.sampling.dft import SlidingDft


def _from_json(body: bytes | bytearray) -> "object":
    try:
        return json.loads(body)
    except ValueError:
        raise Refusal("the request is not JSON")


def integer(body: bytearray) -> int:
    value = _from_json(body)
    if not isinstance(value, int):
        raise Refusal("the request must be an integer")
    return value


def to_json(value: "object") -> bytes:
    return json.dumps(value).encode()


def relay_class(settings: Settings) -> "type[Relay]":
    if settings.protection:
        from ufault.protected_relay import ProtectedRelay

        return ProtectedRelay
    return Relay


class Server:
    """A relay behind a port. It has no settings, and `relay` is None, until `configure` succeeds."""

    def __init__(self, port: "Port") -> None:
        self.link = Responder(port, self._handle)
        self.settings: Settings | None = None
        self.relay: Relay | None = None
        self._dft: SlidingDft | None = None  # kept, since a used heap may have no gap for another ring

    def serve_forever(self) -> None:
        while True:
            self.link.step(1000)

    def configure(self, settings: Settings) -> None:
        """Replace the relay. If the new one does not fit, the old settings come back."""
        self.relay = None  # a board has no room for two relays' buffers
        gc.collect()
        try:
            self.relay = relay_class(settings)(settings, self._dft)
            self.settings, self._dft = settings, self.relay.dft
        finally:
            if self.relay is None and self.settings is not None:
                gc.collect()
                self.relay = relay_class(self.settings)(self.settings, self._dft)

    def _handle(self, kind: int, buffer: bytearray, size: int) -> bytes:
        if kind == protocol.SAMPLES:
            return self._feed(buffer, size)
        body = buffer if len(buffer) == size else buffer[:size]
        if kind == protocol.HELLO:
            return to_json(self._hello())
        if kind == protocol.HEALTH:
            return to_json(self._health())
        if kind == protocol.CONFIGURE:
            return self._load_settings(body)
        if kind == protocol.START:
            self._configured().start(integer(body))
            return b""
        if kind == protocol.FINISH:
            self._configured().finish()
            return self._drain()
        if kind == protocol.PHASORS:
            return self._receive(bytes(body))
        if kind == protocol.REPORT:
            return self._report(integer(body))
        if kind == protocol.MESSAGE:
            events, index = self._configured().events, integer(body)
            return events[index].encode() if 0 <= index < len(events) else b""
        if kind == protocol.PROBE:
            from ufault.service.probes import probe

            return to_json(probe(self._configured(), integer(body) if body else None))
        if kind == protocol.TRIPS:
            return to_json(self._protected().trips())
        raise Refusal("unknown request " + hex(kind))

    def _hello(self) -> "dict[str, Any]":
        abilities = ["inject", "track", "probe", "trip"]
        if HAS_VIPER:
            abilities.append("viper")
        if USES_ULAB:
            abilities.append("ulab")
        if 1.0 + 2.0**-30 != 1.0:
            abilities.append("float64")
        return {
            "protocol": protocol.VERSION,
            "runtime": sys.implementation.name,
            "runtime_version": ".".join(str(part) for part in sys.implementation.version[:3]),
            "platform": sys.platform,
            "abilities": abilities,
            "firmware": protocol.FIRMWARE,
        }

    def _configured(self) -> Relay:
        if self.relay is None:
            raise Refusal("the relay has no settings yet")
        return self.relay

    def _protected(self) -> "Any":
        relay = self._configured()
        if not relay.protection:
            raise Refusal("the relay's settings have no protection")
        return relay

    def _load_settings(self, body: bytes | bytearray) -> bytes:
        gc.collect()
        document = _from_json(body)
        if not isinstance(document, dict):
            raise Refusal("settings must be a JSON object")
        try:
            with Packed():
                self.configure(Settings(document))
        except SettingsError as error:
            raise Refusal(str(error))
        return b""

    def _feed(self, buffer: bytearray, size: int) -> bytes:
        relay = self._configured()
        assert self.settings is not None
        rows, spare = divmod(size, 2 * self.settings.channel_count)
        if spare or rows > protocol.MAX_ROWS:
            raise Refusal("samples must be whole rows of the configured channels, within one block")
        self._feed_rows(relay, buffer, rows)
        return self._drain()

    def _feed_rows(self, relay: Relay, buffer: bytearray, rows: int) -> None:
        relay.feed(buffer, rows)

    def _drain(self) -> bytes:
        """Do the relay's pending work. Returns its phasor messages, each after its length, and in
        version 1, since a host may hand them to any relay."""
        reply = b""
        while (message := self._configured().poll(self._measured)) is not None:
            message = version_1(message)
            reply += struct.pack("<H", len(message)) + message
        return reply

    def _measured(self, measured: "Measurement", capture: "Capture") -> None:
        """For a subclass that keeps events."""

    def _reported(self, event: "Measurement", report: "dict[str, Any]") -> None:
        """For a subclass that keeps events."""

    def _receive(self, message: bytes) -> bytes:
        try:
            self._configured().receive(message)
        except ValueError as error:
            raise Refusal(str(error))
        return b""

    def _report(self, index: int) -> bytes:
        relay = self._configured()
        if not 0 <= index < len(relay.events):
            return b"null"
        gc.collect()  # made among garbage, the report's parts would leave no gap that holds its text
        report = relay.report(relay.events[index])
        self._reported(relay.events[index], report)
        return to_json(report)

    def _health(self) -> "dict[str, Any]":
        gc.collect()
        heap_used = getattr(gc, "mem_alloc", None)
        return {
            "terminal": self.settings.terminal if self.settings else None,
            "damaged_frames": self.link.damaged_frames,
            "heap_used_bytes": heap_used() if heap_used else None,
            "heap_free_bytes": gc.mem_free() if heap_used else None,  # type: ignore[attr-defined]
            "relay": self.relay.health() if self.relay else None,
            "firmware": protocol.FIRMWARE,
        }
