"""Gives a healthy rig a fault of random size, and knows the run that brings each fault out."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from whirlguard_hil.rig.draw import random_vector
from whirlguard_hil.rig.model import RAD_S_PER_RPM, Damper, Joint, RigModel, Stator, Yielding
from whirlguard_hil.rig.programme import Leg

_SLOW_ROLL = 0.1
_SPIRAL_DWELL = 0.87
_USUAL_TOP = 0.9
_DRIFT_HOURS = 300 / 3600  # in which a drifting rig changes by the amount drawn


def _deflection_mm(model: RigModel, share: float) -> float:
    """At a share of the critical speed. It sizes the faults, and moves nothing."""
    stiffness = complex(1 - share**2, 2 * model.damping_ratio * share)
    return abs(model.eccentricity_mm * share**2 / stiffness)


def _joint(random: Generator, forcing_2x_mm: float) -> Joint:
    angle_deg = random.uniform(4, 12)
    return Joint(angle_deg, reach_mm=2 * forcing_2x_mm / math.sin(math.radians(angle_deg)) ** 3)


def _even_order(model: RigModel, random: Generator) -> RigModel:
    """A 2X peak of 0.5 to 1.5 eccentricities, which loops the orbit."""
    peak_mm = abs(model.eccentricity_mm) * random.uniform(0.5, 1.5)
    return replace(model, joint=_joint(random, peak_mm * 8 * model.damping_ratio))


def _jump(model: RigModel, random: Generator) -> RigModel:
    """The paper's damper, tuned to about three quarters of this rig's critical speed."""
    paper = Damper(shaft_mass_kg=3.0)
    tuned_rad_s = random.uniform(0.7, 0.8) * model.critical_rpm * RAD_S_PER_RPM
    faster = tuned_rad_s / math.sqrt(paper.stiffness_n_per_m / paper.mass_kg)
    size_mm = abs(model.eccentricity_mm)
    damper = replace(
        paper,
        damping_n_s_per_m=paper.damping_n_s_per_m * faster,
        stiffness_n_per_m=paper.stiffness_n_per_m * faster**2,
        cubic_n_per_m3=paper.cubic_n_per_m3 * faster**2 * (0.25 / size_mm) ** 2,
    )
    return replace(model, damper=damper, joint=_joint(random, size_mm * random.uniform(0.25, 0.4)))


def _rub(model: RigModel, random: Generator) -> RigModel:
    """A stator, centred or not, that is first touched at 70 to 85% of the critical speed."""
    touch_mm = _deflection_mm(model, random.uniform(0.7, 0.85))
    offset_mm = touch_mm * random_vector(random, 0.1, 0.6) if random.random() < 0.5 else 0j
    stator = Stator(
        clearance_mm=touch_mm + abs(offset_mm),
        contact_stiffness=random.uniform(8, 30) / math.sqrt(touch_mm),
        friction=random.uniform(0.05, 0.2),
        contact_damping=random.uniform(2, 6) / touch_mm,
        offset_mm=offset_mm,
    )
    return replace(model, stator=stator)


def _spiral(model: RigModel, random: Generator) -> RigModel:
    """A soft seal, as in the paper, whose heat bows the shaft over tens of seconds."""
    clearance_mm = _deflection_mm(model, random.uniform(0.76, 0.8))
    critical_rad_s = model.critical_rpm * RAD_S_PER_RPM
    friction = min(0.2, 5 * model.damping_ratio)  # more would throw it into a backward whip
    stator = Stator(
        clearance_mm=clearance_mm,
        contact_stiffness=random.uniform(0.1, 0.3) / math.sqrt(clearance_mm),
        friction=friction,
        heating=random.uniform(0.16, 0.26) / (friction * critical_rad_s),
        cooling=1 / (random.uniform(60, 120) * critical_rad_s),
    )
    return replace(model, stator=stator)


def _yield(model: RigModel, random: Generator) -> RigModel:
    """A shaft that a pass to 90% of the critical speed bends by 0.04 to 0.1 mm."""
    onset_mm = _deflection_mm(model, random.uniform(0.8, 0.86))
    top_mm = _deflection_mm(model, _USUAL_TOP)
    # The bend is amplified like an eccentricity, and the hardening must outdo that too.
    gain = top_mm / abs(model.eccentricity_mm)
    hardening = gain + (top_mm - onset_mm) / random.uniform(0.04, 0.1)
    return replace(model, yielding=Yielding(onset_mm, hardening))


def _drift(model: RigModel, random: Generator) -> RigModel:
    """One of the critical speed, the unbalance and the bend changes steadily."""
    sinking = random.uniform(0.05, 0.08) / _DRIFT_HOURS
    unbalance_mm = model.eccentricity_mm * random_vector(random, 0.4, 0.7) / _DRIFT_HOURS
    bend_mm = random_vector(random, 0.04, 0.08) / _DRIFT_HOURS
    choices = (
        replace(model, wear_per_hour=sinking),
        replace(model, unbalance_mm_per_hour=unbalance_mm),
        replace(model, bow_mm_per_hour=bend_mm),
    )
    return choices[int(random.integers(len(choices)))]


FAULTS: dict[str, Callable[[RigModel, Generator], RigModel]] = {
    "even_order": _even_order,
    "jump": _jump,
    "rub": _rub,
    "spiral": _spiral,
    "yield": _yield,
    "drift": _drift,
}
"""By the kind of finding that each should raise."""


def with_fault(model: RigModel, fault: str, seed: int = 0) -> RigModel:
    return FAULTS[fault](model, np.random.default_rng([seed, 5]))


def usual_legs(model: RigModel, fault: str | None = None) -> list[Leg]:
    """From slow roll up to where the fault shows, and down again."""
    slow_roll = Leg(_SLOW_ROLL * model.critical_rpm, dwell_s=2.0)
    top = {"jump": 0.6, "rub": 0.95, "spiral": _SPIRAL_DWELL, "drift": 0.8}.get(
        fault or "", _USUAL_TOP
    )
    up = Leg(top * model.critical_rpm, dwell_s=40.0 if fault == "spiral" else 1.0)
    return [slow_roll, *[up, slow_roll] * (4 if fault == "drift" else 1)]
