"""Starting points, so that the fit needs no guess and cannot stay stuck in a poor one.

With a resonance's speed and damping fixed, the response is linear in all else. So a bank of
candidates is tried by linear least squares, and the best is handed to Gauss-Newton.
"""

from dataclasses import dataclass

import numpy as np

from whirlguard.fit import model as m
from whirlguard.fit.points import Points
from whirlguard.fit.priors import HEAVY_DAMPING, USUAL_DAMPING
from whirlguard.fit.sides import SIDE_AHEAD, SIDE_BELOW, without_side
from whirlguard.samples import Complexes, Floats

_AHEAD = 1 + np.geomspace(0.015, 4.0, 24)  # multiples of the top speed
_SPACING = 0.035
_SIDE_DAMPING = 0.035
_TWIN_RATIOS = 1.02 ** np.arange(-8, 9)
_RIVAL_CHI_SQUARE = (8.0, 1.0)  # with the same damping, and with the other


@dataclass(frozen=True, slots=True)
class Found:
    parameters: Floats
    misfit: float
    rivals: Floats
    """The candidates that fit nearly as well, as multiples of the best one's speed."""


def find_resonance(points: Points, whitener: Floats, side_of: Floats) -> Found:
    """The best single mode. The side resonance in `side_of` keeps its speed and damping."""
    side_rpm = side_of[m.SIDE_RPM]
    passed = _spaced(points.speed_rpm[1], points.top_rpm, points)
    speeds_rpm = np.concatenate([passed, _AHEAD * points.top_rpm])
    speeds_rpm = speeds_rpm[speeds_rpm > side_rpm / SIDE_BELOW]
    # Heavy damping is tried too. An amplitude confuses it with a higher speed, so needs them all.
    heavy_rpm = speeds_rpm[::2] if points.has_phase else speeds_rpm
    dampings = np.repeat([USUAL_DAMPING, HEAVY_DAMPING], [len(speeds_rpm), len(heavy_rpm)])
    speeds_rpm = np.concatenate([speeds_rpm, heavy_rpm])
    shapes = _shapes(points, speeds_rpm, dampings[:, None])
    parameters = np.zeros(m.COUNT)
    if not points.has_phase:
        best, misfits = _fit_amplitudes(parameters, points, whitener, shapes)
    else:
        fixed = [np.ones(len(points), complex)]
        if side_rpm:
            fixed.append(_shapes(points, np.array([side_rpm]), side_of[m.SIDE_DAMPING])[0])
            parameters[m.SIDE_RPM], parameters[m.SIDE_DAMPING] = side_rpm, side_of[m.SIDE_DAMPING]
        best, sizes, misfits, _ = _best_addition(points.vectors, np.array(fixed), shapes, whitener)
        for place, values in zip((m.UNBALANCE, m.RUNOUT, m.SIDE), sizes, strict=False):
            m.complexes(parameters, place)[: len(values)] = values
    parameters[m.SOFTNESS], parameters[m.DAMPING] = speeds_rpm[best] ** -2, dampings[best]
    readings = points.vectors.size * (2 if points.has_phase else 1)
    allowed = np.where(dampings == dampings[best], *_RIVAL_CHI_SQUARE)
    is_rival = misfits <= misfits[best] * (1 + allowed / readings)
    # The two candidates on either side of the truth fit equally well, however sharp the data.
    is_rival &= np.abs(np.arange(len(misfits)) - best) != 1
    return Found(parameters, float(misfits[best]), speeds_rpm[is_rival] / speeds_rpm[best])


def find_side_resonance(
    parameters: Floats, points: Points, residuals: Complexes, whitener: Floats
) -> tuple[Floats, float]:
    """The parameters with the best side resonance, and the log likelihood that it gains."""
    main_rpm = m.critical_rpm(parameters)
    highest_rpm = min(SIDE_AHEAD * points.top_rpm, SIDE_BELOW * main_rpm)
    speeds_rpm = _spaced(max(points.speed_rpm[1], 0.15 * highest_rpm), highest_rpm, points)
    if not len(speeds_rpm):
        return parameters, 0.0
    if parameters[m.SIDE_RPM]:
        side = m.side_response(parameters[None], points)[:, 0]
        residuals = residuals + (side if points.has_phase else side.real)
    shapes = _shapes(points, speeds_rpm, _SIDE_DAMPING)
    smooth = _smooth_shapes(parameters, points)
    best, sizes, misfits, misfit_without = _best_addition(residuals, smooth, shapes, whitener)
    found = without_side(parameters)
    found[m.SIDE_RPM], found[m.SIDE_DAMPING] = speeds_rpm[best], _SIDE_DAMPING
    # An amplitude shows only the half of a small vector that lies along the large one.
    share = 1.0 if points.has_phase else 0.5
    m.complexes(found, m.SIDE)[: len(residuals)] = sizes[0] / share
    explained = min((1 - misfits[best] / misfit_without) / share, 0.99)
    return found, -share * len(residuals) * (len(points) - 7) * float(np.log1p(-explained))


