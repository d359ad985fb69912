"""Contact once or twice a turn, which dents the orbit and so moves several orders at once.

A sound shaft's harmonics are smooth in speed, and each meets a mode at a speed of its own. So
misalignment, however strong, takes only one of them off its trend at a time.
"""

import cmath
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from whirlguard.findings.reading import Reading
from whirlguard.findings.rub.sign import Sign
from whirlguard.measure.window import HIGHEST_ORDER
from whirlguard.samples import Complexes, Floats

_ORDERS = HIGHEST_ORDER + 1  # from 0, the centre
_AVERAGED = 4
# By window: their mean, and two patterns of unit length to which a straight line is blind.
_WEIGHTS = np.array([[1, 1, 1, 1], [2, -2, -2, 2], np.array([-2, 6, -6, 2]) / 5**0.5]) / 4
_SPACING = 0.025  # between marks, as a share of the speed
_MARKS, _REACH = 6, 0.18
_OFF_TREND = 0.4  # of the trend's own move
_CURVING, _NO_TREND = 0.5, 8.0  # of an order's size, for a unit share of the speed
_LEAST_SHARE, _LEAST_MM = 0.002, 0.0004
_LEAST_IN_SCATTERS = 2.2
_LEAST_3X_IN_2X, _LOOP_IN_1X = 0.08, 0.4
_OVER_HIGH_ORDERS = 1.8
_CENTRE_IN_2X = (0.2, 8.0)
_HELD_BACK = 0.15  # of the move that 1X was due to make
_IN_STEP_RAD, _ALONG = 0.6, 0.6  # a ring also pushes from the side
_CONFIRMING = 3
_RELEASED, _SLOWER = 0.4, 0.04


@dataclass(slots=True)
class _Mark:
    """The mean of a few windows. Vectors are by axis and order, and sizes by order."""

    log_speed: float
    orders_mm: Complexes
    centre_mm: list[float]
    sizes_mm: Floats
    doubt_mm: Floats
    scatter_mm: Floats
    trend_mm: Complexes | None = None
    pace_mm: Floats | float = 0.0
    """How far off the trend a sound shaft may be, for a unit share of the speed."""
    bend_mm: Floats | float = 0.0
    """Likewise for its square. An order that hurries is near a mode, where its path curves."""

    def follow(self, earlier: "_Mark") -> None:
        span = self.log_speed - earlier.log_speed
        self.trend_mm = (self.orders_mm - earlier.orders_mm) / span
        unsure_mm = self.doubt_mm + earlier.doubt_mm + (self.scatter_mm + earlier.scatter_mm) / 2
        rate_mm = _sizes(self.trend_mm)
        self.pace_mm = _OFF_TREND * rate_mm + _CURVING * self.sizes_mm + unsure_mm / abs(span)
        self.bend_mm = rate_mm**2 / (self.sizes_mm + 4 * unsure_mm + _LEAST_MM)
        self.bend_mm[0] = 0


class Dent:
    def __init__(self) -> None:
        self._recent: deque[Reading] = deque(maxlen=_AVERAGED)
        self._marks: deque[_Mark] = deque(maxlen=_MARKS)
        self._streak = 0
        self._held: tuple[_Mark, Sign] | None = None

    def update(self, reading: Reading) -> Sign | None:
        self._recent.append(reading)
        if len(self._recent) < _AVERAGED:
            return None
        now = _average(list(self._recent))
        if self._held:
            if _still_touches(now, self._held[0]):
                return self._held[1]
            self._held = None
            self._marks.clear()
        has_phase = reading.window.has_phase
        before = next((each for each in self._marks if _is_dented(now, each, has_phase)), None)
        self._remember(now)
        self._streak = self._streak + 1 if before else 0
        if before is None:
            return None
        sign = _describe(reading)
        if self._streak >= _CONFIRMING:
            self._held = before, sign
        return sign

    def _remember(self, now: _Mark) -> None:
        marks = self._marks
        gain = now.log_speed - marks[-1].log_speed if marks else math.inf
        if abs(gain) < _SPACING:
            return
        while len(marks) > 1 and gain * (marks[-1].log_speed - marks[0].log_speed) < 0:
            marks.popleft()
        if marks:
            now.follow(marks[max(0, len(marks) - 2)])
        marks.append(now)


def _sizes(orders_mm: Complexes) -> Floats:
    return np.asarray(np.hypot.reduce(np.abs(orders_mm), axis=-2))


def _average(readings: list[Reading]) -> _Mark:
    windows = [each.window for each in readings]
    orders_mm = np.array([each.orders_mm[:, :_ORDERS] for each in windows])
    if not windows[-1].has_phase:
        orders_mm[:, :, 1:] = np.abs(orders_mm[:, :, 1:])
    parts_mm = (_WEIGHTS @ orders_mm.reshape(_AVERAGED, -1)).reshape(3, -1, _ORDERS)
    sizes_mm, *wobbles_mm = _sizes(parts_mm)
    sizes_mm[0] = 0  # the probes' gap
    # A belt or a rattle is not white, so each order's own unrest counts beside the noise.
    white_mm = min(each.scatter_mm for each in readings)
    return _Mark(
        math.log(math.prod(each.speed_rpm for each in readings)) / _AVERAGED,
        parts_mm[0],
        parts_mm[0, :, 0].real.tolist(),
        sizes_mm,
        np.array([each.doubt_mm[:_ORDERS] for each in windows]).max(axis=0),
        np.maximum(np.hypot(*wobbles_mm) / 2.5, white_mm),
    )


