"""From what the probes read to where the shaft is."""

import math
from collections.abc import Sequence

import numpy as np

from whirlguard.config.sensors import Probe
from whirlguard.samples import Floats


class Geometry:
    """The probes' directions and delays."""

    def __init__(self, probes: Sequence[Probe]) -> None:
        self.count = len(probes)
        self.delays_s: Floats = np.array([probe.delay_s for probe in probes])
        angles_rad = np.radians([probe.angle_deg for probe in probes])
        directions = np.column_stack((np.cos(angles_rad), np.sin(angles_rad)))
        self.to_axes: Floats = np.linalg.inv(directions) if self.count == 2 else np.eye(1)
        """Multiplies rows by probe into rows by axis: y and z, or the one probe as it is."""


def radii_mm(motion_mm: Floats) -> Floats:
    """The length of each column."""
    return np.sqrt(_squares_mm2(motion_mm))


def largest_radius_mm(motion_mm: Floats) -> float:
    return math.sqrt(_squares_mm2(motion_mm).max())


def _squares_mm2(motion_mm: Floats) -> Floats:
    squares_mm2 = motion_mm * motion_mm
    summed_mm2: Floats = squares_mm2[0] + squares_mm2[1] if len(motion_mm) == 2 else squares_mm2[0]
    return summed_mm2
