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

TOO_FEW = "too few speeds so far"
_TOO_SMALL = "the 1X vector has hardly changed with speed"
_UNBOUNDED = "the speeds so far do not bound the critical speed"
_MAYBE_SIDE = "the resonance ahead may be only a side resonance"
_UNSETTLED = "the fit has not settled yet"
_SCATTERED = "the points are too scattered for any model"
_UNEXPLAINED = (
    "the model leaves {share:.0%} of the response unexplained, so the interval is widened"
)

_WIDEST = 1.25  # the high end over the low end
_WIDEST_FAR, _FAR_SHARE = 1.4, 0.87  # a low end that is far off costs no margin
_SHARP = 1.08
_FARTHEST = 4.0  # of the top speed
_WIDEST_SECOND = 1.1
_FAINT = 12.0
_STRETCH = 1.2
_LEAST_HALF_WIDTH = 0.003
_GAP_SHARE = 0.02  # of the way to go, or gone past: what the model cannot know of it
_UNEXPLAINED_SHARE = 0.05
_PASSED_HALF_WIDTH = 0.05
_FALLEN_SHARE = 0.9
_LEAST_SEEN_SHARE = 0.2
_LEAST_SPAN = 1.08
_REPORTED_SIDE_GAIN = 20.0
_TOWARD_PEAK = np.concatenate([1 - np.geomspace(1, 0.004, 40), np.linspace(1, 1.16, 17)])


def reason_not_to_fit(points: Points, expected: Expectations) -> str | None:
    if len(points) < FEWEST_POINTS or points.top_rpm < _LEAST_SPAN * points.speed_rpm[0]:
        return TOO_FEW
    least = max(0.15 * float(points.sizes.min()), expected.least_motion)
    if points.growth <= least:
        return _TOO_SMALL
    return TOO_FEW if len(points.group_starts) < FEWEST_POINTS else None


