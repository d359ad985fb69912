"""Peaks and noise floors, with numpy alone: `impact` must work without scipy."""

from collections.abc import Iterator

import numpy as np

from whirlguard.samples import Floats


def local_median(values: Floats, length: int) -> Floats:
    """The medians of stretches of about this length, joined by straight lines."""
    count = max(1, len(values) // length)
    length = len(values) // count
    medians = np.median(values[: count * length].reshape(count, length), axis=1)
    middles = (np.arange(count) + 0.5) * length - 0.5
    return np.asarray(np.interp(np.arange(len(values)), middles, medians))


def find_peaks(values: Floats, least: Floats | float) -> Iterator[tuple[int, float]]:
    """Each peak above `least`, with its foot: the higher of the valleys that isolate it."""
    turns = np.flatnonzero(np.diff(np.diff(values) > 0)) + 1
    turns = np.concatenate(([0], turns, [len(values) - 1]))
    heights = values[turns].tolist()
    left = _valleys(heights, stops_at_equal=True)
    right = _valleys(heights[::-1], stops_at_equal=False)[::-1]
    feet = np.maximum(left, right)
    is_peak = (values[turns] > feet) & (values > least)[turns]
    return zip(turns[is_peak].tolist(), feet[is_peak].tolist(), strict=True)


def _valleys(heights: list[float], *, stops_at_equal: bool) -> list[float]:
    """For each height, the lowest one since the last that was higher."""
    valleys, stack = [], list[tuple[float, float]]()
    for height in heights:
        lowest = height
        while stack and (stack[-1][0] < height or (stack[-1][0] == height and not stops_at_equal)):
            lowest = min(lowest, stack.pop()[1])
        stack.append((height, lowest))
        valleys.append(lowest)
    return valleys
