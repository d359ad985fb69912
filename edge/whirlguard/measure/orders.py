"""Least-squares orders of rotation, which unlike an FFT need no even spacing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from whirlguard.measure.window import HIGHEST_ORDER
from whirlguard.samples import Complexes, Flags, Floats

# Seven digits are more than any converter gives, and halve the time.
_Singles = NDArray[np.float32]

_SPIKE_IN_RMS = 7.0
_MAX_SPIKE_SAMPLES = 6  # more than this in a window is the shaft, not the wiring


class OrderFit(NamedTuple):
    basis: _Singles
    """Rows 1, cos θ, sin θ, cos 2θ, ..."""
    vectors_mm: Complexes
    residual_mm: _Singles

    def motion_mm(self, vectors_mm: Complexes) -> _Singles:
        """The samples, less their mean, as they would be with other vectors."""
        orders = vectors_mm[:, 1 : len(self.basis) // 2 + 1]
        weights = orders.conj().astype(np.complex64).view(np.float32)
        return weights @ self.basis[1:] + self.residual_mm


def fit_orders(angle_rad: Floats, probes_mm: Floats, highest: int) -> OrderFit:
    """Fit orders 0 to `highest` to each row. A spike is left out, and has no residual."""
    offsets_mm = np.sort(probes_mm[:, :3])[:, 1:2]  # the probe's gap would use up the precision
    samples_mm = (probes_mm - offsets_mm).astype(np.float32)
    basis = _basis(angle_rad.astype(np.float32), highest)
    weights = _solve(basis, samples_mm)
    residual_mm = samples_mm - weights @ basis
    if (is_spike := find_spikes(residual_mm)) is not None:
        weights = _solve(basis[:, ~is_spike], samples_mm[:, ~is_spike])
        residual_mm = samples_mm - weights @ basis
        residual_mm[:, is_spike] = 0.0
    vectors_mm = np.zeros((len(weights), HIGHEST_ORDER + 1), complex)
    vectors_mm[:, :1] = weights[:, :1] + offsets_mm
    vectors_mm[:, 1 : highest + 1] = weights[:, 1::2] - 1j * weights[:, 2::2]
    return OrderFit(basis, vectors_mm, residual_mm)


def find_spikes(residual_mm: _Singles | Floats) -> Flags | None:
    """The few samples that stand far out of any row, or None."""
    squares = residual_mm * residual_mm
    spikes: Flags | None = None
    while True:  # a large spike hides a smaller one
        limits = squares.sum(axis=1, keepdims=True) * (_SPIKE_IN_RMS**2 / squares.shape[1])
        is_out = squares > limits
        found: Flags = is_out[0] | is_out[-1]
        if not found.any():
            return spikes
        found = found if spikes is None else found | spikes
        if np.count_nonzero(found) > _MAX_SPIKE_SAMPLES:
            return spikes
        spikes = found
        squares[:, spikes] = 0.0


def _basis(angle_rad: _Singles, highest: int) -> _Singles:
    # One pair of rows an order, from cos(kθ) = 2 cos θ cos((k-1)θ) - cos((k-2)θ) and its twin.
    pairs = np.empty((max(highest, 1) + 1, 2, len(angle_rad)), np.float32)
    pairs[0, 0], pairs[0, 1] = 1.0, 0.0
    np.cos(angle_rad, out=pairs[1, 0])
    np.sin(angle_rad, out=pairs[1, 1])
    twice_cos = 2 * pairs[1, 0]
    for order in range(2, highest + 1):
        np.multiply(twice_cos, pairs[order - 1], out=pairs[order])
        pairs[order] -= pairs[order - 2]
    pairs[0, 1] = 1.0
    return pairs.reshape(-1, len(angle_rad))[1 : 2 * highest + 2]


def _solve(basis: _Singles, samples_mm: _Singles) -> _Singles:
    # Several thin products are about twice as quick as one square one.
    gram = np.concatenate(
        [basis[row : row + 6] @ basis.T for row in range(0, len(basis), 6)], dtype=float
    )
    # Samples that always miss one side of the turn leave some orders undetermined.
    gram.flat[len(gram) + 1 :: len(gram) + 1] += 1e-6 * basis.shape[1]
    return np.linalg.solve(gram, basis @ samples_mm.T).T.astype(np.float32, order="C")
