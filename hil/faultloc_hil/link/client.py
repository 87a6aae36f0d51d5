"""A connected relay: one method for each request of the protocol."""

import json
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from faultloc.errors import InputError, LinkError
from faultloc_hil.link.transport import Link, RequestRefused
from ufault.link import protocol


@dataclass(frozen=True)
class Hello:
    """What a relay says of itself on connection. `firmware` is None from one too old to give its version."""

    protocol: int
    runtime: str
    runtime_version: str
    platform: str
    abilities: tuple[str, ...]
    firmware: str | None = None

    def __str__(self) -> str:
        runtime = f"{self.runtime} {self.runtime_version} on {self.platform}, protocol {self.protocol}"
        return f"{runtime}, firmware {self.firmware}" if self.firmware else runtime


def _split_messages(reply: bytes) -> list[bytes]:
    messages = []
    while reply:
        end = 2 + struct.unpack_from("<H", reply)[0]
        messages.append(reply[2:end])
        reply = reply[end:]
    return messages


class RelayClient:
    """Connects over `link`. `notes` holds what the user should be told about this relay."""

    def __init__(self, link: Link, notes: Sequence[str] = ()) -> None:
        self.link = link
        self.notes = tuple(notes)
        self.reconnect()

    def reconnect(self) -> None:
        """Say HELLO, as a relay expects after it has restarted."""
        self.hello = self.greet()
        self._has_injected = False

    def configure(self, settings: dict[str, Any]) -> None:
        """Replace the relay's settings. If it refuses them, raises InputError and the old ones stand."""
        self._has_injected = True
        self._send_settings(protocol.CONFIGURE, settings)

    def install(self, settings: dict[str, Any]) -> None:
        """As `configure`, but the relay also stores the settings, and samples its line with them."""
        self._send_settings(protocol.INSTALL, settings)

    def stored_settings(self) -> dict[str, Any] | None:
        return self._request_json(protocol.SETTINGS)

    def set_clock(self, time_ns: int) -> None:
        """A relay with protection refuses this while it is busy with a fault."""
        self.link.request(protocol.CLOCK, b"%d" % time_ns)

    def resume(self) -> None:
        """End an injection into a board with a converter: it samples again, on its stored settings."""
        self.link.request(protocol.RESUME)
        self._has_injected = False

    def waveform(self) -> bytes:
        """The line's latest 128 rows as uint16, counts plus 32768, or none. Needs the `waveform` ability."""
        return self.link.request(protocol.WAVEFORM)

    def release(self) -> None:
        """Resume, if this client took a live relay off its line."""
        if self._has_injected and "live" in self.hello.abilities:
            self.resume()

    def _send_settings(self, kind: int, settings: dict[str, Any]) -> None:
        try:
            # Not ASCII escapes: MicroPython does not join surrogate pairs.
            body = json.dumps(settings, separators=(",", ":"), ensure_ascii=False, allow_nan=False).encode()
        except ValueError as error:
            raise InputError(f"The settings cannot be sent to a relay: {error}") from None
        if len(body) > protocol.MAX_REQUEST_BYTES:
            raise InputError(
                f"The settings take {len(body)} bytes and a relay holds {protocol.MAX_REQUEST_BYTES}. "
                "Describe the line in fewer sections."
            )
        try:
            self.link.request(kind, body)
        except RequestRefused as refusal:
            raise InputError(f"{self.link.name}: the relay refused its settings: {refusal.reason}") from None

    def start(self, time_ns: int) -> None:
        """Make the relay forget its samples and events. The next sample is taken at `time_ns`."""
        self._has_injected = True
        self.link.request(protocol.START, b"%d" % time_ns)

    def feed(self, rows: bytes) -> list[bytes]:
        """Send up to 128 rows of little-endian int16. Returns the phasor messages that they gave rise to."""
        return _split_messages(self.link.request(protocol.SAMPLES, rows))

    def finish(self) -> list[bytes]:
        """Say that the samples have ended. Returns the last phasor messages."""
        return _split_messages(self.link.request(protocol.FINISH))

    def messages(self) -> list[bytes]:
        """Each event's phasor message, with its track. Needs the `track` ability."""
        messages: list[bytes] = []
        while message := self.link.request(protocol.MESSAGE, b"%d" % len(messages)):
            messages.append(message)
        return messages

    def forward(self, message: bytes) -> None:
        """Hand over a peer's phasor message."""
        self.link.request(protocol.PHASORS, message)

    def reports(self) -> list[dict[str, Any]]:
        """The relay's events, oldest first, located with the peers' phasors that it has by now."""
        reports: list[dict[str, Any]] = []
        while (report := self._request_json(protocol.REPORT, b"%d" % len(reports))) is not None:
            reports.append(report)
        return reports

    def probe(self, event: int | None = None) -> dict[str, Any]:
        """What the sample path holds, or what an event's method was given. Needs the `probe` ability."""
        return self._request_json(protocol.PROBE, b"" if event is None else b"%d" % event)

    def trips(self) -> list[dict[str, Any]]:
        """The elements' latest operations, in samples from the start. Needs the `trip` ability."""
        return self._request_json(protocol.TRIPS)

    def reset_trip(self) -> None:
        """Lets a latched trip output fall."""
        self.link.request(protocol.RESET_TRIP)

    def health(self) -> dict[str, Any]:
        """The counters of the relay and of its end of the link."""
        return self._request_json(protocol.HEALTH)

    def _request_json(self, kind: int, body: bytes = b"") -> Any:
        try:
            return json.loads(self.link.request(kind, body))
        except ValueError as error:
            raise LinkError(f"{self.link.name}: the relay's reply is not JSON: {error}") from None

    def greet(self) -> Hello:
        """What the relay says of itself now."""
        hello = self._request_json(protocol.HELLO)
        if hello["protocol"] != protocol.VERSION:
            raise LinkError(
                f"{self.link.name}: the relay speaks protocol {hello['protocol']} and this faultloc speaks "
                f"{protocol.VERSION}. Install the same version on both."
            )
        return Hello(
            hello["protocol"],
            hello["runtime"],
            hello["runtime_version"],
            hello["platform"],
            tuple(hello["abilities"]),
            hello.get("firmware"),
        )
