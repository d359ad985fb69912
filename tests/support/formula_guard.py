"""A shaft and a guard in closed form, so that an hour of a sweep takes a moment."""

import math

from tests.support.rigs import make_rig
from whirlguard.records import make_record
from whirlguard.sweep.plan import Plan
from whirlguard.sweep.programme import Programme

WINDOW_S = 0.25
CRITICAL_RPM = 5000.0
CEILING_SHARE = 0.87 * 0.98
"""A little under the default margin's warning level."""

_DAMPING_RATIO = 0.03
_UNBALANCE_MM_S2 = 1e-6


def make_plan(*steps, **keys):
    return Plan.model_validate({"steps": list(steps), **keys})


def driven_rig(hint_rpm=6000.0, **tables):
    shaft = {"critical_hint_rpm": hint_rpm} if hint_rpm else {}
    return make_rig(**{"drive": {"max_rpm": 10_000}, "shaft": shaft} | tables)


class FormulaGuard:
    """A test changes the attributes as the sweep goes."""

    def __init__(self):
        self.critical_rpm = CRITICAL_RPM
        self.low_share = 0.99
        self.fits_from_rpm = 0.5 * CRITICAL_RPM
        self.follow = lambda speed_rpm, setpoint_rpm: setpoint_rpm
        self.warnings = ""
        self.is_silent = False
        self.speed_rpm = self.top_rpm = 0.0
        self.findings = []

    def records(self, t_s, setpoint_rpm):
        self.speed_rpm = float(self.follow(self.speed_rpm, setpoint_rpm))
        self.top_rpm = max(self.top_rpm, self.speed_rpm)
        ratio = self.speed_rpm / self.critical_rpm
        force = _UNBALANCE_MM_S2 * (self.speed_rpm * math.tau / 60) ** 2
        window = make_record(
            "window",
            t_s=t_s,
            speed_rpm=self.speed_rpm,
            radius_mm=0.05 + force / math.hypot(1 - ratio**2, 2 * _DAMPING_RATIO * ratio),
            tripped=False,
            warnings=self.warnings or None,
            **(self._fit() if self.top_rpm >= self.fits_from_rpm else {}),
        )
        findings, self.findings = self.findings, []
        return [] if self.is_silent else [*findings, window]

    def find(self, kind, consequence="warn"):
        self.findings.append(
            make_record("finding", kind=kind, consequence=consequence, speed_rpm=self.speed_rpm)
        )

    def _fit(self):
        return {
            "critical_rpm": self.critical_rpm,
            "critical_low_rpm": self.low_share * self.critical_rpm,
            "critical_high_rpm": 1.01 * self.critical_rpm,
            "damping_ratio": _DAMPING_RATIO,
            "unbalance_mm_s2": _UNBALANCE_MM_S2,
        }


class FormulaSweep:
    """The real programme against that guard."""

    def __init__(self, plan, rig=None, position=None, guard=None):
        self.guard = guard or FormulaGuard()
        self.programme = Programme(plan, rig or driven_rig(), position)
        self.now_s = 0.0
        self.setpoints_rpm, self.news, self.windows = [], [], []

    def run(self, until=lambda: False):
        programme = self.programme
        while not programme.is_over and not until():
            assert self.now_s < 3 * 3600, "the sweep never ends"
            programme.advance(self.now_s)
            self.news += [each | {"t_s": self.now_s} for each in programme.take_news()]
            self.setpoints_rpm.append(programme.setpoint_rpm)
            self.now_s += WINDOW_S
            for record in self.guard.records(self.now_s, programme.setpoint_rpm):
                self.windows += [record] * (record["type"] == "window")
                programme.take(record)
        self.news += programme.take_news()
        return self

    def run_for(self, duration_s):
        end_s = self.now_s + duration_s
        return self.run(lambda: self.now_s >= end_s)

    def run_to(self, speed_rpm):
        return self.run(lambda: self.guard.speed_rpm >= speed_rpm)

    def forget(self):
        """So that what follows can be looked at alone."""
        self.setpoints_rpm.clear()
        self.news.clear()

    def told(self, record_type):
        return [each for each in self.news if each["type"] == record_type]

    def seconds_at(self, speed_rpm):
        return WINDOW_S * sum(abs(rpm - speed_rpm) < 0.5 for rpm in self.setpoints_rpm)
