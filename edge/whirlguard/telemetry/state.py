"""The rig's present state, gathered from its records: what the retained `state` topic holds."""

from whirlguard.config import Rig
from whirlguard.guard.reporting import STATE_CODES
from whirlguard.records import Record, make_record

FORMAT_VERSION = 1

_FROM_WINDOW = (
    *("speed_rpm", "radius_mm", "margin", "margin_basis", "safe_rpm", "warnings"),
    *("critical_rpm", "critical_low_rpm", "critical_high_rpm", "damping_ratio"),
    *("probe1_ok", "probe2_ok", "tach_ok"),
)


class StateTracker:
    def __init__(self, rig: Rig, *, replay: bool) -> None:
        self._fixed = {
            "format": FORMAT_VERSION,
            "replay": replay,
            "limit_radius_mm": rig.limits.radius_mm,
            "limit_speed_rpm": rig.limits.speed_rpm,
            "limit_margin": rig.limits.margin,
            "critical_hint_rpm": rig.shaft.critical_hint_rpm,
        }
        self._state = "starting"
        self._readings: Record = {}
        self._trip: Record = {}
        self._trip_t_s = 0.0

    def update(self, record: Record) -> Record | None:
        """The state after this record, or None if the record has no bearing on it."""
        match record["type"]:
            case "window":
                self._take_window(record)
            case "trip":
                self._state, self._trip_t_s = "tripped", record.get("t_s", 0.0)
                self._trip = {
                    "cause": record.get("cause"),
                    "message": record.get("message"),
                    "trip_speed_rpm": record.get("speed_rpm"),
                    "trip_unix_s": record["time_unix_s"],
                }
            case "reset":
                self._state, self._trip = "starting", {}
            case _:
                return None
        return make_record(
            "state",
            t_s=record.get("t_s"),
            time_unix_s=record["time_unix_s"],
            seq=record["seq"],
            state=self._state,
            state_code=STATE_CODES.get(self._state),
            tripped=self._state == "tripped",
            **self._trip,
            **self._readings,
            **self._fixed,
        )

    def _take_window(self, window: Record) -> None:
        self._readings = {name: window[name] for name in _FROM_WINDOW if name in window}
        if window.get("tripped"):
            self._state = "tripped"
            self._trip = self._trip or {"cause": window.get("cause")}
        elif not self._trip or window.get("t_s", 0.0) > self._trip_t_s:  # else it closed before
            self._state, self._trip = window.get("state", "running"), {}
