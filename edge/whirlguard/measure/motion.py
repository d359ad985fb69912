"""Whether the shaft turns, judged from the probes alone while the tach gives no speed.

Hum, a machine nearby, a knock and a hand all move the probes too. A turning shaft differs in
that its orbit is round, does not die away, or gains speed.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from whirlguard.measure.geometry import Geometry
from whirlguard.measure.residual import on_grid
from whirlguard.measure.spectrum import Peak, find_peaks
from whirlguard.measure.tape import is_unbroken
from whirlguard.measure.window import Tone, is_at_mains
from whirlguard.samples import Floats

_HAND_RPM = 480.0
_MIN_SAMPLES, _POINTS, _MOST_SAMPLES = 16, 256, 2000
# Each span of time, with the cycles that it looks for. The longer ones see what is too slow.
_SPANS = ((0.1, (2.5, math.inf)), (0.3, (2.5, 40.0)), (0.9, (2.5, 9.0)), (2.5, (2.5, 9.0)))
_RECENT_S, _RECENT_MEANS = 0.3, 6
_SMALL_SHARE = 0.2  # of `motion_mm`, from which a round orbit counts
_ROUND, _ROUND_AT_MAINS, _OVAL, _LINE = 0.7, 0.9, 0.6, 0.2
_KNOWN_TONE_S = 4.5
_STEADY_ROUND_S, _STEADY_S, _LASTING_S = 0.6, 1.5, 4.0
_GAIN_STEP, _GAIN_STEPS = 1.06, 5


class Motion(NamedTuple):
    is_still: bool
    """Nothing but vibration, which leaves the centre where it is."""
    rate_rpm: float | None = None
    """Given when the motion is a turning shaft's."""
    may_turn: bool = False
    """Something is in view that could prove to be one."""


class _Sighting(NamedTuple):
    time_s: float
    peak: Peak


