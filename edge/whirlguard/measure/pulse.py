"""Edge times from a sampled tach pulse of any height."""

from typing import NamedTuple

import numpy as np

from whirlguard.samples import Floats

# Noise alone spans about 8 standard deviations.
_MIN_HEIGHT_IN_SIGMAS = 18.0
_NOISE_SAMPLES = 2000


class Edge(NamedTuple):
    time_s: float
    resolution_s: float = 0.0
    """How far the true edge may lie from one interval's estimate of it."""


class _Levels(NamedTuple):
    base: float
    top: float

    @property
    def height(self) -> float:
        return self.top - self.base

    def at(self, share: float) -> float:
        return self.base + share * self.height


def find_rises(signal: Floats, low: float, high: float, armed: bool) -> tuple[list[int], bool]:
    """A comparator with hysteresis: where it switches on, and whether it ends ready to again."""
    is_high = signal >= high
    decisive = (is_high | (signal <= low)).nonzero()[0]
    if not len(decisive):
        return [], armed
    states = is_high[decisive]
    rises: list[int] = decisive[1:][states[1:] > states[:-1]].tolist()
    if armed and states[0]:
        rises.insert(0, int(decisive[0]))
    return rises, not states[-1]


def noise_sigma(signal: Floats) -> float:
    """The standard deviation of white noise, unmoved by smooth motion and by rare steps."""
    if len(signal) < 3:
        return 0.0
    return float(np.median(np.abs(np.diff(signal[-_NOISE_SAMPLES:], 2)))) / 1.65


class PulseDetector:
    """Switches at half the pulse's height, and re-arms low enough to ignore ringing."""

    def __init__(self, min_height: float) -> None:
        self._min_height = min_height
        self._levels: _Levels | None = None
        self._extremes = _Levels(0.0, 0.0)
        self._armed = False

    def find_edges(self, time_s: Floats, level: Floats) -> list[Edge]:
        """The edges after the first sample, which is the last one of the previous call."""
        if (levels := self._levels) is None:
            return []
        threshold = levels.at(0.5)
        self._armed = self._armed or bool(level[0] <= levels.at(0.25))
        rises, self._armed = find_rises(level[1:], levels.at(0.25), threshold, self._armed)
        edges = []
        for index in rises:
            before, after = level[index : index + 2].tolist()
            start_s, end_s = time_s[index : index + 2].tolist()
            share = (threshold - before) / (after - before) if before < threshold else 0.0
            # An edge that rises within one sample could lie anywhere between the two.
            sharpness = min(1.0, abs(after - before) / levels.height) ** 2
            edges.append(Edge(start_s + share * (end_s - start_s), sharpness * (end_s - start_s)))
        return edges

    def learn(self, level: Floats, *, is_turning: bool) -> bool:
        """Follow the pulse's levels in recent samples. True when they have changed."""
        extremes = _Levels(float(level.min()), float(level.max()))
        moved = max(abs(new - old) for new, old in zip(extremes, self._extremes, strict=True))
        if moved <= 0.1 * extremes.height or not self._is_a_pulse(extremes, level):
            return False
        levels = _plateaus(level)
        pulses = _count_pulses(level, levels)
        if is_turning:
            # A spike would lift the threshold over the pulses; noise would multiply them.
            assert self._levels is not None
            before = _count_pulses(level, self._levels)
            if pulses < 0.7 * before or levels.height < 0.2 * self._levels.height:
                return False
        else:
            levels = self._look_under_a_spike(level, levels) if pulses <= 1 else levels
            self._armed = False
        self._levels, self._extremes = levels, extremes
        return True

    def _is_a_pulse(self, levels: _Levels, level: Floats) -> bool:
        return levels.height >= self._min_height and (
            levels.height >= _MIN_HEIGHT_IN_SIGMAS * noise_sigma(level)
        )

    def _look_under_a_spike(self, level: Floats, levels: _Levels) -> _Levels:
        is_high = level >= levels.at(0.5)
        rest = level[~is_high] if is_high.mean() < 0.5 else level[is_high]
        if len(level) - len(rest) > 2 or np.ptp(rest) < self._min_height:
            return levels
        lower = _plateaus(rest)
        return lower if self._is_a_pulse(lower, rest) and _count_pulses(rest, lower) else levels


def _plateaus(level: Floats) -> _Levels:
    """Short of the extremes, which hold overshoot; past the medians, which hold the edges."""
    ranked = np.sort(level)
    lows = int(ranked.searchsorted((ranked[0] + ranked[-1]) / 2))
    return _Levels(float(ranked[lows // 5]), float(ranked[-1 - (len(level) - lows) // 5]))


def _count_pulses(level: Floats, levels: _Levels) -> int:
    return len(find_rises(level, levels.at(0.25), levels.at(0.5), armed=False)[0])