def _least_mm(now: _Mark, before: _Mark) -> Floats:
    floor_mm = max(_LEAST_SHARE * now.sizes_mm[1], _LEAST_MM)
    scatter_mm = np.hypot(now.scatter_mm, before.scatter_mm)
    return np.maximum(_LEAST_IN_SCATTERS * scatter_mm, floor_mm) + now.doubt_mm + before.doubt_mm


def _is_dented(now: _Mark, before: _Mark, has_phase: bool) -> bool:
    span = now.log_speed - before.log_speed
    is_leaving = span < -_SPACING / 2 and now.sizes_mm[1] < before.sizes_mm[1]
    _, first_mm, second_mm, third_mm, *_ = now.sizes_mm.tolist()
    # A loop of 2X with next to no 3X is a joint, whose damper may jump.
    is_looped = second_mm > max(_LOOP_IN_1X * first_mm, third_mm / _LEAST_3X_IN_2X)
    if abs(span) > _REACH or is_leaving:
        return False
    has_third = now.sizes_mm[3] > max(before.sizes_mm[3], _LEAST_IN_SCATTERS * now.scatter_mm[3])
    shift_mm = math.dist(now.centre_mm, before.centre_mm)
    has_shifted = has_phase and shift_mm > 1.4 * _LEAST_IN_SCATTERS * now.scatter_mm[0]
    if not ((has_third and not is_looped) or has_shifted):
        return False
    change_mm = now.orders_mm - before.orders_mm
    moved_mm = _sizes(change_mm)
    # A probe that is not linear, or an error in angle, moves each order along with 1X.
    with_1x = min(moved_mm[1] / (before.sizes_mm[1] + _LEAST_MM), 0.1)
    pace_mm: Floats | float = _NO_TREND * before.sizes_mm
    if before.trend_mm is not None:
        change_mm -= before.trend_mm * span
        pace_mm = before.pace_mm + before.bend_mm * abs(span)
    off_mm = _sizes(change_mm)
    is_off = off_mm > _least_mm(now, before) + pace_mm * abs(span) + before.sizes_mm * with_1x
    # A coarse converter stirs the highest orders as much as the lowest. Contact does not.
    is_off &= off_mm > _OVER_HIGH_ORDERS * moved_mm[6:].max()
    if off_mm[1] < min(off_mm[2:4]) / 2:
        return False
    # A joint has only even orders. A dent has all of them, or from two sides the odd ones.
    is_family = is_off[3] and (is_off[2] or is_off[5] or _is_held_back(now, before, change_mm))
    is_pushed = has_shifted and is_off[0]  # neither a joint nor misalignment moves the centre
    is_odd_enough = off_mm[3] > _LEAST_3X_IN_2X * moved_mm[2] and not is_looped
    if has_third and ((is_family and is_odd_enough) or (is_pushed and is_off[3])):
        return True
    return bool(is_pushed and is_off[2] and _is_one_push(change_mm, before))


def _is_held_back(now: _Mark, before: _Mark, change_mm: Complexes) -> bool:
    """A ring rounds an oval orbit, which shows in 3X alone. But it also slows 1X."""
    if before.trend_mm is None or now.log_speed < before.log_speed:
        return False
    due_mm = before.trend_mm[:, 1] * (now.log_speed - before.log_speed)
    length_mm = float(np.linalg.norm(due_mm))
    short_mm = -np.vdot(due_mm, change_mm[:, 1]).real / (length_mm + _LEAST_MM)
    return bool(short_mm > max(_HELD_BACK * length_mm, now.sizes_mm[3]))


def _is_one_push(change_mm: Complexes, before: _Mark) -> bool:
    """A soft push leaves 3X in the noise. But it moves the centre, and 1X and 2X along the same
    line, all timed by the one moment of contact."""
    centre_mm = change_mm[:, 0].real
    centre, first, second = (centre_mm @ change_mm[:, :3]).tolist()
    low, high = _CENTRE_IN_2X
    is_along = abs(second) > _ALONG * math.sqrt(centre.real) * _sizes(change_mm)[2]
    # Near a resonance 1X answers late. Its trend still shows when the shaft bows that way.
    timings = [first] if before.trend_mm is None else [first, centre_mm @ before.trend_mm[:, 1]]
    is_in_step = any(abs(cmath.phase(-second * x.conjugate() ** 2)) < _IN_STEP_RAD for x in timings)
    return bool(is_along and is_in_step and low * abs(second) < centre.real < high * abs(second))


def _still_touches(now: _Mark, before: _Mark) -> bool:
    is_off = _sizes(now.orders_mm - before.orders_mm) > _least_mm(now, before) / 2
    return bool(
        now.log_speed > before.log_speed - _SLOWER
        and now.sizes_mm[1] > _RELEASED * before.sizes_mm[1]
        and (is_off[3] or (is_off[0] and is_off[2]))
    )


def _describe(reading: Reading) -> Sign:
    first, second, third = map(reading.units.amplitude, reading.sizes_mm[1:4])
    words = f"new harmonics have appeared (2X {second} and 3X {third}, beside 1X {first})"
    return Sign(words, {"third_order_mm": reading.sizes_mm[3]}, _CONFIRMING)
