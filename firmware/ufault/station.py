"""A relay that is left running: live samples, stored settings and events, a peer, SCADA and a watchdog.

With a converter it is "live" on its stored settings, until a host's injection puts it in "test": nothing is
then stored, published or signalled. Without one it is "fed", and injected events are its events.
"""

import json

from ufault.errors import SettingsError
from ufault.link import protocol
from ufault.link.responder import Refusal, describe
from ufault.ports import since_ms, ticks_ms
from ufault.runtime import TYPE_CHECKING, const, heap_bytes
from ufault.service.event_log import Log
from ufault.service.pump import Pump
from ufault.service.server import Server, integer, to_json
from ufault.service.status import status_of
from ufault.service.store import Store
from ufault.settings import Settings

if TYPE_CHECKING:
    from typing import Any

    from ufault.link.responder import Port
    from ufault.model.measurement import Measurement
    from ufault.relay import Relay
    from ufault.sampling.capture import Capture
    from ufault.service.peer import Peer

ROOM_FOR_ALL = const(300_000)  # bytes of heap: more than a first Pico has
_PIN_ROWS = const(8)


class Station(Server):
    """A timer must call `pump.run` every few milliseconds. docs/service.md describes the arguments."""

    def __init__(
        self,
        port: "Port",
        folder: str,
        converter: "Any" = None,
        peer: "Port | None" = None,
        modbus: "Port | None" = None,
        pin: "Any" = None,
        watchdog: "Any" = None,
        about: "dict[str, Any] | None" = None,
        trip_pin: "Any" = None,
    ) -> None:
        super().__init__(port)
        self.watchdog, self._about = watchdog, about or {}
        self.test_timeout_ms = 30000
        self.errors = self.earlier_captures_lost = self._clock_ns = 0
        self.last_error: str | None = None
        self.settings_error: str | None = None
        self._clock_ms = self._injected_ms = ticks_ms()
        self._testing = False
        self.store, self.pump = Store(folder, (peer, modbus)), Pump(converter, pin)
        self._peer_port, self._trip_pin = peer, trip_pin
        self.peer: Peer | None = None
        self.modbus = None
        self._fed: list[Any] = []  # the log's stages for each disturbance in the last samples fed
        self.log = Log(self.store, not converter)
        if modbus:
            from ufault.link.modbus import Modbus
            from ufault.service.registers import Registers

            registers = Registers(self)
            self.log.on_answer.append(registers.publish)
            self.modbus = Modbus(modbus, registers.read)
        self.log.recall(self._fail)
        self._resume()

    def serve_forever(self) -> None:
        while True:
            self.step(2 if self.pump.converter or self.peer or self.modbus else 1000)

    def step(self, timeout_ms: int = 0) -> None:
        """One turn of the main loop. It waits for the host only if there is nothing else to do."""
        self.serve_host(0 if self._serve_line() else timeout_ms)

    def _serve_line(self) -> bool:
        """True if there is more to do. It returns before the host is served, since a running function's
        stack would keep a replaced relay's buffers alive."""
        is_busy = False
        try:
            if self.peer:
                self.peer.step(self.log.clock_set, bool(self.relay and self.log.has_unmeasured(self.relay)))
            if self.modbus:
                self.modbus.step()
            if self._testing:
                if since_ms(self._injected_ms) > self.test_timeout_ms:
                    self._resume()
            elif self.relay:
                is_busy = self.log.step(self.relay)
            if (self.pump.relay is None or self.pump.has_advanced()) and self.watchdog:
                self.watchdog.feed()
        except Exception as error:
            self._fail(error)
        return is_busy

    def serve_host(self, timeout_ms: int) -> None:
        try:
            self.link.step(timeout_ms)
        except Exception as error:
            self._fail(error)
        while self._fed:
            try:
                for _ in self._fed.pop(0):
                    pass
            except Exception as error:
                self._fail(error)

    def _fail(self, error: Exception) -> None:
        self.errors += 1
        self.last_error = describe(error)

    def measuring(self) -> "Relay | None":
        """The relay, if its phasors are those of the line at this moment."""
        current = self.pump.sampling or not self.pump.converter
        return self.relay if current and self.relay and self.relay.is_settled() else None

    def is_in_service(self) -> bool:
        return not self._testing

    def now_ns(self) -> int:
        if self.relay and not self._testing:
            return self.relay.now_ns()
        return self._clock_ns + since_ms(self._clock_ms) * 1000000

    def _set_clock(self, time_ns: int) -> None:
        self._clock_ns, self._clock_ms = time_ns, ticks_ms()
        if self.relay and not self._testing:
            self.log.flush(self.relay, self._fail)
            self.relay.set_clock(self._clock_ns + since_ms(self._clock_ms) * 1000000)
            if self.peer:
                self.peer.attach(self.relay)
        self.log.forget()
        self.log.clock_set = True

    def _pause(self) -> None:
        """Stops sampling. A disturbance that was under way is located and stored first."""
        self.pump.stop()
        self._connect_trip_pin(False)
        if not self._testing:
            self._clock_ns, self._clock_ms = self.now_ns(), ticks_ms()
            if self.relay and (self.pump.converter or self.relay.protection):
                self.relay.finish()
                self.log.flush(self.relay, self._fail)
                self.earlier_captures_lost += self.relay.captures_lost
        self._testing = bool(self.pump.converter)
        self._injected_ms = ticks_ms()
        self.log.forget()
        if self.peer:
            self.peer.attach(None)

    def _connect_trip_pin(self, connected: bool) -> None:
        if self.relay and self.relay.protection:
            self.relay.protection.lower()
            self.relay.protection.pin = self._trip_pin if connected else None

    def _resume(self) -> None:
        """Runs on the stored settings. Whatever is wrong with them, the relay stays reachable."""
        self._pause()
        self.link.free_block()
        self.relay = self.settings = self.settings_error = None
        try:
            text = self.store.settings()
            if text is not None:
                self._load_settings(text)
                self._run()
        except Exception as error:
            self.pump.stop()
            self.relay = self.settings = None
            cause = str(error) if isinstance(error, (Refusal, ValueError)) else describe(error)
            self.settings_error = "the stored settings cannot be used: " + cause
        self._testing = False

    def _run(self) -> None:
        relay = self._configured()
        relay.start(self._clock_ns + since_ms(self._clock_ms) * 1000000)
        if self.pump.converter:
            self._connect_trip_pin(True)
            self.pump.start(relay)
        self._attach_peer()
        if self.modbus:
            self.modbus.address = relay.settings.modbus_address

    def configure(self, settings: Settings) -> None:
        self._pause()
        try:
            super().configure(settings)
            self._connect_trip_pin(settings.drives_pin)
        finally:
            if not self._testing:
                self._attach_peer()

    def _attach_peer(self) -> None:
        """A feeder has none, and a small board has no room for one beside protection. Neither loads the
        link's code."""
        relay, port = self.relay, self._peer_port
        if relay and (relay.settings.line.radial or (relay.protection and heap_bytes() < ROOM_FOR_ALL)):
            self.peer = None
        elif relay and port and not self.peer:
            from ufault.service.peer import Peer

            self.peer = Peer(port, bool(self.pump.converter))
        self.log.peer = self.peer
        if self.peer:
            self.peer.attach(relay)

    def _install(self, body: bytearray) -> None:
        """Settings are stored only once the relay and its converter have taken them."""
        try:
            self._load_settings(body)
        except MemoryError:
            self._resume()
            raise
        try:
            self._run()
            self.pump.stop()
            self.store.save_settings(body)
        except SettingsError as error:
            raise Refusal(str(error))
        finally:
            self._resume()

    def _handle(self, kind: int, buffer: bytearray, size: int) -> bytes:
        if self.pump.relay and self.pump.relay.protection:
            from ufault.service.trip_requests import guard_the_trip

            guard_the_trip(kind, self.pump.relay.protection, self.log.is_busy(self.pump.relay))
        if protocol.START <= kind <= protocol.REPORT or kind == protocol.PROBE:
            self._admit(kind, buffer, size)
        if not protocol.INSTALL <= kind <= protocol.RESET_TRIP:
            return super()._handle(kind, buffer, size)
        body = buffer if len(buffer) == size else buffer[:size]
        if kind == protocol.INSTALL:
            self._install(body)
        elif kind == protocol.SETTINGS:
            return self.store.settings() or b"null"
        elif kind == protocol.CLOCK:
            self._set_clock(integer(body))
        elif kind == protocol.EVENTS:
            return to_json(self.store.numbers())
        elif kind == protocol.READ_EVENT:
            return self._read_event(body)
        elif kind == protocol.WAVEFORM:
            return self.pump.latest(protocol.MAX_ROWS)
        elif kind == protocol.RESET_TRIP:
            protection = self._protected().protection
            from ufault.service.trip_requests import reset_trip

            reset_trip(protection)
        elif self._testing:
            self._resume()
        return b""

    def _admit(self, kind: int, buffer: bytearray, size: int) -> None:
        """Before each request of an injection. Injected samples must never mix with the line's."""
        self._configured()
        if kind == protocol.START:
            integer(buffer[:size])
            if self.pump.converter:
                was_configured = self._testing
                self._pause()
                self._connect_trip_pin(was_configured and self._configured().settings.drives_pin)
            else:
                self.log.flush(self._configured(), self._fail)
                self.log.forget()
                self.log.clock_set = True
        elif self.pump.relay:
            raise Refusal("the relay is sampling its line; an injection begins with CONFIGURE or START")
        self._injected_ms = ticks_ms()

    def _read_event(self, body: bytearray) -> bytes:
        try:
            event, offset, size = (int(value) for value in json.loads(body))
            with open(self.store.path(event), "rb") as file:
                file.seek(max(offset, 0))
                return file.read(min(max(size, 0), protocol.MAX_PIECE_BYTES))
        except (OSError, TypeError, ValueError):
            raise Refusal("no such stored event")

    def _feed_rows(self, relay: "Relay", buffer: bytearray, rows: int) -> None:
        if self._testing or not self.pump.pin:
            relay.feed(buffer, rows)
            return
        row_bytes = 2 * relay.settings.channel_count
        for row in range(0, rows, _PIN_ROWS):
            relay.feed(buffer[row * row_bytes : (row + _PIN_ROWS) * row_bytes], min(rows - row, _PIN_ROWS))
            self.pump.show(relay.detector.forward)

    def _drain(self) -> bytes:
        if not self._testing:  # FINISH ends a pick-up
            self.pump.show(self._configured().detector.forward)
        return super()._drain()

    def _measured(self, measured: "Measurement", capture: "Capture") -> None:
        """Left for `serve_host`, before a request can touch the capture. Here, under the link's handlers,
        a series-capacitor solution would overrun an RP2040's 8 kB of stack."""
        if not self._testing:
            self._fed.append(self.log.stages(self._configured(), measured, capture))

    def _reported(self, event: "Measurement", report: "dict[str, Any]") -> None:
        if not self._testing and len(report["terminals"]) > 1:
            self.log.improve(self._configured(), event.time_ns, report)
            self.log.flush(self._configured(), self._fail)

    def _hello(self) -> "dict[str, Any]":
        hello = super()._hello()
        hello["abilities"] += ["store", "live", "waveform"] if self.pump.converter else ["store"]
        hello.update(self._about)
        return hello

    def status(self) -> "dict[str, Any]":
        return status_of(self)

    def _health(self) -> "dict[str, Any]":
        health = super()._health()
        health.update(self.status())
        health.update(self._about)
        modbus = self.modbus
        health["peer"] = self.peer and self.peer.status()
        health["modbus"] = modbus and {"requests": modbus.requests, "damaged": modbus.damaged}
        return health
