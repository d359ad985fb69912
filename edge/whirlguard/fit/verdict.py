"""From a fitted curve to what may honestly be said."""

from dataclasses import replace
from functools import partial

import numpy as np

from whirlguard.fit import model as m
from whirlguard.fit import noise, sides
from whirlguard.fit.curve import FEWEST_POINTS, Curve
from whirlguard.fit.estimate import Estimate
from whirlguard.fit.points import Points, major_radius, median, size
from whirlguard.fit.sides import Expectations
from whirlguard.samples import Floats

WANDER_MM = 0.001
"""About how far a healthy rig's 1X vector strays by itself."""

TOO_FEW = "too few speeds so far"
_TOO_SMALL = "the 1X vector has hardly changed with speed"
_UNBOUNDED = "the speeds so far do not bound the critical speed"
_MAYBE_SIDE = "the resonance ahead may be only a side resonance"
_SCATTERED = "the points are too scattered for any model"
_UNEXPLAINED = (
    "the model leaves {share:.0%} of the response unexplained, so the interval is widened"
)

_WIDEST = 1.25  # the high end over the low end
_WIDEST_SUSPECT = 1.08
_STRETCH = 1.2
_LEAST_HALF_WIDTH = 0.003
_GAP_SHARE = 0.02  # of the way still to go: what the model cannot know of it
_UNEXPLAINED_SHARE = 0.05
_PASSED_HALF_WIDTH = 0.05
_LEAST_SPAN = 1.08
_LEAST_GROWTH_MM = 4 * WANDER_MM
_REPORTED_SIDE_GAIN = 20.0
_TOWARD_PEAK = np.concatenate([1 - np.geomspace(1, 0.004, 40), np.linspace(1, 1.16, 17)])


def reason_not_to_fit(points: Points, expected: Expectations) -> str | None:
    if len(points) < FEWEST_POINTS or points.top_rpm < _LEAST_SPAN * points.speed_rpm[0]:
        return TOO_FEW
    least = max(0.15 * float(points.sizes.min()), _LEAST_GROWTH_MM * expected.is_mm)
    if points.growth <= least:
        return _TOO_SMALL
    return TOO_FEW if len(points.group_starts) < FEWEST_POINTS else None


def judge(curve: Curve, expected: Expectations) -> Estimate:
    """The estimate, or the reason why there is none."""
    points, parameters = curve.points, curve.parameters
    away = curve.residuals * (1 - noise.side_nearness(parameters, points)) ** 2
    misfit = m.length(away) / np.sqrt(max(len(points) - 5, 1) * len(points.vectors))
    unexplained = min(misfit / (points.growth + 1e-12), 1.0)
    known = Estimate(side_resonance_rpm=_side_rpm(curve, misfit, expected))
    lower, higher = m.plane_speeds_rpm(curve.draws)
    low, best, high = _interval(lower, curve, unexplained)
    if doubt := _doubt(curve, expected, unexplained, low, high):
        return replace(known, note=doubt)
    axes = np.sqrt(len(points.vectors))
    return replace(
        known,
        critical_rpm=best,
        critical_low_rpm=low,
        critical_high_rpm=high,
        damping_ratio=float(parameters[m.DAMPING]),
        unbalance_mm_s2=float(np.linalg.norm(parameters[m.UNBALANCE]) / axes) / m.RAD_S_PER_RPM**2,
        runout_mm=float(radius(parameters, points, np.zeros(1))[0]),
        second_critical_rpm=_second_plane(lower, higher),
        note=_UNEXPLAINED.format(share=unexplained) if unexplained > _UNEXPLAINED_SHARE else None,
        curve=partial(radius, parameters, points),
    )


def radius(parameters: Floats, like: Points, speeds_rpm: Floats) -> Floats:
    """Half the long axis of the fitted 1X orbit, at steady speeds."""
    zeros = np.zeros(len(speeds_rpm))
    steady = Points(speeds_rpm, like.vectors[:, :0], zeros, zeros, like.has_phase)
    return major_radius(m.response(parameters[None], steady)[:, 0])


