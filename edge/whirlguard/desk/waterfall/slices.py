"""The size of each order against speed."""

import math
from dataclasses import dataclass

import numpy as np

from whirlguard.desk.cells import Cells
from whirlguard.fit.points import major_radius
from whirlguard.measure.window import HIGHEST_ORDER, Window
from whirlguard.samples import Complexes, Floats

_ROWS = 300


@dataclass(frozen=True, slots=True)
class _Sums:
    count: int
    speed_rpm: float
    noise_mm: float
    sizes_mm: Floats
    vectors_mm: Complexes

    def plus(self, other: "_Sums") -> "_Sums":
        return _Sums(*(getattr(self, name) + getattr(other, name) for name in self.__slots__))


class OrderSlices:
    """Means over the windows at each speed. Sizes have a row for each order, from the first."""

    def __init__(self) -> None:
        self._cells = Cells(_ROWS, _Sums.plus, width=2.0)
        self._has_phase = True

    def add(self, window: Window) -> None:
        if not (window.turns and window.is_regular and window.speed_rpm):
            return
        self._has_phase &= window.has_phase
        vectors_mm = window.orders_mm[:, 1:]
        noise_mm = 2 * float(window.noise_rms_mm.max()) / math.sqrt(len(window.time_s))
        sums = _Sums(1, window.speed_rpm, noise_mm, major_radius(vectors_mm), vectors_mm)
        self._cells.add(window.speed_rpm, sums)

    def sizes(self) -> tuple[Floats, Floats]:
        """The speeds, and the sizes in mm."""
        rows = self._cells.items()
        sizes_mm = np.array([row.sizes_mm / row.count for row in rows]).reshape(-1, HIGHEST_ORDER)
        return np.array([row.speed_rpm / row.count for row in rows]), sizes_mm.T

    def sizes_less_runout(self) -> Floats:
        """Without the part that is the same at most speeds: an oval shaft hides a swell in 2X."""
        if not self._has_phase:
            return self.sizes()[1]
        vectors = np.stack([row.vectors_mm / row.count for row in self._cells.items()], axis=-1)
        usual = np.median(vectors.real, axis=-1) + 1j * np.median(vectors.imag, axis=-1)
        return major_radius(np.where(vectors == 0, 0, vectors - usual[..., None]))

    def noise_mm(self) -> Floats:
        return np.array([row.noise_mm / row.count for row in self._cells.items()])
