"""Joins the stages, and takes what they find in the order that it happened."""

import math
from collections.abc import Callable
from dataclasses import replace

from whirlguard.config import Rig
from whirlguard.findings import Finding, FindingWatch
from whirlguard.fit import Estimate, ResponseFit
from whirlguard.guard import reporting
from whirlguard.measure.window import Window
from whirlguard.measure.windowing import ClosedWindow
from whirlguard.protect.events import CONSEQUENCES, Alarm
from whirlguard.protect.interlock import Interlock, State
from whirlguard.protect.margin import Margin, find_margin, judge_window
from whirlguard.protect.screen import Screen
from whirlguard.records import Record, make_record
from whirlguard.samples import Block


class Guard:
    """The one guard behind live running, replay, the demo and the bench.

    Call `feed` with each block, or, where a relay waits, `screen` and then `analyse`, reading
    `permit` after each.
    """

    def __init__(
        self,
        rig: Rig,
        *,
        pictures: bool = False,
        on_window: Callable[[Window, Estimate], None] | None = None,
    ) -> None:
        self.rig = rig
        self.window: Window | None = None
        self._pictures = pictures
        self._on_window = on_window
        self._screen = Screen(rig)
        self._interlock = Interlock({**CONSEQUENCES, **rig.findings.consequences()})
        self._pending: list[Alarm | ClosedWindow] = []
        self._records: list[Record] = []
        self._window_count = 0
        self._margin: Margin | None = None
        self._too_wide_rpm: float | None = None
        self.new_shaft()

    @property
    def permit(self) -> bool:
        """Whether the rig may run. It falls as soon as a cause is found, before any record."""
        return self._interlock.permits() and not any(
            isinstance(each, Alarm) and self._interlock.trips_on(each) for each in self._pending
        )

    @property
    def state(self) -> State:
        return self._interlock.state(self.time_s)

    @property
    def first_cause(self) -> Alarm | None:
        return self._interlock.first_cause

    @property
    def time_s(self) -> float:
        """Of the latest sample; zero before the first."""
        time_s = self._screen.meter.time_s
        return time_s if math.isfinite(time_s) else 0.0

    @property
    def speed_rpm(self) -> float | None:
        """Over the last few turns; zero at rest; None when not known."""
        meter = self._screen.meter
        if meter.tracker.is_turning:
            return meter.tracker.speed_rpm_at(meter.time_s)
        is_at_rest = self.window and self.window.speed_rpm == 0 and not meter.is_tach_lost
        return 0.0 if is_at_rest else None

    @property
    def estimate(self) -> Estimate:
        return self._fit.estimate

    def feed(self, block: Block) -> list[Record]:
        self.screen(block)
        return self.analyse()

    def screen(self, block: Block) -> None:
        """The quick part: radius, overspeed and the sensors."""
        self._pending += self._screen.feed(block)

    def analyse(self) -> list[Record]:
        """The slower part, for each window that has closed. Returns all records now due."""
        self._pending.sort(key=_order_of_events)
        while self._pending:
            event = self._pending[0]
            if isinstance(event, Alarm):
                self._act_on(event)
            else:
                self._judge(event.window)
            del self._pending[0]
        records, self._records = self._records, []
        return records

    def raise_alarm(self, alarm: Alarm) -> None:
        """For what the samples cannot show. Its record comes with the next `analyse`."""
        if alarm.speed_rpm is None:
            alarm = replace(alarm, speed_rpm=self.speed_rpm)
        self._pending.append(alarm)

    def reset(self) -> str | None:
        """Clear a trip, or say why it cannot be cleared."""
        self._records = self.analyse()
        cause = self.first_cause
        if lasting := self._interlock.reset(self.time_s):
            return f"The cause has not gone. {lasting.message}"
        if cause:
            self._too_wide_rpm = None
            message = f"The {cause.kind} trip was reset."
            self._records.append(make_record("reset", t_s=self.time_s, message=message))
        return None

    def new_shaft(self) -> None:
        """Forget the fit and the findings."""
        self._fit = ResponseFit(self.rig)
        self._findings = FindingWatch(self.rig)

    def finish(self) -> list[Record]:
        """At the end of the samples: the last window, and the summary."""
        self._pending += self._screen.finish()
        records = self.analyse()
        tracker = self._screen.meter.tracker
        summary = make_record(
            "summary",
            t_s=self.time_s,
            windows=self._window_count,
            turns=tracker.turn_count,
            stray_pulses=tracker.stray_count,
            missing_pulses=tracker.missing_count,
            tripped=self.first_cause is not None,
            cause=self.first_cause and self.first_cause.kind,
            safe_rpm=self._margin and self._margin.safe_rpm,
            **self.estimate.fields(),
        )
        return [*records, summary]

    def _act_on(self, alarm: Alarm, *, is_finding: bool = False) -> None:
        if alarm.speed_rpm is None and self.window and alarm.kind != "tach":
            alarm = replace(alarm, speed_rpm=self.window.speed_rpm)
        news = self._interlock.raise_alarm(alarm)
        if news == "trip" or (news and not is_finding):
            self._records.append(reporting.alarm_record(news, alarm))

    def _judge(self, window: Window) -> None:
        self.window = window
        self._window_count += 1
        try:
            findings = self._learn_from(window)
        except Exception as error:  # the other limits must outlive a fault in the fit
            findings = ()
            self._act_on(Alarm(window.end_s, "internal", f"The analysis failed: {error!r}."))
        if window.speed_rpm and window.radius_mm > self.rig.limits.radius_mm:
            self._too_wide_rpm = min(window.speed_rpm, self._too_wide_rpm or math.inf)
        margin = self._margin = find_margin(self.rig, window, self.estimate, self._too_wide_rpm)
        for alarm in judge_window(self.rig.limits, window, margin):
            self._act_on(alarm)
        for finding in findings:
            if finding.is_new:
                self._records.append(reporting.finding_record(self.rig, finding, window))
            self._act_on(Alarm(window.end_s, finding.kind, finding.message), is_finding=True)
        self._interlock.arm()

        self._records.append(
            reporting.window_record(window, self.estimate, margin, self._interlock)
        )
        if self._pictures:
            self._records.append(reporting.picture_record(self.rig, window, self.estimate))
        if self._on_window:
            self._on_window(window, self.estimate)

    def _learn_from(self, window: Window) -> tuple[Finding, ...]:
        if any(alarm.kind == "probe" for alarm in self._interlock.active(window.end_s)):
            return ()
        diagnosis = self._findings.update(window, self.estimate)
        if diagnosis.fit_only_above_rpm is not None:
            self._fit.use_only_above(diagnosis.fit_only_above_rpm)
        if not diagnosis.keep_out_of_fit:
            self._fit.update(window)
        return diagnosis.findings


def _order_of_events(event: Alarm | ClosedWindow) -> tuple[float, bool]:
    """A window comes after the alarms of the same moment, so that its record shows them."""
    return (event.t_s, False) if isinstance(event, Alarm) else (event.known_s, True)
