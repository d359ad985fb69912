"""The slow work on each window: the findings, the witnesses and the picture.

A replay does it in line. The service does it in another process, so that it delays no trip.
"""

from dataclasses import dataclass
from typing import Protocol

from whirlguard import findings, fit
from whirlguard.config import Rig
from whirlguard.findings import Finding
from whirlguard.fit import Bound, Estimate
from whirlguard.guard import reporting
from whirlguard.measure.window import Window
from whirlguard.protect.events import Alarm
from whirlguard.records import Record


@dataclass(frozen=True, slots=True)
class Insight:
    """What one window added."""

    end_s: float
    """The window's."""
    estimate: Estimate
    findings: tuple[Finding, ...]
    alarms: tuple[Alarm, ...]
    picture: Record | None


class Analyst(Protocol):
    """Answers windows in order, at once or later. No call waits."""

    def submit(self, window: Window, is_trusted: bool) -> None:
        """Nothing is learnt from a window that is not trusted."""

    def collect(self) -> list[Insight]: ...

    def new_shaft(self) -> None:
        """Forget all that is known of the shaft, its memory included."""


class Analysis:
    """The analyst that answers at once."""

    def __init__(self, rig: Rig, *, pictures: bool = False, memory: Bound | None = None) -> None:
        self._rig = rig
        self._pictures = pictures
        self._insights: list[Insight] = []
        self._begin(memory)

    def submit(self, window: Window, is_trusted: bool) -> None:
        found: tuple[Finding, ...] = ()
        try:
            found = self._learn_from(window) if is_trusted else ()
            failures = self._witnesses.estimate.failures
        except Exception as error:  # it trips, and the other limits must outlive it
            failures = (f"The analysis failed: {error!r}.",)
        estimate = self._witnesses.estimate
        picture = reporting.picture_record(self._rig, window, estimate) if self._pictures else None
        alarms = tuple(Alarm(window.end_s, "internal", each) for each in failures)
        self._insights.append(Insight(window.end_s, estimate, found, alarms, picture))

    def collect(self) -> list[Insight]:
        insights, self._insights = self._insights, []
        return insights

    def new_shaft(self) -> None:
        self._begin(None)

    def _begin(self, memory: Bound | None) -> None:
        # Named through their packages, so that the permit's process never loads them.
        self._witnesses = fit.Witnesses(self._rig, memory)
        self._findings = findings.FindingWatch(self._rig)

    def _learn_from(self, window: Window) -> tuple[Finding, ...]:
        diagnosis = self._findings.update(window, self._witnesses.estimate)
        if diagnosis.fit_only_above_rpm is not None:
            self._witnesses.use_only_above(diagnosis.fit_only_above_rpm)
        self._witnesses.update(window, keep_out_of_fit=diagnosis.keep_out_of_fit)
        return diagnosis.findings
