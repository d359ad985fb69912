"""The textbook's single mode, and a search for it that needs no first guess.

    z = U·Ω² / D,    D = 1 − η² + 2jζη,    η = Ω / Ωn

With Ωn and ζ fixed this is linear in U, so a bank of candidates is tried by least squares.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from whirlguard.fit.bode import RAD_S_PER_RPM, Bode
from whirlguard.samples import Complexes, Floats


class Mode(NamedTuple):
    natural_rpm: float
    damping_ratio: float

    def shape(self, bode: Bode) -> Complexes:
        shapes = mode_shapes(bode, np.array([self.natural_rpm]), np.array([self.damping_ratio]))
        return shapes[0, :]


class Trials(NamedTuple):
    """Each candidate, fitted together with the same fixed shapes."""

    misfits: Floats
    misfit_without: float
    sizes: Complexes
    """By axis and candidate: its own coefficient."""
    last_fixed_sizes: Complexes
    """Likewise, the coefficient of the last of the fixed shapes."""


def dynamic_stiffness(bode: Bode, steady: Complexes, eta_squared: Floats) -> Complexes:
    """D as measured: a ramp's lag and the averaging over speed both blur the steady one."""
    lag = bode.acceleration_rpm_s * (1j / RAD_S_PER_RPM)
    blur = (lag - bode.speed_variance) / (bode.speed_rpm**2 + np.abs(lag)) * (1 + 3 * eta_squared)
    # To first order it adds blur / D. That is eased off at the peak, where it is not enough.
    return np.asarray(steady + blur * steady.conj() / (np.abs(steady) ** 2 + np.abs(blur)))


def mode_shapes(bode: Bode, naturals_rpm: Floats, damping_ratios: Floats) -> Complexes:
    """By mode and row: η² / D, the response to an eccentricity of one."""
    eta = bode.speed_rpm / naturals_rpm[:, None]
    steady = np.asarray(1 - eta**2 + (2j * damping_ratios[:, None]) * eta, complex)
    return np.asarray(eta**2 / dynamic_stiffness(bode, steady, eta**2))


def whitened(rows: Complexes) -> Complexes:
    """The 1X vector wanders, so it is the changes from row to row that are nearly independent."""
    return np.asarray(rows @ _whitener(rows.shape[-1]))


def try_each(vectors: Complexes, fixed: Complexes, candidates: Complexes) -> Trials:
    """All three have been whitened."""
    axes = len(vectors)
    basis, triangle = np.linalg.qr(fixed.T)
    rows = np.concatenate([vectors, candidates])
    along = rows @ basis.conj()
    rows -= along @ basis.T
    power = np.square(rows.view(float)).sum(axis=1) + 1e-300
    sizes = rows[:axes] @ rows[axes:].conj().T / power[axes:]
    total = float(power[:axes].sum())
    misfits = total - (np.abs(sizes) ** 2).sum(axis=0) * power[axes:]
    last = (along[:axes, -1:] - sizes * along[axes:, -1]) / (triangle[-1, -1] or np.inf)
    return Trials(np.maximum(misfits, 1e-12 * total), total, sizes, last)


@cache
def cosine_transform(count: int) -> Floats:
    """The orthonormal matrix, a column a term. It makes the terms of a wander independent."""
    terms = np.cos(np.outer(np.arange(count) + 0.5, np.arange(count)) * (np.pi / count))
    return np.asarray(terms / np.linalg.norm(terms, axis=0))


def wander_spectrum(count: int, reach: float) -> Floats:
    """By term, the power of a wander that forgets itself within this share of the rows."""
    wavenumber = 2 * count * np.sin(np.arange(count) * (np.pi / (2 * count)))
    return np.asarray(1 / (1 + (reach * wavenumber) ** 2))


@cache
def _whitener(count: int) -> Complexes:
    matrix = cosine_transform(count) / np.sqrt(1 + 100 * wander_spectrum(count, 0.2))
    return matrix.astype(complex)
