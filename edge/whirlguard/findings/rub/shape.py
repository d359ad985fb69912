"""An orbit that contact has bent out of shape: flattened, or full of new harmonics."""

import math

import numpy as np

from whirlguard.findings.reading import Reading, may_be_hum
from whirlguard.findings.rub.sign import Sign

# A joint gives only even orders, and a probe's nonlinearity little beyond 3X. A dent gives a
# family: all orders from one side, the odd ones from two. Each has its least share of 1X.
_FAMILIES = ({2: 0.01, 3: 0.005, 4: 0.002}, {3: 0.01, 5: 0.003})
_ORDERS = (2, 3, 4, 5)
_LEAST_MM = 0.0005
_LEAST_IN_SCATTERS = 5
_LEAST_3X_IN_2X = 0.1
_MOST_SHARE = 0.35
_SMOOTHING = 0.25
_FIRST_WINDOWS = 3
_OUTLINE_POINTS = 96
_FLAT_DEPTH, _FLAT_SHARE = 0.03, 0.18  # a sine is that near its peak for 8% of a turn
_CONFIRMING = 4


class Shape:
    """A shaft's own harmonics are fixed in size, or in share of 1X. Only new ones count."""

    def __init__(self) -> None:
        self._smooth_mm: dict[int, float] = {}
        self._least_mm = dict.fromkeys(_ORDERS, math.inf)
        self._least_share = dict.fromkeys(_ORDERS, math.inf)
        self._sound_windows = 0

    def update(self, reading: Reading) -> Sign | None:
        if not reading.size_mm:
            return None
        if self._sound_windows < _FIRST_WINDOWS:
            sign = _flattened(reading)  # there is nothing yet to compare with
        else:
            sign = self._new_harmonics(reading)
        if sign is None:
            self._learn(reading)
        return sign

    def _learn(self, reading: Reading) -> None:
        self._sound_windows += 1
        for order in _ORDERS:
            size_mm = reading.sizes_mm[order]
            smooth_mm = self._smooth_mm.get(order, size_mm)
            self._smooth_mm[order] = smooth_mm = smooth_mm + _SMOOTHING * (size_mm - smooth_mm)
            self._least_mm[order] = min(self._least_mm[order], smooth_mm)
            share = max(size_mm, smooth_mm) / reading.size_mm
            self._least_share[order] = min(self._least_share[order], share)

    def _new_harmonics(self, reading: Reading) -> Sign | None:
        new_mm = {
            order: reading.sizes_mm[order]
            - max(self._least_mm[order], self._least_share[order] * reading.size_mm)
            for order in _ORDERS
        }
        if not (family := _family_among(new_mm, reading)):
            return None
        listed = ", ".join(f"{order}X {reading.sizes_mm[order]:.3f}" for order in family)
        words = f"new harmonics have appeared ({listed} mm, beside 1X {reading.size_mm:.3f} mm)"
        return Sign(words, {"third_order_mm": reading.sizes_mm[3]}, _CONFIRMING)


def _family_among(sizes_mm: dict[int, float], reading: Reading) -> dict[int, float] | None:
    least_mm = max(_LEAST_MM, _LEAST_IN_SCATTERS * reading.scatter_mm)
    if sizes_mm[3] < max(least_mm, _LEAST_3X_IN_2X * sizes_mm[2]):
        return None
    if max(sizes_mm.values()) > _MOST_SHARE * reading.size_mm:
        return None
    for family in _FAMILIES:
        if all(
            sizes_mm[order] >= max(least_mm, share * reading.size_mm)
            and not may_be_hum(order, reading.speed_rpm, sizes_mm[order])
            for order, share in family.items()
        ):
            return family
    return None


def _flattened(reading: Reading) -> Sign | None:
    if not _family_among({order: reading.sizes_mm[order] for order in _ORDERS}, reading):
        return None
    # A flat's harmonics all lie along its normal.
    third = reading.window.orders_mm[:, 3]
    normal = (third * third[np.abs(third).argmax()].conjugate()).real
    reach = normal @ reading.window.outline_mm(_OUTLINE_POINTS)
    depth = _FLAT_DEPTH * np.ptp(reach) / 2
    share = float(max(np.mean(reach > reach.max() - depth), np.mean(reach < reach.min() + depth)))
    if share < _FLAT_SHARE:
        return None
    words = f"the orbit is flat on one side for {share:.0%} of each turn"
    return Sign(words, {"flat_share": share}, _CONFIRMING)
