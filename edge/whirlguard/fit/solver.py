"""Gauss-Newton steps, and the evidence for each kind of rig and colour of noise.

About the present parameters the model is linear, and the priors are Gaussian. One set of normal
equations therefore gives every kind's answer, its spread and its evidence in closed form.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from whirlguard.fit import model as m
from whirlguard.fit.noise import USUAL_COLOUR, colour_weights, cosine_transform, scatter
from whirlguard.fit.points import Points
from whirlguard.fit.priors import FIRST_KIND, prior_for
from whirlguard.samples import Complexes, Floats

FARTHEST = 6.0
"""No resonance is sought beyond this multiple of the top speed."""

_NUDGE = 1e-7  # of a parameter's prior spread, for its derivative
_LEAST_VARIANCE = 0.02  # of the scatter's square: noise-free data must not give a zero interval
_LONGEST_STEP = 0.5  # of the distance to a resonance
_DRAWS = 400
_ODDS_TEMPER = 0.7


def _even_normal_draws() -> Floats:
    """Fixed points of a 3-D standard normal, evenly spread in any run of them."""
    uniform = (0.5 + np.outer(np.arange(1, _DRAWS + 1), np.sqrt([2, 3, 1.25]) - [1, 1, 0.5])) % 1
    return np.asarray(np.vectorize(NormalDist().inv_cdf)(uniform))


_NORMAL_DRAWS = _even_normal_draws()


@dataclass(frozen=True, slots=True)
class Solution:
    parameters: Floats
    kind: int = FIRST_KIND
    """The likeliest kind of rig."""
    colour: int = USUAL_COLOUR
    """The likeliest colour of noise."""


class Linearised:
    """The least-squares problem about one solution."""

    def __init__(self, solution: Solution, points: Points, *, is_suspect: bool) -> None:
        self.solution, self.points = solution, points
        self._prior = prior_for(solution.parameters, points, is_suspect=is_suspect)
        widest = self._prior.spreads.max(axis=0)
        self._free = np.flatnonzero(widest)
        self._unit = widest[self._free]
        fitted, slopes = self._differentiate()
        self.residuals: Complexes = points.vectors - fitted
        self.scatter, self.noise = scatter(solution.parameters, points, self.residuals)
        offset = (solution.parameters - self._prior.mean)[self._free] / self._unit
        columns = np.concatenate([slopes, self.residuals[:, None]], axis=1) / self.scatter
        parts = np.concatenate([columns.real, columns.imag]) if points.has_phase else columns.real
        self._terms = parts @ cosine_transform(len(points)).T
        self._residual_power = (self._terms[:, -1] ** 2).sum(axis=0)
        # From here the unknowns are distances from the prior's mean, and not steps.
        self._terms[:, -1] += offset @ self._terms[:, :-1]
        self._terms = self._terms.transpose(1, 0, 2).copy()
        self._freedom = max(self._terms[0].size - 2.5 * len(parts) - 3, 2.0)
        self._shares = np.ones((len(self._prior.spreads), len(self._free) + 1))
        self._shares[:, :-1] = self._prior.spreads[:, self._free] / self._unit

    def step(self) -> Solution:
        """One step, with the same kind and colour."""
        normal, _ = self._normal_equations(slice(self.solution.colour, self.solution.colour + 1))
        return self._stepped(normal[0], self.solution.kind, self.solution.colour)

    def weigh(self) -> tuple[Solution, Floats]:
        """A step with the likeliest colour and kind, and draws of the last three parameters."""
        normal, variance = self._normal_equations(slice(None))
        factors = self._factorise(normal, self._shares[self.solution.kind])
        log_evidence, misfit = self._evidence(factors)
        odds = _probabilities(log_evidence - self._terms[0].size / 2 * np.log(variance))
        colour = int(odds.argmax())
        # Doubt about the colour widens the answer.
        variances = misfit / factors[:, -2, -2] ** 2
        doubt = max(1.0, float(odds @ variances / variances[colour]))

        normal = normal[colour] / misfit[colour]
        factors = self._factorise(normal, self._shares)
        log_evidence, misfit = self._evidence(factors)
        odds = _probabilities(_ODDS_TEMPER * log_evidence + self._prior.log_probability)
        kind = int(odds.argmax())
        return self._stepped(normal, kind, colour), self._draws(factors, odds, misfit * doubt)

    def _differentiate(self) -> tuple[Complexes, Complexes]:
        nudged = np.tile(self.solution.parameters, (len(self._free) + 1, 1))
        nudged[np.arange(len(self._free)), self._free] += _NUDGE * self._unit
        curves = m.response(nudged, self.points)
        return curves[:, -1], (curves[:, :-1] - curves[:, -1:]) * (1 / _NUDGE)

    def _normal_equations(self, colours: slice) -> tuple[Floats, Floats]:
        """By colour: JᵀJ bordered by the data, over the noise's variance; and that variance."""
        weights = colour_weights(len(self.points))[colours]
        variance = weights @ (
            self._residual_power / self._freedom + _LEAST_VARIANCE / len(self.points)
        )
        flat = self._terms.reshape(len(self._terms), -1)
        weighted = self._terms * (weights / variance[:, None])[:, None, None]
        return weighted.reshape(len(weights), *flat.shape) @ flat.T, variance

    @staticmethod
    def _with_prior(normal: Floats, shares: Floats) -> Floats:
        matrices = normal * shares[..., :, None] * shares[..., None, :]
        diagonal = np.einsum("...ii->...i", matrices)
        diagonal *= 1 + 1e-13  # keeps rounding from spoiling the factorisation
        diagonal += 1.0
        return matrices

    def _factorise(self, normal: Floats, shares: Floats) -> Floats:
        return np.asarray(np.linalg.cholesky(self._with_prior(normal, shares)), float)

    def _evidence(self, factors: Floats) -> tuple[Floats, Floats]:
        """Its logarithm, and the misfit by which the noise's variance is to be multiplied."""
        diagonal = np.einsum("kii->ki", factors)
        misfit = diagonal[:, -1] ** 2 / self._freedom
        complexity = np.log(diagonal[:, :-1]).sum(axis=1)
        return -self._terms[0].size / 2 * np.log(misfit) - complexity, misfit

    def _draws(self, factors: Floats, odds: Floats, variance: Floats) -> Floats:
        """From the mixture of the kinds. The factor's last corner is the marginal of the three."""
        kinds = np.searchsorted(np.cumsum(odds), (np.arange(_DRAWS) + 0.5) / _DRAWS)
        spread = np.sqrt(variance * (1 + 4 / self._freedom))  # Student's t, nearly
        whitened = factors[kinds, -1, -4:-1] + spread[kinds, None] * _NORMAL_DRAWS
        inverse = np.linalg.inv(factors[:, -4:-1, -4:-1]) * self._prior.spreads[:, None, -3:]
        return np.asarray(np.einsum("ki,kij->kj", whitened, inverse[kinds]))

    def _stepped(self, normal: Floats, kind: int, colour: int) -> Solution:
        matrix = self._with_prior(normal, self._shares[kind])
        target = self._prior.mean.copy()
        spreads = self._prior.spreads[kind, self._free]
        distance, along_softness = np.linalg.solve(
            matrix[:-1, :-1], np.stack([matrix[:-1, -1], self._free == m.SOFTNESS], axis=1)
        ).T
        # Where the data ask for no resonance at all, the best answer with the farthest one.
        shortfall = (FARTHEST * self.points.top_rpm) ** -2 / spreads[-1] - distance[-1]
        distance += along_softness * (max(shortfall, 0.0) / along_softness[-1])
        target[self._free] += distance * spreads
        return Solution(_safe_step(self.solution.parameters, target, self.points), kind, colour)


