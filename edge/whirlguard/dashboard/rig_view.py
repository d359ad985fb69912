"""What the dashboard remembers of one rig. All of it is bounded."""

import math
from array import array
from collections import deque
from itertools import islice

from whirlguard.dashboard.payload import number
from whirlguard.records import Record

POINT_FIELDS = (
    *("t_s", "speed_rpm", "radius_mm", "margin"),
    *("critical_rpm", "critical_low_rpm", "critical_high_rpm"),
    *("probe1_1x_mm_pk", "probe1_1x_lag_deg", "probe2_1x_mm_pk", "probe2_1x_lag_deg"),
)
TREND_POINTS = 1200
_EVENTS = 50
_SPEED_STEP = 1.01  # the response keeps the newest window in each 1% of speed
_RESPONSE_RPM = (30.0, 1e6)
_CLOCK_DRIFT = 1e-3
_READINGS = (
    *("speed_rpm", "radius_mm", "margin", "margin_basis", "warnings"),
    *("critical_rpm", "critical_low_rpm", "critical_high_rpm"),
)
_VERDICT = ("state", "cause")
_FROM_STATE = (
    *("message", "trip_unix_s", "trip_speed_rpm", "replay", "critical_hint_rpm"),
    *("limit_radius_mm", "limit_speed_rpm", "limit_margin"),
)


class _Delay:
    """How much later than usual a window came, by a clock of the rig's that we do not share."""

    def __init__(self) -> None:
        self._least_offset_s = math.inf
        self._measured_s = 0.0

    def measure(self, sent_s: float, now_s: float) -> float:
        if math.isnan(sent_s):
            return 0.0
        drifted_s = self._least_offset_s + _CLOCK_DRIFT * (now_s - self._measured_s)
        self._least_offset_s, self._measured_s = min(now_s - sent_s, drifted_s), now_s
        return now_s - sent_s - self._least_offset_s


class RigView:
    def __init__(self, name: str) -> None:
        self.name = name
        self.version = 0
        self.run = 0
        """Rises when the rig's monitor starts again, and the plots with it."""
        self.point_count = 0
        self._status: str | None = None
        self._state: Record = {}
        self._window: Record = {}
        self._verdict: Record = {}
        self._newest: dict[str, Record] = {}
        self._events: list[Record] = []
        self._trend: deque[array[float]] = deque(maxlen=TREND_POINTS)
        self._response: dict[int, array[float]] = {}
        self._delays = (_Delay(), _Delay())
        self._fresh_at_s: float | None = None

    def take_status(self, status: str) -> None:
        self._status = status

    def take(self, leaf: str, record: Record, now_s: float) -> None:
        if leaf == "window":
            self._take_window(record, now_s)
        elif leaf == "state":
            self._take_state(record)
        elif leaf in ("picture", "health") or (leaf, record.get("type")) == ("sweep", "sweep"):
            self._newest[leaf] = record
        # A sweep's progress and its thousands of cycles would crowd out the events that matter.
        is_routine = record.get("type") in ("sweep", "cycle") and "event" not in record
        if leaf != "state" and not is_routine and isinstance(record.get("message"), str):
            self._take_event(record)

    def headline(self, now_s: float) -> Record:
        """A row of the list. A reading that the newest window lacks is unknown."""
        age_s = None if self._fresh_at_s is None else now_s - self._fresh_at_s
        return (
            _pick(self._window or self._state, _READINGS)
            | _pick(self._state, _FROM_STATE)
            | _pick(self._verdict, _VERDICT)
            | {"name": self.name, "status": self._status, "age_s": age_s}
            | _pick(self._window or self._state, ("time_unix_s",))
        )

    def details(self, known_points: int | None) -> Record:
        """All but the headline, with only the points that the page does not have."""
        is_whole = known_points is None or self.point_count - known_points > TREND_POINTS
        count = len(self._trend) if is_whole else self.point_count - (known_points or 0)
        points = list(islice(reversed(self._trend), count))[::-1]
        return {
            "window": self._window or self._state,
            "events": list(self._events),
            "whole": is_whole,
            "trend": [_as_record(point) for point in points],
            "response": {
                step: _as_record(point)
                for point in (self._response.values() if is_whole else points)
                if (step := _speed_step(point)) is not None
            },
            **self._newest,
        }

    def _take_window(self, window: Record, now_s: float) -> None:
        if any(number(window, key) < number(self._window, key) for key in ("seq", "t_s")):
            self._begin_run()
        # A step of the wall clock, or a slow replay, puts one clock behind. A delay puts both.
        clocks = zip(self._delays, ("time_unix_s", "t_s"), strict=True)
        delay_s = min(delay.measure(number(window, key), now_s) for delay, key in clocks)
        self._fresh_at_s = now_s - delay_s
        self._window = self._verdict = window
        point = array("d", (number(window, field) for field in POINT_FIELDS))
        self._trend.append(point)
        self.point_count += 1
        if (step := _speed_step(point)) is not None:
            self._response[step] = point

    def _take_state(self, state: Record) -> None:
        self._state = state
        # A trip shows even when no window follows it, as when the converter has died.
        is_older = number(state, "seq") < number(self._window, "seq") and (
            number(state, "time_unix_s") < number(self._window, "time_unix_s")
        )
        if not is_older:
            self._verdict = state

    def _take_event(self, event: Record) -> None:
        def identity(record: Record) -> tuple[object, ...]:
            return record.get("seq"), record.get("time_unix_s"), record["message"]

        if all(identity(event) != identity(known) for known in self._events):
            self._events.append(event)
            self._events.sort(key=lambda each: number(each, "time_unix_s", 0.0))
            del self._events[:-_EVENTS]

    def _begin_run(self) -> None:
        self.run += 1
        self._trend.clear()
        self._response.clear()
        self._newest.clear()
        self._delays = (_Delay(), _Delay())


def _pick(record: Record, names: tuple[str, ...]) -> Record:
    return {name: record[name] for name in names if name in record}


def _speed_step(point: "array[float]") -> int | None:
    speed_rpm = point[POINT_FIELDS.index("speed_rpm")]
    if not _RESPONSE_RPM[0] <= speed_rpm <= _RESPONSE_RPM[1]:
        return None
    return round(math.log(speed_rpm, _SPEED_STEP))


def _as_record(point: "array[float]") -> Record:
    pairs = zip(POINT_FIELDS, point, strict=True)
    return {name: value for name, value in pairs if not math.isnan(value)}
