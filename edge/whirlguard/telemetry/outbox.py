"""Records that the broker has not acknowledged yet, and the order in which they go.

A record is live for its first two seconds on a working link. After that, or in an outage, it is
history: it moves to the store, and is marked when it goes. A healthy link never writes the disk.
"""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from itertools import islice, takewhile
from typing import Any

from whirlguard.records import Record, make_record
from whirlguard.telemetry.store import Entry, Store

LIVE_S = 2.0
HISTORY_HOLD_S = 2.0
"""After a broker's restart, its subscribers need a moment to come back too."""
HISTORY_PER_S = 200.0
"""A broker drops what a subscriber cannot take, so history is paced."""
MEMORY_RECORDS = 10_000

_IN_FLIGHT = 16  # under the 20 that Mosquitto allows an MQTT 5 client
_IN_FLIGHT_LOSSLESS = 100
_HISTORY_IN_FLIGHT = 12  # leaves room for live records

_log = logging.getLogger("whirlguard.mqtt")


@dataclass
class _Loss:
    first_unix_s: float
    last_unix_s: float
    records: int = 0
    events: int = 0


class Outbox:
    """Filled by any thread, and emptied by a link's. If `lossless`, records stay live."""

    def __init__(self, stream: str, store: Store | None, *, lossless: bool = False) -> None:
        self.delivered = 0
        self._stream = stream
        self._store = store
        self._lossless = lossless
        self._lock = threading.RLock()
        self._live: dict[int, tuple[float, Entry]] = {}
        self._unstored: dict[int, Entry] = {}
        self._in_flight: set[int] = set()
        self._number = store.last_number if store else 0
        self._offline = False
        self._history_due_s = 0.0
        self._disk_problem: str | None = None
        self._notes: dict[str, Any] = {}
        self._loss = _Loss(**loss) if (loss := self.note("loss")) else None

    @property
    def live_count(self) -> int:
        return len(self._live)

    @property
    def has_history(self) -> bool:
        store = self._store
        return bool(self._unstored or self._loss or (store and not store.is_empty))

    @property
    def is_live_sent(self) -> bool:
        with self._lock:
            return self._in_flight.issuperset(self._live)

    def put(self, payload: bytes, time_unix_s: float, routine: bool) -> None:
        with self._lock:
            self._number += 1
            entry = Entry(self._number, routine, time_unix_s, payload)
            self._live[entry.number] = (time.monotonic(), entry)
            self._shelve()
            if len(self._live) + len(self._unstored) > MEMORY_RECORDS:
                self._make_room()

    def take(self) -> list[tuple[Entry, bool]]:
        """What may go now, each with whether it is history."""
        with self._lock:
            self._shelve()
            room = (_IN_FLIGHT_LOSSLESS if self._lossless else _IN_FLIGHT) - len(self._in_flight)
            live = self._launch((entry for _, entry in self._live.values()), room)
            return [(each, False) for each in live] + [(each, True) for each in self._history()]

    def settle(self, numbers: list[int]) -> None:
        """The broker has these."""
        with self._lock:
            self._in_flight.difference_update(numbers)
            self.delivered += len(numbers)
            stored = [
                number
                for number in numbers
                if not self._live.pop(number, None) and not self._unstored.pop(number, None)
            ]
            if stored and self._store:
                with self._minding_the_disk():
                    self._store.remove(stored)
                    return
                self._in_flight.update(stored)  # or they would be sent over and over

    def set_online(self) -> None:
        with self._lock:
            self._offline = False
            self._history_due_s = time.monotonic() + HISTORY_HOLD_S

    def set_offline(self) -> None:
        with self._lock:
            self._offline = True
            self._in_flight.clear()
            self._shelve()

    def take_loss(self) -> Record | None:
        """A record of what was dropped for want of room, once the link works again."""
        with self._lock:
            is_clear = not (self._offline or self._in_flight or self._live)
            if self._loss is None or not is_clear or time.monotonic() < self._history_due_s:
                return None
            loss, self._loss = self._loss, None
            self.set_note("loss", None)
        message = f"No room to keep {loss.records} records ({loss.events} events) for the broker."
        return make_record("dropped", stream=self._stream, **asdict(loss), message=message)

    def note(self, name: str) -> Any:
        """A small value that outlives a restart, where there is a store."""
        with self._lock, self._minding_the_disk():
            if name not in self._notes and self._store:
                self._notes[name] = self._store.note(name)
        return self._notes.get(name)

    def set_note(self, name: str, value: object) -> None:
        with self._lock, self._minding_the_disk():
            self._notes[name] = value
            if self._store:
                self._store.set_note(name, value)

    def close(self) -> int:
        """Store what is left. Returns how many records were neither delivered nor stored."""
        with self._lock:
            self.set_offline()
            if self._store:
                with self._minding_the_disk():
                    self._store.close()
                self._store = None
            return len(self._live) + len(self._unstored) + self._unrecorded_loss()

    def _unrecorded_loss(self) -> int:
        return self._loss.records if self._loss and self._lossless else 0

    def _launch(self, entries: Iterable[Entry], count: int) -> list[Entry]:
        waiting = (entry for entry in entries if entry.number not in self._in_flight)
        chosen = list(islice(waiting, max(count, 0)))
        self._in_flight.update(entry.number for entry in chosen)
        return chosen

    def _history(self) -> list[Entry]:
        now_s = time.monotonic()
        room = _HISTORY_IN_FLIGHT - len(self._in_flight)
        if room <= 0 or now_s < self._history_due_s:
            return []
        stored: list[Entry] = []
        if self._store and not self._store.is_empty:
            with self._minding_the_disk():
                stored = self._store.oldest(_HISTORY_IN_FLIGHT)
        chosen = self._launch(stored, room)
        chosen += self._launch(self._unstored.values(), room - len(chosen))
        self._history_due_s = max(self._history_due_s, now_s - 0.05) + len(chosen) / HISTORY_PER_S
        return chosen

    def _shelve(self) -> None:
        if self._lossless:
            return
        limit_s = time.monotonic() - (0 if self._offline else LIVE_S)
        for _, entry in list(takewhile(lambda item: item[0] <= limit_s, self._live.values())):
            self._unstored[entry.number] = self._live.pop(entry.number)[1]
            self._store_some()

    def _store_some(self) -> None:
        if not self._store:
            return
        batch = list(islice(self._unstored.values(), 100))  # more than one after a disk fault
        with self._minding_the_disk():
            dropped = self._store.add(batch)
            for entry in batch:
                del self._unstored[entry.number]
            self._count_loss(dropped)

    def _make_room(self) -> None:
        def candidates() -> Iterator[Entry]:
            yield from self._unstored.values()
            yield from (entry for _, entry in self._live.values())

        victim = next((each for each in candidates() if each.routine), next(candidates()))
        self._live.pop(victim.number, None)
        self._unstored.pop(victim.number, None)
        self._count_loss([victim])

    def _count_loss(self, dropped: list[Entry]) -> None:
        for entry in dropped:
            if self._loss is None:
                _log.warning("no room for more %s records: dropping the oldest", self._stream)
                self._loss = _Loss(entry.time_unix_s, entry.time_unix_s)
            self._loss.records += 1
            self._loss.events += not entry.routine
            self._loss.first_unix_s = min(self._loss.first_unix_s, entry.time_unix_s)
            self._loss.last_unix_s = max(self._loss.last_unix_s, entry.time_unix_s)
        if dropped and self._loss:
            self.set_note("loss", asdict(self._loss))

    @contextmanager
    def _minding_the_disk(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if str(error) != self._disk_problem:
                _log.warning("the MQTT store failed, so records wait in memory: %s", error)
            self._disk_problem = str(error)
