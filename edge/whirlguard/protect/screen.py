"""The quick checks, which see every block before anything slow does."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from whirlguard.config import Rig
from whirlguard.measure.meter import TICKS_PER_S, Meter, Stretch, Tick
from whirlguard.measure.pace import Pace, Pacer
from whirlguard.measure.tape import extremes
from whirlguard.measure.turns import Turn
from whirlguard.measure.window import Window
from whirlguard.measure.windowing import ClosedWindow
from whirlguard.protect.centre import CentreCheck
from whirlguard.protect.events import Alarm
from whirlguard.protect.gaps import GapCheck
from whirlguard.protect.overspeed import OverspeedCheck
from whirlguard.protect.probes import ProbeCheck
from whirlguard.protect.radius import RadiusCheck
from whirlguard.protect.sensors import SensorWatch
from whirlguard.protect.tach import TachCheck
from whirlguard.samples import Block

_MIN_SPAN_SAMPLES = 8

Event = Alarm | Pace | ClosedWindow


class Screen:
    """Measures, and judges radius, speed and the sensors."""

    def __init__(self, rig: Rig) -> None:
        self.meter = meter = Meter(rig)
        self._rig = rig
        self._pacer = Pacer()
        self._radius = RadiusCheck(meter, rig)
        self._overspeed = OverspeedCheck(rig.limits.speed_rpm)
        self._tach = TachCheck(meter)
        self._gaps = GapCheck()
        self._probes = [ProbeCheck(row + 1, rig, meter) for row in range(len(rig.probes))]
        self._samples = 0
        self._raised_since_tick: set[tuple[str, int | None]] = set()
        self.new_shaft()

    def feed(self, block: Block) -> Iterator[Event]:
        """Yields each alarm as it is found, before any window's work. Read it to the end."""
        return self._judge(self.meter.feed(block))

    def finish(self) -> Iterator[Event]:
        return self._judge(self.meter.finish())

    def new_shaft(self) -> None:
        """Forget where the centre was, and what the probes used to read."""
        self._centre = CentreCheck(self._rig)
        self._sensors = SensorWatch(self.meter, self._probes)

    def _judge(self, steps: Iterable[Stretch | Tick]) -> Iterator[Event]:
        for step in steps:
            if step.due:
                self._gaps.note_window()
            if isinstance(step, Stretch) and (alarms := self._judge_samples(step)):
                yield from self._fresh(alarms)
            for event in step.tach_events:
                if not isinstance(event, Turn):
                    yield from self._fresh([self._tach.judge_break(event)])
                    continue
                if alarm := self._overspeed.judge(event):
                    yield from self._fresh([alarm])
                if pace := self._pacer.add_turn(event):
                    yield pace
            for closed in step.windows if step.due else ():
                yield from self._judge_window(*closed)
            if isinstance(step, Tick):
                yield from self._fresh(self._judge_tick(step))

    def _judge_window(self, known_s: float, window: Window) -> Iterator[Event]:
        self._radius.note_window(window)
        speed_rpm, alarms = self._sensors.judge(window, known_s)
        shift_mm = self._centre.shift_mm(window)
        window = replace(window, centre_shift_mm=shift_mm, probe_speed_rpm=speed_rpm)
        silent = [probe.judge_window(window, known_s) for probe in self._probes]
        is_tach_wrong = any(alarm.kind == "tach" for alarm in alarms)
        yield from self._fresh(
            [*alarms, *([] if is_tach_wrong else silent), self._centre.judge(window, known_s)]
        )
        yield ClosedWindow(known_s, window)

    def _fresh(self, alarms: list[Alarm | None]) -> list[Alarm]:
        return [self._with_speed(each) for each in alarms if each and self._is_fresh(each)]

    def _judge_samples(self, stretch: Stretch) -> list[Alarm | None]:
        alarms = [self._gaps.judge(stretch.time_s.item(0), stretch.gap_s)] if stretch.gap_s else []
        if stretch.is_invalid is not None:
            rows = zip(self._probes, stretch.raw, stretch.is_invalid, strict=True)
            alarms += [
                probe.judge_samples(self._samples, stretch.time_s, *row) for probe, *row in rows
            ]
        self._samples += len(stretch.time_s)
        if alarm := self._radius.judge(len(stretch.time_s), stretch.box_mm, stretch.is_invalid):
            alarms.append(alarm)
        return alarms

    def _judge_tick(self, tick: Tick) -> list[Alarm | None]:
        self._raised_since_tick.clear()
        alarms = [self._radius.recentre(tick.time_s)]
        tracker = self.meter.tracker
        # A tick can fall in a gap; the span ends with the samples.
        speed_rpm, span_s, end_s = None, 1 / TICKS_PER_S, min(tick.time_s, self.meter.time_s)
        if tracker.is_turning:
            speed_rpm, span_s = 60 / tracker.turn_s, max(span_s, 1.05 * tracker.turn_s)
            end_s = tracker.surely_turning_until(end_s)
        time_s, probes_mm = self.meter.tape.between(end_s - span_s, end_s)
        if len(time_s) >= _MIN_SPAN_SAMPLES:
            ranges_mm = [extremes(signal_mm) for signal_mm in probes_mm]
            widest_mm = max(high_mm - low_mm for low_mm, high_mm in ranges_mm)
            rows = zip(self._probes, probes_mm, ranges_mm, strict=True)
            alarms += [
                probe.judge_span(tick.time_s, time_s, signal_mm, range_mm, speed_rpm, widest_mm)
                for probe, signal_mm, range_mm in rows
            ]
        return [*alarms, *self._tach.judge_tick(tick)]

    def _is_fresh(self, alarm: Alarm) -> bool:
        """Once a tick, so that short blocks raise no more alarms than long ones."""
        is_fresh = (alarm.kind, alarm.probe) not in self._raised_since_tick
        self._raised_since_tick.add((alarm.kind, alarm.probe))
        return is_fresh

    def _with_speed(self, alarm: Alarm) -> Alarm:
        if alarm.speed_rpm is not None:
            return alarm
        return replace(alarm, speed_rpm=self.meter.tracker.speed_rpm_at(alarm.t_s))
