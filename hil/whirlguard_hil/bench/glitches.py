"""Lone wild or missing samples, which belong to the recorder's converter and not to the shaft.

Stretched to a slow recording's sample period, one would fill several of the bench's samples, and
trip where a replay forgives it. So each is played for an instant only.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from whirlguard.samples import Floats

_LASTS_S = 0.00006
_WILD_RATIO = 5.0
_CHUNK = 1 << 18


def find_glitches(values: Floats, least_size: float) -> Floats:
    """Their indices, as floats like the rest of a track."""
    found = [np.empty(0)]
    for start in range(0, len(values) - 4, _CHUNK):
        far_back, back, middle, on, far_on = sliding_window_view(
            values[start : start + _CHUNK + 4], 5
        ).T
        roughness = abs(back - far_back) + abs(on - back) + abs(far_on - on)
        size = abs(middle - (back + on) / 2)
        is_wild = np.isnan(middle) | (size > np.maximum(least_size, _WILD_RATIO * roughness))
        found.append((is_wild & np.isfinite(roughness)).nonzero()[0] + (start + 2.0))
    return np.concatenate(found)


class Glitches:
    """Takes them out of `values`, to lay them over whatever is read from it."""

    def __init__(self, time_s: Floats, values: Floats, indices: Floats) -> None:
        where = indices.astype(np.intp)
        self._ends_s = time_s[where] + _LASTS_S / 2
        self._values = values[where]
        values[where] = (values[where - 1] + values[where + 1]) / 2

    def overlay(self, times_s: Floats, values: Floats) -> Floats:
        if not len(self._ends_s):
            return values
        coming = self._ends_s.searchsorted(times_s).clip(max=len(self._ends_s) - 1)
        left_s = self._ends_s[coming] - times_s
        return np.where((left_s >= 0) & (left_s < _LASTS_S), self._values[coming], values)
