"""Finds a mode where 2X or 4X passes through it, at a half or a quarter of its speed."""

import math
from collections.abc import Callable

import numpy as np

from whirlguard.fit.bode import median
from whirlguard.fit.listener.planes import Mode
from whirlguard.measure.window import Window
from whirlguard.samples import Complexes, Floats

ORDERS = (2, 4)

_STEP = 0.004  # in the logarithm of the speed: readings this close share one place
_PLACES = 100  # the latest 40% of the speed is looked at
_LOOK_EVERY = 8
_FEWEST_READINGS = 10
_LOUD = 5.0  # times the scatter from one reading to the next
_DAMPING_RATIOS = np.array([0.008, 0.014, 0.024, 0.04, 0.07, 0.12])
_DIRECTIONS = np.array([np.cos(_ANGLES := np.radians(range(0, 180, 30))), np.sin(_ANGLES)]).T
_BETTER_THAN_SMOOTH = 6.0
_MOST_UNEXPLAINED = 0.08
_FEWEST_ON_THE_PEAK = 3


class Crossings:
    """Keeps the latest vectors at each speed, and looks whenever the speed has gained 3%."""

    def __init__(self) -> None:
        self._readings: dict[int, tuple[float, Complexes]] = {}
        self._looked_at = 0

    def add(self, window: Window) -> bool:
        """Returns whether it is time to look."""
        if not (window.speed_rpm and window.has_phase and window.is_regular):
            return False
        place = round(math.log(window.speed_rpm) / _STEP)
        self._readings[place] = window.speed_rpm / 60, window.orders_mm
        if abs(place - self._looked_at) < _LOOK_EVERY:
            return False
        self._looked_at = place
        self._readings = {
            other: each for other, each in self._readings.items() if abs(other - place) < _PLACES
        }
        return len(self._readings) >= _FEWEST_READINGS

    def find(self, is_mode: Callable[[float], bool]) -> Mode | None:
        """The lowest mode that an order has just passed through."""
        readings = [self._readings[place] for place in sorted(self._readings)]
        speeds_hz = np.array([speed_hz for speed_hz, _ in readings])
        orders_mm = np.array([orders_mm for _, orders_mm in readings])
        modes = [_fit(order * speeds_hz, orders_mm[:, :, order]) for order in ORDERS]
        return min((mode for mode in modes if mode and is_mode(mode.frequency_hz)), default=None)


def _fit(forcing_hz: Floats, vectors_mm: Complexes) -> Mode | None:
    """V = V0 + A·x² / (1 − x² + 2jζx) along each of several directions, for a bank of modes."""
    vectors_mm = vectors_mm - vectors_mm.mean(axis=0)
    scatter = median((np.abs(vectors_mm[1:] - vectors_mm[:-1]) ** 2).sum(axis=1)) / 2
    if (np.abs(vectors_mm) ** 2).sum(axis=1).max() <= _LOUD**2 * scatter / 4:
        return None
    if vectors_mm.shape[1] == 2:
        vectors_mm = vectors_mm @ _DIRECTIONS.T
    whole = (np.abs(vectors_mm) ** 2).sum(axis=0) + 1e-30
    natural_hz = np.exp(np.arange(math.log(forcing_hz[0]), math.log(forcing_hz[-1]), _STEP))
    ratio = (natural_hz[:, None] / forcing_hz).astype(np.float32)
    shapes = 1 / (ratio**2 - 1 + (2j * _DAMPING_RATIOS[:, None, None]).astype("c8") * ratio)
    shapes = shapes.reshape(-1, len(forcing_hz))
    shapes -= shapes.mean(axis=1, keepdims=True)
    explained = np.abs(shapes.conj() @ vectors_mm) ** 2 / np.vecdot(shapes, shapes).real[:, None]
    left = whole - explained.max(axis=0)
    smooth = np.linalg.qr(np.vander(np.log(forcing_hz / forcing_hz[0]), 3))[0]
    left_by_smooth = whole - (np.abs(smooth.T @ vectors_mm) ** 2).sum(axis=0)
    is_good = (left < _MOST_UNEXPLAINED * whole) & (left_by_smooth > _BETTER_THAN_SMOOTH * left)
    modes = []
    for direction in np.flatnonzero(is_good):
        width, place = divmod(int(explained[:, direction].argmax()), len(natural_hz))
        damping_ratio = float(_DAMPING_RATIOS[width])
        widths_away = (forcing_hz / natural_hz[place] - 1) / damping_ratio
        on_the_peak = np.count_nonzero(np.abs(widths_away) < 2)
        if on_the_peak >= _FEWEST_ON_THE_PEAK and min(widths_away[-1], -widths_away[0]) > 1.5:
            modes.append(Mode(float(natural_hz[place]), _STEP + damping_ratio / 10, None))
    return min(modes, default=None)
