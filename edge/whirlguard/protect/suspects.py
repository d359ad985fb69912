"""Tells bad samples that come from a spike or a burst from those that come from a fault."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from whirlguard.measure.spikes import BURST_S

_RUN_SAMPLES, _RUN_S = 4, 0.00055
_WITHIN_S = 0.25
_EVEN_BURSTS, _MOST_BURSTS = 4, 8


class Suspects:
    """Convicts an unbroken run of bad samples, and bursts of them that keep coming.

    A run is four samples and 0.6 ms. Within a quarter second, four evenly spaced bursts are too
    many, since a shaft strikes once a turn; and so are any eight.
    """

    def __init__(self) -> None:
        self._last_s = self._run_from_s = -math.inf
        self._run = 0
        self._step_s = BURST_S
        self._bursts_s: deque[float] = deque([-math.inf], maxlen=_MOST_BURSTS)

    def first_convicted(
        self, times_s: Sequence[float], follows: Sequence[bool] | None = None
    ) -> int | None:
        """Add the times of bad samples. Returns which of them first makes too many.

        `follows` says of each whether it carries on from the sample before. Without it, samples
        do that come as close together as any have.
        """
        verdicts = [
            self.convicts(time_s, follows[index] if follows else None)
            for index, time_s in enumerate(times_s)
        ]
        return verdicts.index(True) if any(verdicts) else None

    def convicts(self, time_s: float, follows: bool | None = None) -> bool:
        """Add one bad sample."""
        step_s, self._last_s = time_s - self._last_s, time_s
        self._step_s = min(self._step_s, step_s)
        if step_s < 1.6 * self._step_s if follows is None else follows:
            self._run += 1
        else:
            self._run, self._run_from_s = 1, time_s
        is_run = self._run >= _RUN_SAMPLES and time_s - self._run_from_s >= _RUN_S
        if is_new_burst := time_s - self._bursts_s[-1] > BURST_S:
            self._bursts_s.append(time_s)
        return is_run or (is_new_burst and self._keep_coming())

    def _keep_coming(self) -> bool:
        bursts_s = [each for each in self._bursts_s if self._last_s - each <= _WITHIN_S]
        if len(bursts_s) < _EVEN_BURSTS:
            return False
        steps_s = [after - before for before, after in pairwise(bursts_s[-_EVEN_BURSTS:])]
        return len(bursts_s) == _MOST_BURSTS or max(steps_s) - min(steps_s) <= (
            0.03 * min(steps_s) + min(1.01 * self._step_s, 0.001)
        )
