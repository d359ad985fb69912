"""A tuned damper whose spring stiffens (Browne and Palazzolo, J. Sound Vib. 323, 2009)."""

import numpy as np

from whirlguard.samples import Floats
from whirlguard_hil.rig.model import Damper
from whirlguard_hil.rig.oscillators import Plane


class DamperMotion:
    """m·w'' + c·x' + k·x + k3·x³ = 0, where x is the damper's place w less the shaft's."""

    def __init__(self, damper: Damper, step_s: float) -> None:
        self._damper = damper
        self._step_s = step_s
        self._state = (0.0, 0.0, 0.0, 0.0, 0.0)

    def push(self, free_mm: Floats, plane: Plane) -> Floats:
        """What the damper adds to the motion that the shaft would have without it."""
        damper, step_squared = self._damper, self._step_s**2
        linear = damper.stiffness_n_per_m / damper.mass_kg
        cubic = damper.cubic_n_per_m3 / damper.mass_kg * 1e-6  # for lengths in mm
        viscous = damper.damping_n_s_per_m / damper.mass_kg / self._step_s
        _, last, before, gain = plane
        gain *= damper.mass_kg / damper.shaft_mass_kg
        shaft, shaft_was, place, place_was, stretch_was = self._state
        added = []
        for free in free_mm.tolist():
            added.append(shaft)
            stretch = place - free - shaft
            pull = stretch * (linear + cubic * stretch * stretch) + viscous * (
                stretch - stretch_was
            )
            shaft, shaft_was = last * shaft + before * shaft_was + gain * pull, shaft
            place, place_was = 2 * place - place_was - step_squared * pull, place
            stretch_was = stretch
        self._state = (shaft, shaft_was, place, place_was, stretch_was)
        return np.array(added)
