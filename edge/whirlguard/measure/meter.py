"""The measuring stage: blocks in; turns and windows out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from whirlguard.config import Rig
from whirlguard.measure.geometry import Box, Geometry
from whirlguard.measure.motion import Motion, MotionSensor, goes_round
from whirlguard.measure.orbit import OrbitGauge
from whirlguard.measure.tach import TachReader
from whirlguard.measure.tape import Tape, extremes, hold_over
from whirlguard.measure.turns import LONGEST_TURN_S, TachBreak, TachEvent, Turn
from whirlguard.measure.windowing import ClosedWindow, DueWindow, Windower
from whirlguard.samples import Block, Flags, Floats

TICKS_PER_S = 10
WINDOW_BREAKING_GAP_S = 0.05

_MIN_GAP_S, _MIN_GAP_SAMPLES = 0.002, 3
_LIVELY_SHARE = 0.3  # of the top speed
_ABSURD_READING = 1e12
_UNEVEN = 1.15
_WHOLE = slice(None)


@dataclass(slots=True, kw_only=True)
class Step:
    """One step of the meter, and what it brought about."""

    tach_events: Sequence[TachEvent] = ()
    due: Sequence[DueWindow] = ()

    def add_due(self, window: DueWindow | None) -> None:
        if window:
            self.due = (*self.due, window)

    @property
    def windows(self) -> Iterator[ClosedWindow]:
        """Each is measured only now, so that quicker checks can come first. Read them once."""
        due, self.due = self.due, ()
        return (measure() for measure in due)


@dataclass(slots=True)
class Stretch(Step):
    """Samples with no gap and no tick among them."""

    time_s: Floats
    raw: Floats
    is_invalid: Flags | None
    """By probe and sample: missing or out of range. None when all are valid."""
    gap_s: float
    """Time without samples, just before these."""
    box_mm: Box | None
    """By probe, two readings that all of these lie between. None if some are invalid."""


@dataclass(slots=True)
class Tick(Step):
    """A tenth of a second has passed on the samples' clock."""

    time_s: float
    motion: Motion | None = None
    """Given while the tach shows no turns."""


