"""The rotor's 1X response. For one mode, the same in every direction, it is the textbook's

    z = runout + U·Ω² / D,    D = 1 − η² + 2jζη,    η = Ω / Ωn.

Every other term is zero on such a rig. Speeds are in rpm throughout.
"""

import math

import numpy as np

from whirlguard.fit.points import Points
from whirlguard.samples import Complexes, Floats

RAD_S_PER_RPM = math.tau / 60
LEAST_DAMPING = 0.002

# Places in the vector of parameters. The first five are complex, and have a value for each axis.
RUNOUT = slice(0, 4)
UNBALANCE = slice(4, 8)  # U
HIGHER_MODE = slice(8, 12)  # its own U
SIDE = slice(12, 16)  # the side resonance's own U
TWIN = slice(16, 20)  # the same for the side resonance's other plane
SIDE_RPM = 20  # zero when there is none
TWIN_RPM = 21
SIDE_DAMPING = 22
BOW = slice(23, 25)  # complex: the bend, as a multiple of the runout
DELAY_S = 25
SKEW_S = 26  # the second axis's further delay
RAMP_RPM_S = 27  # beyond what was measured: a table does not say how fast it was swept
CROSS_RUNOUT = 28  # without phase: the square of the runout at right angles to the unbalance
MORE_DAMPING = 29  # without phase: added to ζ², since an amplitude shows only the square
DAMPING = 30  # ζ
DAMPING_SPLIT = slice(31, 33)
SPLIT = slice(33, 35)  # s·(cos 2φ, sin 2φ): the plane at φ has 1/Ωn² = SOFTNESS·(1 + s)
SOFTNESS = 35  # 1/Ωn², the mean of the two planes'. Unlike Ωn it acts almost linearly.
COUNT = 36

SIDES = ((SIDE, SIDE_RPM), (TWIN, TWIN_RPM))

_HIGHER_MODE_RATIO = 3.0


def complexes(parameters: Floats, place: slice) -> Complexes:
    """A view of the parameters at that place as complex numbers."""
    return parameters[..., place].view(np.complex128)


def length(values: Floats | Complexes) -> float:
    return math.sqrt(np.vdot(values, values).real)


def plane_speeds_rpm(last_three: Floats) -> tuple[Floats, Floats]:
    """The lower and the higher critical speed, from rows of SPLIT and SOFTNESS."""
    split = np.minimum(np.hypot(last_three[..., 0], last_three[..., 1]), 0.9)
    softness = np.maximum(last_three[..., 2], 1e-14)
    return (softness * (1 + split)) ** -0.5, (softness * (1 - split)) ** -0.5


def lower_plane_share(last_three: Floats) -> Floats:
    """How much of the lower plane's motion the first axis sees: |cos φ|."""
    return np.abs(np.cos(np.arctan2(last_three[..., 1], last_three[..., 0]) / 2))


def critical_rpm(parameters: Floats) -> float:
    *split, softness = parameters[-3:].tolist()
    return 1 / math.sqrt(softness * (1 + math.hypot(*split)))


def damping_ratio(parameters: Floats) -> float:
    return math.sqrt(max(parameters[DAMPING] ** 2 + parameters[MORE_DAMPING], LEAST_DAMPING**2))


def smear(points: Points, softness: Floats | float, ramp_rpm_s: Floats | float = 0.0) -> Complexes:
    """To first order, a ramp's lag and the averaging over speed both add smear / D to D."""
    lag = (points.acceleration_rpm_s + ramp_rpm_s) * (1j / RAD_S_PER_RPM)
    slowness = 1 / (points.speed_rpm**2 + np.abs(lag) + 1e-9)  # 1/Ω², kept finite at rest
    return np.asarray((lag - points.speed_variance) * (slowness + 3 * softness))


