"""One round of fitting a curve to the points: a Gauss-Newton step, then a search for better."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from whirlguard.fit import model as m
from whirlguard.fit import noise, sides
from whirlguard.fit.points import Points, condensed, median, size
from whirlguard.fit.search import find_resonance, find_side_resonance
from whirlguard.fit.sides import Expectations
from whirlguard.fit.solver import Linearised, Solution
from whirlguard.samples import Complexes, Floats

FEWEST_POINTS = 7

_BEYOND_PEAK = 1.35  # speeds further above the critical speed belong to other modes
_CLEARLY_BETTER = 0.7  # of the misfit
_SIDE_GAIN_TO_ADD = 12.0
_SIDE_GAIN_TO_KEEP = 7.0


@dataclass(frozen=True, slots=True)
class Curve:
    solution: Solution
    points: Points
    residuals: Complexes
    draws: Floats
    """Rows of the split and the softness, drawn from their posterior."""
    rivals_rpm: Floats
    """Other critical speeds, far from the solution perhaps, that fit nearly as well."""
    side_gain: float
    """The log likelihood that the side resonance gains."""
    noise: float
    """The size of a typical residual."""
    restart: Solution | None
    """Where to go on from, when the search has found somewhere better."""
    is_settled: bool

    @property
    def parameters(self) -> Floats:
        return self.solution.parameters


def improve(
    previous: Curve | None, measured: Points, expected: Expectations
) -> Iterator[Curve | None]:
    """Yields None between its stages, so that each window can do one, and the curve last."""
    start = previous and (previous.restart or previous.solution)
    points = _relevant(measured, start, expected)
    if previous is None or start is None or previous.restart:
        start = _problem(start or _first_guess(points), points, expected).step()
        yield None
    problem = _problem(start, points, expected)
    solution, draws = problem.weigh()
    yield None

    parameters, whitener = solution.parameters, noise.whitener(problem.scatter, solution.colour)
    residuals = points.vectors - m.response(parameters[None], points)[:, 0]
    before, after = (m.length(each @ whitener) ** 2 for each in (problem.residuals, residuals))
    found = find_resonance(points, whitener, parameters)
    rivals_rpm = found.rivals * m.critical_rpm(parameters)
    restart, side_gain = _change_of_roles(parameters, points, whitener, expected), 0.0
    has_restarted = bool(previous and previous.restart)
    if (
        restart is None
        and not has_restarted
        and found.misfit < _CLEARLY_BETTER * min(before, after)
    ):
        restart = found.parameters
        rivals_rpm = np.append(rivals_rpm, m.critical_rpm(restart))
    if restart is None:
        # A side resonance that has not been found yet looks like outliers and wander.
        unforgiving = noise.whitener(
            np.hypot(problem.noise, 0.005 * points.sizes), noise.USUAL_COLOUR
        )
        restart, side_gain = _change_of_side(parameters, points, residuals, unforgiving)
    yield Curve(
        solution,
        points,
        residuals,
        draws,
        rivals_rpm,
        side_gain,
        noise=median(size(residuals)),
        restart=None if restart is None else replace(solution, parameters=restart),
        is_settled=restart is None and 0.8 < (after + 1e-12) / (before + 1e-12) < 1.25,
    )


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
    return Solution(find_resonance(points, whitener, np.zeros(m.COUNT)).parameters)


def _problem(solution: Solution, points: Points, expected: Expectations) -> Linearised:
    is_suspect = sides.is_suspect(m.critical_rpm(solution.parameters), points, expected)
    return Linearised(solution, points, is_suspect=is_suspect)


def _change_of_roles(
    parameters: Floats, points: Points, whitener: Floats, expected: Expectations
) -> Floats | None:
    """A side resonance that has proved strong becomes the main one, and the reverse."""
    if parameters[m.SIDE_RPM] and not sides.is_still_side(parameters, points, expected):
        return sides.side_as_main(parameters)
    if sides.is_weak(parameters, points, expected):
        return find_resonance(points, whitener, sides.main_as_side(parameters)).parameters
    return None


def _change_of_side(
    parameters: Floats, points: Points, residuals: Complexes, whitener: Floats
) -> tuple[Floats | None, float]:
    """Add, move or drop the side resonance; or else give what the present one gains."""
    side_rpm = parameters[m.SIDE_RPM]
    found, gain = find_side_resonance(parameters, points, residuals, whitener)
    if side_rpm and gain < _SIDE_GAIN_TO_KEEP:
        return sides.without_side(parameters), 0.0
    is_new = not side_rpm or abs(found[m.SIDE_RPM] / side_rpm - 1) > 0.15
    if is_new and gain > _SIDE_GAIN_TO_ADD:
        return found, 0.0
    return None, gain if side_rpm else 0.0
