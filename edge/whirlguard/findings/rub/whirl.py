"""Whirl that unbalance cannot cause: at a fraction of the speed, or suddenly backward."""

import math
from collections import deque

import numpy as np

from whirlguard.findings.reading import Reading, may_be_hum
from whirlguard.findings.rub.sign import Sign
from whirlguard.measure.window import Window

_FRACTIONS = {"1/4": 1 / 4, "1/3": 1 / 3, "1/2": 1 / 2, "2/3": 2 / 3, "3/2": 3 / 2}
_POINTS_PER_TURN = 16
_FEWEST_TURNS = 4
_ORDER_RANGE = (0.2, 3.5)
_LOOK_EVERY = 4  # windows, until something is seen
_LEAST_SHARE, _LEAST_BACKWARD_SHARE = 0.06, 0.3
_LEAST_MM = 0.004
_LEAST_IN_SCATTERS = 8
_LOUDER = 1.3
_QUIET_WINDOWS = 4
_RINGING_DOWN = 0.8
_CONFIRMING = 4
_ROUND = 0.25  # the most backward part, over the forward one, of a round forward orbit
_REVERSAL_WINDOWS, _REVERSAL_SPEED = 3, 0.03


class LooseWhirl:
    """Searches the motion that belongs to no order."""

    def __init__(self) -> None:
        self._quietest_mm = math.inf
        self._quiet_windows = 0
        self._wait = 0
        self._seen_mm = 0.0

    def update(self, reading: Reading) -> Sign | None:
        self._wait -= 1
        sign = None
        if self._is_worth_a_look(reading):
            sign = self._look(reading)
            self._wait = 0 if sign else _LOOK_EVERY
        if sign is None:
            self._seen_mm = 0.0
            self._quiet_windows += 1
            self._quietest_mm = min(self._quietest_mm, reading.loose_rms_mm)
        return sign

    def _is_worth_a_look(self, reading: Reading) -> bool:
        loose_mm = reading.loose_rms_mm
        # A tone that was always there, such as hum or a nearby machine, is no news.
        is_new = self._quiet_windows < _QUIET_WINDOWS or loose_mm > _LOUDER * self._quietest_mm
        return (
            is_new
            and self._wait <= 0
            and reading.window.turns >= _FEWEST_TURNS
            and loose_mm > max(_LEAST_MM, _LEAST_SHARE * reading.size_mm) / 2
        )

    def _look(self, reading: Reading) -> Sign | None:
        order, size_mm, is_backward = _strongest_between_orders(reading.window)
        was_mm, self._seen_mm = self._seen_mm, size_mm
        least_mm = max(_LEAST_MM, _LEAST_IN_SCATTERS * reading.scatter_mm)
        if size_mm < max(least_mm, _RINGING_DOWN * was_mm):
            return None
        if may_be_hum(order, reading.speed_rpm, size_mm):
            return None
        share = size_mm / max(reading.size_mm, least_mm)
        evidence = {"whirl_order": order, "whirl_mm": size_mm}
        if is_backward and share >= _LEAST_BACKWARD_SHARE:
            words = f"the shaft whirls backward at {order:.2f} times its speed, by {size_mm:.3f} mm"
            return Sign(words, evidence, _CONFIRMING)
        name = min(_FRACTIONS, key=lambda each: abs(_FRACTIONS[each] - order))
        is_locked = abs(_FRACTIONS[name] - order) < 0.01 + 0.1 / reading.window.turns
        if is_locked and share >= _LEAST_SHARE:
            words = f"there is a subharmonic of {size_mm:.3f} mm at {name}X"
            return Sign(words, evidence, _CONFIRMING)
        return None


def _strongest_between_orders(window: Window) -> tuple[float, float, bool]:
    """Its order, its size, and whether it circles against the rotation."""
    count = window.turns * _POINTS_PER_TURN
    angles_rad = np.arange(count) * (math.tau / _POINTS_PER_TURN)
    motion_mm = np.array([np.interp(angles_rad, window.angle_rad, row) for row in window.motion_mm])
    plain = np.fft.rfft(motion_mm) * (2 / count)
    plain[:, :: window.turns] = 0
    spectrum = plain[:, 1:-1] - (plain[:, :-2] + plain[:, 2:]) / 2  # a Hann window
    orders = np.arange(1, count // 2) / window.turns
    power = (np.abs(spectrum) ** 2).sum(axis=0)
    in_range = (orders >= _ORDER_RANGE[0]) & (orders <= _ORDER_RANGE[1])
    peak = int((power * in_range).argmax())
    lobe = slice(max(0, peak - 2), peak + 3)
    if not (lobe_power := float(power[lobe].sum())):
        return 1.0, 0.0, False
    order = float(power[lobe] @ orders[lobe]) / lobe_power
    size_mm = math.sqrt(float((np.abs(spectrum[:, lobe]) ** 2).sum(axis=1).max()) / 1.5)
    if window.whirl not in ("forward", "backward"):
        return order, size_mm, False
    (y, z), (y_1x, z_1x) = spectrum[:, peak], window.vectors_1x_mm
    roundness = 2 * (y * z.conjugate()).imag / power[peak]
    with_1x = roundness * np.sign((y_1x * z_1x.conjugate()).imag)
    return order, size_mm, bool((with_1x if window.whirl == "forward" else -with_1x) < -0.6)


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
