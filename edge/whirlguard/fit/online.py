"""The recursive fit: a bank of (critical speed, damping) candidates with running sums."""

import numpy as np

from whirlguard.config import Rig
from whirlguard.fit.estimate import Estimate
from whirlguard.measure.window import Window

_RPM = np.geomspace(300, 40000, 1000)[:, None]
_DAMPING = np.array([0.01, 0.02, 0.03, 0.045, 0.06, 0.1])


class ResponseFit:
    def __init__(self, rig: Rig) -> None:
        self.use_only_above(0.0)

    def use_only_above(self, speed_rpm: float) -> None:
        self.estimate = Estimate()
        self._floor_rpm, self._last_rpm, self._count = speed_rpm, 0.0, 0
        self._sums: list[np.ndarray] = [np.zeros(())] * 5

    def update(self, window: Window) -> Estimate:
        rpm = window.speed_rpm or 0.0
        if not window.has_phase or rpm <= max(self._floor_rpm, 1.002 * self._last_rpm):
            return self.estimate
        self._last_rpm, self._count = rpm, self._count + 1
        eta, z = rpm / _RPM, window.vectors_1x_mm[0]
        h = eta**2 / (1 - eta**2 + 2j * _DAMPING * eta)
        terms = (h, abs(h) ** 2, h.conj() * z, z, abs(z) ** 2)
        self._sums = [old + new for old, new in zip(self._sums, terms, strict=True)]
        if self._count < 12:
            return self.estimate
        (sh, shh, shz, sz, szz), n = self._sums, self._count
        explained = abs(shz - sh.conj() * sz / n) ** 2 / (shh - abs(sh) ** 2 / n)
        misfit = np.maximum(szz.real - abs(sz) ** 2 / n - explained, 1e-12)
        row, column = np.unravel_index(misfit.argmin(), misfit.shape)
        near = _RPM[misfit.min(axis=1) < misfit.min() * (1 + 20 / n), 0]
        low, best, high = float(near[0]) * 0.99, float(_RPM[row, 0]), float(near[-1]) * 1.01
        bounded = high < 1.1 * low
        self.estimate = (
            Estimate(best, low, high, float(_DAMPING[column])) if bounded else Estimate()
        )
        return self.estimate
