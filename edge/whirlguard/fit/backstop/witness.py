"""The backstop keeps its own table, of the present climb, and owes nothing to the fit."""

import math

from whirlguard.config.fit import Fit
from whirlguard.fit.backstop.dwell import Dwell
from whirlguard.fit.backstop.growth import (
    hump_behind_rpm,
    lesser_resonance_rpm,
    resonance_ahead_rpm,
)
from whirlguard.fit.bode import Bode, BodeLog, is_slowing, usable_rpm
from whirlguard.fit.witness import Bound
from whirlguard.measure.window import Window

_LESSER_REACH = 1.3  # of its speed: room for its second plane
_RUNAWAY = "at a steady speed the 1X vector moves ever faster, as when a crack grows"
_LESSER = "the resonance that is near is a lesser one"
_HUMP = "a broad hump has been passed, and it would hide a sharp resonance beyond"


class Backstop:
    def __init__(self, settings: Fit) -> None:
        self._settings = settings
        self._log, self._dwell = BodeLog(), Dwell(1.0)
        self._growth = self._bound = Bound()
        self._lesser_rpm = self._lesser_mm = 0.0

    def update(self, window: Window) -> Bound:
        if window.speed_rpm == 0:
            self._bound = Bound()
        if not (speed_rpm := usable_rpm(window, self._settings)):
            return self._bound
        if not self._dwell.holds(speed_rpm):
            self._dwell = Dwell(speed_rpm)
        self._dwell.add(window)
        self._log.keep_only(high_rpm=speed_rpm)
        is_news = not self._log.is_full_at(speed_rpm)
        self._log.add(window, speed_rpm)
        if is_news:
            found = self.judge(self._log.table())
            # On the way down, what has drifted since the way up would pass for growth.
            is_lower = (found.low_rpm or math.inf) < (self._growth.low_rpm or math.inf)
            if not (is_lower and is_slowing(window)):
                self._growth = found
        self._bound = Bound(speed_rpm, _RUNAWAY) if self._dwell.is_running_away else self._growth
        return self._bound

    def judge(self, climb: Bode) -> Bound:
        """What a climb shows: as a whole, and afresh from the last accepted resonance."""
        if self._settings.accepts(climb.top_rpm):
            return Bound()
        passed_rpm = [high for _, high in self._settings.accept_rpm if high < climb.top_rpm]
        for part in [climb, *([climb[climb.speed_rpm > max(passed_rpm)]] if passed_rpm else [])]:
            bound = Bound(resonance_ahead_rpm(part))
            if bound.low_rpm is None and (hump_rpm := hump_behind_rpm(part)):
                bound = Bound(hump_rpm, _HUMP)
            if bound.low_rpm and not self._settings.accepts(bound.low_rpm):
                return Bound(reason=_LESSER) if self._is_lesser(part) else bound
        return Bound()

    def _is_lesser(self, climb: Bode) -> bool:
        """Judged afresh up to its peak. Beyond, it stands unless the response trebles."""
        is_beyond = 0.985 < climb.top_rpm / (self._lesser_rpm or 1.0) < _LESSER_REACH
        if is_beyond and climb.movement < 3 * self._lesser_mm:
            return True
        self._lesser_rpm, self._lesser_mm = lesser_resonance_rpm(climb) or 0.0, climb.movement
        return bool(self._lesser_rpm)
