"""The interlock: alarms in, a run permit out. It denies by default, and a trip latches."""

from collections.abc import Mapping
from typing import Literal

from whirlguard.protect.events import Alarm, Consequence

State = Literal["starting", "running", "warning", "tripped"]
News = Literal["trip", "alarm", "warning"]

HOLD_S = 1.5
"""A condition has gone once it has not been raised for this long."""


class Interlock:
    """Has no clock: each alarm and each question brings its time."""

    def __init__(self, consequences: Mapping[str, Consequence]) -> None:
        self.first_cause: Alarm | None = None
        self._consequences = consequences
        self._is_armed = False
        self._latest: dict[tuple[str, int | None], Alarm] = {}

    def permits(self) -> bool:
        return self._is_armed and self.first_cause is None

    def arm(self) -> None:
        """Every check has now judged the rig at least once."""
        self._is_armed = True

    def trips_on(self, alarm: Alarm) -> bool:
        """Only an event that the table lists as harmless does not."""
        return self._consequences.get(alarm.kind) not in ("note", "warn")

    def raise_alarm(self, alarm: Alarm) -> News | None:
        """Act on an alarm, and say what is news: the trip, a later cause, or a new warning."""
        if self._consequences.get(alarm.kind) == "note":
            return None
        before = self._latest.get((alarm.kind, alarm.probe))
        self._latest[alarm.kind, alarm.probe] = alarm
        if self.trips_on(alarm) and self.first_cause is None:
            self.first_cause = alarm
            return "trip"
        if before is not None and _lasts(before, alarm.t_s):
            return None
        return "alarm" if self.trips_on(alarm) else "warning"

    def active(self, now_s: float) -> list[Alarm]:
        return [alarm for alarm in self._latest.values() if _lasts(alarm, now_s)]

    def state(self, now_s: float) -> State:
        if self.first_cause is not None:
            return "tripped"
        if not self._is_armed:
            return "starting"
        return "warning" if self.active(now_s) else "running"

    def reset(self, now_s: float) -> Alarm | None:
        """Clear the latch, or return the alarm that forbids it."""
        for alarm in self.active(now_s):
            if self.trips_on(alarm):
                return alarm
        self.first_cause = None
        return None


def _lasts(alarm: Alarm, now_s: float) -> bool:
    return now_s - alarm.t_s < HOLD_S
