"""Finds the event files that a relay has added, revised or replaced, and reads them."""

import json
from dataclasses import dataclass

from faultloc_hil.commissioning.events import RemoteFile, StoredEvent, parse_event
from faultloc_hil.link.client import RelayClient
from faultloc_hil.link.transport import RequestRefused
from ufault.link import protocol

_CRC_BYTES = 4


@dataclass(frozen=True)
class Mark:
    """How far a file was read, and the CRC of the report that ends there.

    A report holds its inception's time. So the CRC also tells apart two events that have
    one number, as when a relay is replaced.
    """

    length: int
    crc: bytes


DAMAGED = Mark(0, b"")


class _MarkingFile(RemoteFile):
    """Notes where the reading of an event ends."""

    mark = Mark(0, b"")

    def read(self, size: int) -> bytes:
        data = super().read(size)
        self.mark = Mark(self._offset, (self.mark.crc + data)[-_CRC_BYTES:])
        return data


def stored_numbers(client: RelayClient) -> list[int]:
    return json.loads(client.link.request(protocol.EVENTS))


def ends_at(client: RelayClient, number: int, mark: Mark) -> bool:
    """Whether the file is as it was. It asks for one byte more than there should be."""
    where = [number, mark.length - len(mark.crc), len(mark.crc) + 1]
    return client.link.request(protocol.READ_EVENT, json.dumps(where).encode()) == mark.crc


def read_event(client: RelayClient, number: int, waveform: bool) -> tuple[StoredEvent | None, Mark]:
    """There is no event if its file is damaged."""
    file = _MarkingFile(client, number)
    try:
        return parse_event(number, file, waveform), file.mark
    except (ValueError, LookupError, TypeError):
        return None, DAMAGED


def changed_events(
    client: RelayClient, numbers: list[int], marks: dict[int, Mark]
) -> dict[int, tuple[StoredEvent | None, Mark]]:
    """Those of `numbers` whose files no longer end at their `marks`, without waveforms."""
    changed = {}
    for number in numbers:
        known = marks.get(number)
        try:
            if known and ends_at(client, number, known):
                continue
            event, mark = read_event(client, number, waveform=False)
        except RequestRefused:
            continue  # it has just given way to a newer one
        # The remains of a torn revision make a file longer, and change nothing.
        if mark != known:
            changed[number] = event, mark
    return changed
