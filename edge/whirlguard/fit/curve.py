"""One round of fitting a curve to the points: a Gauss-Newton step, then a search for better."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from whirlguard.fit import model as m
from whirlguard.fit import noise, sides
from whirlguard.fit.points import Points, condensed, size
from whirlguard.fit.priors import DAMPED_KIND, HEAVY_DAMPING
from whirlguard.fit.search import find_resonance, find_side_resonance, find_twin
from whirlguard.fit.sides import SIDE_AHEAD, Expectations
from whirlguard.fit.solver import Linearised, Solution
from whirlguard.samples import Complexes, Floats

FEWEST_POINTS = 7

_BEYOND_PEAK = 1.35  # speeds further above the critical speed belong to other modes
_CLEARLY_BETTER = 0.7  # of the misfit
_STEP_SHARES = np.array([1.0, 0.5, 0.25, 0.1, 0.0])[:, None]
_TOLERATED = 1.5  # of the misfit: the priors may ask for a somewhat worse fit
_SIDE_GAIN_TO_ADD = 12.0
_SIDE_GAIN_TO_KEEP = 7.0
_SIDE_OVER_WANDER = 1.5
_TWIN_GAIN_TO_ADD = 25.0


@dataclass(frozen=True, slots=True)
class Curve:
    solution: Solution
    points: Points
    residuals: Complexes
    draws: Floats
    """Rows of the split and the softness, drawn from their posterior."""
    whitener: Floats
    noise: Floats
    """By point."""
    misfit: float
    is_fresh: bool
    """Whether it has only just left a starting point."""
    is_settled: bool
    rivals: Floats
    """Other critical speeds that fit nearly as well, as multiples of this one."""
    side_gain: float
    """The log likelihood that the side resonance gains."""
    restart: Solution | None = None
    """Where to go on from, when the search has found somewhere better."""

    @property
    def parameters(self) -> Floats:
        return self.solution.parameters


def improve(
    previous: Curve | None, measured: Points, expected: Expectations
) -> Iterator[Curve | None]:
    """Step on. Yields None between its stages, so that each window can do one, then the curve.

    What `review` found for the previous curve is carried over.
    """
    start = (previous.restart or previous.solution) if previous else None
    points = _relevant(measured, start, expected)
    if start is None:
        start = _first_guess(points)
        yield None
    is_fresh = previous is None or previous.restart is not None
    if is_fresh:
        start = _problem(start, points, expected).step()
        yield None
    problem = _problem(start, points, expected)
    yield None
    solution, draws = problem.weigh()
    yield None
    whitener = noise.whitener(problem.scatter, solution.colour)
    solution, residuals = _shortened(problem, solution, whitener)
    before, after = (m.length(each @ whitener) ** 2 for each in (problem.residuals, residuals))
    yield Curve(
        solution,
        points,
        residuals,
        draws,
        whitener,
        problem.noise,
        misfit=min(before, after),
        is_fresh=is_fresh,
        is_settled=0.8 < (after + 1e-12) / (before + 1e-12) < 1.25,
        rivals=previous.rivals if previous else np.ones(1),
        side_gain=previous.side_gain if previous else 0.0,
    )


def review(curve: Curve, expected: Expectations) -> Curve:
    """Search for what small steps cannot reach: another resonance, or other roles."""
    parameters, points = curve.parameters, curve.points
    found = find_resonance(points, curve.whitener, parameters)
    rivals, side_gain = found.rivals, 0.0
    restart = _change_of_roles(parameters, points, curve.whitener, expected)
    if restart is None and not curve.is_fresh and found.misfit < _CLEARLY_BETTER * curve.misfit:
        restart = found.parameters
        rivals = np.append(rivals, m.critical_rpm(restart) / m.critical_rpm(parameters))
    if restart is None:
        restart, side_gain = _change_of_side(curve, expected)
    curve = replace(curve, rivals=rivals, side_gain=side_gain)
    if restart is None:
        return curve
    return replace(curve, restart=_starting_at(restart, curve.solution), is_settled=False)


def _shortened(
    problem: Linearised, stepped: Solution, whitener: Floats
) -> tuple[Solution, Complexes]:
    """The longest part of a step that does not spoil the fit, and its residuals."""
    start, points = problem.solution.parameters, problem.points
    trials = start + _STEP_SHARES * (stepped.parameters - start)
    residuals = points.vectors[:, None] - m.response(trials, points)
    misfits = (np.abs(residuals @ whitener) ** 2).sum(axis=(0, 2))
    longest = int(np.argmax(misfits <= _TOLERATED * misfits[-1]))
    return replace(stepped, parameters=trials[longest]), residuals[:, longest]


def _relevant(measured: Points, start: Solution | None, expected: Expectations) -> Points:
    if start and not sides.is_weak(start.parameters, measured, expected):
        highest_rpm = _BEYOND_PEAK * m.critical_rpm(start.parameters)
        if measured.speed_rpm[0] < highest_rpm < measured.top_rpm:
            near = condensed(measured[measured.speed_rpm < highest_rpm])
            if len(near) >= 2 * FEWEST_POINTS:
                return near
    return condensed(measured)


def _first_guess(points: Points) -> Solution:
    whitener = np.diag(1 / (points.sizes + points.sizes.mean()))
    return _starting_at(find_resonance(points, whitener, np.zeros(m.COUNT)).parameters)


def _starting_at(parameters: Floats, before: Solution | None = None) -> Solution:
    start = Solution(parameters) if before is None else replace(before, parameters=parameters)
    return replace(start, kind=DAMPED_KIND) if parameters[m.DAMPING] == HEAVY_DAMPING else start


def _problem(solution: Solution, points: Points, expected: Expectations) -> Linearised:
    is_suspect = sides.is_suspect(m.critical_rpm(solution.parameters), points, expected)
    return Linearised(solution, points, is_suspect=is_suspect)


def _change_of_roles(
    parameters: Floats, points: Points, whitener: Floats, expected: Expectations
) -> Floats | None:
    """A side resonance that has proved strong becomes the main one, and the reverse."""
    if parameters[m.SIDE_RPM] and not sides.is_still_side(parameters, points, expected):
        return sides.side_as_main(parameters)
    is_reached = m.critical_rpm(parameters) < SIDE_AHEAD * points.top_rpm
    if is_reached and sides.is_weak(parameters, points, expected):
        return find_resonance(points, whitener, sides.main_as_side(parameters)).parameters
    return None


def _change_of_side(curve: Curve, expected: Expectations) -> tuple[Floats | None, float]:
    """Add, move or drop the side resonance; or else give what the present one gains."""
    parameters, points = curve.parameters, curve.points
    side_rpm = parameters[m.SIDE_RPM]
    # A side resonance that has not been found yet looks like outliers and wander.
    unforgiving = noise.whitener(np.hypot(curve.noise, 0.005 * points.sizes), noise.USUAL_COLOUR)
    is_single = side_rpm and not parameters[m.TWIN_RPM] and points.has_phase
    if is_single and points.top_rpm > 1.1 * side_rpm and curve.side_gain > _TWIN_GAIN_TO_ADD:
        found, gain = find_twin(parameters, points, curve.residuals, unforgiving)
        if gain > _TWIN_GAIN_TO_ADD:
            return found, curve.side_gain
    found, gain = find_side_resonance(parameters, points, curve.residuals, unforgiving)
    seen = size(m.side_response(found[None], points)[:, 0]).max()
    is_doubtful = gain < _SIDE_GAIN_TO_KEEP or seen < expected.least_motion
    # Far ahead of the sweep, a side resonance would take over the main one's growth.
    if side_rpm and (is_doubtful or side_rpm > 1.05 * SIDE_AHEAD * points.top_rpm):
        return sides.without_side(parameters), 0.0
    is_new = not side_rpm or abs(found[m.SIDE_RPM] / side_rpm - 1) > 0.2
    if is_new and gain > _SIDE_GAIN_TO_ADD and seen > _SIDE_OVER_WANDER * expected.least_motion:
        return found, 0.0
    return None, gain if side_rpm else 0.0
