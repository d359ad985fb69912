"""One shaft's response curve: made as speeds are first reached, and afterwards compared with."""

import math
from collections.abc import Iterator
from dataclasses import replace

from whirlguard.fit import model as m
from whirlguard.fit.backstop import backstop_rpm
from whirlguard.fit.bins import Reading, SpeedBins
from whirlguard.fit.curve import Curve, improve, review
from whirlguard.fit.estimate import Estimate
from whirlguard.fit.points import Points, without_spikes
from whirlguard.fit.sides import WANDER_MM, Expectations
from whirlguard.fit.slide import Slide
from whirlguard.fit.verdict import TOO_FEW, judge, reason_not_to_fit

HELD_WIDENING = 0.02
"""For an estimate that stands in while there is no fresh one."""

# A refit is due after so many new bins. Far from any resonance it may wait some windows more.
_BINS_NEAR, _BINS_FAR, _BINS_OVERDUE = 2, 6, 30
_WINDOWS_FAR = 5
_EXTRA_ROUNDS = 6
_SHARE_PER_STAGE = 0.007  # of the critical speed
_MOST_STAGES = 6
_ASSUMED_SHARE = 0.55  # how far the sweep is taken to have gone, while nothing says
_ANSWERS_TO_HOLD = 2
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
        self._sound_answers, self._had_side = 0, False
        self._last_rpm = like.speed_rpm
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
        """Take a reading, and go on with the refit."""
        news = self._bins.add(reading, self.slide.ratio)
        self._new_bins += news
        self._new_windows += 1
        for _ in range(self._stages_due(reading.speed_rpm) if news else 1):
            if not next(self._stages, False) and self._is_refit_due():
                self._stages = self._refit()
                next(self._stages)
        self._last_rpm = reading.speed_rpm

    def forget_below(self, speed_rpm: float) -> None:
        """The last sound answer stands until the speeds that are left give another."""
        self._bins.forget_below(speed_rpm)
        self._curve, self._stages, self._new_bins = None, iter(()), math.inf
        self._state(Estimate(note="only the speeds above a jump count"))

    def _stages_due(self, speed_rpm: float) -> int:
        """One stage a window bounds a window's time, but a fast ramp must not outrun the fit."""
        if self._curve is None:
            return 1
        scale_rpm = self.estimate.critical_rpm or speed_rpm / _ASSUMED_SHARE
        if not self.estimate.critical_rpm and self._expected.is_small(self._curve.points):
            scale_rpm *= 3
        return min(
            1 + int(abs(speed_rpm - self._last_rpm) / (_SHARE_PER_STAGE * scale_rpm)), _MOST_STAGES
        )

    def _is_refit_due(self) -> bool:
        curve = self._curve
        is_unsettled = bool(curve and not curve.is_settled and self._extra_rounds < _EXTRA_ROUNDS)
        if curve and 0.55 < curve.points.top_rpm / m.critical_rpm(curve.parameters) < 1.1:
            return is_unsettled or self._new_bins >= _BINS_NEAR
        is_wanted = is_unsettled or self._new_bins >= _BINS_FAR
        return (is_wanted and self._new_windows >= _WINDOWS_FAR) or self._new_bins >= _BINS_OVERDUE

    def _refit(self) -> Iterator[bool]:
        """Yields True after each stage."""
        self._extra_rounds = 0 if self._new_bins else self._extra_rounds + 1
        self._new_bins, self._new_windows = 0.0, 0
        previous, expected = self._curve, self._expected
        points = without_spikes(self._bins.points())
        self.estimate = replace(self.estimate, backstop_rpm=self._backstop_rpm(points))
        if reason := reason_not_to_fit(points, expected):
            self._curve = None
            self._state(Estimate(note=reason))
        yield True
        if reason:
            return
        for curve in improve(previous, points, expected):
            if curve is None:
                yield True
        assert curve
        # After a settled curve the search seldom finds anything, so the answer need not wait.
        may_wait = not (previous and previous.is_settled and self.estimate.critical_rpm)
        if may_wait:
            curve = review(curve, expected)
            yield True
        self._curve = curve
        self._state(judge(curve, expected, self.estimate))
        yield True
        if not may_wait:
            self._curve = review(curve, expected)
            yield True

    def _state(self, estimate: Estimate) -> None:
        """An answer is not withdrawn because the data turn odd, unless it was a loose early one."""
        top_rpm = max(self._curve.points.top_rpm if self._curve else 0.0, self._last_rpm)
        low_rpm, high_rpm = estimate.critical_low_rpm, estimate.critical_high_rpm
        if low_rpm and high_rpm:
            is_near = top_rpm > _NEAR_ENOUGH_TO_HOLD * low_rpm
            is_sound = is_near or high_rpm < _SHARP_ENOUGH_TO_HOLD * low_rpm
            self._answers = [*self._answers[1 - _ANSWERS_TO_HOLD :], estimate]
            self._sound_answers += is_sound
            self._had_side = self._has_side()
        elif self._may_hold(top_rpm):
            note = f"{estimate.note}; this is the last sound estimate, widened"
            estimate = replace(self._answers[0].widened(HELD_WIDENING), note=note)
        else:
            self._answers, self._sound_answers = [], 0
        self.estimate = replace(estimate, backstop_rpm=self.estimate.backstop_rpm)

    def _may_hold(self, top_rpm: float) -> bool:
        """A loose answer is held only while it is too far off to stop the rig for nothing."""
        if not self._answers or self._is_side(self._answers[0].critical_rpm):
            return False
        is_far = top_rpm < _NEAR_ENOUGH_TO_HOLD * (self._answers[0].critical_low_rpm or 0.0)
        is_revised = self._has_side() and not self._had_side
        return (is_far and not is_revised) or self._sound_answers >= _ANSWERS_TO_HOLD

    def _has_side(self) -> bool:
        curve = self._curve
        return bool(curve and (curve.restart or curve.solution).parameters[m.SIDE_RPM])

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
