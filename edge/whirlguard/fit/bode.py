"""The Bode table: 1X vectors against speed, gathered in constant memory."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from whirlguard.config.fit import Fit
from whirlguard.measure.window import Window
from whirlguard.samples import Complexes, Flags, Floats

RAD_S_PER_RPM = math.tau / 60

_LOWEST_RPM = 30.0
_BIN_WIDTH, _BIN_COUNT = 0.005, 2000  # of the speed; they reach 600,000 rpm
_BINS_USED = 500  # down to a twelfth of the top speed
_WINDOWS_EACH = 8
_SLOWING = 0.004  # of the speed, a second
_WIDEST_WINDOW = 0.25  # of its speed: over more, a mean vector says little


@dataclass(frozen=True, slots=True)
class Bode:
    """Rows in rising speed."""

    speed_rpm: Floats
    vectors: Complexes
    """By axis and row. Without phase there is one axis, of amplitudes."""
    acceleration_rpm_s: Floats
    speed_variance: Floats
    """In rpm²: each vector is a mean over a small range of speeds."""
    doubt: Floats
    """How much of a steady tone may be left in each vector."""
    has_phase: bool

    @classmethod
    def steady(cls, speed_rpm: Floats, vectors: Complexes, *, has_phase: bool = True) -> Self:
        zeros = np.zeros(len(speed_rpm))
        return cls(speed_rpm, vectors, zeros, zeros, zeros, has_phase)

    def __len__(self) -> int:
        return len(self.speed_rpm)

    def __getitem__(self, rows: Flags | slice) -> Self:
        rest = (self.acceleration_rpm_s[rows], self.speed_variance[rows], self.doubt[rows])
        return type(self)(self.speed_rpm[rows], self.vectors[:, rows], *rest, self.has_phase)

    @property
    def top_rpm(self) -> float:
        return float(self.speed_rpm[-1])

    @property
    def movement(self) -> float:
        """The furthest that the vector lies from where it began."""
        return float(size(self.vectors - self.vectors[:, :1]).max())

    def at(self, speeds_rpm: Floats | float) -> Complexes:
        """The vectors at any speeds, by straight lines between the rows."""
        return np.array([np.interp(speeds_rpm, self.speed_rpm, axis) for axis in self.vectors])

    def condensed(self, most_rows: int = 48) -> Self:
        """The means over equal ranges of speed."""
        speed, below_top = self.speed_rpm, self.top_rpm - self.speed_rpm
        width_rpm = max(below_top[0] / (most_rows - 0.5), 2e-3 * self.top_rpm)
        starts = np.flatnonzero(np.diff((below_top / width_rpm).astype(int), prepend=-1))
        counts = np.diff(starts, append=len(speed))
        columns = [speed, self.acceleration_rpm_s, speed**2 + self.speed_variance, self.doubt]
        mean, acceleration, square, doubt = np.add.reduceat(columns, starts, axis=1) / counts
        vectors = np.asarray(np.add.reduceat(self.vectors, starts, axis=1) / counts, complex)
        return type(self)(mean, vectors, acceleration, square - mean**2, doubt, self.has_phase)

    def without_spikes(self) -> Self:
        """Less the rows that stand off from their neighbours by many of the usual steps there."""
        if len(self) < 8:
            return self
        parts = np.concatenate([self.vectors.real, self.vectors.imag])
        off = np.sqrt(((parts - _running_median(parts)) ** 2).sum(axis=0) / len(self.vectors))
        gaps = np.diff(self.speed_rpm)
        usual, usual_gap = _running_median(np.array([size(np.diff(self.vectors)), gaps]))
        usual *= np.maximum(1.0, gaps / np.maximum(usual_gap, 1e-3 * self.top_rpm))
        return self[off <= 8 * np.maximum(np.append(usual, 0.0), np.append(0.0, usual))]


class BodeLog:
    """A mean for each narrow bin of speed. Hours at one speed weigh no more than two seconds."""

    def __init__(self) -> None:
        self._windows = np.zeros(_BIN_COUNT, int)
        self._means = np.zeros((6, _BIN_COUNT), complex)

    def add(self, window: Window, speed_rpm: float) -> None:
        """In a full bin, the oldest windows fade."""
        vectors, index = vectors_of(window), _bin_of(speed_rpm)
        self._axes, self._has_phase = len(vectors), window.has_phase
        square = speed_rpm**2 + _swept_rpm(window) ** 2 / 12
        row = (speed_rpm, window.acceleration_rpm_s, square, window.doubt_mm[1], *vectors[[0, -1]])
        count = self._windows[index] = min(self._windows[index] + 1, _WINDOWS_EACH)
        self._means[:, index] += (row - self._means[:, index]) / count

    def is_full_at(self, speed_rpm: float) -> bool:
        return bool(self._windows[_bin_of(speed_rpm)] == _WINDOWS_EACH)

    def keep_only(self, low_rpm: float = 0.0, high_rpm: float = math.inf) -> None:
        self._windows[: _bin_of(low_rpm)] = self._windows[_bin_of(high_rpm) + 1 :] = 0

    def table(self) -> Bode:
        """Needs a window to have been added."""
        used = self._windows.astype(bool).nonzero()[0]
        means = self._means.take(used[used.searchsorted(used[-1] - _BINS_USED, "right") :], axis=1)
        speed, acceleration, square, doubt = means[:4].real
        vectors = means[4 : 4 + self._axes]
        return Bode(speed, vectors, acceleration, square - speed**2, doubt, self._has_phase)


def usable_rpm(window: Window, settings: Fit) -> float | None:
    """The window's speed, if its 1X vectors can be trusted and the rig file leaves them in."""
    speed_rpm = window.speed_rpm
    if not (speed_rpm and speed_rpm > _LOWEST_RPM and window.turns and window.is_regular):
        return None
    is_sound = abs(_swept_rpm(window)) < _WIDEST_WINDOW * speed_rpm
    is_excluded = any(low <= speed_rpm <= high for low, high in settings.exclude_rpm)
    return speed_rpm if is_sound and np.isfinite(window.vectors_1x_mm).all() > is_excluded else None