def _probabilities(log_odds: Floats) -> Floats:
    odds = np.exp(log_odds - log_odds.max())
    return np.asarray(odds / odds.sum())


def _safe_step(start: Floats, target: Floats, points: Points) -> Floats:
    """Go toward the target only as far as the model stays nearly linear, and stay physical."""
    step, top_rpm = target - start, points.top_rpm
    eta_squared = min(1.0, (top_rpm / m.critical_rpm(start)) ** 2)
    distance = np.hypot(1 - eta_squared, 2 * start[m.DAMPING])
    moved = abs(step[m.SOFTNESS]) * min(top_rpm**2, 1 / start[m.SOFTNESS])
    moved += np.hypot(*step[m.SPLIT]) * eta_squared
    reach = moved / distance
    for _, place in m.SIDES:
        if side_rpm := start[place]:
            side_distance = max(start[m.SIDE_DAMPING], 1 - top_rpm / side_rpm)
            reach = max(reach, 0.5 * abs(step[place]) / side_rpm / side_distance)
    end = start + step * (_LONGEST_STEP / max(reach, _LONGEST_STEP))
    end[m.SOFTNESS] = max(end[m.SOFTNESS], (FARTHEST * top_rpm) ** -2)
    end[m.DAMPING] = min(max(end[m.DAMPING], m.LEAST_DAMPING), 0.4)
    end[m.MORE_DAMPING] = max(end[m.MORE_DAMPING], 0.0)
    end[m.SIDE_DAMPING] = min(max(end[m.SIDE_DAMPING], 0.008), 0.12)
    end[m.SPLIT] /= max(1.0, np.hypot(*end[m.SPLIT]) / 0.4)
    return np.asarray(end)