def find_twin(
    parameters: Floats, points: Points, residuals: Complexes, whitener: Floats
) -> tuple[Floats, float]:
    """The same for the side resonance as a pair, since it too may differ by plane."""
    residuals = residuals + m.side_response(parameters[None], points)[:, 0]
    speeds_rpm = parameters[m.SIDE_RPM] * _TWIN_RATIOS
    shapes, smooth = _shapes(points, speeds_rpm, _SIDE_DAMPING), _smooth_shapes(parameters, points)
    first, _, alone, _ = _best_addition(residuals, smooth, shapes, whitener)
    others = np.abs(np.arange(len(shapes)) - first) > 1
    fixed = np.concatenate([shapes[first, None], smooth])
    second, sizes, paired, _ = _best_addition(residuals, fixed, shapes[others], whitener)
    found = parameters.copy()
    found[m.SIDE_RPM], found[m.TWIN_RPM] = speeds_rpm[first], speeds_rpm[others][second]
    found[m.SIDE_DAMPING] = _SIDE_DAMPING
    for place, values in zip((m.TWIN, m.SIDE), sizes, strict=False):
        m.complexes(found, place)[: len(values)] = values
    ratio = max(paired[second] / (alone[first] + 1e-12), 0.01)
    return found, -len(residuals) * (len(points) - 8) * float(np.log(ratio))


def _smooth_shapes(parameters: Floats, points: Points) -> Complexes:
    """All that the main resonance could do to a residual."""
    main_rpm = m.critical_rpm(parameters)
    main = _shapes(points, np.array([main_rpm]), parameters[m.DAMPING])[0]
    shapes = np.array([np.ones(len(points)), points.speed_rpm**2, main, main**2])
    return shapes if main_rpm < 2 * points.top_rpm else shapes[:3]


def _spaced(lowest_rpm: float, highest_rpm: float, points: Points) -> Floats:
    """Candidates a few percent apart, but no closer than the points are."""
    even_rpm = np.exp(np.arange(np.log(highest_rpm), np.log(lowest_rpm), -_SPACING))
    return np.asarray(even_rpm[even_rpm > 0.08 * points.top_rpm])


def _shapes(points: Points, speeds_rpm: Floats, damping: Floats | float) -> Complexes:
    """By candidate and point: Ω² / D."""
    eta = points.speed_rpm / speeds_rpm[:, None]
    return np.asarray(points.speed_rpm**2 / ((1 - eta**2) + (2j * damping) * eta))


def _best_addition(
    vectors: Complexes, fixed: Complexes, candidates: Complexes, whitener: Floats
) -> tuple[int, Complexes, Floats, float]:
    """Which candidate best explains what the fixed shapes cannot.

    Also its size and theirs, by shape and axis, each candidate's misfit, and that with none.
    """
    axes = len(vectors)
    rows = np.concatenate([vectors, candidates])
    rows = rows.real @ whitener + 1j * (rows.imag @ whitener)
    basis, triangle = np.linalg.qr((fixed @ whitener).T)
    along = rows @ basis.conj()
    rows -= along @ basis.T
    power = (rows.real**2 + rows.imag**2).sum(axis=1) + 1e-12
    overlap = rows[axes:].conj() @ rows[:axes].T
    gains = (overlap.real**2 + overlap.imag**2).sum(axis=1) / power[axes:]
    best = int(gains.argmax())
    own = overlap[best] / power[axes + best]
    others = np.linalg.solve(triangle, along[:axes].T - np.outer(along[axes + best], own))
    total = float(power[:axes].sum())
    return best, np.concatenate([own[None], others]), np.maximum(total - gains, 0.0), total


def _fit_amplitudes(
    parameters: Floats, points: Points, whitener: Floats, shapes: Complexes
) -> tuple[int, Floats]:
    """|r + U·h|² = |r|² + 2rU·Re h + U²|h|² is linear too. Fills in the best one's r and U."""
    amplitude, unit = points.vectors[0].real, np.abs(shapes).max(axis=1, keepdims=True)
    scaled = shapes / unit
    columns = [np.ones(shapes.shape), scaled.real, np.abs(scaled) ** 2]
    per_amplitude = whitener / (2 * amplitude + 0.02 * amplitude.max())[:, None]
    design, wanted = np.stack(columns, axis=1) @ per_amplitude, amplitude**2 @ per_amplitude
    normal = design @ design.transpose(0, 2, 1)
    terms = np.linalg.solve(normal * (1 + 1e-9 * np.eye(3)), (design @ wanted)[..., None])[..., 0]
    misfits = ((np.einsum("ki,kin->kn", terms, design) - wanted) ** 2).sum(axis=1)
    # A negative U² is no rotor.
    misfits += np.where(terms[:, 2] > 0, 0.0, misfits.max())
    best = int(misfits.argmin())
    constant, cross, square = terms[best]
    unbalance = np.sqrt(max(square, 1e-4 * amplitude.max() ** 2))
    along = np.clip(cross / (2 * unbalance), -amplitude.max(), amplitude.max())
    parameters[m.RUNOUT.start], parameters[m.CROSS_RUNOUT] = along, constant - along**2
    parameters[m.UNBALANCE.start] = unbalance / unit[best, 0]
    return best, misfits
