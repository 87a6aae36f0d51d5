"""What outlasts the gateway: the answers it has read, and how far each master has confirmed them.

The file is an SQLite database, so a kill or a power cut leaves each change whole or undone.
An undone change only makes the gateway read or send an event again.
"""

import json
import logging
import sqlite3
from dataclasses import asdict, astuple, dataclass
from pathlib import Path

from faultloc.errors import InputError
from faultloc.files.outputs import check_outputs
from faultloc_hil.gateway.answers import Answer
from faultloc_hil.gateway.event_files import Mark

KEPT_ANSWERS = 10_000  # of each relay
_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"FLGW")
_CACHE_KB = 256

# `relay` is a common address. `serial` counts a relay's answers from 1, revisions too.
_SCHEMA = f"""
BEGIN;
CREATE TABLE files (relay, number, length, crc, answer, is_saved, PRIMARY KEY (relay, number));
CREATE TABLE answers (relay, serial, answer, PRIMARY KEY (relay, serial));
CREATE TABLE confirmed (
    relay, protocol, host, link_address, serial,
    PRIMARY KEY (relay, protocol, host, link_address)
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {_VERSION};
COMMIT;
"""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Master:
    """Only DNP3 has link addresses."""

    protocol: str
    host: str
    link_address: int = 0

    def __str__(self) -> str:
        return f"the {self.protocol} master at {self.host}"


@dataclass(frozen=True)
class EventFile:
    """One that is damaged has no answer."""

    number: int
    mark: Mark
    answer: Answer | None


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    """Another program's database is left as it is."""
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    is_new = database.execute("SELECT 1 FROM sqlite_master").fetchone() is None
    if not is_new and (application, version) != (_APPLICATION_ID, _VERSION):
        raise InputError(
            f"{path}: this is not the state file of this version of the gateway. Name another with --state."
        )
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = NORMAL")
    database.execute(f"PRAGMA cache_size = -{_CACHE_KB}")
    if is_new:
        database.executescript(_SCHEMA)
    (finding,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if finding != "ok":
        raise sqlite3.DatabaseError("it is damaged")


def open_state(path: Path) -> sqlite3.Connection:
    """Makes the file if need be, and locks it until it is closed."""
    check_outputs([path])
    database = None
    try:
        database = sqlite3.connect(path, timeout=0)
        _prepare(database, path)
    except (sqlite3.Error, InputError) as error:
        if database:
            database.close()
        if isinstance(error, InputError):
            raise
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"{path}: another gateway uses this state file. Stop that, or name another with --state."
            ) from None
        raise InputError(
            f"{path}: cannot be the gateway's state file: {error}. "
            "Move it away, or name another with --state."
        ) from None
    return database


def _decoded(text: str) -> Answer:
    return Answer(**json.loads(text))


class Journal:
    """One relay's part of the state file."""

    def __init__(self, database: sqlite3.Connection, relay: int) -> None:
        self._database = database
        self._relay = relay
        self.last_serial = self._first("SELECT max(serial) FROM answers WHERE relay = ?1") or 0

    def _run(self, statement: str, *more: object) -> sqlite3.Cursor:
        """`?1` in the statement is the relay."""
        return self._database.execute(statement, (self._relay, *more))

    def _first(self, query: str, *more: object) -> int | None:
        row = self._run(query, *more).fetchone()
        return row[0] if row else None

    def marks(self) -> dict[int, Mark]:
        rows = self._run("SELECT number, length, crc FROM files WHERE relay = ?1")
        return {number: Mark(length, crc) for number, length, crc in rows}

    def record(self, changed: list[EventFile], gone: set[int]) -> None:
        """Takes up the files that have changed, and forgets the numbers that the relay has dropped."""
        serial = self.last_serial
        with self._database:
            for number in gone:
                self._run("DELETE FROM files WHERE relay = ?1 AND number = ?2", number)
            for file in changed:
                text = json.dumps(asdict(file.answer)) if file.answer else None
                row = (file.number, file.mark.length, file.mark.crc, text)
                self._run("REPLACE INTO files VALUES (?1, ?2, ?3, ?4, ?5, FALSE)", *row)
                if text:
                    serial += 1
                    self._run("INSERT INTO answers VALUES (?1, ?2, ?3)", serial, text)
            self._run("DELETE FROM answers WHERE relay = ?1 AND serial <= ?2", serial - KEPT_ANSWERS)
        self.last_serial = serial

    def newest(self) -> Answer | None:
        """That of the newest event which the relay holds."""
        query = "SELECT answer FROM files WHERE relay = ?1 AND answer NOT NULL ORDER BY number DESC"
        row = self._run(query + " LIMIT 1").fetchone()
        return _decoded(row[0]) if row else None

    def after(self, serial: int) -> tuple[int, Answer]:
        """The next answer that is kept, with its serial. `serial` must be under `last_serial`."""
        query = "SELECT serial, answer FROM answers WHERE relay = ?1 AND serial > ?2 ORDER BY serial"
        serial, text = self._run(query + " LIMIT 1", serial).fetchone()
        return serial, _decoded(text)

    def oldest_unsaved(self) -> int | None:
        """The number of an event whose files are still to be written."""
        return self._first(
            "SELECT min(number) FROM files WHERE relay = ?1 AND answer NOT NULL AND NOT is_saved"
        )

    def note_saved(self, number: int) -> None:
        with self._database:
            self._run("UPDATE files SET is_saved = TRUE WHERE relay = ?1 AND number = ?2", number)

    def enrol(self, master: Master) -> int:
        """The last serial that it confirmed. A new one starts where its protocol has got to."""
        query = "SELECT max(serial) FROM confirmed WHERE relay = ?1 AND protocol = ?2"
        serial = self._first(query + " AND host = ?3 AND link_address = ?4", *astuple(master))
        if serial is None:
            serial = self._first(query, master.protocol) or 0
            self.confirm(master, serial)
        return serial

    def link_addresses(self, protocol: str, host: str) -> list[int]:
        """Of the masters that have connected from there."""
        query = "SELECT link_address FROM confirmed WHERE relay = ?1 AND protocol = ?2 AND host = ?3"
        return [address for (address,) in self._run(query, protocol, host)]

    def confirm(self, master: Master, serial: int) -> None:
        statement = (
            "INSERT INTO confirmed VALUES (?1, ?2, ?3, ?4, ?5) "
            "ON CONFLICT (relay, protocol, host, link_address) "
            "DO UPDATE SET serial = max(serial, ?5)"
        )
        try:
            with self._database:
                self._run(statement, *astuple(master), serial)
        except sqlite3.OperationalError as error:
            log.warning("the state file cannot be written, so %s may get events twice: %s", master, error)
