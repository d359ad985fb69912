"""Holding an answer: one that has stood is not withdrawn because the data turn odd."""

from dataclasses import replace

from whirlguard.fit.estimate import Estimate

HELD_WIDENING = 0.02
"""For an estimate that stands in while there is no fresh one."""

_NEAR = 0.82  # the top speed over the low end
_SHARP = 1.12  # the high end over the low end
_SOUND_TO_HOLD = 2
_STAYS_PUT, _LONGEST_FALL = 0.004, 0.01
_SAME_RESONANCE = 0.15


def is_at(side_rpm: float, speed_rpm: float) -> bool:
    return abs(side_rpm / speed_rpm - 1) < _SAME_RESONANCE


class Answers:
    def __init__(self) -> None:
        self.was_foreseen = False
        """Whether a resonance was placed sharply from far below, as no weak one can be."""
        self._last_two: list[Estimate] = []
        self._sound_count = 0
        self._had_side = False

    def to_state(self, fresh: Estimate, top_rpm: float, side_rpm: float) -> Estimate:
        """The fresh estimate; or, if it has no answer, perhaps an earlier one."""
        fresh = self._steadied(fresh)
        low_rpm, high_rpm = fresh.critical_low_rpm, fresh.critical_high_rpm
        if low_rpm and high_rpm:
            is_near, is_sharp = top_rpm > _NEAR * low_rpm, high_rpm < _SHARP * low_rpm
            self.was_foreseen |= is_sharp and not is_near
            self._sound_count += is_sharp or is_near
            self._last_two, self._had_side = [*self._last_two[-1:], fresh], bool(side_rpm)
        elif self._last_two and self._may_hold(top_rpm, side_rpm):
            # The very last one may already have felt whatever spoiled the fit.
            note = f"{fresh.note}; this is the last sound estimate, widened"
            return replace(self._last_two[0].widened(HELD_WIDENING), note=note)
        else:
            self._last_two, self._sound_count = [], 0
        return fresh

    def _steadied(self, fresh: Estimate) -> Estimate:
        """While the best guess stays put, the low end falls by steps.

        An unlikely kind of rig can own the posterior's tail for one refit. Real news lasts.
        """
        if not (self._last_two and fresh.critical_rpm and fresh.critical_low_rpm):
            return fresh
        last = self._last_two[-1]
        assert last.critical_rpm
        assert last.critical_low_rpm
        if fresh.note or abs(fresh.critical_rpm / last.critical_rpm - 1) > _STAYS_PUT:
            return fresh
        lowest_rpm = (1 - _LONGEST_FALL) * last.critical_low_rpm
        return replace(fresh, critical_low_rpm=max(fresh.critical_low_rpm, lowest_rpm))

    def _may_hold(self, top_rpm: float, side_rpm: float) -> bool:
        held = self._last_two[0]
        assert held.critical_rpm
        assert held.critical_low_rpm
        if self.was_foreseen:
            return True
        if is_at(side_rpm, held.critical_rpm):
            return False
        # A loose answer stands only while it is too far off to stop the rig for nothing, and
        # not once a side resonance turns up that it had not allowed for.
        is_harmless = top_rpm < _NEAR * held.critical_low_rpm and (self._had_side or not side_rpm)
        return is_harmless or self._sound_count >= _SOUND_TO_HOLD
