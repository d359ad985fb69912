"""The running spectrum of what is left when the mean, the orders and the tones are out.

Orders and tones are left out by their bins. Subtracting them window by window would chop up any
line that lies near an order, and a chopped line looks like a mode.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from whirlguard.fit.bode import median
from whirlguard.fit.listener.belts import Belts
from whirlguard.measure.window import HIGHEST_ORDER, Residual, Window
from whirlguard.samples import Complexes, Flags, Floats

HOPS = 3
"""In a segment. So many segments, or bins, make one independent reading."""
LINE_BINS = 3
"""A steady tone reaches this far to either side, through the taper."""

_HOP_S, _HOP_TURNS = 0.5, 20  # the longer of the two, in turns at the speed limit
_SEGMENTS_AT_ONCE = 2
_TOP_IN_LIMITS, _TOP_OF_RATE = 2.5, 0.45
_CLEAR_OF_1X, _CLEAR_BINS = 1.08, 7
_SKIRT_BINS = np.arange(4, 15)
_FAINT_ENDS = 0.12  # of a segment, which the taper all but silences
_ORDER_HEARD, _HELD_SHARE, _BINS_A_DECADE = 5.0, 0.7, 0.6
_LAST_ORDER = 48
_MEMORY_S = 60.0
_WINDOWS_KEPT = 14
_NO_POWER = 1e-30
_LINE_RATIO, _LINE_PAIR_RATIO = 3.0, 8.0


class _Turning(NamedTuple):
    start_s: float
    end_s: float
    speeds_hz: tuple[float, float]
    orders: Complexes
    """By axis and order, in units of what noise alone would give."""
    has_phase: bool


class Spectrum:
    """Weighted sums by frequency bin, which fade with time.

    Nothing at or under the running speed is added: whirl, rub and belts live there, and a
    critical speed that matters does not.
    """

    def __init__(self, rate_hz: float, axes: int, limit_hz: float) -> None:
        self.rate_hz, self.axes = rate_hz, axes
        self._hop = 32 * math.ceil(max(_HOP_S, _HOP_TURNS / limit_hz) * rate_hz / 32)
        length = HOPS * self._hop
        self.step_hz = rate_hz / length
        top_hz = min(_TOP_IN_LIMITS * limit_hz, _TOP_OF_RATE * rate_hz)
        self.frequency_hz: Floats = np.arange(0.0, top_hz, self.step_hz)
        taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 4
        self._taper = taper * math.sqrt(2 / (rate_hz * float(taper @ taper)))
        self._sums = np.zeros((5, len(self.frequency_hz)))
        self.weight, self.power, self.log_power = self._sums[:3]
        """The segments counted, and the sums of both axes' power and of its logarithm."""
        self.skew = self._sums[3:]
        """Syy − Szz and 2·Re Syz: along the angle α, the power is half of
        `power + skew[0]·cos 2α + skew[1]·sin 2α`."""
        self._samples: list[Floats] = []
        self._latest: deque[Floats] = deque(maxlen=_WINDOWS_KEPT)
        self._first = self._next = 0
        self._turning: deque[_Turning] = deque()
        self._belts = Belts()
        self.speed_hz = 0.0
        """When the latest segments were taken."""

    def add(self, window: Window, residual: Residual) -> bool:
        """Returns whether the sums have changed."""
        if residual.first != self._next:
            self._samples, self._first = [], residual.first
            self._turning.clear()
            self._latest.clear()
        self._samples.append(residual.motion_mm)
        self._latest.append(residual.motion_mm)
        self._next = residual.first + residual.motion_mm.shape[1]
        self._turning.append(_turning(window))
        has_changed = False
        while self._next - self._first >= (HOPS + _SEGMENTS_AT_ONCE - 1) * self._hop:
            self._add_segments()
            has_changed = True
        return has_changed

    def fade(self, by: float) -> None:
        self._sums *= math.exp(-by)

    def forget(self, band: slice) -> None:
        self._sums[:, band] = 0.0

    def latest_mm(self) -> Floats:
        """The last few seconds of samples, by axis."""
        return np.concatenate(self._latest, axis=1)

    def lines(self) -> Flags:
        """The bins of peaks as narrow as a tone's. Of a mode, they leave the skirts."""
        level = self.power / np.maximum(self.weight, 1e-9)
        padded = np.concatenate((np.zeros(2 * LINE_BINS), level, np.zeros(2 * LINE_BINS)))
        far_left, left, _, right, far_right = (
            padded[step * LINE_BINS :][: len(level)] for step in range(5)
        )
        beside_a_pair = np.maximum(np.minimum(left, far_left), np.minimum(right, far_right))
        shoulder = np.minimum(
            _LINE_RATIO * np.maximum(left, right), _LINE_PAIR_RATIO * beside_a_pair
        )
        is_top = level > shoulder * (1 + 2 / (self.weight + 1e-9))
        return np.convolve(is_top, np.ones(2 * LINE_BINS - 1, bool), "same")

    def _add_segments(self) -> None:
        samples, hop = np.concatenate(self._samples, axis=1), self._hop
        starts = range(0, _SEGMENTS_AT_ONCE * hop, hop)
        segments = np.array([samples[:, start : start + HOPS * hop] for start in starts])
        bins = np.fft.rfft(segments * self._taper)[..., : len(self.frequency_hz)]
        squares = bins.real**2 + bins.imag**2
        power = squares.sum(axis=1)
        is_clear = np.array(
            [self._clear_of_orders(self._first + at, power[n]) for n, at in enumerate(starts)]
        )
        self._samples = [samples[:, _SEGMENTS_AT_ONCE * hop :]]
        self._first += _SEGMENTS_AT_ONCE * hop

        self.fade(_SEGMENTS_AT_ONCE * hop / self.rate_hz / _MEMORY_S)
        rows = [is_clear, power, np.log(power + _NO_POWER)]
        if self.axes == 2:
            rows += [squares[:, 0] - squares[:, 1], 2 * (bins[:, 0] * bins[:, 1].conj()).real]
        self._sums[: len(rows)] += (np.array(rows) * is_clear).sum(axis=1)

    def _clear_of_orders(self, first: int, power: Floats) -> Flags:
        """The bins that no order visits, in the segment that starts at this sample."""
        start_s, length_s = first / self.rate_hz, 1 / self.step_hz
        while self._turning[0].end_s <= start_s + _FAINT_ENDS * length_s:
            self._turning.popleft()
        end_s = start_s + (1 - _FAINT_ENDS) * length_s
        during = [each for each in self._turning if each.start_s < end_s] or [self._turning[0]]
        speeds_hz = [speed_hz for each in during for speed_hz in each.speeds_hz]
        low, high = min(speeds_hz) / self.step_hz, max(speeds_hz) / self.step_hz
        self.speed_hz = sum(speeds_hz) / len(speeds_hz)
        is_clear = np.ones(len(self.frequency_hz), bool)
        floor = _floor(power)
        skirts = _reach_of_skirts(power, floor, round(low), round(high))
        is_clear[: int(max(_CLEAR_OF_1X * high + _CLEAR_BINS, high + skirts))] = False
        for order, loudness in [*_orders_heard(during), *self._belts.heard]:
            reach = LINE_BINS - 1 + _BINS_A_DECADE * math.log10(loudness)
            is_clear[max(0, round(order * low - reach)) : round(order * high + reach) + 1] = False
        self._belts.add(power * is_clear, floor, (low + high) / 2)
        return is_clear