def is_slowing(window: Window) -> bool:
    return window.acceleration_rpm_s <= -_SLOWING * (window.speed_rpm or 0.0)


def vectors_of(window: Window) -> Complexes:
    vectors = window.vectors_1x_mm
    return vectors if window.has_phase else np.array([size(vectors)], complex)


def size(vectors: Complexes) -> Floats:
    """The r.m.s. length over the axes, which come first: the radius, for a circular orbit."""
    lengths = np.abs(vectors)
    size: Floats = np.hypot(lengths[0], lengths[1]) * 0.5**0.5 if len(vectors) == 2 else lengths[0]
    return size


def major_radius(vectors: Complexes) -> Floats:
    """Half the long axis of the ellipse that the axes' vectors draw."""
    squared = (np.abs(vectors) ** 2).sum(axis=0) + np.abs((vectors**2).sum(axis=0))
    return np.asarray(np.sqrt(squared / 2))


def median(values: Floats) -> float:
    """The upper one, at a fraction of the cost of numpy's."""
    return float(np.sort(values)[len(values) // 2])


def _running_median(values: Floats) -> Floats:
    """Of the five nearest, along the last axis."""
    count = values.shape[-1]
    nearest: NDArray[np.intp] = np.arange(-2, count - 2).clip(0, count - 5) + np.arange(5)[:, None]
    a, b, c, d, e = values[:, nearest].swapaxes(0, 1)
    # The least and the greatest of four cannot be the median of five.
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e)))


def _swept_rpm(window: Window) -> float:
    return window.acceleration_rpm_s * (window.end_s - window.start_s)


def _bin_of(speed_rpm: float) -> int:
    return int(min(math.log(max(speed_rpm / _LOWEST_RPM, 1.0)) / _BIN_WIDTH, _BIN_COUNT - 1))
