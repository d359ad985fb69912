"""The measured curve: 1X vectors against speed, rid of spikes and condensed for the fit."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from whirlguard.samples import Complexes, Flags, Floats

MOST_POINTS = 56

_SPIKE_STEPS = 8.0


@dataclass(frozen=True)
class Points:
    """In rising speed."""

    speed_rpm: Floats
    vectors: Complexes
    """By axis and point. Without phase there is one row, of amplitudes."""
    acceleration_rpm_s: Floats
    speed_variance: Floats
    """In rpm²: each vector is a mean over a small range of speeds."""
    has_phase: bool

    def __len__(self) -> int:
        return len(self.speed_rpm)

    def __getitem__(self, which: Flags | slice) -> Self:
        return type(self)(
            self.speed_rpm[which],
            self.vectors[:, which],
            self.acceleration_rpm_s[which],
            self.speed_variance[which],
            self.has_phase,
        )

    @property
    def top_rpm(self) -> float:
        return float(self.speed_rpm[-1])

    @cached_property
    def sizes(self) -> Floats:
        return size(self.vectors)

    @cached_property
    def group_starts(self) -> NDArray[np.intp]:
        """Where each of at most MOST_POINTS equal ranges of speed begins."""
        below_top = self.top_rpm - self.speed_rpm
        width_rpm = max(below_top[0] / (MOST_POINTS - 0.5), 2e-3 * self.top_rpm)
        return np.append(0, np.flatnonzero(np.diff((below_top / width_rpm).astype(int))) + 1)

    @cached_property
    def growth(self) -> float:
        """The furthest that the vector has moved from where it began. Needs three points."""
        first = self.vectors[:, :3]
        start = np.sort(first.real)[:, 1:2] + 1j * np.sort(first.imag)[:, 1:2]
        return float(size(self.vectors[:, 2:] - start).max())


def size(vectors: Complexes) -> Floats:
    """The r.m.s. length over the axes, which come first: the radius, for a circular orbit."""
    lengths = np.abs(vectors)
    return np.asarray(np.hypot(*lengths) * 0.5**0.5 if len(vectors) == 2 else lengths[0])


def major_radius(vectors: Complexes) -> Floats:
    """Half the long axis of the ellipse that the axes' vectors draw."""
    squared = (np.abs(vectors) ** 2).sum(axis=0) + np.abs((vectors**2).sum(axis=0))
    return np.asarray(np.sqrt(squared / 2))


def median(values: Floats) -> float:
    """The upper one, at a fraction of the cost of numpy's."""
    return float(np.sort(values)[len(values) // 2])


def running_median(values: Floats) -> Floats:
    """The median of the five nearest values, along the last axis, which needs five."""
    a, b, c, d, e = (values.take(rows, axis=-1) for rows in _nearest_five(values.shape[-1]))
    # The least and the greatest of four cannot be the median of five.
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e)))


@lru_cache(maxsize=2 * MOST_POINTS)
def _nearest_five(count: int) -> NDArray[np.intp]:
    return np.asarray(np.clip(np.arange(-2, count - 2), 0, count - 5) + np.arange(5)[:, None])


def off_median(vectors: Complexes) -> Floats:
    """How far each point lies from the median of its neighbours."""
    parts = np.concatenate([vectors.real, vectors.imag])
    squares: Floats = ((parts - running_median(parts)) ** 2).sum(axis=0)
    return np.sqrt(squares / len(vectors))


def without_spikes(points: Points) -> Points:
    """Drop points that stand off from their neighbours by many of the usual steps there."""
    if len(points) < 8:
        return points
    steps = np.array([size(np.diff(points.vectors)), np.diff(points.speed_rpm)])
    usual, usual_gap = running_median(steps)
    # Across a gap in speed, a longer step is natural.
    usual = usual * np.maximum(1.0, steps[1] / np.maximum(usual_gap, 1e-3 * points.top_rpm))
    usual = np.concatenate([usual[:1], np.maximum(usual[:-1], usual[1:]), usual[-1:]])
    return points[off_median(points.vectors) <= _SPIKE_STEPS * usual]


def condensed(points: Points) -> Points:
    """The mean of each group."""
    speed, starts = points.speed_rpm, points.group_starts
    counts = np.diff(np.append(starts, len(speed)))
    rows = np.array([speed, points.acceleration_rpm_s, speed**2 + points.speed_variance])
    mean_rpm, acceleration, mean_square = np.add.reduceat(rows, starts, axis=1) / counts
    vectors = np.asarray(np.add.reduceat(points.vectors, starts, axis=1) / counts, complex)
    return Points(mean_rpm, vectors, acceleration, mean_square - mean_rpm**2, points.has_phase)
