"""Records that wait on disk for the broker: a bounded queue in SQLite."""

import json
import logging
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from whirlguard.errors import InputError
from whirlguard.records import Record

FORMAT_VERSION = 1
_ROUTINE_TYPES = ("window", "health", "sweep")
_SCHEMA = f"""
BEGIN;
CREATE TABLE records (
    number INTEGER PRIMARY KEY, routine INTEGER NOT NULL, time_unix_s REAL NOT NULL,
    payload BLOB NOT NULL
);
CREATE INDEX first_to_go ON records (routine DESC, number);
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""

_log = logging.getLogger("whirlguard.mqtt")


@dataclass(frozen=True, slots=True)
class Entry:
    number: int
    routine: bool
    """Goes before any event when there is no room."""
    time_unix_s: float
    payload: bytes


def is_routine(record: Record) -> bool:
    return record["type"] in _ROUTINE_TYPES and "event" not in record


class Store:
    """Not safe across threads by itself. Raises sqlite3.Error when the disk fails."""

    def __init__(self, path: Path, limit_bytes: int) -> None:
        self._limit_bytes = limit_bytes
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._open(path)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname not in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
                raise
            aside = _set_aside(path)
            _log.warning("%s was damaged: its records are not sent; kept as %s", path, aside.name)
            self._open(path)

    def _open(self, path: Path) -> None:
        self._db = sqlite3.connect(path, timeout=0.5, check_same_thread=False)
        try:
            version = self._value("PRAGMA user_version")
            if version not in (0, FORMAT_VERSION):
                cause = f"format {version} is unknown to this release, which reads {FORMAT_VERSION}"
                raise InputError(cause, path)
            if version == 0:
                self._db.execute("PRAGMA auto_vacuum = FULL")  # the file shrinks as it is sent
                self._db.executescript(_SCHEMA)
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = NORMAL")
            self._db.execute("PRAGMA wal_autocheckpoint = 200")
            self.last_number: int = self._value("SELECT coalesce(max(number), 0) FROM records")
            self._bytes: int = self._value("SELECT coalesce(sum(length(payload)), 0) FROM records")
        except (sqlite3.Error, InputError):
            self._db.close()
            raise

    def _value(self, query: str) -> Any:
        return self._db.execute(query).fetchone()[0]

    @property
    def is_empty(self) -> bool:
        return self._bytes == 0

    def add(self, entries: list[Entry]) -> list[Entry]:
        """Keep these, and return what had to go to make room."""
        rows = [(each.number, each.routine, each.time_unix_s, each.payload) for each in entries]
        size = self._bytes + sum(len(each.payload) for each in entries)
        dropped = []
        with self._db:
            self._db.executemany("INSERT INTO records VALUES (?, ?, ?, ?)", rows)
            while size > self._limit_bytes:
                query = "SELECT * FROM records ORDER BY routine DESC, number LIMIT 1"
                dropped.append(Entry(*self._db.execute(query).fetchone()))
                self._db.execute("DELETE FROM records WHERE number = ?", (dropped[-1].number,))
                size -= len(dropped[-1].payload)
        self._bytes = size
        return dropped

    def oldest(self, count: int) -> list[Entry]:
        rows = self._db.execute("SELECT * FROM records ORDER BY number LIMIT ?", (count,))
        return [Entry(*row) for row in rows]

    def remove(self, numbers: Iterable[int]) -> None:
        query = "DELETE FROM records WHERE number = ? RETURNING length(payload)"
        with self._db:
            sizes = [size for number in numbers for (size,) in self._db.execute(query, (number,))]
        self._bytes -= sum(sizes)

    def note(self, name: str) -> Any:
        row = self._db.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else None

    def set_note(self, name: str, value: object) -> None:
        with self._db:
            self._db.execute("REPLACE INTO notes VALUES (?, ?)", (name, json.dumps(value)))

    def close(self) -> None:
        self._db.close()


def _set_aside(path: Path) -> Path:
    count = 1
    while (aside := path.with_name(f"{path.name}.damaged-{count}")).exists():
        count += 1
    for suffix in ("-wal", "-shm", ""):
        if (part := Path(f"{path}{suffix}")).exists():
            part.rename(f"{aside}{suffix}")
    return aside
