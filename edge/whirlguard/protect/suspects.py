"""Tells a bad sample that stands alone from a fault."""

from collections import deque

_SUSPECTS_TO_TRIP = 4
_WITHIN_S = 0.25


class Suspects:
    """A spike, even one smeared over two or three samples, is forgiven; a fourth sample is not."""

    def __init__(self) -> None:
        self._times_s: deque[float] = deque(maxlen=_SUSPECTS_TO_TRIP)

    def first_convicted(self, times_s: list[float]) -> int | None:
        """Add the times of bad samples. Returns which of them first makes too many."""
        convicted = None
        for index, time_s in enumerate(times_s):
            self._times_s.append(time_s)
            if len(self._times_s) == _SUSPECTS_TO_TRIP and time_s - self._times_s[0] <= _WITHIN_S:
                convicted = index
                self._times_s.extend(times_s[index + 1 :])
                break
        return convicted
