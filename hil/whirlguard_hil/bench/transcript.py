"""Puts the service's records and the contact's movements on the recording's clock."""

import heapq
import math
from itertools import count

from whirlguard.records import Record, make_record
from whirlguard_hil.bench.relay import Movement

# The last block may reach a little past the recording's end.
_OVERRUN_S = 0.05
_SORTING_DELAY_S = 0.1


class Transcript:
    """Leaves out what only the end of the recording caused."""

    def __init__(self, epoch_s: float, start_s: float, duration_s: float) -> None:
        self._epoch_s = epoch_s
        self._start_s = start_s
        self._duration_s = duration_s
        self._waiting: list[tuple[float, int, Record]] = []
        self._order = count()
        self._summary: Record = {}
        self._last_openings: list[Record] = []
        self._cause: str | None = None
        self._windows = 0

    def add_record(self, record: Record) -> None:
        played_s = record["t_s"] - self._epoch_s
        if record["type"] == "summary":
            self._summary = record
        elif played_s <= self._duration_s + _OVERRUN_S * (record["type"] == "window"):
            self._windows += record["type"] == "window"
            if record["type"] in ("trip", "reset"):
                self._cause = record.get("cause")
            # A trip inherited from the latch is raised before the first sample.
            self._hold(record | {"t_s": self._dated(min(max(played_s, 0.0), self._duration_s))})

    def add_movement(self, movement: Movement) -> None:
        coil_s = movement.coil_s - self._epoch_s
        record = make_record(
            "relay",
            t_s=self._dated(movement.t_s - self._epoch_s),
            closed=movement.closed,
            coil_t_s=self._dated(coil_s),
            message="The contact closed." if movement.closed else "The contact opened.",
        )
        # Chips may look a moment ahead, so the service can be stopped just before the end.
        if coil_s < self._duration_s - 0.002:
            self._hold(record)
        elif not movement.closed:
            self._last_openings.append(record)

    def take(self, now_s: float) -> list[Record]:
        """In order of time, as far as a short delay allows."""
        due_s = self._start_s + now_s - self._epoch_s - _SORTING_DELAY_S
        records = []
        while self._waiting and self._waiting[0][0] <= due_s:
            records.append(heapq.heappop(self._waiting)[2])
        return records

    def finish(self) -> tuple[list[Record], Record]:
        """The last records, and the summary."""
        records = self.take(math.inf) + (self._last_openings if self._cause else [])
        fields = {name: value for name, value in self._summary.items() if name != "type"} | {
            "t_s": self._dated(self._duration_s),
            "windows": self._windows,
            "tripped": self._cause is not None,
            "cause": self._cause,
        }
        return records, make_record("summary", **fields)

    def _dated(self, played_s: float) -> float:
        return round(self._start_s + played_s, 6)

    def _hold(self, record: Record) -> None:
        heapq.heappush(self._waiting, (record["t_s"], next(self._order), record))
