"""Running sums in fixed bins of speed: all that the online fit remembers of the windows."""

import math
from dataclasses import dataclass

import numpy as np

from whirlguard.fit.points import Points
from whirlguard.samples import Complexes

LOWEST_RPM = 30.0

_WIDTH = 0.005  # of the speed
_COUNT = 2000  # which reach 600,000 rpm
_USED = 500  # below the top: down to a twelfth of its speed
_WINDOWS_EACH = 8
_EDGE = 6  # the bins at the top of the sweep, which no fit may have seen yet


@dataclass(frozen=True, slots=True)
class Reading:
    """What the fit takes from one window."""

    speed_rpm: float
    vectors: Complexes
    acceleration_rpm_s: float
    speed_variance: float
    has_phase: bool


class SpeedBins:
    """A bin takes a few windows and closes, so hours at one speed count as two seconds."""

    def __init__(self, like: Reading) -> None:
        self._has_phase = like.has_phase
        # By bin: windows, speed, acceleration, mean square speed.
        self._sums = np.zeros((4, _COUNT))
        self._vector_sums = np.zeros((len(like.vectors), _COUNT), complex)
        self._lowest, self._highest = _COUNT, -1

    def add(self, reading: Reading, slide: float) -> float:
        """File a reading under the speed that gave the same response before the curve slid.

        Returns how much is new, where reaching one bin higher counts as one.
        """
        index = _bin_of(reading.speed_rpm)
        windows = self._sums[0, index]
        if windows == _WINDOWS_EACH:
            return 0.0
        speed_rpm = reading.speed_rpm * slide
        square = speed_rpm**2 + reading.speed_variance
        self._sums[:, index] += (1, speed_rpm, reading.acceleration_rpm_s, square)
        self._vector_sums[:, index] += reading.vectors
        beyond = index - self._highest if self._highest >= 0 else 0
        self._lowest, self._highest = min(self._lowest, index), max(self._highest, index)
        if index == self._highest and windows == _WINDOWS_EACH - 1:
            return _EDGE  # the sweep has paused here
        return max(beyond, 0.5 if windows == 0 else 0.1)

    def has_seen(self, speed_rpm: float) -> bool:
        index = _bin_of(speed_rpm)
        return self._lowest < index < self._highest - _EDGE or self._sums[0, index] == _WINDOWS_EACH

    def forget_below(self, speed_rpm: float) -> None:
        first = _bin_of(speed_rpm) + 1
        self._sums[:, :first], self._vector_sums[:, :first] = 0.0, 0.0

    def points(self) -> Points:
        first = max(self._lowest, self._highest - _USED)
        used = first + np.flatnonzero(self._sums[0, first : self._highest + 1])
        used = used[np.argsort(self._sums[1, used] / self._sums[0, used], kind="stable")]
        windows = self._sums[0, used]
        speed_rpm, acceleration, square = self._sums[1:, used] / windows
        vectors = self._vector_sums[:, used] / windows
        return Points(speed_rpm, vectors, acceleration, square - speed_rpm**2, self._has_phase)


def _bin_of(speed_rpm: float) -> int:
    return min(int(math.log(speed_rpm / LOWEST_RPM) / _WIDTH), _COUNT - 1)
