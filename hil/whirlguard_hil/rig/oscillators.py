"""Damped oscillators, q'' + 2ζωq' + ω²q = f, stepped through any force."""

import numpy as np

from whirlguard.samples import Complexes, Floats

_MOST_STEPS = 2048
_MOST_DECAY = 300.0  # e to this power is far from overflow


def poles(natural_rad_s: Floats, damping_ratio: Floats) -> Complexes:
    return natural_rad_s * (-damping_ratio + 1j * np.sqrt(1 - damping_ratio**2))


class Oscillators:
    """Convolves each force with its oscillator's exact impulse response.

    With s the pole, u' = s·u + f and q = Im(u) / Im(s). The integral is a trapezoid sum with its
    end correction, so frequency and damping are exact and the gain errs by about (ωh)⁴/200.
    """

    def __init__(self, natural_rad_s: Floats, damping_ratio: Floats, step_s: float) -> None:
        self._step_s = step_s
        self._state = np.zeros((len(natural_rad_s), 1), np.complex128)
        self.tune(natural_rad_s, damping_ratio)

    def tune(self, natural_rad_s: Floats, damping_ratio: Floats) -> None:
        """Change the oscillators without stopping them."""
        pole = poles(natural_rad_s, damping_ratio)[:, None]
        fastest_decay = float(np.max(-pole.real)) * self._step_s
        self._span = int(min(_MOST_STEPS, _MOST_DECAY / fastest_decay))
        self._decay = np.exp(pole * self._step_s * np.arange(1, self._span + 1))
        self._weight = self._step_s / self._decay
        self._damped_rad_s = pole.imag

    def respond(self, force: Floats) -> Floats:
        """Displacement for a force per unit mass, both by oscillator and step."""
        displacement = force * (self._step_s**2 / 12)
        for start in range(0, force.shape[1], self._span):
            part = force[:, start : start + self._span]
            steps = part.shape[1]
            state = part * self._weight[:, :steps]
            state[:, :1] += self._state
            np.cumsum(state, axis=1, out=state)
            state *= self._decay[:, :steps]
            self._state = state[:, -1:].copy()
            displacement[:, start : start + steps] += state.imag / self._damped_rad_s
        return displacement
