"""The most recent samples, in one array that is searched by time."""

import math

import numpy as np

from whirlguard.samples import Flags, Floats

_PAUSE_S = 0.003
_SPARE_SAMPLES = 4096


class Tape:
    """Rows of samples against time. What it returns are views, valid until the next append."""

    def __init__(self, rows: int) -> None:
        self._start = 0
        self._store = np.empty((rows + 1, _SPARE_SAMPLES))
        self._length = 0

    def append(self, time_s: Floats, rows: Floats) -> None:
        if (end := self._length + len(time_s)) > self._store.shape[1]:
            self._make_room(len(time_s))
            end = self._length + len(time_s)
        self._store[0, self._length : end] = time_s
        self._store[1:, self._length : end] = rows
        self._length = end

    def last(self, count: int) -> tuple[Floats, Floats]:
        """Times and rows of up to `count` samples."""
        return self._slice(max(self._start, self._length - count), self._length)

    def between(self, start_s: float, end_s: float = math.inf) -> tuple[Floats, Floats]:
        """Times and rows from `start_s` up to, but without, `end_s`."""
        return self._slice(self._index(start_s), self._index(end_s))

    def release(self, before_s: float) -> Floats:
        """Give up older samples, all but the last one, and return the rows that are left."""
        self._start = max(self._start, self._index(before_s) - 1)
        return self._store[1:, self._start : self._length]

    def _index(self, time_s: float) -> int:
        if time_s == math.inf:
            return self._length
        return self._start + int(self._store[0, self._start : self._length].searchsorted(time_s))

    def _slice(self, start: int, end: int) -> tuple[Floats, Floats]:
        return self._store[0, start:end], self._store[1:, start:end]

    def _make_room(self, count: int) -> None:
        kept = self._store[:, self._start : self._length]
        self._start, self._length = 0, kept.shape[1]
        # A shaft at rest needs ten times the room of one that turns, so it is given back.
        needed = self._length + count + _SPARE_SAMPLES
        if not needed <= self._store.shape[1] <= 3 * needed:
            self._store = np.empty((len(kept), needed + needed // 2))
        self._store[:, : self._length] = kept


def extremes(values: Floats) -> tuple[float, float]:
    """The least and the most, or NaN. Several times quicker than `min` and `max` on a block."""
    return values.item(values.argmin()), values.item(values.argmax())


def is_unbroken(time_s: Floats) -> bool:
    """False when the samples hold a pause that could hide a part of the orbit."""
    steps_s = np.diff(time_s)
    return not len(steps_s) or bool(steps_s.max() <= max(_PAUSE_S, 3 * steps_s.mean()))


def hold_over(values: Floats, is_bad: Flags, previous: float) -> Floats:
    """Replace each bad sample by the last good one."""
    last_good = np.maximum.accumulate(np.where(is_bad, 0, np.arange(1, len(values) + 1)))
    return np.concatenate(([previous], values))[last_good]
