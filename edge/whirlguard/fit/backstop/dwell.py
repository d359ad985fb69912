"""A critical speed that sinks toward a steady speed, as under a crack.

The 1X vector then runs away in time as it does with speed on a run-up: ever faster, and by a
growing factor. Warming, a step and a growing unbalance all slow down or keep their pace.
"""

import math
from collections import deque

import numpy as np

from whirlguard.fit.bode import size, vectors_of
from whirlguard.measure.window import Window
from whirlguard.samples import Complexes

_STEADY = 0.015  # of the speed
_TIME_SCALES = 18  # each twice the last, from a window to nine hours
_STRIDES = (2, 3)
_LEAST_QUICKENING, _MOST_RISE = 1.37, 1.4  # a move over the one before; that factor likewise
_LEAST_SHARE, _NOISE_MULTIPLE = 0.1, 2.0  # the move, over the vector and over a sample's noise


class Dwell:
    def __init__(self, speed_rpm: float) -> None:
        self.speed_rpm = speed_rpm
        self.is_running_away = False
        self._means: list[deque[Complexes]] = [deque(maxlen=10) for _ in range(_TIME_SCALES)]
        self._count, self._furthest = 0, 0.0
        self._first: Complexes = np.zeros(0, complex)

    def holds(self, speed_rpm: float) -> bool:
        return abs(speed_rpm / self.speed_rpm - 1) < _STEADY

    def add(self, window: Window) -> None:
        self._count += 1
        mean = vectors_of(window)
        # A belt's order adds to the noise, but not to the scatter of 1X.
        white_mm = [each * math.sqrt(window.sample_count / 2) for each in window.scatter_mm]
        least = _NOISE_MULTIPLE * (min(white_mm or window.noise_rms_mm) + window.doubt_mm[1])
        # Whatever comes and goes, as with the day's warmth, sets no new record.
        self._first = mean if self._count == 1 else self._first
        moved = float(size(mean - self._first))
        is_record, self._furthest = moved > 0.98 * self._furthest, max(moved, self._furthest)
        for scale, means in enumerate(self._means):
            means.append(mean)
            for stride in _STRIDES:
                if is_record and len(means) > 3 * stride:
                    rows = [means[-1 - stride * back] for back in (3, 2, 1, 0)]
                    self.is_running_away |= _runs_away(rows, least)
            if self._count % 2 ** (scale + 1):
                break
            mean = (means[-1] + means[-2]) / 2


def _runs_away(rows: list[Complexes], least: float) -> bool:
    if size(rows[-1] - rows[0]) < max(least, _LEAST_SHARE * float(size(rows[0]))):
        return False
    moves = np.diff(rows, axis=0)
    first, second, third = size(moves.T).tolist()
    is_straight = np.vdot(moves[0], moves[2]).real > 0.5 * moves.shape[1] * first * third
    if not (is_straight and least / 2 < first < second):
        return False
    earlier, later = second / first, third / second
    return bool(_LEAST_QUICKENING < earlier < later < min(_MOST_RISE * earlier, 3))
