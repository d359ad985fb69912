"""The most recent samples, in one array that is searched by time."""

import numpy as np

from whirlguard.samples import Flags, Floats


class Tape:
    """Rows of samples against time. What it returns are views, valid until the next append."""

    def __init__(self, rows: int, keep_s: float) -> None:
        self._keep_s = keep_s
        self._store = np.empty((rows + 1, 4096))
        self._length = 0

    def append(self, time_s: Floats, rows: Floats) -> None:
        if self._length + len(time_s) > self._store.shape[1]:
            self._make_room(len(time_s))
        end = self._length + len(time_s)
        self._store[0, self._length : end] = time_s
        self._store[1:, self._length : end] = rows
        self._length = end

    def last(self, count: int) -> tuple[Floats, Floats]:
        """Times and rows of up to `count` samples."""
        return self._slice(max(0, self._length - count), self._length)

    def between(self, start_s: float, end_s: float = np.inf) -> tuple[Floats, Floats]:
        """Times and rows from `start_s` up to, but without, `end_s`."""
        start, end = self._store[0, : self._length].searchsorted((start_s, end_s))
        return self._slice(start, end)

    def _slice(self, start: int, end: int) -> tuple[Floats, Floats]:
        return self._store[0, start:end], self._store[1:, start:end]

    def _make_room(self, count: int) -> None:
        times_s = self._store[0, : self._length]
        start = times_s.searchsorted(times_s[-1] - self._keep_s) if self._length else 0
        kept = self._store[:, start : self._length]
        self._length = kept.shape[1]
        if 1.25 * (self._length + count) > self._store.shape[1]:
            self._store = np.empty((len(kept), int(1.5 * (self._length + count))))
        self._store[:, : self._length] = kept


def hold_over(values: Floats, is_bad: Flags, previous: float) -> Floats:
    """Replace each bad sample by the last good one."""
    last_good = np.maximum.accumulate(np.where(is_bad, 0, np.arange(1, len(values) + 1)))
    return np.concatenate(([previous], values))[last_good]
