"""Rigs drawn at random, each the same for the same seed."""

import cmath
import math
from dataclasses import replace

import numpy as np

from whirlguard_hil.rig.model import RigModel, SideMode


def random_vector(random: np.random.Generator, low: float, high: float) -> complex:
    """A length between the bounds, at any angle."""
    return cmath.rect(random.uniform(low, high), random.uniform(0, math.tau))


def plain_rig(seed: int, critical_rpm: float | None = None) -> RigModel:
    """One mode, the same in every direction, with runout, noise and a little wander."""
    random = np.random.default_rng([seed, 1])
    drawn_rpm = random.uniform(3000, 9000)
    return RigModel(
        critical_rpm=critical_rpm or drawn_rpm,
        damping_ratio=random.uniform(0.01, 0.06),
        eccentricity_mm=random_vector(random, 0.1, 0.5),
        runout_mm=random_vector(random, 0.03, 0.15),
        noise_mm=random.uniform(0.002, 0.008),
        centre_mm=(random.uniform(-0.1, 0.1), random.uniform(-0.1, 0.1)),
    )


def awkward_rig(seed: int, critical_rpm: float | None = None) -> RigModel:
    """The plain rig of the same seed, with everything added that one mode does not explain."""
    plain = plain_rig(seed, critical_rpm)
    random = np.random.default_rng([seed, 2])
    eccentricity_mm = abs(plain.eccentricity_mm)
    peak_2x_mm = eccentricity_mm * random_vector(random, 0.02, 0.08)
    return replace(
        plain,
        split=random.uniform(0, 0.15),
        soft_plane_deg=random.uniform(0, 180),
        second_mode=SideMode(
            ratio=random.uniform(2.5, 4),
            damping_ratio=random.uniform(0.01, 0.06),
            eccentricity_mm=eccentricity_mm * random_vector(random, 0.2, 1.0),
        ),
        housing=SideMode(
            ratio=random.uniform(0.3, 0.5),
            damping_ratio=random.uniform(0.02, 0.06),
            eccentricity_mm=eccentricity_mm * random_vector(random, 0.005, 0.03),
            direction_deg=random.uniform(0, 180) if random.random() < 0.5 else None,
        ),
        # At half the critical speed the force is a quarter, and the gain is 1 / 2ζ.
        forcing_2x_mm=peak_2x_mm * 8 * plain.damping_ratio,
        ovality_mm=random_vector(random, 0.002, 0.015),
        probe_delay_s=random.uniform(0, 0.2e-3),
        hum_mm=random.uniform(0.001, 0.006),
        hum_hz=float(random.choice([50, 60])),
    )