def judge(curve: Curve, expected: Expectations, standing: Estimate | None = None) -> Estimate:
    """The estimate, or the reason why there is none. `standing` is the one before."""
    points, parameters = curve.points, curve.parameters
    away = curve.residuals * (1 - noise.side_nearness(parameters, points)) ** 2
    misfit = m.length(away) / np.sqrt(max(len(points) - 5, 1) * len(points.vectors))
    unexplained = min(misfit / (points.growth + 1e-12), 1.0)
    known = Estimate(side_resonance_rpm=_side_rpm(curve, misfit, expected))
    low, best, high = _interval(curve, unexplained)
    if doubt := _doubt(curve, expected, unexplained, low, high):
        return replace(known, note=doubt)
    # A loose answer from a fit that is still on the move needs a second opinion.
    is_moving = curve.restart or (curve.is_fresh and not curve.is_settled)
    is_loose = points.top_rpm < low and high > _SHARP * low
    if is_moving and is_loose and not (standing and standing.allows(best)):
        return replace(known, note=_UNSETTLED)
    axes = np.sqrt(len(points.vectors))
    return replace(
        known,
        critical_rpm=best,
        critical_low_rpm=low,
        critical_high_rpm=high,
        damping_ratio=m.damping_ratio(parameters),
        unbalance_mm_s2=float(np.linalg.norm(parameters[m.UNBALANCE]) / axes) / m.RAD_S_PER_RPM**2,
        runout_mm=float(radius(parameters, points, np.zeros(1))[0]),
        second_critical_rpm=_second_plane(curve),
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


def _interval(curve: Curve, unexplained: float) -> tuple[float, float, float]:
    """The posterior's middle 95%, widened for what the model leaves out."""
    lower, seen, _ = np.log(np.sort(_planes_rpm(curve)))
    count = len(lower)
    low, best, high = lower[count // 40], seen[count // 2], seen[-1 - count // 40]
    gap = 1 - curve.points.top_rpm / np.exp(best)
    is_passed = gap <= 0 and _has_peaked(curve.points)
    beyond_model = _LEAST_HALF_WIDTH + _GAP_SHARE * (gap if gap > 0 else min(-gap, 0.25))
    beyond_model += min(_STRETCH * unexplained, _PASSED_HALF_WIDTH if is_passed else np.inf)
    below, above = np.hypot(_STRETCH * np.array([best - low, high - best]), beyond_model)
    rivals = np.log(curve.rivals)
    if is_passed and unexplained > _UNEXPLAINED_SHARE:
        peak_rpm = curve.points.speed_rpm[curve.points.sizes.argmax()]
        rivals = np.append(rivals, np.log(peak_rpm) - best)
    below, above = max(below, -rivals.min()), max(above, rivals.max())
    return float(np.exp(best - below)), float(np.exp(best)), float(np.exp(best + above))


def _planes_rpm(curve: Curve) -> Floats:
    """Draws of three critical speeds: the lower, the lowest that the probes see, and the higher.

    A plane that a lone probe hardly sees could excuse any small misfit. So it may lower the
    interval, but it is never the best guess.
    """
    lower, higher = m.plane_speeds_rpm(curve.draws)
    if len(curve.points.vectors) == 2:
        return np.array([lower, lower, higher])
    is_seen = m.lower_plane_share(curve.draws) > _LEAST_SEEN_SHARE
    return np.array([lower, np.where(is_seen, lower, higher), higher])


def _has_peaked(points: Points) -> bool:
    """Whether the response has fallen again from its largest."""
    return bool(points.sizes[-2:].max() < _FALLEN_SHARE * points.sizes.max())


def _doubt(
    curve: Curve, expected: Expectations, unexplained: float, low: float, high: float
) -> str | None:
    points, parameters = curve.points, curve.parameters
    if len(points) < 2 * FEWEST_POINTS and unexplained > _UNEXPLAINED_SHARE / 2:
        return _SCATTERED
    if points.growth < 8 * median(size(np.diff(curve.residuals))):
        return _TOO_SMALL
    widest = _WIDEST_FAR if points.top_rpm < _FAR_SHARE * low else _WIDEST
    if high > min(widest * low, _FARTHEST * points.top_rpm) or low < points.speed_rpm[1]:
        return _SCATTERED if unexplained > _UNEXPLAINED_SHARE else _UNBOUNDED
    if sides.must_be_believed(m.critical_rpm(parameters), points, expected):
        return None
    is_faint = points.growth < _FAINT * expected.least_motion and points.top_rpm < low
    if is_faint and high > _SHARP * low and not expected.is_near_hint(low):
        return _TOO_SMALL  # wander alone can bend so faint a curve
    if sides.is_weak(parameters, points, expected):
        return _MAYBE_SIDE
    if sides.has_proved_strong(parameters, points, expected):
        return None
    if sides.is_suspect(low, points, expected) or expected.is_far_below_hint(low):
        was_tried = sides.is_suspect(m.critical_rpm(parameters), points, expected)
        is_sharp = curve.is_settled and high < _SHARP * low
        if not (was_tried and is_sharp and sides.is_strong(parameters, points, expected)):
            return _MAYBE_SIDE
    return None


def _side_rpm(curve: Curve, misfit: float, expected: Expectations) -> float | None:
    """Only once it has been reached, and when it stands well out of the noise."""
    side_rpm = float(curve.parameters[m.SIDE_RPM])
    if curve.side_gain < _REPORTED_SIDE_GAIN or side_rpm > curve.points.top_rpm:
        return None
    peak = sides.side_peak(curve.parameters, curve.points)
    return side_rpm if peak > max(5 * misfit, 1.25 * expected.least_motion) else None


def _second_plane(curve: Curve) -> float | None:
    """Only when nearly all of the posterior has two planes, and agrees on the second."""
    _, lower_rpm, higher_rpm = _planes_rpm(curve)
    split, speeds = np.sort([higher_rpm / lower_rpm - 1, higher_rpm], axis=1)
    tail = len(split) // 40
    is_clear = split[tail] > 0.005 and speeds[-1 - tail] < _WIDEST_SECOND * speeds[tail]
    return float(speeds[len(speeds) // 2]) if is_clear else None
