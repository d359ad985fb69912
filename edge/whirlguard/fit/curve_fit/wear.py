"""Compares a speed that was seen before with how the shaft answered then.

The response depends on Ω/Ωn alone, so as a crack or wear lowers Ωn, the whole curve slides along
the speed axis. A window measures by how much, even in an endless dwell.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from whirlguard.fit.bode import Bode, is_slowing, size, vectors_of
from whirlguard.fit.estimate import Estimate, RadiusCurve
from whirlguard.measure.window import Window

_CHANCE_SHARE, _CHANGED_SHARE = 0.01, 0.1  # of the vector
_LONGEST_SHIFT = 0.03
_SUNK = "the critical speed has sunk by {:.1%} since the sweep"


class Wear:
    def __init__(self) -> None:
        self.ratio = 1.0
        """The critical speed when the curve was made, over the critical speed now."""
        self._doubt = 0.0
        self._wanted: deque[float] = deque([1.0], maxlen=4)

    def follow(self, window: Window, then: Bode, scatter_mm: float, *, may_move: bool) -> bool:
        """Returns whether the window lies on the curve, slid as far as it seems to have."""
        speed_rpm, vectors = window.speed_rpm or 0.0, vectors_of(window)
        if speed_rpm < then.speed_rpm[0]:
            return True
        below, here, above = then.at(speed_rpm * self.ratio * np.array([0.99, 1.0, 1.01])).T
        miss, slope = vectors - here, (above - below) / 0.02
        chance_mm = 4 * scatter_mm + window.noise_rms_mm.min() / 2 + window.doubt_mm[1]
        chance_mm += _CHANCE_SHARE * size(here)
        wanted, doubt = self.ratio, float(chance_mm / (size(slope) + 1e-300))
        if may_move and doubt < _LONGEST_SHIFT:
            shift = float((miss * slope.conj()).real.mean() / size(slope) ** 2)
            miss = miss - shift * slope
            # The curve steepens as it slides, so a long shift is taken in parts.
            wanted *= 1 + min(shift, _LONGEST_SHIFT)
        is_stiffer = wanted < 1 - _LONGEST_SHIFT - doubt
        if is_stiffer or size(miss) > 2 * chance_mm + _CHANGED_SHARE * size(vectors):
            return False
        # On the way down a fresh bend, which is no wear, would pass for an ever longer slide.
        if not is_slowing(window):
            self._wanted.append(wanted)
            if min(self._wanted) > self.ratio + doubt:
                self.ratio, self._doubt = min(self._wanted) - doubt / 2, doubt
            elif max(self._wanted) < self.ratio - doubt:
                self.ratio, self._doubt = max(1.0, max(self._wanted) + doubt / 2), doubt
        return True

    def applied_to(self, estimate: Estimate) -> Estimate:
        curve, ratio = estimate.curve, self.ratio
        if ratio == 1 or curve is None:
            return estimate

        def lowered(speed_rpm: float | None) -> float | None:
            return speed_rpm and speed_rpm / ratio

        return replace(
            estimate,
            critical_rpm=lowered(estimate.critical_rpm),
            critical_low_rpm=lowered(estimate.critical_low_rpm),
            critical_high_rpm=lowered(estimate.critical_high_rpm),
            second_critical_rpm=lowered(estimate.second_critical_rpm),
            unbalance_mm_s2=estimate.unbalance_mm_s2 and estimate.unbalance_mm_s2 * ratio**2,
            note=estimate.note or _SUNK.format(1 - 1 / ratio),
            curve=RadiusCurve(curve.speeds_rpm / ratio, curve.radii_mm),
        ).widened(self._doubt)
