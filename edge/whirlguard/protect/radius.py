"""The radius limit, judged sample by sample."""

import math

import numpy as np

from whirlguard.config import Rig
from whirlguard.config.units import Units
from whirlguard.measure.geometry import Box, radii_mm
from whirlguard.measure.meter import Meter
from whirlguard.measure.tape import is_unbroken
from whirlguard.measure.window import Window
from whirlguard.protect.events import Alarm
from whirlguard.protect.suspects import Suspects
from whirlguard.samples import Flags, Floats

_NEAR_LIMIT, _LEAP = 0.95, 1.25
_ROUGH_SHARE = 0.25
_LEAD_SAMPLES = 2


class RadiusCheck:
    """Measures from the centre of the last window's orbit."""

    def __init__(self, meter: Meter, rig: Rig) -> None:
        self._meter = meter
        self._limit_mm = rig.limits.radius_mm
        self._units = rig.units
        self._quickest_rad_s = 0.0
        self._top_rad_s = rig.limits.speed_rpm * math.pi / 30
        self._suspects = Suspects()
        self._window: Window | None = None
        self._centre_mm: Floats | None = None
        self._reach = 1.0
        self._point_mm: list[float] = []
        """The centre again, as plain floats."""
        self._unjudged = 0
        delays_s = meter.geometry.delays_s
        self._waits_s: list[float] = (delays_s.max() - delays_s).tolist()

    def note_window(self, window: Window) -> None:
        self._window = window

    def recentre(self, now_s: float) -> Alarm | None:
        """Call at each tick. The first call judges the samples that came before it."""
        meter, window = self._meter, self._window
        marks_s = meter.tracker.marks_s
        self._reach = 1.0
        self._quickest_rad_s = 2 * math.tau / meter.tracker.turn_s if marks_s else self._top_rad_s
        if window and (window.speed_rpm is None or (window.turns and marks_s)):
            self._centre_mm = window.centre_mm[:, None]
        elif marks_s and (turns := meter.tape.between(marks_s[0], marks_s[-1]))[0].size:
            self._centre_mm = meter.geometry.to_axes @ _clipped_mean(turns[1])
            self._reach = 1.0 if is_unbroken(turns[0]) else 2.0
        elif (recent_mm := meter.tape.between(now_s - 0.1)[1]).size:
            # With no whole turn, this is only some point of the orbit: all the rest lies
            # within a diameter of it.
            self._centre_mm = meter.geometry.to_axes @ np.median(recent_mm, axis=1, keepdims=True)
            self._reach = 2.0
        if self._centre_mm is not None:
            self._point_mm = self._centre_mm[:, 0].tolist()
        return self.judge(0)

    def judge(
        self, new_samples: int, box_mm: Box | None = None, is_invalid: Flags | None = None
    ) -> Alarm | None:
        """Judge the newest samples on the meter's tape. Most are cleared by their box alone."""
        geometry = self._meter.geometry
        if (
            box_mm
            and self._point_mm
            and not geometry.has_skew
            and geometry.farthest_mm(box_mm, self._point_mm) < self._reach * self._limit_mm
        ):
            return None
        self._unjudged += new_samples
        if self._centre_mm is None or not self._unjudged:
            return None
        count, self._unjudged = self._unjudged, 0
        time_s, probes_mm = self._aligned(count + _LEAD_SAMPLES)
        position_mm = geometry.axes(probes_mm) - self._centre_mm
        over = (radii_mm(position_mm) > self._reach * self._limit_mm).nonzero()[0].tolist()
        first_new = len(time_s) - count
        for at in over:  # plain numbers, and no further than needed: a relay is waiting
            if at < first_new:
                continue
            lead = (at - 2, at - 1, at)
            places_mm = [self._place_mm(position_mm, index) for index in lead]
            back = at - len(time_s)
            is_held = is_invalid is not None and -back <= new_samples and any(is_invalid[:, back])
            if self._is_real(time_s.item(at), time_s.item(max(at - 1, 0)), places_mm, is_held):
                return radius_alarm(time_s.item(at), abs(places_mm[2]), self._limit_mm, self._units)
        return None

    def _place_mm(self, position_mm: Floats, index: int) -> complex:
        """Before the very first sample, the centre."""
        return complex(*position_mm[:, index].tolist()) / self._reach if index >= 0 else 0j

    def _is_real(self, t_s: float, last_s: float, places_mm: list[complex], is_held: bool) -> bool:
        """A shaft moves smoothly, and interference does not. A held value only seems to."""
        earlier, last, here = places_mm
        earlier_mm, last_mm, size_mm = map(abs, places_mm)
        limit_mm, turned_rad = self._limit_mm, self._quickest_rad_s * (t_s - last_s)
        is_curve = abs(here - 2 * last + earlier) < (_ROUGH_SHARE + turned_rad**2) * size_mm
        is_step = abs(here - last) < (_ROUGH_SHARE + turned_rad) * size_mm
        is_smooth = not is_held and (is_curve if earlier_mm > limit_mm else is_step)
        follows = is_smooth and last_mm > limit_mm and (here * last.conjugate()).real > 0
        # A sample over the limit counts at once if the orbit was already close to it.
        was_near = min(last_mm, earlier_mm) >= _NEAR_LIMIT * limit_mm and earlier_mm <= limit_mm
        has_crept = was_near and size_mm < _LEAP * limit_mm and is_curve and not is_held
        return self._suspects.convicts(t_s, follows) or has_crept

    def _aligned(self, count: int) -> tuple[Floats, Floats]:
        """The last samples, with the quicker probe held back to match the slower."""
        time_s, probes_mm = self._meter.tape.last(count)
        if not self._meter.geometry.has_skew:
            return time_s, probes_mm
        history_s, history_mm = self._meter.tape.between(time_s[0] - max(self._waits_s) - 0.05)
        rows = zip(self._waits_s, history_mm, strict=True)
        return time_s, np.array([np.interp(time_s - wait_s, history_s, mm) for wait_s, mm in rows])


def radius_alarm(t_s: float, radius_mm: float, limit_mm: float, units: Units = Units.MM) -> Alarm:
    # Rounded up, so that the message never shows a radius equal to its limit.
    shown = radius_mm * units.amplitude_per_mm
    step = 10.0 ** (math.floor(math.log10(shown)) - 3)
    shown_mm = math.ceil(shown / step) * step / units.amplitude_per_mm
    message = (
        f"The orbit's {units.orbit_size} reached {units.amplitude(shown_mm, '.4g')},"
        f" over the limit of {units.amplitude(limit_mm, 'g' if units is Units.MM else '.4g')}."
    )
    return Alarm(t_s, "radius", message)


def _clipped_mean(samples_mm: Floats) -> Floats:
    """A mean that one spike cannot move."""
    low_mm, high_mm = np.percentile(samples_mm, (2, 98), axis=1, keepdims=True)
    mean_mm: Floats = samples_mm.clip(low_mm, high_mm).mean(axis=1, keepdims=True)
    return mean_mm
