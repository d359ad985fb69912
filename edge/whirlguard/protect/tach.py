"""The tach's health: missing pulses look just like a stopped shaft."""

from collections import deque

from whirlguard.measure.meter import TICKS_PER_S, Meter, Tick
from whirlguard.measure.turns import TachBreak
from whirlguard.protect.events import Alarm

_WARN_FAULTS, _WARN_WITHIN_S = 5, 2


class TachCheck:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._fault_counts: deque[int] = deque([0], maxlen=_WARN_WITHIN_S * TICKS_PER_S)

    def judge_break(self, ended: TachBreak) -> Alarm | None:
        if not ended.is_fault:
            return None
        speed = f" at {ended.speed_rpm:.0f} rpm" if ended.speed_rpm else ""
        if ended.reason == "lost":
            message = (
                f"The tach is lost: no pulse for {ended.silent_s * 1000:.0f} ms{speed},"
                " which is over two turns."
            )
        else:
            message = f"The tach is erratic{speed}: too many pulses are missing or stray."
        return Alarm(ended.known_s, "tach", message, ended.speed_rpm)

    def judge_tick(self, tick: Tick) -> list[Alarm | None]:
        return [self._judge_silence(tick), self._judge_counts(tick.time_s)]

    def _judge_silence(self, tick: Tick) -> Alarm | None:
        """Raised for as long as the shaft may be moving unseen."""
        if not self._meter.is_tach_lost:
            return None
        if tick.motion is None or tick.motion.rate_rpm is None:
            message = "The tach is lost, and the probes do not yet show the shaft at rest."
            return Alarm(tick.time_s, "tach", message)
        message = (
            "The tach gives no pulses, yet the probes show the shaft turning at about"
            f" {tick.motion.rate_rpm:.0f} rpm. If it only shakes at rest, raise motion_mm."
        )
        return Alarm(tick.time_s, "tach", message, tick.motion.rate_rpm)

    def _judge_counts(self, t_s: float) -> Alarm | None:
        tracker = self._meter.tracker
        count = tracker.stray_count + tracker.missing_count
        recent = count - self._fault_counts[0]
        self._fault_counts.append(count)
        if recent < _WARN_FAULTS:
            return None
        message = f"The tach had {recent} stray or missing pulses within {_WARN_WITHIN_S} s."
        return Alarm(t_s, "tach_warning", message)
