"""Timoshenko beam elements: bending and shear, with the inertia of travel and of tilt.

Each node has a displacement and a tilt. Shear and tilt inertia take about 1% off the beam formula
for a usual driveshaft, and much more for a short one.
"""

import math
from itertools import pairwise

import numpy as np

from whirlguard.config.shaft import Material, Shaft, ShaftSection
from whirlguard.samples import Floats

_ELEMENTS = 48
# A mass this near a node, as a share of the length, sits on it: slivers spoil the arithmetic.
_SAME_PLACE = 1e-4


def natural_speeds_rpm(shaft: Shaft, support_n_per_m: float | None) -> Floats:
    """The two lowest in one plane, undamped and at rest. No support stiffness means rigid."""
    stiffness, mass = _assemble(shaft)
    held = []
    for end, travel in zip(shaft.ends, (0, len(mass) - 2), strict=True):
        if end == "fixed":
            held.append(travel + 1)
        if end != "free" and support_n_per_m is None:
            held.append(travel)
        elif end != "free":
            stiffness[travel, travel] += support_n_per_m
    free = np.delete(np.arange(len(mass)), held)
    # Solving for 1/ω² makes the lowest modes the most accurate.
    root = np.linalg.inv(np.linalg.cholesky(stiffness[np.ix_(free, free)]))
    inverse_squares = np.linalg.eigvalsh(root @ mass[np.ix_(free, free)] @ root.T)
    return np.asarray(30 / math.pi / np.sqrt(inverse_squares[:-3:-1]))


def mass_kg(shaft: Shaft) -> float:
    volume_m3 = sum(_area_m2(each) * each.length_mm * 1e-3 for each in shaft.sections)
    return volume_m3 * shaft.properties.density_kg_m3 + sum(each.mass_kg for each in shaft.masses)


def _assemble(shaft: Shaft) -> tuple[Floats, Floats]:
    elements = _mesh(shaft)
    stiffness, mass = np.zeros((2, 2 * len(elements) + 2, 2 * len(elements) + 2))
    for index, (length_mm, section) in enumerate(elements):
        own = slice(2 * index, 2 * index + 4)
        own_stiffness, own_mass = _element(length_mm * 1e-3, section, shaft.properties)
        stiffness[own, own] += own_stiffness
        mass[own, own] += own_mass
    nodes_mm = np.cumsum([0.0, *(length_mm for length_mm, _ in elements)])
    for added in shaft.masses:
        travel = 2 * int(np.argmin(np.abs(nodes_mm - added.at_mm)))
        mass[travel, travel] += added.mass_kg
        mass[travel + 1, travel + 1] += added.inertia_kg_m2
    return stiffness, mass


def _mesh(shaft: Shaft) -> list[tuple[float, ShaftSection]]:
    """Each element's length and section, with a node at every step and every added mass."""
    elements, start_mm, near_mm = [], 0.0, _SAME_PLACE * shaft.length_mm
    for section in shaft.sections:
        cuts_mm = [0.0]
        for at_mm in sorted(added.at_mm - start_mm for added in shaft.masses):
            if cuts_mm[-1] + near_mm < at_mm < section.length_mm - near_mm:
                cuts_mm.append(at_mm)
        for from_mm, to_mm in pairwise([*cuts_mm, section.length_mm]):
            count = math.ceil(_ELEMENTS * (to_mm - from_mm) / shaft.length_mm)
            elements += [((to_mm - from_mm) / count, section)] * count
        start_mm += section.length_mm
    return elements


def _element(length_m: float, section: ShaftSection, material: Material) -> tuple[Floats, Floats]:
    """Stiffness and consistent mass, from the shapes that solve the static beam exactly."""
    area_m2 = _area_m2(section)
    moment_m4 = math.pi / 64 * (section.od_mm**4 - section.id_mm**4) * 1e-12
    shear_pa = material.youngs_pa / (2 * (1 + material.poisson_ratio))
    bending = material.youngs_pa * moment_m4
    shearing = _shear_coefficient(section, material.poisson_ratio) * shear_pa * area_m2
    phi = 12 * bending / (shearing * length_m**2)
    scale = np.array([1, length_m, 1, length_m])

    pattern = [
        [12, 6, -12, 6],
        [6, 4 + phi, -6, 2 - phi],
        [-12, -6, 12, -6],
        [6, 2 - phi, -6, 4 + phi],
    ]
    stiffness = bending / ((1 + phi) * length_m**3) * np.array(pattern) * np.outer(scale, scale)

    points, weights = np.polynomial.legendre.leggauss(4)
    x, weights = (points + 1) / 2, weights * length_m / 2
    rise, arch = 3 * x**2 - 2 * x**3 + phi * x, x - x**2
    travel = [1 + phi - rise, arch * (1 - x + phi / 2), rise, -arch * (x + phi / 2)]
    tilt = [-6 * arch, (1 - x) * (1 - 3 * x + phi), 6 * arch, x * (3 * x - 2 + phi)]
    mass = np.zeros((4, 4))
    for shapes, inertia in ((travel, area_m2), (tilt, moment_m4 / length_m**2)):
        scaled = np.array(shapes) * scale[:, None] / (1 + phi)
        mass += material.density_kg_m3 * inertia * (scaled * weights) @ scaled.T
    return stiffness, mass


def _area_m2(section: ShaftSection) -> float:
    return math.pi / 4 * (section.od_mm**2 - section.id_mm**2) * 1e-6


def _shear_coefficient(section: ShaftSection, poisson: float) -> float:
    """Cowper's, for a ring: 0.89 for a steel bar and 0.53 for a thin tube."""
    bore = (section.id_mm / section.od_mm) ** 2
    ring = (1 + bore) ** 2
    return 6 * (1 + poisson) * ring / ((7 + 6 * poisson) * ring + (20 + 12 * poisson) * bore)
