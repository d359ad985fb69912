"""The same fit on a whole table of speeds at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from whirlguard.fit import model as m
from whirlguard.fit.backstop import backstop_rpm
from whirlguard.fit.curve import Curve, improve, review
from whirlguard.fit.estimate import Estimate
from whirlguard.fit.points import Points, major_radius, size, without_spikes
from whirlguard.fit.sides import Expectations
from whirlguard.fit.verdict import judge, reason_not_to_fit, speed_at_radius
from whirlguard.samples import Complexes, Flags, Floats

SpeedRanges = Sequence[tuple[float, float]]

_ROUNDS = 14
_APPROACH = (0.75, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05, 1.1)  # of the peak's speed
_NO_DAMPING = 0.004
_CLEAR_WIDTH = 1.12
_LEAD = "the phase falls as the speed rises, so it is taken as a lead and not a lag"
_CUT_SHORT = "no model explains the rows above {top_rpm:.0f} rpm, so they are left out"


def rows_to_use(speed_rpm: Floats, max_rpm: float | None, exclude_rpm: SpeedRanges) -> Flags:
    """Those at which the shaft turns, up to the highest speed and outside the excluded ranges."""
    used = (speed_rpm > 0) & (speed_rpm <= (max_rpm or np.inf))
    for low_rpm, high_rpm in exclude_rpm:
        used &= (speed_rpm < low_rpm) | (speed_rpm > high_rpm)
    return used


def fit_table(
    speed_rpm: ArrayLike,
    amplitude: ArrayLike,
    lag_deg: ArrayLike | None = None,
    *,
    max_rpm: float | None = None,
    exclude_rpm: SpeedRanges = (),
    hint_rpm: float | None = None,
    radius_limit: float | None = None,
) -> Estimate:
    """Fit 1X amplitudes, and lags if there are any: one row, or two for probes at right angles.

    The speeds may come in any order. Lengths in the answer are in the amplitude's own unit.
    """
    points = _as_points(speed_rpm, amplitude, lag_deg)
    points = without_spikes(points[rows_to_use(points.speed_rpm, max_rpm, exclude_rpm)])
    expected = Expectations(hint_rpm, radius_limit or np.inf)
    if reason := reason_not_to_fit(points, expected):
        return Estimate(note=reason)
    estimate = _best_estimate(points, expected)
    is_odd = not _is_sound(estimate) or (estimate.damping_ratio or 0.0) < _NO_DAMPING
    if points.has_phase and is_odd:
        estimate = _with_phase_as_lead(points, expected) or estimate
    if estimate.critical_rpm is None:
        return replace(estimate, backstop_rpm=backstop_rpm(points))
    return replace(
        estimate, radius_limit_rpm=radius_limit and speed_at_radius(estimate, radius_limit)
    )


def orbit_radius(amplitude: ArrayLike, lag_deg: ArrayLike | None = None) -> Floats:
    """Each row's largest 1X radius, which is what White's fit takes."""
    return major_radius(_vectors(amplitude, lag_deg))


def _vectors(amplitude: ArrayLike, lag_deg: ArrayLike | None) -> Complexes:
    amplitudes = np.atleast_2d(np.asarray(amplitude, complex))
    if lag_deg is None:
        return size(amplitudes)[None].astype(complex)
    return np.asarray(amplitudes * np.exp(-1j * np.radians(np.asarray(lag_deg, float) % 360)))


def _as_points(speed_rpm: ArrayLike, amplitude: ArrayLike, lag_deg: ArrayLike | None) -> Points:
    speeds, vectors = np.asarray(speed_rpm, float), _vectors(amplitude, lag_deg)
    order, zeros = np.argsort(speeds, kind="stable"), np.zeros(len(speeds))
    points = Points(speeds[order], vectors[:, order], zeros, zeros, lag_deg is not None)
    return points[np.isfinite(points.speed_rpm) & np.isfinite(points.vectors).all(axis=0)]


def _best_estimate(points: Points, expected: Expectations) -> Estimate:
    """A table that reaches the peak is also approached from below, as a sweep would.

    Seen all at once, the higher of two planes can hide the lower. And a real rig's peak, which
    beats, rubs or stiffens, may fit no model although its approach does.
    """
    direct = _improved(None, points, expected, _ROUNDS)
    estimate, peak_rpm = judge(direct, expected), points.speed_rpm[points.sizes.argmax()]
    if _is_sound(estimate):
        peak_rpm = m.critical_rpm(direct.parameters)
        if points.top_rpm < 0.95 * peak_rpm:
            return estimate
    curve, last_sound = None, None
    for share in _APPROACH:
        part = points[points.speed_rpm < share * peak_rpm]
        if len(part) < len(points) and not reason_not_to_fit(part, expected):
            curve = _improved(curve, part, expected, _ROUNDS // 2)
            if _is_sound(so_far := judge(curve, expected)) and _is_about(so_far, peak_rpm):
                last_sound = replace(so_far, note=_CUT_SHORT.format(top_rpm=part.top_rpm))
    if curve:
        curve = _improved(curve, points, expected, _ROUNDS)
        is_closer = size(curve.residuals).mean() < 0.8 * size(direct.residuals).mean()
        if is_closer and _is_about(gradual := judge(curve, expected), peak_rpm):
            estimate = gradual
    if last_sound is None or _is_sound(estimate):
        return estimate
    # A widened answer that has seen the peak stands if the approach bears it out.
    return estimate if last_sound.allows(estimate.critical_rpm or 0.0) else last_sound


def _with_phase_as_lead(points: Points, expected: Expectations) -> Estimate | None:
    """A phase of the wrong sign asks for negative damping. Only a clear case is turned round."""
    mirrored = replace(points, vectors=points.vectors.conj())
    found = judge(_improved(None, mirrored, expected, _ROUNDS), expected)
    low_rpm, high_rpm = found.critical_low_rpm or 0.0, found.critical_high_rpm or np.inf
    is_clear = _is_sound(found) and high_rpm < _CLEAR_WIDTH * low_rpm
    is_damped = (found.damping_ratio or 0.0) > 2 * _NO_DAMPING
    return replace(found, note=_LEAD) if is_clear and is_damped else None


def _is_sound(estimate: Estimate) -> bool:
    return estimate.critical_rpm is not None and estimate.note is None


def _is_about(estimate: Estimate, peak_rpm: float) -> bool:
    """Whether it is that peak's, in either plane, and no other mode's."""
    low_rpm, best_rpm = estimate.critical_low_rpm, estimate.critical_rpm
    return bool(low_rpm and best_rpm and low_rpm < 1.02 * peak_rpm < 1.25 * best_rpm)


def _improved(curve: Curve | None, points: Points, expected: Expectations, rounds: int) -> Curve:
    for _ in range(rounds):
        before = curve
        *_, stepped = improve(curve, points, expected)
        assert stepped
        curve = review(stepped, expected)
        if before and len(before.points) == len(curve.points) and _is_same(before, curve):
            break
    assert curve
    return curve


def _is_same(before: Curve, after: Curve) -> bool:
    moved = m.critical_rpm(after.parameters) / m.critical_rpm(before.parameters) - 1
    return before.is_settled and after.is_settled and abs(moved) < 1e-4
