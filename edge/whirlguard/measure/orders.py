"""Least-squares orders of rotation, which unlike an FFT need no even spacing."""

from typing import NamedTuple

import numpy as np

from whirlguard.measure.window import HIGHEST_ORDER
from whirlguard.samples import Complexes, Flags, Floats

_SPIKE_IN_RMS = 7.0
_MAX_SPIKE_SAMPLES = 6  # more than this in a window is the shaft, not the wiring


class OrderFit(NamedTuple):
    basis: Floats
    """Rows 1, cos θ, sin θ, cos 2θ, ..."""
    weights: Floats
    residual_mm: Floats

    @property
    def vectors_mm(self) -> Complexes:
        vectors = np.zeros((len(self.weights), HIGHEST_ORDER + 1), complex)
        vectors[:, 0] = self.weights[:, 0]
        vectors[:, 1 : len(self.basis) // 2 + 1] = (
            self.weights[:, 1::2] - 1j * self.weights[:, 2::2]
        )
        return vectors

    def motion_mm(self, vectors_mm: Complexes) -> Floats:
        """The samples, less their mean, as they would be with other vectors."""
        orders = vectors_mm[:, 1 : len(self.basis) // 2 + 1]
        weights = np.ascontiguousarray(orders.conj()).view(np.float64)
        motion_mm: Floats = weights @ self.basis[1:] + self.residual_mm
        return motion_mm


def fit_orders(angle_rad: Floats, samples_mm: Floats, highest: int) -> OrderFit:
    """Fit orders 0 to `highest` to each row. A spike is left out, and has no residual."""
    basis = _basis(angle_rad, highest)
    weights = _solve(basis, samples_mm)
    residual_mm = samples_mm - weights @ basis
    if (is_spike := find_spikes(residual_mm)) is not None:
        weights = _solve(basis[:, ~is_spike], samples_mm[:, ~is_spike])
        residual_mm = np.where(is_spike, 0.0, samples_mm - weights @ basis)
    return OrderFit(basis, weights, residual_mm)


def find_spikes(residual_mm: Floats) -> Flags | None:
    """The few samples that stand far out of any row, or None."""
    squares = residual_mm * residual_mm
    is_spike: Flags = (squares > _SPIKE_IN_RMS**2 * squares.mean(axis=1, keepdims=True)).any(axis=0)
    return is_spike if 0 < np.count_nonzero(is_spike) <= _MAX_SPIKE_SAMPLES else None


def _basis(angle_rad: Floats, highest: int) -> Floats:
    # One pair of rows an order, from cos(kθ) = 2 cos θ cos((k-1)θ) - cos((k-2)θ) and its twin.
    pairs = np.empty((max(highest, 1) + 1, 2, len(angle_rad)))
    pairs[0, 0], pairs[0, 1] = 1.0, 0.0
    np.cos(angle_rad, out=pairs[1, 0])
    np.sin(angle_rad, out=pairs[1, 1])
    twice_cos = 2 * pairs[1, 0]
    for order in range(2, highest + 1):
        np.multiply(twice_cos, pairs[order - 1], out=pairs[order])
        pairs[order] -= pairs[order - 2]
    pairs[0, 1] = 1.0
    return pairs.reshape(-1, len(angle_rad))[1 : 2 * highest + 2]


def _solve(basis: Floats, samples_mm: Floats) -> Floats:
    gram = basis @ basis.T
    # Samples that always miss one side of the turn leave some orders undetermined.
    gram.flat[len(gram) + 1 :: len(gram) + 1] += 1e-9 * basis.shape[1]
    weights: Floats = np.linalg.solve(gram, basis @ samples_mm.T).T
    return weights
