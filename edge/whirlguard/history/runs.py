"""The running totals of a run: from a start of the service, or of a sweep, to the next."""

import time
from dataclasses import dataclass, field

from whirlguard.records import Record, make_record

_FIT_FIELDS = ("critical_rpm", "critical_low_rpm", "critical_high_rpm", "damping_ratio")


@dataclass(eq=False, slots=True)
class Run:
    rig: str
    start_s: float
    plan: str | None = None
    number: int | None = None
    """Given by the database."""
    is_closed: bool = False
    _duration_s: float = 0.0
    _started_unix_s: float = field(default_factory=time.time)
    _windows: int = 0
    _cycles: int = 0
    _trips: int = 0
    _cause: str | None = None
    _outcome: str | None = None
    _top_rpm: float = 0.0
    _top_radius_mm: float = 0.0
    _fit: Record = field(default_factory=dict)

    def count(self, record: Record) -> None:
        elapsed_s = record.get("t_s", self.start_s) - self.start_s
        self._duration_s = max(self._duration_s, elapsed_s)
        if "time_unix_s" in record and "t_s" in record:
            # A Pi may start with a wrong clock, so the latest reading dates the start.
            self._started_unix_s = record["time_unix_s"] - elapsed_s
        if record["type"] == "window":
            self._count_window(record)
        elif record["type"] == "cycle":
            self._cycles += 1
        elif record["type"] == "trip":
            self._trips += 1
            self._cause = self._cause or record.get("cause")
        elif record["type"] == "sweep":
            self._outcome = record.get("outcome", self._outcome)

    def record(self) -> Record:
        return make_record(
            "run",
            rig=self.rig,
            plan=self.plan,
            started_unix_s=round(self._started_unix_s, 3),
            start_s=self.start_s,
            duration_s=self._duration_s,
            closed=self.is_closed,
            windows=self._windows,
            cycles=self._cycles,
            trips=self._trips,
            cause=self._cause,
            outcome=self._outcome,
            top_rpm=self._top_rpm,
            top_radius_mm=self._top_radius_mm,
            **self._fit,
        )

    def _count_window(self, record: Record) -> None:
        self._windows += 1
        self._top_rpm = max(self._top_rpm, record.get("speed_rpm", 0.0))
        self._top_radius_mm = max(self._top_radius_mm, record.get("radius_mm", 0.0))
        if "critical_rpm" in record:
            self._fit = {name: record.get(name) for name in _FIT_FIELDS}
