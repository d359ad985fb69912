"""Whirl that unbalance cannot cause: at a fraction of the speed, or suddenly backward."""

import math
from collections import deque

import numpy as np

from whirlguard.findings.reading import Reading
from whirlguard.findings.rub.sign import Sign
from whirlguard.measure.window import Residual, Tone, Window, whirl_radii_mm

_FRACTIONS = {"1/4": 1 / 4, "1/3": 1 / 3, "1/2": 1 / 2, "2/3": 2 / 3}
_FEWEST_TURNS = 4
_LOOK_EVERY = 4  # windows, until something is seen
_LEAST_SHARE, _LEAST_BACKWARD_SHARE = 0.06, 0.3
_LEAST_MM, _LEAST_BACKWARD_MM = 0.004, 0.05
_LOUDER = 1.5
_BELT_GROWTH, _CREEP = 3.0, 0.005  # for a unit share of the speed, and for each window
_FIRST_WINDOWS = 3
_RINGING_DOWN = 0.8
_CONFIRMING = 4
_ROUND = 0.25  # the most that a round orbit has of the opposite whirl
_REVERSAL_WINDOWS, _REVERSAL_SPEED = 3, 0.03


class LooseWhirl:
    """Searches the motion that belongs to no order."""

    def __init__(self) -> None:
        self._usual_mm = 0.0
        """A belt was always there, and grows no faster than the cube of the speed."""
        self._speed_rpm = 1.0
        self._windows = 0
        self._wait = 0
        self._seen_mm = 0.0

    def update(self, reading: Reading) -> Sign | None:
        window, loose_mm = reading.window, reading.loose_rms_mm
        if window.turns < _FEWEST_TURNS or window.residual is None:
            self._windows = 0
            return None
        self._wait -= 1
        self._windows += 1
        rise = _BELT_GROWTH * abs(math.log(reading.speed_rpm / self._speed_rpm)) + _CREEP
        self._speed_rpm = reading.speed_rpm
        if self._windows <= _FIRST_WINDOWS:
            self._usual_mm = max(self._usual_mm, loose_mm)
        is_new = loose_mm > max(_LOUDER * self._usual_mm, _LEAST_MM / 2)
        sign = next(filter(None, (_backward(each, reading) for each in window.tones)), None)
        if not sign and self._wait <= 0 and (is_new or loose_mm > _LEAST_BACKWARD_MM / 2):
            line = _strongest_line(window.residual)
            if line.size_mm > _RINGING_DOWN * self._seen_mm:
                sign = _backward(line, reading) or (_subharmonic(line, reading) if is_new else None)
            self._wait, self._seen_mm = 0 if sign else _LOOK_EVERY, line.size_mm
        if sign is None:
            self._seen_mm = 0.0
            # In a dwell a belt passes for a tone, and it comes back as the speed changes.
            slow_mm = [x.size_mm for x in window.tones if 60 * x.frequency_hz < reading.speed_rpm]
            whole_mm = math.hypot(loose_mm, math.hypot(*slow_mm) / math.sqrt(2))
            self._usual_mm = min(whole_mm, self._usual_mm * (1 + rise))
        return sign


def _strongest_line(residual: Residual) -> Tone:
    count = residual.motion_mm.shape[1]
    spectrum = np.fft.rfft(residual.motion_mm * np.hanning(count)) * (4 / count)
    power = (np.abs(spectrum) ** 2).sum(axis=0) + 1e-30
    peak = int(power.argmax())
    lobe = np.arange(max(0, peak - 2), min(len(power), peak + 3))
    frequency_hz = float(np.average(lobe, weights=power[lobe])) * residual.rate_hz / count
    between_bins = math.sqrt(power[lobe].sum() / 1.5 / power[peak])
    return Tone(frequency_hz, tuple((spectrum[:, peak] * between_bins).tolist()), math.nan)


def _backward(line: Tone, reading: Reading) -> Sign | None:
    """A whip rolls round the stator, so it is round, and as large as the clearance."""
    window, size_mm = reading.window, line.size_mm
    if size_mm < max(_LEAST_BACKWARD_MM, _LEAST_BACKWARD_SHARE * reading.size_mm):
        return None
    one_way_mm, other_way_mm = whirl_radii_mm(window.vectors_1x_mm.tolist())
    is_y_to_z = (one_way_mm > other_way_mm) == (window.whirl == "forward")
    forward_mm, backward_mm = whirl_radii_mm(line.vectors_mm)[:: 1 if is_y_to_z else -1]
    if window.whirl not in ("forward", "backward") or forward_mm > _ROUND * backward_mm:
        return None
    order, size = 60 * line.frequency_hz / reading.speed_rpm, reading.units.amplitude(size_mm)
    words = f"the shaft whirls backward at {order:.2f} times its speed, by {size}"
    return Sign(words, {"whirl_order": order, "whirl_mm": size_mm}, _CONFIRMING)


def _subharmonic(line: Tone, reading: Reading) -> Sign | None:
    order, size_mm = 60 * line.frequency_hz / reading.speed_rpm, line.size_mm
    name = min(_FRACTIONS, key=lambda each: abs(_FRACTIONS[each] - order))
    is_locked = abs(_FRACTIONS[name] - order) < 0.003 + 0.03 / reading.window.turns
    if not is_locked or size_mm < max(_LEAST_MM, _LEAST_SHARE * reading.size_mm):
        return None
    words = f"there is a new subharmonic of {reading.units.amplitude(size_mm)} at {name}X"
    return Sign(words, {"whirl_order": order, "whirl_mm": size_mm}, _CONFIRMING)


class Reversal:
    """Between two planes' critical speeds 1X whirls backward too, but it gets there by degrees."""

    def __init__(self) -> None:
        self._round_rpm: deque[float | None] = deque(maxlen=_REVERSAL_WINDOWS)
        self._forward_mm = 0.0
        self._sign: Sign | None = None

    def update(self, reading: Reading) -> Sign | None:
        window, speed_rpm = reading.window, reading.speed_rpm
        if window.whirl != "backward":
            self._sign = None
        elif self._sign is None and self._is_sudden(window, speed_rpm):
            words = f"the orbit changed from forward to backward whirl at {speed_rpm:.0f} rpm"
            self._sign = Sign(words, {"backward_mm": window.backward_mm}, _CONFIRMING)
        is_round = window.whirl == "forward" and window.backward_mm < _ROUND * window.forward_mm
        self._round_rpm.append(speed_rpm if is_round else None)
        if is_round:
            self._forward_mm = window.forward_mm
        return self._sign

    def _is_sudden(self, window: Window, speed_rpm: float) -> bool:
        return window.backward_mm > max(2 * window.forward_mm, 0.5 * self._forward_mm) and any(
            each and abs(speed_rpm / each - 1) < _REVERSAL_SPEED for each in self._round_rpm
        )