class MotionSensor:
    """Follows, from tick to tick, the line of the spectrum that is most like a shaft's."""

    def __init__(self, geometry: Geometry, motion_mm: float, lively_rpm: float) -> None:
        self.hand_rpm = min(_HAND_RPM, lively_rpm)
        """A hand can rock the shaft this fast."""
        self._geometry = geometry
        self._motion_mm = motion_mm
        self._track: deque[_Sighting] = deque(maxlen=64)
        self._is_turning = self._is_lost = False
        self._gains, self._gained_hz = 0, 0.0
        self._suspect_s = -math.inf
        self._has_no_past = True

    def restart(self) -> None:
        """The tach gives a speed again."""
        self._track.clear()
        self._is_turning = self._has_no_past = False

    def sense(
        self,
        time_s: Floats,
        probes_mm: Floats,
        tones: Sequence[Tone],
        *,
        is_lost: bool,
        has_pulses: bool,
    ) -> Motion:
        """The samples are those since the last pulse."""
        if len(time_s) < _MIN_SAMPLES:
            return Motion(is_still=False)
        now_s, self._is_lost = time_s.item(-1), is_lost
        peak, is_still = self._look(time_s, probes_mm, tones)
        self._follow(now_s, peak)
        if peak is None:
            self._has_no_past = self._has_no_past and not is_still
            return Motion(is_still, None, now_s - self._suspect_s < 0.5)
        is_large = peak.size_mm > self._allowance_mm(peak)
        if is_large or peak.roundness > _OVAL or self._has_held(_STEADY_ROUND_S, now_s):
            self._suspect_s = now_s
        # At the start nothing tells a shaft from a knock, and the permit must not wait to see.
        is_at_once = is_large and (is_lost or (self._has_no_past and not has_pulses))
        is_at_once = is_at_once and peak.size_mm > 0.7 * probes_mm.std(axis=1).max()
        self._is_turning = self._is_turning or is_at_once or self._is_a_shaft(now_s, is_large)
        if self._is_turning:
            return Motion(False, 60 * peak.frequency_hz, may_turn=True)
        self._has_no_past = self._has_no_past and not is_still
        return Motion(is_still, None, now_s - self._suspect_s < 0.5)

    def shows_motion(self, time_s: Floats, probes_mm: Floats) -> bool:
        """Whether the shaft could be turning. It leaves the track as it is."""
        if len(time_s) < _MIN_SAMPLES:
            return False
        peak, is_still = self._look(time_s, probes_mm, ())
        if peak is None:
            return not is_still
        return peak.roundness > _OVAL or peak.size_mm > self._allowance_mm(peak)

    def _look(
        self, time_s: Floats, probes_mm: Floats, tones: Sequence[Tone]
    ) -> tuple[Peak | None, bool]:
        now_s = time_s.item(-1)
        known = [tone for tone in tones if now_s - tone.since_s > _KNOWN_TONE_S]
        best, best_mm, quick_mm = None, 0.0, 0.0
        for span_s, peak in self._peaks(time_s, probes_mm):
            quick_mm = max(quick_mm, peak.size_mm * min(1.0, 7 / peak.frequency_hz))
            if self._is_excused(peak, span_s, known):
                continue
            # What is small has to be round to look like a shaft.
            is_large = peak.size_mm > self._allowance_mm(peak)
            score_mm = peak.size_mm * ((1.0 if is_large else 0.1) + peak.roundness**2)
            # A shorter span is more up to date, so a longer one has to see clearly more.
            if score_mm > 1.1 * best_mm:
                best, best_mm = peak, score_mm
        start = int(time_s.searchsorted(now_s - _RECENT_S))
        start += (len(time_s) - start) % _RECENT_MEANS
        if start == len(time_s):
            return best, False
        means_mm = probes_mm[:, start:].reshape(len(probes_mm), _RECENT_MEANS, -1).mean(axis=2)
        return best, bool(np.ptp(means_mm, axis=1).max() < 2 * (self._motion_mm + quick_mm))

    def _peaks(self, time_s: Floats, probes_mm: Floats) -> Iterator[tuple[float, Peak]]:
        now_s, whole_s = time_s.item(-1), time_s.item(-1) - time_s.item(0)
        for span_s, cycles in _SPANS:
            if span_s < _RECENT_S <= whole_s:  # the next span parts hum from a shaft better
                cycles = (7.0, math.inf)
            start = int(time_s.searchsorted(now_s - span_s))
            if (count := len(time_s) - start) >= _MIN_SAMPLES:
                even_mm, rate_hz = _evened(time_s[start:], probes_mm[:, start:], count)
                for peak in find_peaks(self._geometry.axes(even_mm), rate_hz, cycles):
                    yield min(span_s, whole_s), peak
            if span_s >= whole_s:
                return

    def _is_excused(self, peak: Peak, span_s: float, known: list[Tone]) -> bool:
        is_slow_line = self._is_line(peak) and 60 * peak.frequency_hz < self.hand_rpm
        is_hum = _may_be_hum(peak)
        return (
            peak.size_mm < _SMALL_SHARE * self._motion_mm
            or is_slow_line
            or (is_hum and peak.size_mm < self._allowance_mm(peak))
            or any(
                abs(tone.frequency_hz - peak.frequency_hz) * span_s < 0.5
                and peak.size_mm < 1.3 * tone.size_mm
                for tone in known
            )
        )

    def _is_line(self, peak: Peak) -> bool:
        return self._geometry.count == 2 and peak.roundness < _LINE

    def _allowance_mm(self, peak: Peak) -> float:
        """How large steady motion may be and still not be the shaft's."""
        is_flat = self._geometry.count == 2 and peak.roundness < _OVAL
        if is_flat and is_at_mains(peak.frequency_hz, 0.01):
            return 10 * self._motion_mm
        # After the tach is lost, an orbit at mains speed is more likely the shaft than hum.
        is_hum = _may_be_hum(peak) and not (self._is_lost and peak.roundness > _OVAL)
        return self._motion_mm * (2.5 if is_flat else 2.0 if is_hum else 1.0)

    def _follow(self, now_s: float, peak: Peak | None) -> None:
        track = self._track
        if track and not (peak and 0.6 < peak.frequency_hz / track[-1].peak.frequency_hz < 1.6):
            track.clear()
        if not track:
            self._is_turning = False
        if peak is None:
            return
        frequency_hz = peak.frequency_hz
        has_faded = track and peak.size_mm < 0.6 * track[-1].peak.size_mm
        if not track or has_faded or frequency_hz * _GAIN_STEP < self._gained_hz:
            self._gains, self._gained_hz = 0, frequency_hz
        elif frequency_hz > _GAIN_STEP * self._gained_hz:
            self._gains, self._gained_hz = self._gains + 1, frequency_hz
        track.append(_Sighting(now_s, peak))

    def _is_a_shaft(self, now_s: float, is_large: bool) -> bool:
        if self._gains >= _GAIN_STEPS:
            return True
        span_s = _STEADY_ROUND_S if is_large else _STEADY_S
        is_round = all(peak.roundness > _ROUND for peak in self._last(span_s, now_s))
        if not is_large:
            # One probe cannot see that a neighbour's motion is flat, so it has to trip.
            is_alone = self._geometry.count == 1
            is_quick = 60 * self._track[-1].peak.frequency_hz > self.hand_rpm
            return (is_round or (is_alone and is_quick)) and self._has_held(span_s, now_s)
        sizes_mm = [peak.size_mm for peak in self._last(_LASTING_S, now_s)]
        has_lasted = bool(sizes_mm) and min(sizes_mm) > 0.6 * max(sizes_mm)
        return has_lasted or self._has_held(span_s if is_round else _STEADY_S, now_s)

    def _last(self, span_s: float, now_s: float) -> list[Peak]:
        """Nothing, unless the track is that long."""
        if now_s - self._track[0].time_s < span_s - 0.05:
            return []
        return [peak for time_s, peak in self._track if now_s - time_s < span_s + 0.05]

    def _has_held(self, span_s: float, now_s: float) -> bool:
        """For so long it has neither leapt nor shrunk, as a knock's ringing does."""
        largest_mm, least_mm = 0.0, self._track[-1].peak.size_mm / 2
        for peak in self._last(span_s, now_s):
            if peak.size_mm < max(least_mm, 0.95 * largest_mm - 3 * peak.noise_mm):
                return False
            largest_mm = max(largest_mm, peak.size_mm)
        return largest_mm > 0


