"""What is believed before the data: a few kinds of rig, each a Gaussian over the parameters.

A spread of zero switches a term off. The data weigh the kinds by their evidence, so a plain rig
is not charged for terms that it does not need, and an awkward one is not forced into one mode.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from whirlguard.fit import model as m
from whirlguard.fit.points import Points
from whirlguard.samples import Floats

USUAL_DAMPING, HEAVY_DAMPING = 0.03, 0.12

# Each choice is (probability, spread).
_SPLITS = ((0.5, 0.0), (0.5, 0.08))
_HIGHER_MODES = ((0.35, 0.0), (0.3, 0.04), (0.3, 0.15), (0.05, 0.8))  # of the whole Ω² term
# These have two spreads: one multiplies delay, bow and ramp, and the other is the damping's.
_IMPERFECTIONS = ((0.36, 0.0, 0.025), (0.46, 1.0, 0.025), (0.09, 4.0, 0.08), (0.09, 0.2, 0.12))
# One probe sees two planes as one until very near them, so the prior alone sets the low end.
_ONE_PROBE_SPLIT = 0.4


FIRST_KIND = 9
"""Where a fit starts: one plane, with a higher mode and the usual imperfections."""
DAMPED_KIND = 3
"""Where it starts when only heavy damping fits."""


@dataclass(frozen=True, slots=True)
class Prior:
    mean: Floats
    spreads: Floats
    """By kind of rig and parameter: standard deviations."""
    log_probability: Floats
    """By kind of rig."""


def prior_for(parameters: Floats, points: Points, *, is_suspect: bool) -> Prior:
    """Scaled to the size of the response and the speeds reached.

    A suspect resonance may be a weak one, so the modes above it are left free to be large.
    """
    spreads, log_probability = _kinds(len(points.vectors), points.has_phase, is_suspect)
    top_rpm, largest = points.top_rpm, float(points.sizes.max())
    mean, scale = np.zeros(m.COUNT), np.ones(m.COUNT)
    mean[m.DAMPING] = USUAL_DAMPING
    scale[m.RUNOUT] = largest
    scale[m.CROSS_RUNOUT] = largest**2
    scale[m.UNBALANCE] = largest / top_rpm**2
    whole_term = np.abs(parameters[m.UNBALANCE]) + np.abs(parameters[m.HIGHER_MODE])
    scale[m.HIGHER_MODE] = np.sqrt(whole_term @ whole_term / (2 * len(points.vectors)))
    scale[m.SOFTNESS] = max(top_rpm**-2, parameters[m.SOFTNESS])
    scale[m.RAMP_RPM_S] = 0.0 if points.acceleration_rpm_s.any() else m.RAD_S_PER_RPM * top_rpm**2
    mean[m.SIDE_DAMPING], scale[m.SIDE_DAMPING] = 0.04, bool(parameters[m.SIDE_RPM])
    for place, speed_place in m.SIDES:
        mean[speed_place] = scale[speed_place] = parameters[speed_place]
        scale[place] = scale[m.UNBALANCE] if parameters[speed_place] else 0.0
    return Prior(mean, spreads * scale, log_probability)


@cache
def _kinds(axes: int, has_phase: bool, is_suspect: bool) -> tuple[Floats, Floats]:
    kinds = list(itertools.product(_SPLITS, _HIGHER_MODES, _IMPERFECTIONS))
    split, higher_mode, imperfection, damping = np.array(
        [[spread for choice in kind for spread in choice[1:]] for kind in kinds]
    ).T
    if axes == 1:
        split = split * _ONE_PROBE_SPLIT
    spreads = np.zeros((m.COUNT, len(kinds)))
    spreads[m.RUNOUT] = spreads[m.UNBALANCE] = spreads[m.SOFTNESS] = 3.0
    spreads[m.SIDE_DAMPING] = 0.02
    for place, speed_place in m.SIDES:
        spreads[place], spreads[speed_place] = 3.0, 0.03
    spreads[m.DAMPING] = damping
    spreads[m.SPLIT], spreads[m.DAMPING_SPLIT] = split, split / 16
    spreads[m.HIGHER_MODE] = 1.0 if is_suspect else higher_mode
    spreads[m.DELAY_S], spreads[m.SKEW_S] = 1.5e-4 * imperfection, 1e-5 * imperfection
    spreads[m.BOW] = 0.5 * imperfection
    spreads[m.RAMP_RPM_S] = 1e-4 * imperfection
    if axes == 1:
        spreads[2 : m.TWIN.stop : 4] = spreads[3 : m.TWIN.stop : 4] = 0.0  # the second axis
        spreads[m.SKEW_S] = 0.0
    if not has_phase:
        # The unbalance sets the zero of phase, and the runout across it enters only squared.
        spreads[m.RUNOUT.start + 1] = spreads[m.UNBALANCE.start + 1] = 0.0
        spreads[m.DELAY_S] = spreads[m.BOW] = 0.0
        spreads[m.CROSS_RUNOUT] = 1.0
        spreads[m.MORE_DAMPING] = np.where(damping > USUAL_DAMPING, 0.015, 0.0)
    return spreads.T, np.log([[choice[0] for choice in kind] for kind in kinds]).sum(axis=1)
