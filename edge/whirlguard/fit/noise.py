"""How the points scatter about the curve.

Residuals are not independent: the 1X vector wanders, and no model is exact. They are taken as
white noise plus a slow wander, whose cosine transform has independent terms. Dividing each term
by its spread *whitens* them, and ordinary least squares is then right.
"""

from functools import cache

import numpy as np

from whirlguard.fit import model as m
from whirlguard.fit.points import Points, off_median, size
from whirlguard.samples import Complexes, Floats

# Each colour is (wander over white noise, in power; its length, as a share of the sweep; slope).
_COLOURS = (
    (0.0, 0.1, 1),
    (4.0, 0.15, 1),
    (30.0, 0.04, 1),
    (30.0, 0.2, 1),
    (300.0, 0.06, 1),
    (300.0, 0.3, 1),
    (1e4, 0.12, 1),
    (1e3, 0.04, 2),
    (1e3, 0.12, 2),
)
USUAL_COLOUR = 3
_KNEES = np.array([10.0, 1.0, 0.3, 0.1, 0.03, 0.003])[:, None]  # as shares of the largest vector
_LEAST_SHARE = 1e-3  # of the response: no rig follows the model more closely
_SIDE_GAIN = 2.5
_SIDE_WIDTH = 0.1
_OUTLIER_SPREADS = 5.0


@cache
def cosine_transform(count: int) -> Floats:
    """The orthonormal matrix: a row is a term."""
    terms = np.cos(np.outer(np.arange(count), np.arange(count) + 0.5) * (np.pi / count))
    return np.asarray(terms / np.linalg.norm(terms, axis=1, keepdims=True))


@cache
def colour_weights(count: int) -> Floats:
    """By colour and term, 1 / variance. Each row's product is one, so colours compare fairly."""
    wavenumber = 2 * count * np.sin(np.arange(count) * (np.pi / (2 * count)))
    power, length, slope = np.array(_COLOURS).T[:, :, None]
    log_variance = np.log1p(power / (1 + (wavenumber * length) ** 2) ** slope)
    return np.asarray(np.exp(log_variance.mean(axis=1, keepdims=True) - log_variance))


def scatter(parameters: Floats, points: Points, residuals: Complexes) -> tuple[Floats, Floats]:
    """The spread to expect of each point, and that of its noise alone.

    Outliers get a wide spread, and so count for little.
    """
    roughness = size(np.diff(residuals))
    # The smaller of the steps to either neighbour: an outlier does not taint those beside it.
    roughness = np.minimum(np.append(roughness, np.inf), np.append(np.inf, roughness)) * 1.5
    noise = _noise(points.sizes, roughness)
    spread = np.hypot(noise, _model_error(parameters, points))
    excess = off_median(residuals) / (_OUTLIER_SPREADS * spread)
    return spread * np.sqrt(1 + np.minimum(excess, 30.0) ** 4), noise


def whitener(spread: Floats, colour: int) -> Floats:
    """Multiplies residuals from the right."""
    weights = np.sqrt(colour_weights(len(spread))[colour])
    return np.asarray(cosine_transform(len(spread)).T * weights / spread[:, None])


def _noise(sizes: Floats, roughness: Floats) -> Floats:
    """Noise that is constant below a knee and proportional above: the likeliest knee's."""
    shapes = np.hypot(1.0, sizes / (_KNEES * sizes.max()))
    log_ratio = np.log(roughness + 1e-4 * sizes.max()) - np.log(shapes)
    levels = log_ratio.mean(axis=1, keepdims=True)
    best = np.abs(log_ratio - levels).sum(axis=1).argmin()
    return np.asarray(shapes[best] * np.exp(levels[best]))


def _model_error(parameters: Floats, points: Points) -> Floats:
    """Larger at a peak that was swept too fast to settle, and around the side resonance."""
    error = points.sizes * (_LEAST_SHARE + m.unsettled(parameters, points) ** 2)
    if side_rpm := parameters[m.SIDE_RPM]:
        # It may ring, or hide a twin: only its tails are trusted.
        eccentricity = m.length(parameters[m.SIDE]) * side_rpm**2
        error += _SIDE_GAIN * eccentricity * side_nearness(parameters, points)
    return np.asarray(error)


def side_nearness(parameters: Floats, points: Points) -> Floats:
    """By point: one at the side resonance, and falling to zero away from it."""
    nearness = np.zeros(len(points))
    for _, place in m.SIDES:
        if side_rpm := parameters[place]:
            distance = (points.speed_rpm / side_rpm - 1) / _SIDE_WIDTH
            nearness = np.maximum(nearness, 1 / (1 + distance**2))
    return nearness
