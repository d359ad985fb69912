"""The shaft's angle at each sample, from the marks around it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from whirlguard.measure.turns import Turn
from whirlguard.samples import Floats

_SMOOTH_TURNS = 0.002
_REGULAR_TURNS = 0.02


class Rotation(NamedTuple):
    angle_rad: Floats
    speed_rpm: float
    acceleration_rpm_s: float
    is_regular: bool


def follow_rotation(time_s: Floats, marks: Sequence[Turn], turns: int) -> Rotation:
    """Constant acceleration through the marks, of which the last `turns + 1` span the samples.

    The fitted parabola averages out the error of each edge. Where the marks leave it by more
    than that error, the speed really wavered, and the angle follows them.
    """
    marks_s = np.array([mark.time_s for mark in marks])
    start_s, end_s = marks_s[-1 - turns], marks_s[-1]
    middle_s, length_s = (start_s + end_s) / 2, end_s - start_s
    counts = np.arange(turns + 1 - len(marks), turns + 1)
    powers = np.vander((marks_s - middle_s) / length_s, min(3, len(marks)), increasing=True)
    terms = np.linalg.solve(powers.T @ powers, powers.T @ counts)
    offset, fitted_turns, curvature = [*terms.tolist(), 0.0][:3]

    share = (time_s - middle_s) * (1 / length_s)
    angle_rad = (math.tau * curvature * share + math.tau * fitted_turns) * share + math.tau * offset
    errors_turns = counts - powers @ terms
    resolution_turns = max(mark.resolution_s for mark in marks) * turns / length_s
    excess_turns = float(np.abs(errors_turns).max()) - resolution_turns
    if excess_turns > _SMOOTH_TURNS:
        angle_rad += np.interp(time_s, marks_s, math.tau * errors_turns)
        fitted_turns = turns
    return Rotation(
        angle_rad=angle_rad,
        speed_rpm=float(60 * fitted_turns / length_s),
        acceleration_rpm_s=float(120 * curvature / length_s**2),
        is_regular=excess_turns <= _REGULAR_TURNS,
    )
