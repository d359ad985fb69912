"""The speed limit, judged turn by turn."""

from collections import deque
from itertools import pairwise

from whirlguard.measure.turns import Turn
from whirlguard.protect.events import Alarm

# Coarse edges hide a small excess over one turn, but not over many.
_SPANS_TURNS = (1, 2, 4, 8, 16, 32)
_SMOOTH_SHARE = 0.005


class OverspeedCheck:
    """Trips on one fast turn when no stray edge could explain it, and otherwise on the second."""

    def __init__(self, limit_rpm: float) -> None:
        self._limit_rpm = limit_rpm
        self._limit_turn_s = 60 / limit_rpm
        self._turns: deque[Turn] = deque(maxlen=_SPANS_TURNS[-1] + 1)
        self._was_over = False

    def judge(self, turn: Turn) -> Alarm | None:
        turns = self._turns
        if turn.is_first:
            turns.clear()
        turns.append(turn)
        speed_rpm = self._speed_over_limit_rpm()
        was_over, self._was_over = self._was_over, speed_rpm is not None
        if speed_rpm is None or len(turns) < 3:
            return None
        if not (was_over or turn.is_borne_out or self._continues_the_trend()):
            return None
        return _overspeed_alarm(turn.known_s, speed_rpm, self._limit_rpm)

    def _continues_the_trend(self) -> bool:
        """The last turn is like the one before, or that one was already quicker than its own."""
        marks = list(self._turns)[-4:]
        *earlier_s, before_s, last_s = (end.time_s - start.time_s for start, end in pairwise(marks))
        slack_s = _SMOOTH_SHARE * last_s
        gain_s = earlier_s[0] - before_s - 2 * marks[-2].resolution_s if earlier_s else 0.0
        return abs(last_s - before_s) < slack_s or gain_s > slack_s / 2

    def _speed_over_limit_rpm(self) -> float | None:
        turns, last = self._turns, self._turns[-1]
        if len(turns) < 2 or last.time_s - turns[-2].time_s > 1.2 * self._limit_turn_s:
            return None
        for span in _SPANS_TURNS:
            if span >= len(turns):
                break
            first = turns[-1 - span]
            length_s = last.time_s - first.time_s
            if length_s + max(first.resolution_s, last.resolution_s) < span * self._limit_turn_s:
                return 60 * span / length_s
        return None


def _overspeed_alarm(t_s: float, speed_rpm: float, limit_rpm: float) -> Alarm:
    message = f"The speed reached {speed_rpm:.1f} rpm, over the limit of {limit_rpm:g} rpm."
    return Alarm(t_s, "overspeed", message, speed_rpm)
