"""The closed forms for a plain tube."""

import math
from typing import NamedTuple

from whirlguard.config.shaft import End, Material, ShaftSection

SAE_SHARES = (0.75, 0.85)
CATALOGUE_SHARE = 0.65


class _EndCondition(NamedTuple):
    frequency_root: float
    """βL, the first root of the beam's frequency equation."""
    column_length: float
    """The effective length in buckling, as a share of the length."""


_END_CONDITIONS = {
    ("pinned", "pinned"): _EndCondition(math.pi, 1.0),
    ("fixed", "pinned"): _EndCondition(3.926602, 0.699156),
    ("fixed", "fixed"): _EndCondition(4.730041, 0.5),
    ("fixed", "free"): _EndCondition(1.875104, 2.0),
}


def _condition(ends: tuple[End, ...]) -> _EndCondition:
    return _END_CONDITIONS[min(ends), max(ends)]


def gyration_radius_mm(tube: ShaftSection) -> float:
    return math.hypot(tube.od_mm, tube.id_mm) / 4


def beam_rpm(tube: ShaftSection, material: Material, ends: tuple[End, ...]) -> float:
    """Euler-Bernoulli, on rigid supports: ω = (βL)²·sqrt(EI / (ρAL⁴))."""
    sound_mm_s = 1e3 * math.sqrt(material.youngs_pa / material.density_kg_m3)
    wavenumber_per_mm = _condition(ends).frequency_root / tube.length_mm
    return wavenumber_per_mm**2 * gyration_radius_mm(tube) * sound_mm_s * 30 / math.pi


def catalogue_rpm(tube: ShaftSection) -> float:
    """The driveshaft makers' rule, for steel between two joints."""
    return 1.21e8 * math.hypot(tube.od_mm, tube.id_mm) / tube.length_mm**2


def slenderness(tube: ShaftSection, ends: tuple[End, ...]) -> float:
    return _condition(ends).column_length * tube.length_mm / gyration_radius_mm(tube)


def transition_slenderness(material: Material) -> float:
    """Where Johnson's parabola meets Euler's curve. A more slender shaft buckles."""
    return math.sqrt(2 * math.pi**2 * material.youngs_pa / material.yield_pa)
