"""A universal joint's secondary moments (Browne and Palazzolo, J. Sound Vib. 323, 2009)."""

import math

import numpy as np

from whirlguard.samples import Floats


def secondary_moments(angle_deg: float, cos: Floats, sin: Floats) -> Floats:
    """Msx and Msy over I·ω², with no load torque, from the input angle's cosine and sine."""
    sin_joint, cos_joint = math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg))
    shared = 2 * sin_joint**3 * cos_joint * cos * cos * sin / (1 - (sin_joint * cos) ** 2) ** 3
    return np.array([shared * cos_joint * cos, shared * sin])
