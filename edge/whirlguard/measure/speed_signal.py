"""Once-per-turn edges from a speed signal, for recordings that have no tach."""

import numpy as np

from whirlguard.measure.pulse import Edge
from whirlguard.measure.tape import hold_over
from whirlguard.samples import Floats

# A logger may write the speed on only some rows. Beyond this, it has stopped writing it.
_MAX_AGE_S = 1.5


class SpeedIntegrator:
    """Counts turns from an arbitrary zero, so the edges carry no phase."""

    def __init__(self) -> None:
        self._time_s = np.nan
        self._turns = 0.0
        self._speed_rpm = 0.0
        self._speed_time_s = -np.inf

    def find_edges(self, time_s: Floats, speed_rpm: Floats) -> list[Edge]:
        is_missing = ~np.isfinite(speed_rpm)
        held_rpm = np.abs(hold_over(speed_rpm, is_missing, self._speed_rpm))
        read_at_s = hold_over(time_s, is_missing, self._speed_time_s)
        self._speed_rpm, self._speed_time_s = float(held_rpm[-1]), float(read_at_s[-1])
        held_rpm[time_s - read_at_s > _MAX_AGE_S] = 0.0

        times_s = np.concatenate(([time_s[0] if np.isnan(self._time_s) else self._time_s], time_s))
        # More than a turn a sample is a bad value, and is still far over any speed limit.
        steps = np.minimum(held_rpm / 60 * np.diff(times_s), 1.0)
        turns = np.concatenate(([self._turns], steps)).cumsum()
        self._time_s, self._turns = float(time_s[-1]), float(turns[-1])
        whole_turns = np.arange(np.floor(turns[0]) + 1, np.floor(turns[-1]) + 1)
        return [Edge(edge_s) for edge_s in np.interp(whole_turns, turns, times_s).tolist()]
