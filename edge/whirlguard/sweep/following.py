"""Whether the shaft does what the set-point asks."""

from collections import deque

from whirlguard.config.drive import Drive

_SLACK_SHARE = 0.05
_READING_AGE_S = 1.0  # a window's mean speed belongs to an earlier set-point
_LEAST_PROGRESS_RPM, _LEAST_PROGRESS_SHARE = 10.0, 0.01
_THERE_SHARE, _CLOSING_SHARE = 0.005, 0.0005  # the second is from one window to the next


class Following:
    """A heavy shaft may lag for as long as it keeps coming closer."""

    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._setpoints: deque[tuple[float, float]] = deque([(0.0, 0.0)])
        self._astray: tuple[float, float] | None = None
        """The time and the speed at which the shaft last came closer."""
        self._speed_rpm = self._earlier_rpm = 0.0
        self.side = 0
        """1 when the shaft is too fast, and -1 when it is too slow."""
        self.excess_rpm = 0.0
        """How much faster than asked the drive runs."""

    def note_setpoint(self, now_s: float, setpoint_rpm: float) -> None:
        self._setpoints.append((now_s, setpoint_rpm))
        while self._setpoints[0][0] < now_s - _READING_AGE_S:
            self._setpoints.popleft()

    def is_near(self, speed_rpm: float, setpoint_rpm: float) -> bool:
        return abs(speed_rpm - setpoint_rpm) <= self._slack_rpm(setpoint_rpm)

    def is_closing_in(self, setpoint_rpm: float) -> bool:
        """A stay begins only once the shaft is there, or as near as it will come."""
        gap_rpm = abs(self._speed_rpm - setpoint_rpm)
        gain_rpm = abs(self._earlier_rpm - setpoint_rpm) - gap_rpm
        return gap_rpm > _THERE_SHARE * setpoint_rpm and gain_rpm > _CLOSING_SHARE * setpoint_rpm

    def judge(self, now_s: float, speed_rpm: float) -> str | None:
        """Take a measured speed, and word the fault if there is one."""
        self._earlier_rpm, self._speed_rpm = self._speed_rpm, speed_rpm
        recent_rpm = [rpm for _, rpm in self._setpoints]
        lowest_rpm, highest_rpm, setpoint_rpm = min(recent_rpm), max(recent_rpm), recent_rpm[-1]
        slack_rpm = self._slack_rpm(setpoint_rpm)
        side = (speed_rpm > highest_rpm + slack_rpm) - (speed_rpm < lowest_rpm - slack_rpm)
        if setpoint_rpm >= highest_rpm:
            self.excess_rpm = min(max(speed_rpm - setpoint_rpm, 0.0), slack_rpm)
        if side != self.side or self._has_come_closer(speed_rpm):
            self.side, self._astray = side, (now_s, speed_rpm) if side else None
        if self._astray is None or now_s - self._astray[0] < self._drive.follow_s:
            return None
        self._astray = (now_s, speed_rpm)
        return (
            f"The shaft turns at {speed_rpm:.0f} rpm against a set-point of {setpoint_rpm:.0f} rpm,"
            f" and has come no closer in {self._drive.follow_s:g} s. Check the drive, and max_rpm,"
            " follow_rpm and follow_s in [drive]."
        )

    def _slack_rpm(self, setpoint_rpm: float) -> float:
        return self._drive.follow_rpm + _SLACK_SHARE * setpoint_rpm

    def _has_come_closer(self, speed_rpm: float) -> bool:
        if self._astray is None:
            return False
        least_rpm = max(_LEAST_PROGRESS_RPM, _LEAST_PROGRESS_SHARE * speed_rpm)
        return self.side * (self._astray[1] - speed_rpm) >= least_rpm
