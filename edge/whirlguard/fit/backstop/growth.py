"""How near a resonance is, from how fast the 1X vector grows and turns with speed.

Against u = 1/Ω², any one mode moves the vector as 1 / (u − p). So the vectors at the start of the
climb and at two speeds near its top fix p, whatever the runout and the unbalance (Aitken's
extrapolation). And 1 − p/u is the textbook's D = 1 − η² + 2jζη.
"""

from dataclasses import replace

import numpy as np

from whirlguard.fit.bode import Bode, median, size
from whirlguard.fit.modes import mode_shapes, try_each, whitened
from whirlguard.samples import Complexes

_SPAN = 0.1  # of the speed
_NEAR, _NOT_FAR = 0.4, 0.5  # |D|: amplifications of 2.5 and 2
_LEAST_ALLOWANCE, _MOST_ALLOWANCE = 0.01, 0.04
_NOISE_MULTIPLE = 4.0
_LEAST_MOVE, _LARGE_MOVE = 0.2, 0.5  # of the first vector; half of it before the newer step
_LEAST_GROWTH = 1.4  # over the span: a small move that only turns may be a loop or wander
_DRIFT = 0.045  # of the first vector: runout wanders as the shaft warms
_DIP = 1.03
_ASIDE = 0.6  # the sine of the angle from runout to unbalance, where no dip shows it
_HUMP_LAG_RAD = np.radians(100)
_LESSER_STRENGTH = 0.3
_LESSER_DAMPING = 0.1
_MISFIT_AHEAD, _MISFIT_AT_PEAK = 0.05, 0.16  # of the Ω² term
_SHARES = np.tile(np.arange(0.9, 1.3, 0.02), 3)
_DAMPING_RATIOS = np.repeat([0.025, 0.055, 0.11], len(_SHARES) // 3)


def resonance_ahead_rpm(climb: Bode) -> float | None:
    """A bound on a resonance that the top of the climb shows to be near."""
    if len(climb) < 5:
        return None
    top_rpm = climb.top_rpm
    # An older and a newer step with a row between them, so that a jump cannot spoil both.
    middle = min(int(climb.speed_rpm.searchsorted((1 - _SPAN / 2) * top_rpm)), len(climb) - 2)
    lowest = min(int(climb.speed_rpm.searchsorted((1 - _SPAN) * top_rpm)), middle - 2)
    if lowest < 1 or climb.speed_rpm[lowest] < (1 + _SPAN) * climb.speed_rpm[0]:
        return None
    moves, first = _moves(climb), float(size(climb.vectors[:, 0]))
    whole = _pole(climb, moves, lowest, -1)
    if abs(1 - whole * top_rpm**2) >= _NEAR:
        return None
    # A slight move may be partly drift, so the resonance must not be far even without that much.
    drift = _DRIFT * first * (1 if climb.has_phase else 2)
    if abs(1 - _pole(climb, moves, lowest, -1, drift) * top_rpm**2) >= _NOT_FAR:
        return None
    is_plain = _stands_out(moves[:, [lowest, middle - 1, -1]], first, _noise(climb))
    if not (is_plain and climb.movement > _LEAST_MOVE * first):
        return None
    older, newer = _pole(climb, moves, lowest, middle - 1), _pole(climb, moves, middle, -1)
    softness = min(whole.real, older.real, newer.real)
    allowance = min(_LEAST_ALLOWANCE + abs(newer - older) * top_rpm**2 / 2, _MOST_ALLOWANCE)
    return (1 - allowance) * softness**-0.5 if softness * top_rpm**2 > 1 - _NEAR else None


def hump_behind_rpm(climb: Bode) -> float | None:
    """The top of a broad hump that the climb has passed, and has left well behind."""
    moves = climb.vectors - climb.vectors[:, :1]
    sizes = size(moves)
    if len(climb) < 8 or sizes[-2:].min() < max(2 * size(climb.vectors[:, 0]), sizes.max() / 2):
        return None
    early = moves[:, np.argmax(sizes > sizes.max() / 4)]
    lags_rad = -np.angle(early.conj() @ moves[:, -2:]) % (2 * np.pi)
    is_past = ((lags_rad > _HUMP_LAG_RAD) & (lags_rad < np.pi)).all()
    is_past &= sizes[-1] < 1.15 * np.interp(0.85 * climb.top_rpm, climb.speed_rpm, sizes)
    if not is_past or sizes[-1] < 4 * _NOISE_MULTIPLE * _noise(climb):
        return None
    return float(climb.speed_rpm[sizes.argmax()])


def lesser_resonance_rpm(climb: Bode) -> float | None:
    """The resonance at the top of the climb, if it only rides on the clean Ω² growth of another."""
    noise, climb = _noise(climb), replace(climb, vectors=_moves(climb)).condensed()
    square = (climb.speed_rpm / climb.top_rpm) ** 2
    if len(climb) < 6 or square[0] > 0.25:
        return None
    candidates = mode_shapes(climb, _SHARES * climb.top_rpm, _DAMPING_RATIOS)
    fixed = np.array([square**0, square], complex)
    trials = try_each(whitened(climb.vectors), whitened(fixed), whitened(candidates))
    best = trials.misfits.argmin()
    own, above = trials.sizes[:, best], trials.last_fixed_sizes[:, best]
    rest = climb.vectors - np.outer(own, candidates[best]) - np.outer(above, square)
    rest = rest[:, square < 0.7]
    misfit = np.sqrt(np.mean(size(rest - rest.mean(axis=1, keepdims=True)) ** 2))
    share, background = float(_SHARES[best]), size(above)
    is_weak = size(own) < _LESSER_STRENGTH * background * share**2
    is_clean = misfit < (_MISFIT_AHEAD if share > 1.01 else _MISFIT_AT_PEAK) * background + noise
    is_sharp = _DAMPING_RATIOS[best] < _LESSER_DAMPING
    return share * climb.top_rpm if is_weak and is_clean and is_sharp else None


def _moves(climb: Bode) -> Complexes:
    """From the first vector. Without phase, along the straight line that the vector follows.

    That line passes the origin at the smallest amplitude, if the amplitudes dip.
    """
    vectors = climb.vectors
    if not climb.has_phase:
        sizes = vectors[0].real
        least = int(sizes.argmin())
        has_dipped = min(sizes[0], sizes[-1]) > _DIP * sizes[least]
        along = np.sqrt(sizes**2 - (sizes[least] * (1.0 if has_dipped else _ASIDE)) ** 2)
        along[: least * has_dipped] *= -1
        vectors = along[None] + 0j
    return vectors - vectors[:, :1]


def _pole(climb: Bode, moves: Complexes, low: int, high: int, drift: float = 0.0) -> complex:
    """p, from two rows and the first."""
    step = moves[:, high] - moves[:, low]
    u_start, u_low, u_high = climb.speed_rpm[[0, low, high]] ** -2
    # Where drift has brought the vector back, its way there still counts. A brief loop does not.
    sizes = size(moves[:, : low + 1])
    before = max(sizes[-1], np.sort(sizes)[int(0.9 * low)])
    growth = max(size(step) - drift, 0.0) / (before + drift + 1e-300)
    turn = np.exp(1j * np.angle(np.vdot(moves[:, low], step)))
    ratio = growth * turn * (u_start - u_low) / (u_low - u_high)
    return complex((ratio * u_high - u_start) / (ratio - 1))


def _stands_out(moves: Complexes, first: float, noise: float) -> bool:
    before, between, last = size(moves).tolist()
    is_growing = last > _LEAST_GROWTH * before
    is_large = min(last, 2 * between) > (_LEAST_MOVE if is_growing else _LARGE_MOVE) * first
    return bool(is_large and size(moves[:, -1] - moves[:, 0]) > _NOISE_MULTIPLE * noise)


def _noise(climb: Bode) -> float:
    """Third differences hold twenty times the variance of white noise, and little of the curve."""
    roughness = median(size(np.diff(climb.vectors[:, -24:], 3)))
    return float(roughness / 20**0.5 * 2 + climb.doubt[-4:].max())
