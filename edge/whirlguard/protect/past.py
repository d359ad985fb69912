"""What the probes read in earlier windows."""

import math
from typing import NamedTuple, Self

from whirlguard.measure.window import Window, is_at_mains

_FLOOR_IN_SIGMAS = 4.0
_SPREAD = 0.35  # the step between two kept readings, over their age
_SAME_SPEED = 0.003  # within which not even a sharp resonance changes 1X by much
_OLDEST_S = 3600.0
_WANDER, _CANCELLED = 0.03, 0.45  # of the runout


class Reading(NamedTuple):
    """The few numbers of a window that the sensor checks share, as plain floats for speed."""

    time_s: float
    speed_rpm: float
    orders_mm: list[list[complex]]
    """By probe and order."""
    vectors_mm: list[complex]
    """Of 1X, by probe."""
    floors_mm: list[float]
    """By probe: the largest 1X that its noise alone would give."""
    doubt_mm: float
    """How much of 1X may be a tone, or the runout's wander."""
    has_phase: bool
    loose_mm: float
    """The amplitude of one sine as strong as all the motion that is not 1X, tones included."""
    runout_mm: float = 0.0
    """1X at the slowest speed so far."""

    @classmethod
    def of(cls, window: Window, runout_mm: float = 0.0) -> Self:
        orders_mm = window.probe_orders_mm.tolist()
        return cls(
            window.end_s,
            window.speed_rpm or 0.0,
            orders_mm,
            [row[1] for row in orders_mm],
            [max(1e-9, _FLOOR_IN_SIGMAS * each_mm) for each_mm in window.scatter_mm],
            window.doubt_mm[1] + _WANDER * runout_mm,
            window.has_phase,
            2**0.5 * max(window.not_1x_rms_mm.tolist()),
            runout_mm,
        )

    @property
    def size_mm(self) -> float:
        """Of the larger 1X."""
        return max(map(abs, self.vectors_mm))

    @property
    def is_cancelled(self) -> bool:
        """Unbalance has taken away most of the runout's 1X, and none of its other orders."""
        return self.size_mm < _CANCELLED * self.runout_mm

    @property
    def is_near_mains(self) -> bool:
        """Whether hum could pass for 1X, or beat slowly against it."""
        return is_at_mains(self.speed_rpm / 60, 0.1, harmonics=False)

    def is_at_speed_of(self, other: "Reading") -> bool:
        return abs(other.speed_rpm / self.speed_rpm - 1) < _SAME_SPEED


class Past:
    """Readings, the oldest first, ever further apart with age: about thirty cover an hour.

    So a change is seen whole, whether it takes a moment or many minutes.
    """

    def __init__(self) -> None:
        self.readings: list[Reading] = []
        self.runout_mm, self._slowest_rpm = 0.0, math.inf
        """1X at the slowest speed."""

    def since(self, time_s: float) -> list[Reading]:
        readings = self.readings
        if not readings or readings[0].time_s > time_s:
            return readings
        return [each for each in readings if each.time_s > time_s]

    def forget_since(self, time_s: float) -> None:
        self.readings = [each for each in self.readings if each.time_s < time_s]

    def add(self, reading: Reading) -> None:
        readings, now_s = self.readings, reading.time_s
        readings.append(reading)
        if reading.speed_rpm < self._slowest_rpm:
            self.runout_mm, self._slowest_rpm = reading.size_mm, reading.speed_rpm
        for index in range(len(readings) - 2, 0, -1):
            gap_s = readings[index + 1].time_s - readings[index - 1].time_s
            if gap_s < 2 * _SPREAD * (now_s - readings[index + 1].time_s):
                del readings[index]
                break
        if now_s - readings[0].time_s > _OLDEST_S:
            del readings[0]
