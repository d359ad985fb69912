"""Turns from whichever kind of tach signal the blocks carry."""

from collections import deque

import numpy as np

from whirlguard.config import Rig
from whirlguard.measure.pulse import Edge, PulseDetector
from whirlguard.measure.speed_signal import SpeedIntegrator
from whirlguard.measure.tape import Tape, hold_over
from whirlguard.measure.turns import LONGEST_TURN_S, TachEvent, TurnTracker
from whirlguard.samples import Block, Floats


class TachReader:
    """Hands the tracker each edge once the samples have reached its time."""

    def __init__(self, rig: Rig) -> None:
        self.tracker = TurnTracker(rig.limits.speed_rpm)
        self.has_phase = True
        self._sign = 1.0 if rig.tach.edge == "rising" else -1.0
        self._pulse = PulseDetector(rig.tach.min_height)
        self._integrator = SpeedIntegrator()
        self._levels = Tape(rows=1)
        self._level: Floats | None = None
        self._waiting: deque[Edge] = deque()

    def load(self, block: Block) -> None:
        """Take the next block, before any part of it is read."""
        self._level = None
        if block.tach_edges_s is not None:
            edges_s = block.tach_edges_s
            self._waiting.extend(map(Edge, edges_s[np.isfinite(edges_s)].tolist()))
        elif block.tach_level is not None and len(block):
            self._level = self._without_holes(block.tach_level * self._sign)
        elif block.speed_rpm is not None and len(block):
            self.has_phase = False
            self._waiting.extend(self._integrator.find_edges(block.time_s, block.speed_rpm))

    def read(self, time_s: Floats, part: slice, gap_s: float) -> list[TachEvent]:
        """Advance over one part of the loaded block, which follows a gap of `gap_s`."""
        now_s = float(time_s[-1])
        if self._level is not None:
            self.tracker.add_blind_time(gap_s)
            self._levels.append(time_s, self._level[part])
            recent_s, levels = self._levels.last(len(time_s) + 1)
            self._waiting.extend(self._pulse.find_edges(recent_s, levels[0]))
            if gap_s:  # an edge inside the gap has no usable time
                self.forget_before(float(time_s[0]))
        events: list[TachEvent] = []
        while self._waiting and self._waiting[0].time_s <= now_s:
            events += self.tracker.add_edge(self._waiting.popleft())
        return events + self.tracker.check_silence(now_s)

    def forget_before(self, time_s: float) -> None:
        """Drop the edges that fell in a gap in the samples."""
        while self._waiting and self._waiting[0].time_s < time_s:
            self._waiting.popleft()

    def review(self, since_s: float, now_s: float) -> list[TachEvent]:
        """Follow a sampled pulse's height. A new pulse is looked for again from `since_s`."""
        tracker = self.tracker
        span_s = (
            max(now_s - since_s, 2.2 * tracker.turn_s) if tracker.is_turning else LONGEST_TURN_S
        )
        levels = self._levels.between(now_s - span_s)[1][0]
        self._levels.release(now_s - span_s)
        if len(levels) < 3:
            return []
        has_changed = self._pulse.learn(levels, is_turning=tracker.is_turning)
        if tracker.is_turning or not has_changed:
            return []
        recent_s, recent = self._levels.last(len(self._levels.between(since_s)[0]) + 1)
        edges = self._pulse.find_edges(recent_s, recent[0])
        events = [event for edge in edges for event in tracker.add_edge(edge)]
        return [event._replace(known_s=now_s) for event in events]

    def _without_holes(self, level: Floats) -> Floats:
        is_missing = ~np.isfinite(level)
        if not is_missing.any():
            return level
        previous = self._levels.last(1)[1][0]
        return hold_over(level, is_missing, previous[0] if len(previous) else 0.0)