def dynamic_stiffness(
    points: Points,
    softness: Floats | float,
    damping: Floats | float,
    ramp_rpm_s: Floats | float = 0.0,
) -> Complexes:
    """D, with the smear, which is eased off at the peak where first order is not enough."""
    eta = points.speed_rpm * np.sqrt(softness)
    steady = (1 - eta**2) + (2j * damping) * eta
    blur = smear(points, softness, ramp_rpm_s)
    eased = 1 / (steady.real**2 + steady.imag**2 + np.abs(blur))
    return np.asarray(steady + blur * steady.conj() * eased)


def unsettled(parameters: Floats, points: Points) -> Floats:
    """From 0 to 1: how far the smear moves each point from the steady response, as a share."""
    softness = critical_rpm(parameters) ** -2
    stiffness = dynamic_stiffness(points, softness, parameters[DAMPING])
    bowed = np.minimum(softness * points.speed_rpm**2, 1.0)  # at low speed nearly all is runout
    return np.asarray(np.minimum(bowed * np.abs(smear(points, softness) / stiffness**2), 1.0))


def side_response(parameters: Floats, points: Points) -> Complexes:
    """By axis, set of parameters and point."""
    vectors = np.zeros((1, 1, 1), complex)
    for place, speed_place in SIDES:
        if parameters[0, speed_place]:
            softness = parameters[:, speed_place, None] ** -2.0
            stiffness = dynamic_stiffness(points, softness, parameters[:, SIDE_DAMPING, None])
            unbalance = _by_axis(parameters, place)[: len(points.vectors)]
            vectors = vectors + unbalance * (points.speed_rpm**2 / stiffness)
    return vectors


def response(parameters: Floats, points: Points) -> Complexes:
    """The 1X vectors, by axis, set of parameters (one a row) and point."""
    axes, speed = len(points.vectors), points.speed_rpm
    one = parameters.T[:, :, None]
    eta = speed * np.sqrt(one[SOFTNESS])
    runout, unbalance = _by_axis(parameters, RUNOUT), _by_axis(parameters, UNBALANCE)
    # A bend b gives b / D: its static part counts as runout, and its η² part as unbalance.
    bend = runout * (complexes(parameters, BOW) * (2j * one[DAMPING]))
    force = unbalance[:axes] * speed**2 - bend[:axes] * eta
    # With one probe, the force along the axis that it cannot see is a quarter turn behind.
    along_y, along_z = force if axes == 2 else (force[0], -1j * force[0])

    # Two planes: solve [[D − a, −b], [−b, D + a]]·z = force.
    stiffness = dynamic_stiffness(points, one[SOFTNESS], one[DAMPING], one[RAMP_RPM_S])
    a, b = (one[SPLIT] * eta - 2j * one[DAMPING_SPLIT]) * eta
    rows = [(stiffness + a) * along_y + b * along_z]
    if axes == 2:
        rows.append(b * along_y + (stiffness - a) * along_z)
    vectors = np.array(rows) * (1 / (stiffness**2 - a**2 - b**2))
    if not points.has_phase:
        more = 4 * one[MORE_DAMPING] * eta**2 / (stiffness.real**2 + stiffness.imag**2)
        vectors /= np.sqrt(np.maximum(1 + more, 0.1))

    higher = speed**2 / np.maximum(1 - (eta / _HIGHER_MODE_RATIO) ** 2, 0.5)
    vectors += runout[:axes] + _by_axis(parameters, HIGHER_MODE)[:axes] * higher
    if parameters[0, SIDE_RPM]:
        vectors += side_response(parameters, points)
    if not points.has_phase:
        squared = vectors.real**2 + vectors.imag**2 + one[CROSS_RUNOUT]
        return np.asarray(np.sqrt(np.abs(squared)), complex)
    half_lag = (0.5j * RAD_S_PER_RPM) * speed * np.array([one[DELAY_S], one[DELAY_S] + one[SKEW_S]])
    # Padé's form of exp(−jΩτ) costs far less.
    return np.asarray(vectors * ((1 - half_lag[:axes]) / (1 + half_lag[:axes])))


def _by_axis(parameters: Floats, place: slice) -> Complexes:
    return complexes(parameters, place).T[:, :, None]
