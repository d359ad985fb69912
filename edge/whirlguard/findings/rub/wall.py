"""One-sided contact that is there from the first window, so that no past can show it."""

import numpy as np

from whirlguard.findings.reading import Reading
from whirlguard.findings.rub.sign import Sign
from whirlguard.measure.window import orbit_outline
from whirlguard.samples import Complexes, Floats

_AVERAGED = 12
_SLOWEST_RPM = 900  # half of a low critical speed
_STEADY, _RELEASED = 0.05, 0.4
_TELLING_GAIN, _UNCHANGED = 1.025, 0.05
_LEAST_SHARES = {2: 0.01, 3: 0.004, 4: 0.0015}  # of 1X
_LEAST_IN_SCATTERS = 4
_MOST_SHARE = 0.6
_POINTS = 96
_FLAT_DEPTH, _FLAT_SHARE = 0.03, 0.18  # a sine is that near its peak for 8% of a turn
_IN_STEP = 0.93
_FALLING = 0.75  # from one order to the next; a scratch's orders fall more slowly
_ENDING = 0.3  # and misalignment's end sooner


class Wall:
    """Judges the mean of the first windows, once."""

    def __init__(self) -> None:
        self._first: list[Reading] | None = []
        self._held: tuple[Reading, Sign] | None = None

    def update(self, reading: Reading) -> Sign | None:
        if self._first is not None:
            self._first.append(reading)
            if len(self._first) == _AVERAGED:
                sign, self._first = _judge(self._first), None
                self._held = (reading, sign) if sign else None
        if self._held is None:
            return None
        found, sign = self._held
        if reading.speed_rpm < (1 - _STEADY) * found.speed_rpm or _is_a_flaw(reading, found):
            self._held = None
            return None
        return sign if reading.sizes_mm[3] > _RELEASED * found.sizes_mm[3] else None


def _is_a_flaw(now: Reading, before: Reading) -> bool:
    """A faster shaft presses harder. A scratch that passes the probe stays the same."""
    if now.speed_rpm < _TELLING_GAIN * before.speed_rpm:
        return False
    pairs = zip(now.sizes_mm[3:6], before.sizes_mm[3:6], strict=True)
    least_mm = _LEAST_IN_SCATTERS * now.scatter_mm
    return all(abs(size_mm - was_mm) < _UNCHANGED * was_mm + least_mm for size_mm, was_mm in pairs)


def _judge(readings: list[Reading]) -> Sign | None:
    last = readings[-1]
    near = [each for each in readings if abs(each.speed_rpm / last.speed_rpm - 1) < _STEADY]
    if last.speed_rpm < _SLOWEST_RPM or _is_a_flaw(last, readings[0]):
        return None
    orders_mm = np.mean([each.window.orders_mm for each in near], axis=0)
    sizes_mm = np.linalg.norm(orders_mm, axis=0)
    least_mm = _LEAST_IN_SCATTERS * last.scatter_mm / len(near) ** 0.5
    is_clear = sizes_mm - last.window.doubt_mm > least_mm
    if not all(
        is_clear[order] and share * sizes_mm[1] < sizes_mm[order] < _MOST_SHARE * sizes_mm[1]
        for order, share in _LEAST_SHARES.items()
    ):
        return None
    if (share := _flat_share(orders_mm)) >= _FLAT_SHARE:
        words = f"the orbit is flat on one side for {share:.0%} of each turn"
        return Sign(words, {"flat_share": share}, 1)
    if not _bounces(orders_mm, sizes_mm, bool(is_clear[5])):
        return None
    evidence = {"third_order_mm": last.sizes_mm[3]}
    return Sign("the orbit bounces off one side, once a turn", evidence, 1)


def _flat_share(orders_mm: Complexes) -> float:
    third = orders_mm[:, 3]
    normal = (third * third[np.abs(third).argmax()].conjugate()).real
    reach = normal @ orbit_outline(orders_mm, _POINTS)
    depth = _FLAT_DEPTH * np.ptp(reach) / 2
    return float(max(np.mean(reach > reach.max() - depth), np.mean(reach < reach.min() + depth)))


def _bounces(orders_mm: Complexes, sizes_mm: Floats, has_fifth: bool) -> bool:
    """Above their resonance, the orders of a blow all peak together and along one line.

    That is as 1X peaks; but runout can spoil 1X and 2X, and 5X then stands in for both.
    """
    if sizes_mm[4] > _FALLING * sizes_mm[3] or sizes_mm[5] < _ENDING * sizes_mm[4]:
        return False
    turning = np.exp(2j * np.pi / _POINTS * np.outer(range(1, 6), range(_POINTS)))
    shapes = orders_mm[:, 1:6] / np.maximum(sizes_mm[1:6], 1e-12)
    places = (shapes[:, :, None] * turning).real
    lower, upper = (places[:, first - 1 : first + 2].mean(axis=1) for first in (2, 3))
    if has_fifth and np.linalg.norm(upper, axis=0).max() > _IN_STEP:
        return True
    at = int(np.linalg.norm(lower, axis=0).argmax())
    toward = lower[:, at]
    is_at_peak = toward @ places[:, 0, at] > 0.7 * abs(toward @ shapes[:, 0])
    return bool(is_at_peak and sizes_mm[2] > sizes_mm[3] and np.linalg.norm(toward) > _IN_STEP)
