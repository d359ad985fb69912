"""Edge times from a sampled tach pulse of any height."""

from typing import NamedTuple

import numpy as np

from whirlguard.samples import Floats

# Noise alone spans about 8 standard deviations.
_MIN_HEIGHT_IN_SIGMAS = 18.0
_NOISE_SAMPLES = 2000
_QUICK_TURN_SAMPLES, _QUICK_SAMPLES = 14, 200
_SPIKE_SAMPLES = 3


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
        if not is_turning:
            level = self._under_a_spike(level)
        extremes = _extremes(level)
        moved = max(abs(new - old) for new, old in zip(extremes, self._extremes, strict=True))
        if moved <= 0.1 * extremes.height or not self._is_a_pulse(level):
            return False
        levels = _plateaus(level)
        if is_turning:
            # A spike would lift the threshold over the pulses; noise would multiply them.
            assert self._levels is not None
            pulses, before = len(_rises(level, levels)), len(_rises(level, self._levels))
            if pulses < 0.7 * before or levels.height < 0.2 * self._levels.height:
                return False
        else:
            self._armed = False
        self._levels, self._extremes = levels, extremes
        return True

    def _is_a_pulse(self, level: Floats) -> bool:
        height = _extremes(level).height
        return height >= self._min_height and (
            height >= _MIN_HEIGHT_IN_SIGMAS * noise_sigma(level) or _is_quick_and_even(level)
        )

    def _under_a_spike(self, level: Floats) -> Floats:
        """The signal without a lone spike, if that leaves pulses."""
        is_high = level >= _extremes(level).at(0.5)
        is_spike = is_high if 2 * np.count_nonzero(is_high) < len(level) else ~is_high
        spike = is_spike.nonzero()[0]
        if not len(spike) or spike[-1] - spike[0] >= _SPIKE_SAMPLES:
            return level
        rest = level[~is_spike]
        return rest if self._is_a_pulse(rest) and _rises(rest, _plateaus(rest)) else level


def _is_quick_and_even(level: Floats) -> bool:
    """With few samples a turn, edges make up most of the signal and pass for noise."""
    recent = level[-_QUICK_SAMPLES:]
    turns = np.diff(_rises(recent, _extremes(recent)))
    return len(turns) >= max(6, len(recent) // _QUICK_TURN_SAMPLES - 2) and bool(np.ptp(turns) <= 2)


def _extremes(level: Floats) -> _Levels:
    return _Levels(float(level.min()), float(level.max()))


def _plateaus(level: Floats) -> _Levels:
    """Short of the extremes, which hold overshoot; past the medians, which hold the edges."""
    ranked = np.sort(level)
    lows = int(ranked.searchsorted((ranked[0] + ranked[-1]) / 2))
    return _Levels(float(ranked[lows // 5]), float(ranked[-1 - (len(level) - lows) // 5]))


def _rises(level: Floats, levels: _Levels) -> list[int]:
    return find_rises(level, levels.at(0.25), levels.at(0.5), armed=False)[0]
