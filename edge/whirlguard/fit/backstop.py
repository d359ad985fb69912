"""A bound on the critical speed that owes nothing to the fit.

Near any resonance the 1X vector moves faster, and turns, with each step in speed. Against
u = 1/Ω², three vectors fix the point at which it would run away (Aitken's extrapolation),
whatever the runout, the unbalance and the damping. Two such triples must agree, so one jump is
not enough.
"""

import numpy as np

from whirlguard.fit.points import Points, median, size
from whirlguard.samples import Complexes, Floats

_STEPS = (0.035, 0.06)  # between the four speeds, as a share of the top one
_NEAR = 1.16
_NOISE_MULTIPLE = 5.0
_LEAST_GROWTH = 0.3  # of the vector, over the four speeds
_LEAST_OWN_SHARE = 0.6


def backstop_rpm(points: Points, least_noise: float = 0.0) -> float | None:
    """Where a resonance lies, if the top of the sweep says that one is near."""
    if len(points) < 5:
        return None
    bounds = [_runaway_rpm(points, step, least_noise) for step in _STEPS]
    nearest = min((each for each in bounds if each), default=np.inf)
    return float(nearest) if nearest < _NEAR * points.top_rpm else None


def _runaway_rpm(points: Points, step: float, least_noise: float) -> float | None:
    """From mean vectors at four speeds, the highest first."""
    below_top = (1 - points.speed_rpm / points.top_rpm) / step
    members = np.abs(below_top - 0.25 - np.arange(4)[:, None]) < 0.4
    counts = members.sum(axis=1)
    if not counts.all():
        return None
    means = members.T / counts
    vectors, u = points.vectors @ means, (points.speed_rpm @ means) ** -2
    chords = vectors[:, :-1] - vectors[:, 1:]
    lengths = size(chords)
    if lengths.sum() < _LEAST_GROWTH * size(vectors)[0] or not lengths[0] > lengths[1] > lengths[2]:
        return None
    # A third difference of white noise has twenty times its variance, and little of the curve.
    roughness = median(size(np.diff(points.vectors[:, -counts.sum() - 3 :], 3)))
    noise = max(roughness / np.sqrt(20 * counts.min()), least_noise)
    if lengths[2] < _NOISE_MULTIPLE * noise:
        return None
    pole = _pole(chords / np.diff(u), u, 2 * noise / lengths[1:])
    if pole is None or not _drives_the_sweep(points, vectors, u, pole):
        return None
    return float(max(pole**-0.5, points.top_rpm))


def _pole(slopes: Complexes, u: Floats, doubts: Floats) -> float | None:
    """The u at which the vector runs away, by the less alarming of the two triples."""
    # Each slope over the one before, as a complex number: growth and turn. Noise counts against it.
    later, earlier = slopes[:, :2], slopes[:, 1:]
    ratios = (
        (later * earlier.conj()).sum(axis=0) / (np.abs(earlier) ** 2).sum(axis=0) / (1 + doubts)
    )
    if (ratios.real <= 1).any():
        return None
    pole = float(((ratios * u[:2] - u[2:]) / (ratios - 1)).real.min())
    return pole if pole > 0 else None


def _drives_the_sweep(points: Points, vectors: Complexes, u: Floats, pole: float) -> bool:
    """Whether that resonance accounts for the growth since the sweep began.

    A wiggle, or a weak side resonance, on top of the steady Ω² growth does not.
    """
    start = min(2, len(points) - 5)
    if not points.has_phase and size(vectors[:, 2]) < points.sizes[start]:
        return False  # the amplitude is climbing out of a dip, where runout cancels the response
    shape = 1 / (np.append(u, points.speed_rpm[start] ** -2) - min(pole, 0.98 * u[0]))
    own = size(vectors[:, 0] - vectors[:, 1]) * (shape[2] - shape[4]) / (shape[0] - shape[1])
    return bool(own >= _LEAST_OWN_SHARE * size(vectors[:, 2] - points.vectors[:, start]))
