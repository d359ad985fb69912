"""Joins the stages, and takes what they find in the order that it happened."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from whirlguard.config import Rig
from whirlguard.fit import Bound, Estimate
from whirlguard.guard import reporting
from whirlguard.guard.analysis import Analysis, Analyst, Insight
from whirlguard.measure.pace import Pace
from whirlguard.measure.window import Window
from whirlguard.measure.windowing import ClosedWindow
from whirlguard.protect.events import CONSEQUENCES, Alarm
from whirlguard.protect.interlock import Interlock, State
from whirlguard.protect.margin import Margin, find_margin, judge_margin, judge_window, margin_at
from whirlguard.protect.screen import Event, Screen
from whirlguard.records import Record, make_record
from whirlguard.samples import Block

_ANALYSIS_PATIENCE_S = 1.0


class Guard:
    """The one guard behind live running, replay, the demo and the bench.

    Call `feed` with each block, or, where a relay waits, `screen` and then `analyse`, reading
    `permit` after each. With an `analyst` that answers later, so do the windows' records.
    """

    def __init__(
        self,
        rig: Rig,
        *,
        pictures: bool = False,
        on_window: Callable[[Window, Estimate], None] | None = None,
        memory: Bound | None = None,
        analyst: Analyst | None = None,
    ) -> None:
        self.rig = rig
        self.window: Window | None = None
        self._estimate = Estimate()
        self._analyst = analyst or Analysis(rig, pictures=pictures, memory=memory)
        self._awaited: deque[tuple[Window, float]] = deque()
        """Each window that the analyst has not answered, and when it was asked."""
        self._on_window = on_window
        self._screen = Screen(rig)
        self._interlock = Interlock({**CONSEQUENCES, **rig.findings.consequences()})
        self._pending: list[Event] = []
        self._records: list[Record] = []
        self._window_count = 0
        self._margin: Margin | None = None
        self._too_wide_rpm: float | None = None
        self._is_finished = False

    @property
    def permit(self) -> bool:
        """Whether the rig may run. It falls as soon as a cause is found, before any record."""
        is_allowed = self._interlock.permits() and not self._is_finished
        return is_allowed and not any(map(self._trips, self._pending))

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
        return self._estimate

    def feed(self, block: Block) -> list[Record]:
        self.screen(block)
        return self.analyse()

    def screen(self, block: Block, on_trip: Callable[[], None] | None = None) -> None:
        """Measure, and run the quick checks. `on_trip` need not wait for the block's end."""
        try:
            for event in self._screen.feed(block):
                self._pending.append(event)
                if on_trip and self._trips(event):
                    on_trip()
        except BaseException as error:
            self._trip_on_failure(error)
            raise

    def analyse(self) -> list[Record]:
        """Act on what was screened, and on the analyst's answers. Returns all records now due."""
        if not (self._pending or self._awaited or self._records):
            return []
        try:
            self._pending.sort(key=_order_of_events)
            while self._pending:
                event = self._pending.pop(0)
                if isinstance(event, Alarm):
                    self._act_on(event)
                elif isinstance(event, Pace):
                    self._judge_pace(event)
                else:
                    self._submit(event.window)
            if self._awaited:
                self._follow_analyst()
        except BaseException as error:
            self._trip_on_failure(error)
            raise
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
        """Forget the fit, the findings, the memory, and where the centre was."""
        self._screen.new_shaft()
        self._analyst.new_shaft()
        self._estimate = Estimate()

    def finish(self) -> list[Record]:
        """At the end of the samples: the last window, and the summary. No permit follows."""
        self._is_finished = True
        self._pending += self._screen.finish()
        self._records = self.analyse()
        while self._awaited:
            self._report_unanswered()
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
            margin_basis=self._margin and self._margin.basis,
            **self.estimate.fields(),
        )
        return [*records, summary]

    def _act_on(self, alarm: Alarm, *, is_finding: bool = False) -> None:
        if alarm.speed_rpm is None and self.window and alarm.kind != "tach":
            alarm = replace(alarm, speed_rpm=self.window.speed_rpm)
        news = self._interlock.raise_alarm(alarm)
        if news == "trip" or (news and not is_finding):
            self._records.append(reporting.alarm_record(news, alarm))

    def _trips(self, event: Event) -> bool:
        return isinstance(event, Alarm) and self._interlock.trips_on(event)

    def _trip_on_failure(self, error: BaseException) -> None:
        self._act_on(Alarm(self.time_s, "internal", f"The guard failed: {error!r}."))

    def _judge_pace(self, pace: Pace) -> None:
        """The margin between windows, against the latest bound. A warning can wait for a window."""
        limits = self.rig.limits
        margin = margin_at(limits, self.estimate, pace.speed_rpm, pace.acceleration_rpm_s)
        if (alarm := judge_margin(limits, pace.t_s, margin)) and self._trips(alarm):
            self._act_on(replace(alarm, speed_rpm=pace.speed_rpm))

    def _submit(self, window: Window) -> None:
        self.window = window
        self._window_count += 1
        if window.speed_rpm and window.radius_mm > self.rig.limits.radius_mm:
            self._too_wide_rpm = min(window.speed_rpm, self._too_wide_rpm or math.inf)
        active = self._interlock.active(window.end_s)
        is_trusted = all(alarm.kind not in ("probe", "tach") for alarm in active)
        self._awaited.append((window, self.time_s))
        self._analyst.submit(window, is_trusted)
        self._follow_analyst()
        if self._awaited:  # no limit waits for the answer
            self._judge_limits(window)

    def _follow_analyst(self) -> None:
        for insight in self._analyst.collect():
            while self._awaited and self._awaited[0][0].end_s < insight.end_s:
                self._report_unanswered()
            self._take(insight)
        while self._awaited and self.time_s - self._awaited[0][1] > _ANALYSIS_PATIENCE_S:
            message = (
                f"The analysis has not answered for {_ANALYSIS_PATIENCE_S:g} s,"
                " so the critical speed is not being followed."
            )
            self._act_on(Alarm(self.time_s, "analysis", message))
            self._report_unanswered()

    def _take(self, insight: Insight) -> None:
        self._estimate = insight.estimate
        if not self._awaited or self._awaited[0][0].end_s != insight.end_s:
            return  # its window was given up, with a trip
        window, _ = self._awaited.popleft()
        for alarm in insight.alarms:
            self._act_on(alarm)
        margin = self._judge_limits(window)
        for finding in insight.findings:
            if finding.is_new:
                self._records.append(reporting.finding_record(self.rig, finding, window))
            self._act_on(Alarm(window.end_s, finding.kind, finding.message), is_finding=True)
        self._interlock.arm()
        self._report(window, margin, insight.picture)

    def _judge_limits(self, window: Window) -> Margin:
        self._margin = margin = find_margin(self.rig, window, self.estimate, self._too_wide_rpm)
        for alarm in judge_window(self.rig.limits, window, margin, self.rig.units):
            self._act_on(alarm)
        return margin

    def _report_unanswered(self) -> None:
        window, _ = self._awaited.popleft()
        self._report(window, find_margin(self.rig, window, self.estimate, self._too_wide_rpm))

    def _report(self, window: Window, margin: Margin, picture: Record | None = None) -> None:
        self._records.append(
            reporting.window_record(window, self.estimate, margin, self._interlock)
        )
        if picture:
            self._records.append(picture)
        if self._on_window:
            self._on_window(window, self.estimate)


def _order_of_events(event: Event) -> tuple[float, bool]:
    """A window comes after the alarms of the same moment, so that its record shows them."""
    return (event.known_s, True) if isinstance(event, ClosedWindow) else (event.t_s, False)
