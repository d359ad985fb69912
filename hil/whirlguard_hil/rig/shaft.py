"""The shaft's modes, and the forces that drive them."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from whirlguard.samples import Floats
from whirlguard_hil.rig.drive import Spin
from whirlguard_hil.rig.model import RAD_S_PER_RPM, RigModel, SideMode
from whirlguard_hil.rig.oscillators import Oscillators

_LONGEST_STEP_RAD = 1.2  # of the highest mode


@dataclass(frozen=True, slots=True)
class _Mode:
    """One mode in one direction."""

    ratio: float
    damping_ratio: float
    direction: complex
    eccentricity_mm: complex


def _modes(model: RigModel) -> list[_Mode]:
    """The first bending mode's two planes come first."""
    soft = cmath.rect(1, math.radians(model.soft_plane_deg))
    first = SideMode(1.0, model.damping_ratio, model.eccentricity_mm)
    modes = []
    for mode in filter(None, (first, model.second_mode, model.housing)):
        if mode.direction_deg is None:
            planes = [(mode.ratio, soft), (mode.ratio * (1 + model.split), soft * 1j)]
        else:
            planes = [(mode.ratio, cmath.rect(1, math.radians(mode.direction_deg)))]
        modes += [
            _Mode(ratio, mode.damping_ratio, way, mode.eccentricity_mm) for ratio, way in planes
        ]
    return modes


def longest_step_s(model: RigModel) -> float:
    """The longest step that integrates this rig accurately."""
    highest = max(3.0, *(mode.ratio for mode in _modes(model)))
    return _LONGEST_STEP_RAD / (highest * model.critical_rpm * RAD_S_PER_RPM)


class Shaft:
    """Turns a rotation into the motion of the shaft's centre, turning from +y toward +z."""

    def __init__(self, model: RigModel, step_s: float) -> None:
        self._model = model
        self._modes = _modes(model)
        self._directions = np.array([mode.direction for mode in self._modes])
        self._to_axes = np.array([self._directions.real, self._directions.imag])
        self._damping = np.array([mode.damping_ratio for mode in self._modes])
        self._natural_rad_s = self._frequencies(model.critical_rpm)
        self._oscillators = Oscillators(self._natural_rad_s, self._damping, step_s)
        self._gains = self._force_gains()

    def tune(self, critical_rpm: float) -> None:
        self._natural_rad_s = self._frequencies(critical_rpm)
        self._oscillators.tune(self._natural_rad_s, self._damping)
        self._gains = self._force_gains()

    def move(self, spin: Spin) -> Floats:
        """Displacement in mm, by axis and step."""
        return self._to_axes @ self._oscillators.respond(self._gains @ _rotating_forces(spin))

    def _frequencies(self, critical_rpm: float) -> Floats:
        return np.array([mode.ratio for mode in self._modes]) * (critical_rpm * RAD_S_PER_RPM)

    def _force_gains(self) -> Floats:
        """By mode, what multiplies each row of `_rotating_forces`."""
        gains = np.zeros((len(self._modes), 3), np.complex128)
        gains[:, 0] = [mode.eccentricity_mm for mode in self._modes]
        gains[:2, 1] = self._natural_rad_s[:2] ** 2 * self._model.bow_mm
        gains[:2, 2] = self._model.forcing_2x_mm
        # Along a direction d, the rotating vector g·w has the part Re(g·w·conj(d)).
        return (gains.conj() * self._directions[:, None]).view(np.float64)


def _rotating_forces(spin: Spin) -> Floats:
    """Real and imaginary parts of (Ω² − jΩ')·exp(jθ), exp(jθ) and Ω²·exp(2jθ)."""
    cos, sin, squared = spin.cos, spin.sin, spin.speed_rad_s**2
    return np.array(
        [
            squared * cos + spin.acceleration_rad_s2 * sin,
            squared * sin - spin.acceleration_rad_s2 * cos,
            cos,
            sin,
            squared * (cos * cos - sin * sin),
            squared * 2 * cos * sin,
        ]
    )
