"""Turns from whichever kind of tach signal the blocks carry."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from whirlguard.config import Rig
from whirlguard.measure.divider import Divider
from whirlguard.measure.pulse import Edge, PulseDetector
from whirlguard.measure.speed_signal import SpeedIntegrator
from whirlguard.measure.tape import Tape, extremes, hold_over
from whirlguard.measure.turns import LONGEST_TURN_S, TachEvent, TurnTracker
from whirlguard.samples import Block, Floats


class TachReader:
    """Hands the tracker each edge once the samples have reached its time."""

    def __init__(self, rig: Rig) -> None:
        self.tracker = TurnTracker(rig.limits.speed_rpm)
        pulses = rig.tach.pulses_per_turn
        self._divider = Divider(pulses, self.tracker) if pulses > 1 else None
        self.has_phase = pulses == 1
        """With several pulses a turn, which of them is the mark is a matter of chance."""
        self._is_falling = rig.tach.edge == "falling"
        self._pulse = PulseDetector(rig.tach.min_height)
        self._extremes = -math.inf, math.inf
        """Of the loaded block's level."""
        self._last_pulse_s = -math.inf
        self._integrator = SpeedIntegrator()
        self._levels = Tape(rows=1)
        self._level: Floats | None = None
        self._waiting: deque[Edge] = deque()

    def load(self, block: Block) -> None:
        """Take the next block, before any part of it is read."""
        self._level = None
        if block.tach_edges_s is not None:
            self._take([Edge(each) for each in block.tach_edges_s.tolist() if math.isfinite(each)])
        elif block.tach_level is not None and len(block.time_s):
            self._level = self._without_holes(
                -block.tach_level if self._is_falling else block.tach_level
            )
        elif block.speed_rpm is not None and len(block):
            self.has_phase, self._divider = False, None
            self._waiting.extend(self._integrator.find_edges(block.time_s, block.speed_rpm))

    def read(self, time_s: Floats, part: slice, gap_s: float) -> list[TachEvent]:
        """Advance over one part of the loaded block, which follows a gap of `gap_s`."""
        now_s = sure_s = time_s.item(-1)
        if self._level is not None:
            if gap_s:
                self.tracker.add_blind_time(gap_s)
            self._levels.append(time_s, self._level if part.stop is None else self._level[part])
            if not self._pulse.skip(len(time_s), *self._extremes):
                recent_s, levels = self._levels.last(len(time_s) + 1)
                self._take(self._pulse.find_edges(recent_s, levels[0]))
                sure_s = self._pulse.undecided_since_s(now_s)
            if gap_s:  # an edge inside the gap has no usable time
                self.forget_before(float(time_s[0]))
        events = self._pass_on(now_s) if self._waiting else []
        return events + self.tracker.check_silence(sure_s)

    def forget_before(self, time_s: float) -> None:
        """Drop the edges that fell in a gap in the samples."""
        while self._waiting and self._waiting[0].time_s < time_s:
            self._waiting.popleft()

    def review(
        self, since_s: float, now_s: float, is_moving: Callable[[], bool]
    ) -> list[TachEvent]:
        """Follow a sampled pulse's height. A new pulse is looked for again from `since_s`."""
        tracker = self.tracker
        span_s = (
            max(now_s - since_s, 2.2 * tracker.turn_s) if tracker.is_turning else LONGEST_TURN_S
        )
        levels = self._levels.release(now_s - span_s)[0, 1:]
        if len(levels) < 3:
            return []
        has_changed = self._pulse.learn(levels, is_turning=tracker.is_turning, is_moving=is_moving)
        if tracker.is_turning or not has_changed:
            return []
        recent_s, recent = self._levels.last(len(self._levels.between(since_s)[0]) + 1)
        edges = self._pulse.find_edges(recent_s, recent[0])
        self._take([edge for edge in edges if edge.time_s > self._last_pulse_s])
        return [event._replace(known_s=now_s) for event in self._pass_on(now_s)]

    def _take(self, edges: list[Edge]) -> None:
        if edges:
            self._last_pulse_s = edges[-1].time_s
            self._waiting.extend(edges)

    def _pass_on(self, now_s: float) -> list[TachEvent]:
        events: list[TachEvent] = []
        while self._waiting and self._waiting[0].time_s <= now_s:
            edge: Edge | None = self._waiting.popleft()
            if edge and self._divider:
                edge = self._divider.add(edge)
            if edge:
                events += self.tracker.add_edge(edge)
        return events

    def _without_holes(self, level: Floats) -> Floats:
        self._extremes = low, high = extremes(level)
        if math.isfinite(low) and math.isfinite(high):
            return level
        self._extremes = -math.inf, math.inf
        previous = self._levels.last(1)[1][0]
        return hold_over(level, ~np.isfinite(level), previous[0] if len(previous) else 0.0)
