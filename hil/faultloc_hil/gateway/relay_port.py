"""One connection to a relay's host port. Its methods block, and none pauses the relay."""

import time
from pathlib import Path

from faultloc.errors import LinkError
from faultloc.files.outputs import check_outputs
from faultloc_hil.commissioning import reading
from faultloc_hil.commissioning.saving import save_event
from faultloc_hil.gateway import event_files, present
from faultloc_hil.gateway.answers import answer_of
from faultloc_hil.gateway.clock import ClockKeeper
from faultloc_hil.gateway.event_files import Mark
from faultloc_hil.gateway.journal import EventFile
from faultloc_hil.link.client import RelayClient
from faultloc_hil.link.transport import RequestRefused
from ufault.settings import Settings


class RelayPort:
    def __init__(self, client: RelayClient) -> None:
        if "store" not in client.hello.abilities:
            raise LinkError(
                f"{client.link.name}: this relay stores no events. Install it with `faultloc deploy`."
            )
        self._client = client
        self._clock = ClockKeeper(client)
        self.is_fed = "live" not in client.hello.abilities
        self._settings = self._stored_settings()

    def _stored_settings(self) -> Settings | None:
        """A relay whose settings are missing or damaged still gives its health and its events."""
        if self._client.health()["mode"] == "unconfigured":
            return None
        document = self._client.stored_settings()
        return Settings(document) if document else None

    def poll(self) -> present.Health:
        """The relay's health. Its clock is set if that shows the need."""
        asked_ns = time.time_ns()
        health = self._client.health()
        self._clock.keep(health, asked_ns, time.time_ns())
        return health

    def measure(self, health: present.Health) -> dict[str, present.Measured]:
        """Nothing, if the relay cannot show its line."""
        settings = self._settings
        if not settings or not health["sampling"] or reading.obstacle(self._client, health):
            return {}
        found = reading.read(self._client, settings)
        return present.measurements_of(found, settings.gains) if found else {}

    def look_through(
        self, marks: dict[int, Mark], health: present.Health
    ) -> tuple[list[int], list[EventFile]]:
        """The numbers of the stored events, and the files that differ from their `marks`."""
        sections = [one.name for one in self._settings.line.sections] if self._settings else []
        elements = (health.get("protection") or {}).get("elements", [])
        numbers = event_files.stored_numbers(self._client)
        changed = event_files.changed_events(self._client, numbers, marks)
        files = [
            EventFile(number, mark, answer_of(event, sections, elements) if event else None)
            for number, (event, mark) in changed.items()
        ]
        return numbers, files

    def save(self, number: int, folder: Path) -> bool:
        """False if the event has gone, or its samples are damaged."""
        try:
            event, _ = event_files.read_event(self._client, number, waveform=True)
        except RequestRefused:
            return False
        if event:
            check_outputs([folder / "event.cfg"])
            save_event(event, folder)
        return event is not None
