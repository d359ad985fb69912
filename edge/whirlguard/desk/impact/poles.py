"""Fits poles to a stretch of a frequency response.

A pole is a complex number of bins: where the peak stands, plus j times its half-power half width.
Near it the response is residue / (bin - pole), on a background that is nearly straight.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from whirlguard.desk.impact.response import FrequencyResponse
from whirlguard.samples import Complexes

_STEPS = 25
_SETTLED_WIDTHS = 1e-4


@dataclass(frozen=True, slots=True)
class PoleFit:
    poles: list[complex]
    residues: list[complex]
    misfit: float
    """The sum of squares, in units of the noise's variance."""
    leftover: Complexes


class Stretch:
    """The bins around a pole, with the neighbours whose skirts reach into them."""

    def __init__(
        self, response: FrequencyResponse, pole: complex, others: Sequence[complex]
    ) -> None:
        reach = min(max(5 * abs(pole.imag), 7), max(pole.real / 2, 4))
        first = max(1, round(pole.real - reach))
        self.bins = np.arange(first, min(len(response.ratio), round(pole.real + reach) + 1))
        # The noise is the sensor's, and so is level once the force's spectrum is taken out.
        force = np.sqrt(response.force_power[self.bins])
        self._weights = force / np.median(response.noise[self.bins] * force)
        self._ratio = response.ratio[self.bins] * self._weights
        near = sorted(others, key=lambda other: abs(other - pole))[:4]
        self._fixed = [other for other in near if abs(other - pole) < 4 * reach]
        self._slope = (self.bins - pole.real) / reach

    def holds(self, pole: complex) -> bool:
        return bool(self.bins[0] < pole.real < self.bins[-1])

    def solve(self, poles: Sequence[complex]) -> PoleFit:
        """With the poles where they are."""
        basis = self._basis(poles)
        amounts = np.linalg.lstsq(basis, self._ratio)[0]
        leftover = self._ratio - basis @ amounts
        misfit = float(np.vdot(leftover, leftover).real)
        return PoleFit(list(poles), amounts[: len(poles)].tolist(), misfit, leftover)

    def refine(self, poles: Sequence[complex]) -> PoleFit:
        """Gauss-Newton, with the step halved until it helps."""
        best = self.solve(poles)
        for _ in range(_STEPS):
            now = np.array(best.poles)
            slopes = np.array(best.residues) * self._shapes(best.poles) ** 2
            jacobian = np.hstack([slopes * self._weights[:, None], self._basis(best.poles)])
            step = np.linalg.lstsq(jacobian, best.leftover)[0][: len(now)]
            if np.all(np.abs(step) < _SETTLED_WIDTHS * (np.abs(now.imag) + 0.01)):
                break
            trials = (self.solve((now + step / 2**halvings).tolist()) for halvings in range(6))
            better = next((trial for trial in trials if trial.misfit < best.misfit), None)
            if better is None:
                break
            best = better
        return best

    def _shapes(self, poles: Sequence[complex]) -> Complexes:
        # A steady tone can sit exactly on a bin.
        return np.asarray(1 / (self.bins[:, None] - np.array(poles, dtype=complex) + 1e-9j))

    def _basis(self, poles: Sequence[complex]) -> Complexes:
        columns = [self._shapes([*poles, *self._fixed]), np.ones_like(self._slope), self._slope]
        return np.asarray(np.column_stack(columns) * self._weights[:, None])