def _may_be_hum(peak: Peak) -> bool:
    """The rounder the orbit, the more exactly it must keep to the mains."""
    within_share = 0.015 if peak.roundness < _OVAL else 0.005
    return peak.roundness < _ROUND_AT_MAINS and is_at_mains(peak.frequency_hz, within_share)


def goes_round(time_s: Floats, axes_mm: Floats) -> bool:
    """False for noise, and for a path that retraces itself, as a rocked shaft's does.

    One probe can tell only the noise.
    """
    if len(time_s) < _MIN_SAMPLES:
        return True
    even_mm = _evened(time_s, axes_mm, min(64, len(time_s)))[0]
    even_mm -= even_mm.mean(axis=1, keepdims=True)
    if np.diff(even_mm).var() > even_mm.var():
        return False
    if len(axes_mm) == 1:
        return True
    y_mm, z_mm = even_mm
    area_mm2 = abs(y_mm @ np.roll(z_mm, 1) - z_mm @ np.roll(y_mm, 1)) / 2
    return bool(area_mm2 > 0.25 * math.pi * (y_mm * y_mm + z_mm * z_mm).max())


def _evened(time_s: Floats, rows_mm: Floats, count: int) -> tuple[Floats, float]:
    """At most so many even samples, and their rate."""
    if (stride := len(time_s) // _MOST_SAMPLES) > 1:
        time_s, rows_mm = time_s[::stride], rows_mm[:, ::stride]
    since_s = time_s - time_s[0]
    if not is_unbroken(time_s):
        uneven_s, since_s = since_s, np.linspace(0, since_s[-1], len(since_s))
        rows_mm = np.array([np.interp(since_s, uneven_s, row_mm) for row_mm in rows_mm])
    rate_hz = (min(count, _POINTS) - 1) / since_s.item(-1)
    end_s = since_s.item(-1) + 0.5 / rate_hz
    return on_grid(since_s, rows_mm - rows_mm[:, -1:], 0.0, end_s, rate_hz).motion_mm, rate_hz