class Meter:
    """Measures the same whatever the blocks' lengths.

    Each sample is treated alone, under settings (pulse levels, the radius check's centre) that
    change only at ticks, and the ticks lie on the samples' own clock.
    """

    def __init__(self, rig: Rig) -> None:
        self.geometry = Geometry(rig.probes)
        self.tape = Tape(rows=len(rig.probes))
        """By probe, in mm, with invalid samples held over."""
        self.time_s = -math.inf
        self.is_tach_lost = False
        self.motion_mm = min(rig.tach.motion_mm, 0.2 * rig.limits.radius_mm)
        top_rpm = min(rig.limits.speed_rpm, rig.shaft.critical_hint_rpm or math.inf)
        self.lively_rpm = _LIVELY_SHARE * top_rpm
        """Above this speed every shaft shows some motion."""
        self.sensor = MotionSensor(self.geometry, self.motion_mm, self.lively_rpm)
        self._tach = TachReader(rig)
        self.tracker = self._tach.tracker
        self._gauge = OrbitGauge(self.geometry, rig.rig.rotation, rig.limits.speed_rpm)
        self._windower = Windower(self.tape, self._gauge)
        self._mm_per_unit = np.array([[probe.mm_per_unit] for probe in rig.probes])
        ranges = np.array([probe.valid_range for probe in rig.probes])
        self._low, self._high = ranges.clip(-_ABSURD_READING, _ABSURD_READING).T[:, :, None]
        self._scales = np.hstack((self._low, self._high, self._mm_per_unit)).tolist()
        self._is_in_mm = all(probe.mm_per_unit == 1 for probe in rig.probes)
        self._tick_s = self._last_tick_s = self._unbroken_since_s = -math.inf
        self._min_gap_s = WINDOW_BREAKING_GAP_S
        self._samples = 0
        """Since the last tick."""

    def feed(self, block: Block) -> Iterator[Stretch | Tick]:
        """Advance step by step: at each yield, the meter stands at the end of that step."""
        self._tach.load(block)
        time_s = block.time_s
        if not (count := len(time_s)):
            return
        first_s, last_s = time_s.item(0), time_s.item(-1)
        if self.time_s == -math.inf:
            self._begin(first_s)
        steps_s = time_s[1:] - time_s[:-1]
        shortest_step_s, longest_step_s = extremes(steps_s) if count > 1 else (1.0, 0.0)
        if not (first_s > self.time_s and shortest_step_s > 0):
            raise ValueError("sample times must rise")
        probes_mm, is_invalid, box_mm = self._in_mm(block.probes)
        start = 0
        while start < count:
            if (start_s := time_s.item(start)) >= self._tick_s:
                yield self._tick(self._tick_s)
                self._tick_s = _tick_after(start_s)
            end = count if last_s < self._tick_s else int(time_s.searchsorted(self._tick_s))
            if longest_step_s > self._min_gap_s:
                gaps = (steps_s[start : end - 1] > self._min_gap_s).nonzero()[0]
                end = start + 1 + int(gaps[0]) if len(gaps) else end
            gap_s = start_s - self.time_s if start_s - self.time_s > self._min_gap_s else 0.0
            if end - start == count:
                stretch = Stretch(time_s, block.probes, is_invalid, gap_s, box_mm)
                yield self._advance(stretch, probes_mm, _WHOLE)
                return
            part = slice(start, end)
            invalid = None if is_invalid is None else is_invalid[:, part]
            stretch = Stretch(time_s[part], block.probes[:, part], invalid, gap_s, box_mm)
            yield self._advance(stretch, probes_mm[:, part], part)
            start = end

    def finish(self) -> Iterator[Tick]:
        """Judge what has come since the last tick, and close the last window."""
        if self.time_s == -math.inf:
            return
        tick = self._tick(self.time_s)
        if tick.motion is None:
            closed = self._windower.end_turns(self.time_s, self._tach.has_phase)
        else:
            closed = self._windower.end_span(self.time_s, tick.motion, self.is_tach_lost)
        tick.add_due(closed)
        yield tick

    def _begin(self, start_s: float) -> None:
        self.time_s = math.nextafter(start_s, -math.inf)
        self._last_tick_s = self._unbroken_since_s = start_s
        self._tick_s = _tick_after(start_s + 0.5 / TICKS_PER_S)
        self._windower.restart(start_s)

    def _in_mm(self, raw: Floats) -> tuple[Floats, Flags | None, Box | None]:
        if len(raw) != len(self._scales):
            raise ValueError(f"the rig has {len(self._scales)} probes, and the block {len(raw)}")
        box_mm = []
        for row, (least, most, scale) in enumerate(self._scales):
            low, high = extremes(raw[row])
            if not least <= low <= high <= most:
                break
            box_mm.append((low * scale, high * scale))
        else:
            return raw if self._is_in_mm else raw * self._mm_per_unit, None, box_mm
        is_valid = (raw >= self._low) & (raw <= self._high)
        probes_mm = np.where(is_valid, raw, 0.0) * self._mm_per_unit
        for row_mm, is_good, before_mm in zip(
            probes_mm, is_valid, self.tape.last(1)[1], strict=True
        ):
            row_mm[:] = hold_over(row_mm, ~is_good, before_mm[0] if len(before_mm) else 0.0)
        return probes_mm, ~is_valid, None

    def _advance(self, stretch: Stretch, probes_mm: Floats, part: slice) -> Stretch:
        if stretch.gap_s > WINDOW_BREAKING_GAP_S:
            self._note(stretch, [self.tracker.end_chain(self.time_s, "gap")])
            self._unbroken_since_s = float(stretch.time_s[0])
            self._tach.forget_before(self._unbroken_since_s)
            self._windower.restart(self._unbroken_since_s)
        self.tape.append(stretch.time_s, probes_mm)
        self._samples += len(stretch.time_s)
        self.time_s = stretch.time_s.item(-1)
        if events := self._tach.read(stretch.time_s, part, stretch.gap_s):
            self._note(stretch, events)
        return stretch

    def _tick(self, now_s: float) -> Tick:
        tick = Tick(now_s)
        if events := self._tach.review(self._last_tick_s, now_s, self._shows_motion):
            self._note(tick, events)
        count, self._samples = self._samples, 0
        if count:
            step_s = (self.time_s - self._last_tick_s) / count
            gap_s = max(_MIN_GAP_S, _MIN_GAP_SAMPLES * step_s)
            self._min_gap_s = min(gap_s, WINDOW_BREAKING_GAP_S)
        self._last_tick_s = now_s
        if self.tracker.is_turning:
            self.sensor.restart()
        else:
            self._watch_without_turns(tick)
        # The checks look back over the last few turns, or over those that may yet be found.
        marks_s = self.tracker.marks_s
        needed_s = (
            min(marks_s[-3], self.tracker.edges_s[0]) if marks_s else now_s - 2 * LONGEST_TURN_S
        )
        self.tape.release(min(self._windower.start_s, needed_s - 2 / TICKS_PER_S))
        return tick

    def _watch_without_turns(self, tick: Tick) -> None:
        last_edge_s = self.tracker.last_edge_s
        since_s = max(last_edge_s, self._unbroken_since_s, tick.time_s - LONGEST_TURN_S)
        tones = self._gauge.previous.tones if self._gauge.previous else ()
        tick.motion = self.sensor.sense(
            *self.tape.between(since_s),
            tones,
            is_lost=self.is_tach_lost,
            has_pulses=self.tracker.is_acquiring,
        )
        silent_s = tick.time_s - last_edge_s
        if tick.motion.rate_rpm is not None:
            self.is_tach_lost = True
            self._gauge.splitter.tracker.forget(tick.motion.rate_rpm / 60, 2.0)
        elif tick.motion.is_still and not tick.motion.may_turn and silent_s > LONGEST_TURN_S:
            self.is_tach_lost = False
        is_acquiring = self.tracker.is_acquiring and silent_s < LONGEST_TURN_S
        tick.add_due(
            self._windower.pass_time(tick.time_s, tick.motion, is_acquiring, self.is_tach_lost)
        )

    def _shows_motion(self) -> bool:
        since_s = max(self._unbroken_since_s, self.time_s - LONGEST_TURN_S)
        return self.sensor.shows_motion(*self.tape.between(since_s))

    def _has_only_rocked(self) -> bool:
        """The orbit did not go round, and the pulses were a hand's, or had only just begun."""
        edges_s, window = self.tracker.edges_s, self._gauge.previous
        is_slow = (edges_s[-1] - edges_s[0]) * self.sensor.hand_rpm > 60 * (len(edges_s) - 1)
        if not is_slow and (window is None or window.speed_rpm is None or window.shows_1x):
            return False
        turns_s = np.diff(edges_s)
        if self.geometry.count == 1 and is_slow and turns_s.max() > _UNEVEN * turns_s.min():
            return True  # one probe cannot tell; a shaft that does turn is then found by its motion
        time_s, probes_mm = self.tape.between(edges_s[0], edges_s[-1])
        return not goes_round(time_s, self.geometry.axes(probes_mm))

    def _note(self, step: Stretch | Tick, events: list[TachEvent]) -> None:
        for event in events:
            if isinstance(event, TachBreak) and event.is_fault and self._has_only_rocked():
                event = event._replace(is_by_hand=True)
            step.tach_events = (*step.tach_events, event)
            if isinstance(event, Turn):
                self.is_tach_lost = False
                closed = self._windower.add_turn(event, self._tach.has_phase)
            else:
                self.is_tach_lost = event.is_fault or self.is_tach_lost
                closed = self._windower.end_turns(event.known_s, self._tach.has_phase)
            step.add_due(closed)


def _tick_after(time_s: float) -> float:
    count = math.floor(time_s * TICKS_PER_S) + 1
    return count / TICKS_PER_S if count / TICKS_PER_S > time_s else (count + 1) / TICKS_PER_S
