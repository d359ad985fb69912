"""One shaft's response curve: made as speeds are first reached, and afterwards compared with."""

import math
from collections.abc import Iterator
from dataclasses import replace

from whirlguard.fit import model as m
from whirlguard.fit.backstop import backstop_rpm
from whirlguard.fit.bins import Reading, SpeedBins
from whirlguard.fit.curve import Curve, improve
from whirlguard.fit.estimate import Estimate
from whirlguard.fit.points import Points, without_spikes
from whirlguard.fit.sides import Expectations
from whirlguard.fit.slide import Slide
from whirlguard.fit.verdict import TOO_FEW, WANDER_MM, judge, reason_not_to_fit

HELD_WIDENING = 0.02
"""For an estimate that stands in while there is no fresh one."""

# A refit is due after so many new bins. Far from any resonance it may wait some windows more.
_BINS_NEAR, _BINS_FAR, _BINS_OVERDUE = 2, 6, 20
_WINDOWS_FAR = 5
_EXTRA_ROUNDS = 6
_ANSWERS_TO_HOLD = 3
_NEAR_ENOUGH_TO_HOLD = 0.82
_SHARP_ENOUGH_TO_HOLD = 1.12


class Survey:
    def __init__(self, expected: Expectations, like: Reading) -> None:
        self.estimate = Estimate(note=TOO_FEW)
        """For the shaft as it was when the curve was made."""
        self.slide = Slide()
        self._expected = expected
        self._bins = SpeedBins(like)
        self._curve: Curve | None = None
        self._answers: list[Estimate] = []
        self._stages: Iterator[bool] = iter(())
        self._new_bins = 0.0
        self._new_windows = 0
        self._extra_rounds = 0

    def explains(self, reading: Reading) -> bool:
        """False when a speed that was seen before now gives another response."""
        if self._curve is None or not self._bins.has_seen(reading.speed_rpm):
            return True
        return self.slide.follow(self._curve, reading, may_move=bool(self.estimate.critical_rpm))

    def add(self, reading: Reading) -> None:
        """Take a reading, and do at most one stage of a refit: that bounds a window's time."""
        self._new_bins += self._bins.add(reading, self.slide.ratio)
        self._new_windows += 1
        if not next(self._stages, False) and self._is_refit_due():
            self._stages = self._refit()
            next(self._stages)

    def forget_below(self, speed_rpm: float) -> None:
        """The last sound answer stands until the speeds that are left give another."""
        self._bins.forget_below(speed_rpm)
        self._curve, self._stages, self._new_bins = None, iter(()), math.inf
        self._state(Estimate(note="only the speeds above a jump count"))

    def _is_refit_due(self) -> bool:
        curve = self._curve
        is_unsettled = bool(curve and not curve.is_settled and self._extra_rounds < _EXTRA_ROUNDS)
        if curve and 0.62 < curve.points.top_rpm / m.critical_rpm(curve.parameters) < 1.1:
            return is_unsettled or self._new_bins >= _BINS_NEAR
        is_wanted = is_unsettled or self._new_bins >= _BINS_FAR
        return (is_wanted and self._new_windows >= _WINDOWS_FAR) or self._new_bins >= _BINS_OVERDUE

    def _refit(self) -> Iterator[bool]:
        """Yields True after each stage."""
        self._extra_rounds = 0 if self._new_bins else self._extra_rounds + 1
        self._new_bins, self._new_windows = 0.0, 0
        points = without_spikes(self._bins.points())
        if reason := reason_not_to_fit(points, self._expected):
            self._curve = None
            self._state(Estimate(note=reason), self._backstop_rpm(points))
            yield True
            return
        for curve in improve(self._curve, points, self._expected):
            if curve:
                self._curve = curve
                self._state(judge(curve, self._expected), self._backstop_rpm(points))
            yield True

    def _state(self, estimate: Estimate, bound_rpm: float | None = None) -> None:
        """An answer that has stood for a while is not withdrawn because the data turn odd."""
        low_rpm, high_rpm = estimate.critical_low_rpm, estimate.critical_high_rpm
        if low_rpm and high_rpm:
            # A loose early answer, held too long, would stop the rig for nothing.
            is_near = self._curve and self._curve.points.top_rpm > _NEAR_ENOUGH_TO_HOLD * low_rpm
            if is_near or high_rpm < _SHARP_ENOUGH_TO_HOLD * low_rpm:
                self._answers = [*self._answers[1 - _ANSWERS_TO_HOLD :], estimate]
        elif len(self._answers) < _ANSWERS_TO_HOLD or self._is_side(self._answers[0].critical_rpm):
            self._answers = []
        else:
            note = f"{estimate.note}; this is the last sound estimate, widened"
            estimate = replace(self._answers[0].widened(HELD_WIDENING), note=note)
        self.estimate = replace(estimate, backstop_rpm=bound_rpm)

    def _is_side(self, speed_rpm: float | None) -> bool:
        side_rpm = self._curve.parameters[m.SIDE_RPM] if self._curve else 0.0
        return bool(speed_rpm and abs(side_rpm / speed_rpm - 1) < 0.15)

    def _backstop_rpm(self, points: Points) -> float | None:
        """A side resonance does not stop the rig, so long as the orbit stays small."""
        bound_rpm = backstop_rpm(points, WANDER_MM / 2)
        if bound_rpm is None or points.sizes[-1] > self._expected.radius_limit / 2:
            return bound_rpm
        is_side = self._expected.is_far_below_hint(bound_rpm) or self._is_side(bound_rpm)
        return None if is_side else bound_rpm
