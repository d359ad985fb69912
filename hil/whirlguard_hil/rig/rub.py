"""Contact with a stator, and the bow that its heat makes.

After Sawicki, Montilla-Bravo and Gosiewski, Int. J. Rotating Machinery 9, 2003. Places are complex,
with the softer plane as the real axis, and forces are over the shaft's stiffness, so in mm.
"""

import numpy as np

from whirlguard.samples import Floats
from whirlguard_hil.rig.drive import Spin
from whirlguard_hil.rig.model import Stator
from whirlguard_hil.rig.oscillators import Plane

_NOTHING_MM = 1e-7
_DEEPEST = 10  # clearances; the force grows no further, so that a runaway spiral stays finite


class Rub:
    """The stator is light, so it gives way to the force at once."""

    def __init__(self, stator: Stator, soft_direction: complex, step_s: float) -> None:
        self._stator = stator
        self._centre_mm = stator.offset_mm / soft_direction
        self._soft_direction = soft_direction
        self._step_s = step_s
        self._state = (0j, 0j, 0j, 0j)
        self._depth_mm = 0.0

    def push(self, free_mm: Floats, spin: Spin, soft: Plane, stiff: Plane) -> Floats:
        """What the stator adds, by plane, to the motion that the shaft would have without it."""
        from_centre_mm = free_mm[0] + 1j * free_mm[1] - self._centre_mm
        is_quiet = max(map(abs, self._state)) < _NOTHING_MM
        if is_quiet and np.abs(from_centre_mm).max() < self._stator.clearance_mm:
            return np.zeros_like(free_mm)
        marks = (spin.cos + 1j * spin.sin) / self._soft_direction
        turned_rad = spin.speed_rad_s * self._step_s
        added = np.array(
            self._step(from_centre_mm.tolist(), marks.tolist(), turned_rad.tolist(), soft, stiff)
        )
        return np.array([added.real, added.imag])

    def _step(
        self,
        free_mm: list[complex],
        marks: list[complex],
        turned_rad: list[float],
        soft: Plane,
        stiff: Plane,
    ) -> list[complex]:
        stator, step_rad = self._stator, soft.natural_rad_s * self._step_s
        clearance, hertz = stator.clearance_mm, stator.contact_stiffness
        viscous, drag = stator.contact_damping / step_rad, complex(1, stator.friction)
        heating, kept = stator.heating * stator.friction, 1 - stator.cooling * step_rad
        soft_gain, stiff_gain = (plane.gain * soft.natural_rad_s**2 for plane in (soft, stiff))
        shaft, was, ring, bow = self._state  # the bow is in the shaft's own frame
        depth_was, deepest = self._depth_mm, _DEEPEST * clearance
        added = []
        for free, mark, turned in zip(free_mm, marks, turned_rad, strict=True):
            added.append(shaft)
            gap = free + shaft - ring
            distance = abs(gap)
            depth = min(distance - clearance, deepest)
            contact = 0j
            if depth > 0:
                size = hertz * depth**1.5 * max(0.0, 1 + viscous * (depth - depth_was))
                contact = gap * (size / distance)
            depth_was = depth
            bow = kept * bow + heating * turned * contact / mark
            ring = drag * contact / stator.stiffness_ratio
            force = bow * mark - drag * contact
            along = soft.last * shaft.real + soft.before * was.real + soft_gain * force.real
            across = stiff.last * shaft.imag + stiff.before * was.imag + stiff_gain * force.imag
            shaft, was = complex(along, across), shaft
        self._state, self._depth_mm = (shaft, was, ring, bow), depth_was
        return added
