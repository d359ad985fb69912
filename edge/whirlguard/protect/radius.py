"""The radius limit, judged sample by sample."""

import math

import numpy as np

from whirlguard.measure.geometry import radii_mm
from whirlguard.measure.meter import Meter
from whirlguard.measure.tape import is_unbroken
from whirlguard.measure.window import Window
from whirlguard.protect.events import Alarm
from whirlguard.protect.suspects import Suspects
from whirlguard.samples import Floats

_NEAR_LIMIT = 0.95
_LEAD_SAMPLES = 2


class RadiusCheck:
    """Measures from the centre of the last window's orbit."""

    def __init__(self, meter: Meter, limit_mm: float) -> None:
        self._meter = meter
        self._limit_mm = limit_mm
        self._suspects = Suspects()
        self._window: Window | None = None
        self._centre_mm: Floats | None = None
        self._reach = 1.0
        self._unjudged = 0
        self._lead_mm = np.zeros(_LEAD_SAMPLES)
        delays_s = meter.geometry.delays_s
        self._waits_s: list[float] = (delays_s.max() - delays_s).tolist()

    def note_window(self, window: Window) -> None:
        self._window = window

    def recentre(self, now_s: float) -> Alarm | None:
        """Call at each tick. The first call judges the samples that came before it."""
        meter, window = self._meter, self._window
        marks_s = meter.tracker.marks_s
        self._reach = 1.0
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
        return self.judge(0)

    def judge(self, new_samples: int) -> Alarm | None:
        """Judge the newest samples on the meter's tape."""
        self._unjudged += new_samples
        if self._centre_mm is None or not self._unjudged:
            return None
        time_s, probes_mm = self._aligned(self._unjudged)
        self._unjudged = 0
        position_mm = self._meter.geometry.to_axes @ probes_mm - self._centre_mm
        radius_mm = np.concatenate((self._lead_mm, radii_mm(position_mm) / self._reach))
        self._lead_mm = radius_mm[-_LEAD_SAMPLES:]
        if radius_mm.max() <= self._limit_mm:
            return None
        index = self._first_real_excess(time_s, radius_mm)
        if index is None:
            return None
        return radius_alarm(
            float(time_s[index]), float(radius_mm[index + _LEAD_SAMPLES]), self._limit_mm
        )

    def _first_real_excess(self, time_s: Floats, radius_mm: Floats) -> int | None:
        """A sample over the limit counts at once if the orbit was already close to it."""
        over = (radius_mm[_LEAD_SAMPLES:] > self._limit_mm).nonzero()[0]
        was_near = np.minimum(radius_mm[over], radius_mm[over + 1]) >= _NEAR_LIMIT * self._limit_mm
        was_near &= radius_mm[over] <= self._limit_mm  # or a smeared spike would vouch for itself
        convicted = self._suspects.first_convicted(time_s[over].tolist())
        if convicted is not None:
            was_near[convicted] = True
        return int(over[was_near][0]) if was_near.any() else None

    def _aligned(self, count: int) -> tuple[Floats, Floats]:
        """The last samples, with the quicker probe held back to match the slower."""
        time_s, probes_mm = self._meter.tape.last(count)
        if not any(self._waits_s):
            return time_s, probes_mm
        history_s, history_mm = self._meter.tape.between(time_s[0] - max(self._waits_s) - 0.05)
        rows = zip(self._waits_s, history_mm, strict=True)
        return time_s, np.array([np.interp(time_s - wait_s, history_s, mm) for wait_s, mm in rows])


def radius_alarm(t_s: float, radius_mm: float, limit_mm: float) -> Alarm:
    # Rounded up, so that the message never shows a radius equal to its limit.
    step_mm = 10.0 ** (math.floor(math.log10(radius_mm)) - 3)
    shown_mm = math.ceil(radius_mm / step_mm) * step_mm
    message = f"The orbit's radius reached {shown_mm:.4g} mm, over the limit of {limit_mm:g} mm."
    return Alarm(t_s, "radius", message)


def _clipped_mean(samples_mm: Floats) -> Floats:
    """A mean that one spike cannot move."""
    low_mm, high_mm = np.percentile(samples_mm, (2, 98), axis=1, keepdims=True)
    mean_mm: Floats = samples_mm.clip(low_mm, high_mm).mean(axis=1, keepdims=True)
    return mean_mm
