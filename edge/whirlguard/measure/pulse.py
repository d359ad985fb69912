"""Edge times from a sampled tach pulse."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from whirlguard.measure.levels import (
    SPIKE_SAMPLES,
    Levels,
    find_levels,
    first_pulses,
    is_a_pulse,
    under_spikes,
)
from whirlguard.measure.tape import extremes
from whirlguard.samples import Floats

_SPIKE_SHARE = 0.35  # of the pulse's width
_LONGEST_SPIKE_S = 0.0004
_SPELLS_KEPT = 5
_FOLLOWED_SHARE = 0.25  # of the least height: a pickup's pulse shrinks as the shaft slows


class Edge(NamedTuple):
    time_s: float
    resolution_s: float = 0.0
    """How far the true edge may lie from one interval's estimate of it."""
    late_s: float = 0.0
    """How long it took to tell the pulse from a spike."""


class PulseDetector:
    """A comparator with hysteresis, whose output counts once it has outlasted a spike."""

    def __init__(self, min_height: float) -> None:
        self._min_height = min_height
        self._levels: Levels | None = None
        self._extremes = (0.0, 0.0)
        self._was_turning = self._was_wide = False
        self._is_high = self._counts_as_high = True
        self._run = self._spike_samples = 0
        """Samples past the threshold since the comparator switched; the most that a spike has."""
        self._widths = _no_widths()
        """Of the last high spells, and of the last low ones."""
        self._edge = Edge(0.0)

    def undecided_since_s(self, now_s: float) -> float:
        """When a pulse began that may yet prove to be a spike; otherwise now."""
        is_open = self._is_high and not self._counts_as_high
        return self._edge.time_s if is_open and now_s - self._edge.time_s < 0.005 else now_s

    def skip(self, samples: int, lowest: float, highest: float) -> bool:
        """Pass over samples within these bounds, if they cannot change anything."""
        if (levels := self._levels) is None:
            return True
        if levels.sign < 0:
            lowest, highest = -highest, -lowest
        is_beyond = lowest >= levels.high if self._is_high else highest <= levels.low
        if is_settled := is_beyond and self._run > 0 and self._is_high == self._counts_as_high:
            self._run += samples
        return is_settled

    def find_edges(self, time_s: Floats, level: Floats) -> list[Edge]:
        """The edges after the first sample, which is the last one of the previous call."""
        if (levels := self._levels) is None or len(level) < 2:
            return []
        if levels.sign < 0:
            level = -level
        if self._is_high and not self._run and level.item(0) <= levels.low:
            self._is_high = self._counts_as_high = False
        # Searching bytes is several times quicker than numpy on a short block.
        low = min(levels.low, math.nextafter(levels.high, -math.inf))  # or the loop would not end
        passed = (level <= low).tobytes(), (level >= levels.high).tobytes()
        edges, start = [], 1
        while True:
            is_high = self._is_high
            end = passed[not is_high].find(1, start)
            count = passed[is_high].count(1, start, None if end < 0 else end)
            needed = max(0, self._spike_samples - self._run)
            self._run += count
            if is_high != self._counts_as_high and count > needed:
                self._counts_as_high = is_high
                if is_high:
                    edges.append(self._edge_known(time_s, passed[is_high], start, needed))
            if end < 0:
                return edges
            self._switch(not is_high, time_s, level, end - 1, levels)
            start = end

    def learn(
        self, level: Floats, *, is_turning: bool, is_moving: Callable[[], bool] = lambda: True
    ) -> bool:
        """Follow the pulse's levels in recent samples. True when they have changed."""
        is_new_start, self._was_turning = is_turning and not self._was_turning, is_turning
        if is_turning and self._levels is not None:
            self._was_wide = self._spike_samples > 0
            if not (is_new_start or self._has_moved(level)):
                return False
            return self._follow(
                under_spikes(level, min(self._spike_samples, SPIKE_SAMPLES)), is_new_start
            )
        # A pulse that was wide at speed is wider still when the shaft starts again.
        found = first_pulses(level, self._min_height, lambda: not self._was_wide and is_moving())
        if found is None or not self._has_moved(found[0]):
            return False
        level, is_wide = found
        self._is_high = self._counts_as_high = True
        self._run, self._spike_samples, self._widths = 0, int(is_wide), _no_widths()
        self._levels, self._extremes = find_levels(level), extremes(level)
        return True

    def _edge_known(self, time_s: Floats, is_high: bytes, start: int, needed: int) -> Edge:
        at = is_high.find(1, start)
        for _ in range(needed):
            at = is_high.find(1, at + 1)
        edge = self._edge
        return Edge(edge.time_s, edge.resolution_s, time_s.item(at) - edge.time_s)

    def _follow(self, level: Floats, is_new_start: bool) -> bool:
        assert self._levels is not None
        if not is_a_pulse(level, _FOLLOWED_SHARE * self._min_height):
            return False
        levels, before = find_levels(level), self._levels
        # Another reading of the same pulse would move the mark.
        is_alike = (levels.sign, levels.is_bipolar) == (before.sign, before.is_bipolar)
        if not (is_alike or is_new_start) and 0.6 < levels.height / before.height < 1.6:
            return False
        # A spike would lift the threshold over the pulses; noise would multiply them.
        pulses = len(levels.rises(level))
        if pulses < max(1, 0.7 * len(before.rises(level))) or levels.height < 0.2 * before.height:
            return False
        self._levels, self._extremes = levels, extremes(level)
        return True

    def _has_moved(self, level: Floats) -> bool:
        (base, top), (was_base, was_top) = extremes(level), self._extremes
        return max(abs(base - was_base), abs(top - was_top)) > 0.1 * (top - base)

    def _switch(
        self, is_high: bool, time_s: Floats, level: Floats, index: int, levels: Levels
    ) -> None:
        start_s, end_s = time_s.item(index), time_s.item(index + 1)
        if self._is_high == self._counts_as_high:
            self._widths[is_high].append(self._run)
            # The widest of several, since a spike can cut a spell in half.
            if is_high and (width := min(map(max, self._widths))):
                most = max(SPIKE_SAMPLES, int(_LONGEST_SPIKE_S / (end_s - start_s)))
                self._spike_samples = min(int(_SPIKE_SHARE * width), most)
        self._is_high, self._run = is_high, 0
        if is_high:
            before, after = level.item(index), level.item(index + 1)
            share = (levels.high - before) / (after - before) if before < levels.high else 0.0
            # An edge that rises within one sample could lie anywhere between the two.
            sharpness = min(1.0, abs(after - before) / levels.height) ** 2
            self._edge = Edge(start_s + share * (end_s - start_s), sharpness * (end_s - start_s))


def _no_widths() -> list[deque[int]]:
    return [deque([0], maxlen=_SPELLS_KEPT) for _ in range(2)]
