"""Recognises a signal that is cut off at the end of a probe's or a converter's range."""

import numpy as np

from whirlguard.samples import Floats

# Depths are shares of peak to peak. Several, because a flat top may still carry noise.
_FLAT_DEPTHS = (0.005, 0.015, 0.03)
_NEAR_DEPTH, _NEAR_SHARE = 0.05, 0.19  # a sine spends 14% of its time this near a peak
_MIN_FLAT_SHARE = 0.11
_MIN_FLAT_SAMPLES = 2.5
# A round peak widens as the square root of depth; with 2X flattening it, as the fourth root.
_FLATTEST_NATURAL_ROOT = 6


def is_clipped(signal: Floats, low: float, high: float, min_crossings: int) -> bool:
    """True for a top or bottom that is flat and has corners. `low` and `high` are its extremes."""
    near, min_count = _NEAR_DEPTH * (high - low), _NEAR_SHARE * len(signal)
    if high <= low:
        return False
    if np.count_nonzero(signal > high - near) >= min_count and _is_flat(
        (high - signal) / (high - low), min_crossings
    ):
        return True
    return np.count_nonzero(signal < low + near) >= min_count and _is_flat(
        (signal - low) / (high - low), min_crossings
    )


def _is_flat(depth: Floats, min_crossings: int) -> bool:
    is_midway = (depth > 0.2) & (depth < 0.8)
    if is_midway.mean() < 0.08:  # a spike or a step, which dwarfs the rest
        return False
    levels = np.unique(depth)
    if np.diff(levels).min() > 0.01 and len(levels) < len(depth) / 8 and _creeps(depth, levels):
        return False
    is_near = depth < 0.15
    crossings = int(np.count_nonzero(is_near[1:] != is_near[:-1]))
    if crossings < min_crossings:
        return False
    shortest = max(_MIN_FLAT_SHARE * len(depth), _MIN_FLAT_SAMPLES * crossings / 2)
    for flat_depth in _FLAT_DEPTHS:
        wider_depth = 2 * flat_depth + 0.03
        flat, wider = _time_within(depth, flat_depth), _time_within(depth, wider_depth)
        natural_ratio = (flat_depth / wider_depth) ** (1 / _FLATTEST_NATURAL_ROOT)
        if flat >= shortest and flat > natural_ratio * wider:
            return True
    return False


def _creeps(depth: Floats, levels: Floats) -> bool:
    """A small signal on a coarse converter dwells on every code, not only on the last."""
    is_repeat = depth[1:] == depth[:-1]
    is_inside = (depth[1:] > levels[0]) & (depth[1:] < levels[-1])
    return bool(np.count_nonzero(is_repeat & is_inside) > 0.1 * np.count_nonzero(is_inside))


def _time_within(depth: Floats, limit: float) -> float:
    """In samples, along straight lines between them, so that few samples a turn do not mislead."""
    shallow, deep = np.minimum(depth[1:], depth[:-1]), np.maximum(depth[1:], depth[:-1])
    return float(((limit - shallow) / np.maximum(deep - shallow, 1e-12)).clip(0, 1).sum())
