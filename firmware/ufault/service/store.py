"""Settings and events in files that survive a power cut. docs/service.md gives the formats.

A file is written under a draft's name and then renamed, which LittleFS does in one step. A better answer to
an event is appended. Every record has a CRC, so a torn append leaves the answer before it in force.
"""

import json
import os
import struct
from binascii import crc32

from ufault.runtime import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

    Table = dict[str, Any]

SETTINGS_MAGIC = b"FLS\x01"  # the last byte is the format's version
EVENT_MAGIC = b"FLE\x01"
KEPT = const(32)
_LONGEST_RECORD = const(16384)
# An empty file whose name ends in the number of the last event that could not be stored. A full disk can
# still rename it.
UNSTORED = "unstored"


def records(file: "Any", magic: bytes, skipped: int = -1) -> "Iterator[bytes]":
    """Each record up to the first damaged one. The one numbered `skipped` is not read, and comes empty."""
    if file.read(4) != magic:
        return
    while len(head := file.read(4)) == 4:
        size = struct.unpack("<I", head)[0]
        if size > _LONGEST_RECORD:
            return
        if skipped == 0:
            file.seek(size + 4, 1)
            yield b""
        else:
            data = file.read(size)
            if file.read(4) != struct.pack("<I", crc32(data, crc32(head))):
                return
            yield data
        skipped -= 1


def _record(parts: "Sequence[Any]", item_bytes: int = 1) -> "list[Any]":
    """The buffers to write. The parts go from their own to the file, without a copy."""
    head = struct.pack("<I", item_bytes * sum(len(part) for part in parts))
    crc = crc32(head)
    for part in parts:
        crc = crc32(part, crc)
    return [head] + list(parts) + [struct.pack("<I", crc)]


def _json_record(value: "Table") -> "list[Any]":
    """A key at a time, since a heap that has just located a fault may have no gap for the whole text."""
    parts = [(", " + json.dumps({key: item})[1:-1]).encode() for key, item in value.items()]
    return _record([b"{" + parts[0][2:]] + parts[1:] + [b"}"])


class Store:
    """A write to flash masks interrupts, which would leave a hole in a frame that a UART is sending.
    So an event's writes are iterators that pause before each one, for the caller to `drain` the `ports`."""

    def __init__(self, folder: str, ports: "Sequence[Any]" = ()) -> None:
        self._ports = ports
        self.folder = folder + "/"
        self._draft = folder + "/draft"
        self.failing = False  # whether the newest event could not be stored
        self.writes = 0  # of events, and of better answers to them
        self.may_delete = True  # until deleting an event has made no room
        try:
            os.mkdir(folder)
        except OSError:
            pass  # it is there already, or the first use will say what is wrong

    def drain(self) -> None:
        for port in self._ports:
            if hasattr(port, "drain"):
                port.drain()

    def _write(self, path: str, mode: str, buffers: "Sequence[Any]") -> None:
        with open(path, mode) as file:
            for buffer in buffers:
                file.write(buffer)

    def save_settings(self, text: bytes | bytearray) -> None:
        self.drain()
        self._write(self._draft, "wb", [SETTINGS_MAGIC] + _record((text,)))
        os.rename(self._draft, self.folder + "settings")

    def settings(self) -> bytes | None:
        """Their JSON, or None if none were ever stored. Raises ValueError if they cannot be trusted."""
        if "settings" not in os.listdir(self.folder):
            return None
        with open(self.folder + "settings", "rb") as file:
            for text in records(file, SETTINGS_MAGIC):
                return text
        raise ValueError("the file is damaged or of another version")

    def numbers(self, kind: str = "event") -> list[int]:
        """The stored events, oldest first."""
        ends = [name[len(kind) :] for name in os.listdir(self.folder) if name.startswith(kind)]
        return sorted(map(int, filter(str.isdigit, ends)))

    def recall(self) -> int:
        """After a restart: the last number that an event was given. Also takes up `failing` again."""
        stored, unstored = max(self.numbers() + [0]), max(self.numbers(UNSTORED) + [0])
        self.failing = unstored > stored
        return max(stored, unstored)

    def path(self, number: int, kind: str = "event") -> str:
        return self.folder + kind + str(number)

    def adding(
        self, number: int, head: "Table", channels: "Sequence[Any]", report: "Table"
    ) -> "Iterator[None]":
        """Makes the text at once."""
        was_failing, self.failing = self.failing, True  # as it stays if the heap has no room for the text
        buffers = [EVENT_MAGIC] + _json_record(head) + _record(channels, 2) + _json_record(report)
        self.failing = was_failing
        return self._writes(number, channels, buffers)

    def _writes(self, number: int, channels: "Sequence[Any]", buffers: "list[Any]") -> "Iterator[None]":
        """The oldest event goes only once the new one is safe, unless that is the one way to make room."""
        while True:
            try:
                yield
                if not self.numbers(UNSTORED):
                    self._write(self.path(0, UNSTORED), "wb", ())
                    yield
                with open(self._draft, "wb") as file:
                    for buffer in buffers:
                        yield
                        file.write(buffer)
                    yield
                yield
                os.rename(self._draft, self.path(number))
                self.failing, self.may_delete = False, True
                break
            except OSError as error:
                from ufault.service.full_disk import recover

                self.failing = True
                recover(self, error, channels, number, UNSTORED)
        for old in self.numbers()[:-KEPT]:
            yield
            os.remove(self.path(old))
        self.writes += 1

    def revising(self, number: int, report: "Table") -> "Iterator[None]":
        os.stat(self.path(number))  # appending must not create an event that was never stored
        buffers = _json_record(report)
        yield
        self._write(self.path(number), "ab", buffers)
        self.writes += 1

    def summary(self, number: int) -> "tuple[str, Any]":
        """An event's terminal and its latest report. Raises ValueError if it is damaged."""
        with open(self.path(number), "rb") as file:
            found = list(records(file, EVENT_MAGIC, 1))
        if len(found) < 3:
            raise ValueError(f"event {number} is damaged")
        return json.loads(found[0])["terminal"], json.loads(found[-1])
