"""One probe's health: a probe that fails quietly makes any shaft look perfect."""

import math
from collections import deque

import numpy as np

from whirlguard.config import Rig
from whirlguard.measure.levels import noise_sigma
from whirlguard.measure.meter import Meter
from whirlguard.measure.tape import is_unbroken
from whirlguard.measure.window import Window
from whirlguard.protect.clipping import is_clipped
from whirlguard.protect.events import Alarm
from whirlguard.protect.suspects import Suspects
from whirlguard.samples import Flags, Floats

_QUIET_WINDOWS = 3
_WIDEST_NULL = 0.07  # of the speed
_LEAP_SHARE = 0.5  # of the radius limit
_MISSING = 1e30
_NOISE_IN_SIGMAS = 4.0
_COLLAPSE_SHARE = 0.03


class ProbeCheck:
    """The quick checks of the probe with this number, counted from 1."""

    def __init__(self, number: int, rig: Rig, meter: Meter) -> None:
        self._number = number
        self._probe = rig.probes[number - 1]
        self._units = rig.units
        self._motion_mm = meter.motion_mm
        self._lively_rpm = meter.lively_rpm
        self._suspects = Suspects()
        self._last_reading, self._next_sample = math.inf, 0
        self._leap = _LEAP_SHARE * rig.limits.radius_mm / abs(self._probe.mm_per_unit)
        self._earlier_rms_mm: deque[float] = deque(maxlen=3)
        self._earlier: deque[tuple[float, float]] = deque(maxlen=3)
        """The speed, and the wider probe's span."""
        self._was_gone = False
        self._quiet_windows = 0
        self._last_moved_rpm = 0.0
        self._last_moved_mm: deque[float] = deque(maxlen=2)  # the later may hold the failure

    def judge_samples(
        self, first_sample: int, time_s: Floats, raw: Floats, is_invalid: Flags
    ) -> Alarm | None:
        """Missing or out of range. `first_sample` counts the samples before these."""
        invalid = is_invalid.nonzero()[0]
        # Interference leaps about, and a failed probe stays where it is.
        readings = np.r_[self._last_reading if first_sample == self._next_sample else np.inf, raw]
        readings = np.nan_to_num(readings, nan=_MISSING, posinf=2 * _MISSING, neginf=-_MISSING)
        follows = (np.abs(np.diff(readings)) <= self._leap) & np.r_[True, is_invalid[:-1]]
        self._last_reading = raw[-1] if is_invalid[-1] else np.inf
        self._next_sample = first_sample + len(raw)
        follows = follows[invalid]
        convicted = self._suspects.first_convicted(time_s[invalid].tolist(), follows.tolist())
        if convicted is None:
            return None
        t_s, reading = float(time_s[invalid[convicted]]), float(raw[invalid[convicted]])
        if math.isnan(reading):
            return self.alarm(t_s, "is missing: its samples have no value")
        low, high = self._probe.valid_range
        return self.alarm(
            t_s, f"is out of range: it reads {reading:.4g}, and {low:g} to {high:g} is valid"
        )

    def judge_span(
        self,
        now_s: float,
        time_s: Floats,
        signal_mm: Floats,
        range_mm: tuple[float, float],
        speed_rpm: float | None,
        other_span_mm: float,
    ) -> Alarm | None:
        """Frozen or clipped, over a span of at least one turn."""
        low_mm, high_mm = range_mm
        span_mm, mean_mm = high_mm - low_mm, float(np.add.reduce(signal_mm)) / len(signal_mm)
        motion_mm = signal_mm - mean_mm
        rms_mm = math.sqrt(motion_mm.dot(motion_mm) / len(motion_mm)) if span_mm else 0.0
        if speed_rpm is None:
            self._earlier_rms_mm.clear()
        elif self._is_frozen(time_s, motion_mm, rms_mm, speed_rpm, other_span_mm):
            held = mean_mm / self._probe.mm_per_unit
            return self.alarm(
                now_s, f"is frozen at {held:.4g} while the shaft turns at {speed_rpm:.0f} rpm"
            )
        # A wave that lingers at a peak is fuller than a sine, or lopsided.
        may_linger = rms_mm > 0.345 * span_mm or abs(2 * mean_mm - low_mm - high_mm) > 0.1 * span_mm
        if (
            may_linger
            and span_mm > self._motion_mm
            and is_clipped(signal_mm, low_mm, high_mm, is_turning=speed_rpm is not None)
            and is_unbroken(time_s)  # a gap beside a peak looks like a corner
        ):
            low, high = sorted(mm / self._probe.mm_per_unit for mm in (low_mm, high_mm))
            return self.alarm(
                now_s, f"is clipped: its peaks are cut flat, between {low:.4g} and {high:.4g}"
            )
        return None

    def judge_window(self, window: Window, known_s: float) -> Alarm | None:
        """Noise and no 1X, as from a probe that holds its last value or was dead from the start."""
        if not window.turns or not window.is_regular or window.speed_rpm is None:
            if not window.turns:
                self._last_moved_rpm = 0.0
                self._last_moved_mm.clear()
            return None
        amplitudes_mm = np.abs(window.probe_orders_mm[:, 1]).tolist()
        own_mm, noise_mm = amplitudes_mm[self._number - 1], window.noise_rms_mm[self._number - 1]
        floor_mm = max(1e-9, _NOISE_IN_SIGMAS * window.scatter_mm[self._number - 1])
        if own_mm > floor_mm:
            self._quiet_windows, self._last_moved_rpm = 0, window.speed_rpm
            self._last_moved_mm.append(own_mm)
            return None
        self._quiet_windows += 1
        # Unbalance can cancel runout, but by degrees, at one speed, and for both probes at once.
        moved_mm = max(self._last_moved_mm, default=0.0)
        should_move = (
            moved_mm > max(2.5 * self._motion_mm, 5 * own_mm)
            or max(amplitudes_mm) > 2.5 * self._motion_mm
            or (
                (window.speed_rpm > self._lively_rpm or moved_mm > 5 * floor_mm)
                and abs(self._last_moved_rpm / window.speed_rpm - 1) > _WIDEST_NULL
            )
        )
        if self._quiet_windows < _QUIET_WINDOWS or not should_move:
            return None
        return self.alarm(
            known_s,
            f"shows only noise ({self._units.length(noise_mm, '.2g')} rms) and no"
            f" once-per-turn motion at {window.speed_rpm:.0f} rpm:"
            " it has failed, or the tach is wrong",
        )

    def _is_frozen(
        self,
        time_s: Floats,
        motion_mm: Floats,
        rms_mm: float,
        speed_rpm: float,
        other_span_mm: float,
    ) -> bool:
        was_gone, self._was_gone = self._was_gone, False
        # The second largest of three: one spike does not count as earlier motion.
        earlier = sorted(self._earlier_rms_mm)
        earlier_mm = earlier[max(0, len(earlier) - 2)] if earlier else 0.0
        had_moved = earlier_mm > 0.25 * self._motion_mm
        if not rms_mm and (
            had_moved or other_span_mm > 2 * self._motion_mm or speed_rpm > self._lively_rpm
        ):
            return True
        # 1X can pass through nothing: by degrees, or in both probes as the speed changes.
        was_rpm, was_span_mm = self._earlier[0] if self._earlier else (speed_rpm, 0.0)
        change, rms = abs(speed_rpm / was_rpm - 1), self._earlier_rms_mm
        is_gradual = len(rms) == 3 and rms[2] < rms[1] < 0.88 * rms[0]
        may_cancel = is_gradual or (change > 0.02 and other_span_mm < 0.6 * was_span_mm)
        self._earlier.append((speed_rpm, other_span_mm))
        if had_moved and rms_mm < 0.4 * earlier_mm and not may_cancel:
            turning = np.exp(1j * (speed_rpm * np.pi / 30) * (time_s - time_s[0]))
            amplitude_mm = 2 * abs(motion_mm @ turning) / len(motion_mm)
            floor_mm = _noise_floor_mm(rms_mm, len(motion_mm))
            # When a higher order jumps down, 1X may have been just as small before.
            gone_mm = 0.4 * max(self._last_moved_mm, default=math.inf)
            if amplitude_mm < min(rms_mm, gone_mm, _COLLAPSE_SHARE * earlier_mm + floor_mm):
                # A beat with hum cancels 1X too, but only for a moment, and leaves more than hiss.
                self._was_gone = True
                # Every other sample, since a driver that removes skew blends neighbours.
                return was_gone or rms_mm < 1.25 * noise_sigma(motion_mm[::2])
        self._earlier_rms_mm.append(rms_mm)
        return False

    def alarm(self, t_s: float, fault: str) -> Alarm:
        message = f"Probe {self._number} ({self._probe.column}) {fault}."
        return Alarm(t_s, "probe", message, probe=self._number)


def _noise_floor_mm(noise_rms_mm: float, samples: int) -> float:
    """The largest 1X amplitude that white noise alone would give."""
    return max(1e-9, _NOISE_IN_SIGMAS * noise_rms_mm * math.sqrt(2 / samples))