def speed_at_radius(estimate: Estimate, radius_mm: float) -> float | None:
    """The lowest speed at which the fitted curve reaches a radius; None if it never does."""
    if estimate.curve is None or estimate.critical_rpm is None:
        return None
    speeds_rpm = _TOWARD_PEAK * estimate.critical_rpm
    radii = estimate.curve(speeds_rpm) + 1e-12
    first = int(np.argmax(radii >= radius_mm))
    if first == 0:
        return None
    pair = slice(first - 1, first + 1)
    # Near a resonance it is 1 / radius that runs straight.
    return float(np.interp(-1 / radius_mm, -1 / radii[pair], speeds_rpm[pair]))


def _interval(draws_rpm: Floats, curve: Curve, unexplained: float) -> tuple[float, float, float]:
    """The posterior's middle 95%, widened for what the model leaves out."""
    count = len(draws_rpm)
    low, best, high = np.log(np.sort(draws_rpm)[[count // 40, count // 2, -1 - count // 40]])
    gap = max(0.0, 1 - curve.points.top_rpm / np.exp(best))
    is_passed = curve.points.top_rpm > 1.1 * np.exp(best)
    beyond_model = _LEAST_HALF_WIDTH + _GAP_SHARE * gap
    beyond_model += min(_STRETCH * unexplained, _PASSED_HALF_WIDTH if is_passed else np.inf)
    below, above = np.hypot(_STRETCH * np.array([best - low, high - best]), beyond_model)
    rivals = np.log(curve.rivals_rpm / m.critical_rpm(curve.parameters))
    if is_passed and unexplained > _UNEXPLAINED_SHARE:
        peak_rpm = curve.points.speed_rpm[curve.points.sizes.argmax()]
        rivals = np.append(rivals, np.log(peak_rpm) - best)
    below, above = max(below, -rivals.min()), max(above, rivals.max())
    return float(np.exp(best - below)), float(np.exp(best)), float(np.exp(best + above))


def _doubt(
    curve: Curve, expected: Expectations, unexplained: float, low: float, high: float
) -> str | None:
    points, parameters = curve.points, curve.parameters
    if len(points) < 2 * FEWEST_POINTS and unexplained > _UNEXPLAINED_SHARE / 2:
        return _SCATTERED
    if points.growth < 8 * median(size(np.diff(curve.residuals))):
        return _TOO_SMALL
    if high > _WIDEST * low or low < points.speed_rpm[1]:
        return _SCATTERED if unexplained > _UNEXPLAINED_SHARE else _UNBOUNDED
    if sides.is_weak(parameters, points, expected):
        return _MAYBE_SIDE
    if sides.is_suspect(low, points, expected) or expected.is_far_below_hint(low):
        was_tried = sides.is_suspect(m.critical_rpm(parameters), points, expected)
        is_sharp = curve.is_settled and high < _WIDEST_SUSPECT * low
        if not (was_tried and is_sharp and sides.is_strong(parameters, points, expected)):
            return _MAYBE_SIDE
    return None


def _side_rpm(curve: Curve, misfit: float, expected: Expectations) -> float | None:
    """Only once it has been reached, and when it stands well out of the noise."""
    side_rpm = float(curve.parameters[m.SIDE_RPM])
    if curve.side_gain < _REPORTED_SIDE_GAIN or side_rpm > curve.points.top_rpm:
        return None
    peak = m.length(curve.parameters[m.SIDE]) * side_rpm**2 / (2 * curve.parameters[m.SIDE_DAMPING])
    return side_rpm if peak > max(6 * misfit, 1.5 * _LEAST_GROWTH_MM * expected.is_mm) else None


def _second_plane(lower_rpm: Floats, higher_rpm: Floats) -> float | None:
    """Only when nearly all of the posterior has two planes, and agrees on the second."""
    split, speeds = np.sort([higher_rpm / lower_rpm - 1, higher_rpm], axis=1)
    tail = len(split) // 40
    is_clear = split[tail] > 0.005 and speeds[-1 - tail] < _WIDEST * speeds[tail]
    return float(speeds[len(speeds) // 2]) if is_clear else None
