"""One fit of a Bode table, from nothing, so that no earlier fit can lead it astray."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from whirlguard.config.fit import Fit
from whirlguard.fit.bode import Bode, median, size
from whirlguard.fit.curve_fit.interval import UNBOUNDED, judge
from whirlguard.fit.curve_fit.posterior import Posterior
from whirlguard.fit.curve_fit.rotor import Rotor
from whirlguard.fit.curve_fit.search import Layout, candidates, find_layout
from whirlguard.fit.estimate import Estimate
from whirlguard.fit.modes import mode_shapes

TOO_FEW = "too few speeds so far"
_TOO_SMALL = "the 1X vector has hardly changed with speed"
_NO_PHASE = "amplitudes alone can be bent to fit a resonance that is not there"

_FEWEST_ROWS, _LEAST_SPAN = 6, 1.08
_LEAST_MOVE, _LEAST_OVER_ROUGHNESS = 0.1, 4.0  # the first is a share of the smallest vector
_CHI_SQUARE_TO_ANSWER, _CHI_SQUARE_TO_TRUST = 25.0, 10.0
_STEEP = 1.6  # over a tenth of the speed
_FARTHEST = 0.5  # the top speed over the critical speed
_WIDEST = 1.22  # the high end over the low end
_CROWDED = 0.62  # a lesser resonance over the low end
_BROAD_DAMPING = 0.17  # an amplification of 2.5, less the doubt about it


class Fitted(NamedTuple):
    estimate: Estimate
    doubt: str | None = None
    """Why the answer, if there is one, may not be the critical speed."""
    rotor: Rotor | None = None
    scatter: float = 0.0
    """The usual size of a residual."""


def refit(latest: Callable[[], Bode], settings: Fit, steps: int = 1) -> Iterator[Fitted | None]:
    """Yields None after each stage but the last, so that several windows can share the work."""
    bode = latest()
    if len(bode) < _FEWEST_ROWS or bode.top_rpm < _LEAST_SPAN * bode.speed_rpm[0]:
        yield Fitted(Estimate(note=TOO_FEW))
        return
    roughness = median(size(np.diff(bode.vectors, 2)))
    least = max(_LEAST_MOVE * size(bode.vectors).min(), _LEAST_OVER_ROUGHNESS * roughness)
    if bode.movement <= least:
        yield Fitted(Estimate(note=_TOO_SMALL), scatter=roughness)
        return
    bode = bode if bode.has_phase else _with_phase(bode)
    layout = yield from find_layout(bode, settings)
    is_shown = (
        min(layout.over_none, layout.over_weak + 2 * _CHI_SQUARE_TO_ANSWER) > _CHI_SQUARE_TO_ANSWER
    )
    if not is_shown or bode.top_rpm < _FARTHEST * layout.main.natural_rpm:
        known = Estimate(side_resonance_rpm=layout.passed_rpm(bode), note=UNBOUNDED)
        yield Fitted(known, scatter=roughness)
        return
    yield None
    rotor = Rotor.first_guess(bode, layout)
    for _ in range(steps):
        rotor = Posterior(rotor, latest()).step()
    for _ in range(steps):
        yield None
        rotor = Posterior(rotor, latest()).weigh().rotor
    yield None
    posterior = Posterior(rotor, latest())
    weighed = posterior.weigh()
    estimate = judge(posterior, weighed)
    doubt = _doubt(estimate, layout, bode)
    yield Fitted(estimate, doubt, weighed.rotor, median(size(weighed.residuals)))


def _doubt(estimate: Estimate, layout: Layout, bode: Bode) -> str | None:
    low_rpm, high_rpm = estimate.critical_low_rpm or 0.0, estimate.critical_high_rpm or 0.0
    is_crowded = any(rpm > _CROWDED * low_rpm for rpm, _ in layout.lesser)
    if layout.over_weak < _CHI_SQUARE_TO_TRUST or is_crowded:
        return "the resonance ahead may be only a lesser one"
    if (estimate.damping_ratio or 0.0) > _BROAD_DAMPING:
        return "the resonance ahead may be only a broad hump"
    if estimate.note or high_rpm > _WIDEST * low_rpm:
        return estimate.note or "the interval is still wide"
    return None if bode.has_phase or _is_steep(bode) else _NO_PHASE


def _is_steep(bode: Bode) -> bool:
    """Whether the amplitude has somewhere grown as it does near a resonance, and is large there."""
    sizes = size(bode.vectors)
    return bool((sizes > _STEEP * np.maximum(size(bode.at(0.9 * bode.speed_rpm)), sizes[0])).any())


def _with_phase(bode: Bode) -> Bode:
    """Amplitudes get the phase of the mode that fits them best, so that the search can use them.

    |r + U·h|² = |r|² + 2rU·Re h + U²·|h|² is linear too.
    """
    amplitude, shapes = bode.vectors[0].real, mode_shapes(bode, *candidates(bode))
    shapes /= np.abs(shapes).max(axis=1, keepdims=True)
    weight = 1 / (amplitude + 0.02 * amplitude.max())
    design = np.stack([np.ones(shapes.shape), shapes.real, np.abs(shapes) ** 2], axis=1) * weight
    wanted = amplitude**2 * weight
    normal = design @ design.swapaxes(1, 2) * (1 + 1e-9 * np.eye(3))
    terms = np.linalg.solve(normal, (design @ wanted)[..., None])
    misfits = (((terms * design).sum(axis=1) - wanted) ** 2).sum(axis=1)
    best = (misfits + misfits.max() * (terms[:, 2, 0] <= 0)).argmin()  # a negative U² is no rotor
    runout, unbalance = np.sqrt(np.abs(terms[best, ::2, 0])) + 1e-9 * amplitude.max()
    angle = np.arccos(np.clip(terms[best, 1, 0] / (2 * runout * unbalance), -0.98, 0.98))
    fitted = runout * np.exp(1j * angle) + unbalance * shapes[best]
    return replace(bode, vectors=bode.vectors * np.exp(1j * np.angle(fitted)))
