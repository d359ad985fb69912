"""One shaft's response curve: made as speeds are first reached, and afterwards compared with."""

import math
from collections.abc import Iterator
from dataclasses import replace

from whirlguard.fit import model as m
from whirlguard.fit.answers import Answers, is_at
from whirlguard.fit.backstop import backstop_rpm
from whirlguard.fit.bins import Reading, SpeedBins
from whirlguard.fit.curve import Curve, improve, review
from whirlguard.fit.estimate import Estimate
from whirlguard.fit.points import Points, without_spikes
from whirlguard.fit.sides import WANDER_MM, Expectations, must_be_believed
from whirlguard.fit.slide import Slide
from whirlguard.fit.verdict import TOO_FEW, judge, reason_not_to_fit

# A refit is due after so many new bins. Far from any resonance it may wait some windows more.
_BINS_NEAR, _BINS_FAR, _BINS_OVERDUE = 2, 6, 30
_WINDOWS_FAR = 5
_EXTRA_ROUNDS = 6
_SHARE_PER_STAGE = 0.007  # of the critical speed
_MOST_STAGES = 6
_ASSUMED_SHARE = 0.55  # how far the sweep is taken to have gone, while nothing says


class Survey:
    def __init__(self, expected: Expectations, like: Reading) -> None:
        self.estimate = Estimate(note=TOO_FEW)
        """For the shaft as it was when the curve was made."""
        self.slide = Slide()
        self._expected = expected
        self._bins = SpeedBins(like)
        self._curve: Curve | None = None
        self._answers = Answers()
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
            scale_rpm *= 3  # so small a response is still far from any resonance that matters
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
        must_wait = not (previous and previous.is_settled and self.estimate.critical_rpm)
        if must_wait:
            curve = review(curve, expected)
            yield True
        self._curve = curve
        self._state(judge(curve, expected, self.estimate))
        yield True
        if not must_wait:
            self._curve = review(curve, expected)
            yield True

    def _state(self, estimate: Estimate) -> None:
        top_rpm = max(self._curve.points.top_rpm if self._curve else 0.0, self._last_rpm)
        estimate = self._answers.to_state(estimate, top_rpm, self._side_rpm())
        self.estimate = replace(estimate, backstop_rpm=self.estimate.backstop_rpm)

    def _side_rpm(self) -> float:
        """Zero when there is no side resonance."""
        curve = self._curve
        return float((curve.restart or curve.solution).parameters[m.SIDE_RPM]) if curve else 0.0

    def _backstop_rpm(self, points: Points) -> float | None:
        """A side resonance does not stop the rig, so long as the orbit stays small."""
        bound_rpm = backstop_rpm(points, WANDER_MM / 2)
        if bound_rpm is None or points.sizes[-1] > self._expected.radius_limit / 2:
            return bound_rpm
        if self._answers.was_foreseen or must_be_believed(bound_rpm, points, self._expected):
            return bound_rpm
        is_side = self._expected.is_far_below_hint(bound_rpm) or is_at(self._side_rpm(), bound_rpm)
        return None if is_side else bound_rpm