def _floor(power: Floats) -> float:
    return median(power[:: len(power) // 32 + 1]) + _NO_POWER


def _reach_of_skirts(power: Floats, floor: float, low: int, high: int) -> float:
    """In bins. A jolt or a wobble in 1X spreads to both sides of it, as one over the distance."""
    if not _SKIRT_BINS[-1] < low <= high < len(power) - _SKIRT_BINS[-1]:
        return 0.0
    sides = power[[low - _SKIRT_BINS, high + _SKIRT_BINS]]
    size = float(((sides - 3 * floor) @ _SKIRT_BINS**2).min()) / len(_SKIRT_BINS)
    return math.sqrt(max(size, 0.0) / floor)


def _orders_heard(during: list[_Turning]) -> list[tuple[int, float]]:
    """Each order from 2X up that holds its vector, with its power over the noise.

    A mode that rings near an order shows in that order's vector too, but with a wandering phase.
    """
    vectors = np.array([each.orders for each in during])
    power = (np.abs(vectors) ** 2).sum(axis=(0, 1))
    held = (np.abs(vectors.sum(axis=0)) ** 2).sum(axis=0) / len(during)
    if not all(each.has_phase for each in during):
        held = power * (power > _ORDER_HEARD * len(during))
    is_heard = (held > _ORDER_HEARD) & (held > _HELD_SHARE * power)
    is_heard[2] |= power[2] > _ORDER_HEARD * len(during)  # it turns as it crosses a mode
    heard = [(order, power.item(order)) for order in is_heard.nonzero()[0].tolist() if order > 1]
    if sum(order > HIGHEST_ORDER / 2 for order, _ in heard) > 1:  # a marked shaft has many more
        heard += [(order, heard[-1][1]) for order in range(HIGHEST_ORDER + 1, _LAST_ORDER + 1)]
    return heard


def _turning(window: Window) -> _Turning:
    speed_hz = (window.speed_rpm or 0.0) / 60
    change_hz = window.acceleration_rpm_s / 60 * (window.end_s - window.start_s) / 2
    noise_mm = 2 * math.hypot(*window.noise_rms_mm.tolist()) / math.sqrt(window.sample_count)
    speeds_hz = (max(speed_hz - change_hz, 0.0), max(speed_hz + change_hz, 0.0))
    orders = window.orders_mm / (noise_mm + 1e-12)
    return _Turning(window.start_s, window.end_s, speeds_hz, orders, window.has_phase)
