"""Telling a side resonance from the critical speed.

A resonance's *strength* is its own Ω² term over that of all the modes above it. A shaft's first
bending mode has five or more; a housing's, seen at the shaft, has a fraction of one.
"""

import math
from dataclasses import dataclass

import numpy as np

from whirlguard.fit import model as m
from whirlguard.fit.points import Points
from whirlguard.samples import Floats

WANDER_MM = 0.001
"""About how far a healthy rig's 1X vector strays by itself."""

SIDE_BELOW = 0.7
"""A side resonance lies under this share of the critical speed."""
SIDE_AHEAD = 1.03
"""One is modelled only under this multiple of the top speed."""

_FAR_BELOW_HINT = 0.6
_NEAR_HINT = 0.75
_WITHIN_SIGHT = 1.3  # of the top speed
_PEAKS = (0.9, 1.22)  # of the speed: room for both planes
_FLANK_END = 1.7
_JUST_AHEAD = (0.85, 1.1)  # the top speed, over the resonance's
_LATE_START = 0.55  # the lowest speed, likewise
_SMALL_MM, _HARMLESS_MM = 0.1, 0.3
_LEAST_STRENGTH, _WELL_PASSED_STRENGTH = 0.7, 2.5
_HYSTERESIS = 1.3


@dataclass(frozen=True, slots=True)
class Expectations:
    """What the rig file says. A table may say nothing, not even its unit."""

    hint_rpm: float | None = None
    radius_limit: float = math.inf
    is_mm: bool = False

    @property
    def least_motion(self) -> float:
        """A smaller change of the vector may be wander."""
        return 4 * WANDER_MM if self.is_mm else 0.0

    def is_far_below_hint(self, speed_rpm: float) -> bool:
        return self.hint_rpm is not None and speed_rpm < _FAR_BELOW_HINT * self.hint_rpm

    def is_near_hint(self, speed_rpm: float) -> bool:
        return self.hint_rpm is not None and speed_rpm > _NEAR_HINT * self.hint_rpm

    def is_small(self, points: Points) -> bool:
        """Whether the response so far is one that a housing alone could give."""
        return self.is_mm and points.growth < min(_SMALL_MM, 0.1 * self.radius_limit)


def must_be_believed(speed_rpm: float, points: Points, expected: Expectations) -> bool:
    """Whether a resonance just ahead counts as the critical speed, its strength unknown.

    A sweep that began close under it cannot show it to be weak. The only excuse left is to be
    both harmless and far below the hint.
    """
    is_just_ahead = _JUST_AHEAD[0] < points.top_rpm / speed_rpm < _JUST_AHEAD[1]
    if not is_just_ahead or points.speed_rpm[0] < _LATE_START * speed_rpm:
        return False
    harmless = min(_HARMLESS_MM if expected.is_mm else math.inf, 0.1 * expected.radius_limit)
    is_excused = expected.is_far_below_hint(speed_rpm) and points.growth < harmless
    return not is_excused and points.growth > 3 * expected.least_motion


def is_suspect(speed_rpm: float, points: Points, expected: Expectations) -> bool:
    """Whether a resonance in sight must show its strength before it is believed."""
    if speed_rpm > _WITHIN_SIGHT * points.top_rpm or expected.is_near_hint(speed_rpm):
        return False
    if must_be_believed(speed_rpm, points, expected):
        return False
    return expected.is_far_below_hint(speed_rpm) or expected.is_small(points)


def is_strong(parameters: Floats, points: Points, expected: Expectations) -> bool:
    """Whether the main resonance is clearly no side resonance."""
    speed_rpm = m.critical_rpm(parameters)
    if expected.is_far_below_hint(speed_rpm) and expected.is_small(points):
        return False
    least = 1.5 * _weak_below(speed_rpm, points, expected) * m.length(parameters[m.HIGHER_MODE])
    return m.length(parameters[m.UNBALANCE]) > least


def has_proved_strong(parameters: Floats, points: Points, expected: Expectations) -> bool:
    """Whether the sweep has passed the main resonance, and its flanks leave no doubt."""
    speed_rpm = m.critical_rpm(parameters)
    own, above = _terms_on_flanks(speed_rpm, parameters[m.DAMPING], points) or (0.0, 0.0)
    return own > _WELL_PASSED_STRENGTH * above and not expected.is_far_below_hint(speed_rpm)


def is_weak(parameters: Floats, points: Points, expected: Expectations) -> bool:
    """Whether what was taken for the main resonance is a side resonance."""
    speed_rpm, own = m.critical_rpm(parameters), m.length(parameters[m.UNBALANCE])
    if not points.has_phase and not is_suspect(speed_rpm, points, expected):
        return _is_outgrown(speed_rpm, points, expected)
    if speed_rpm > _WITHIN_SIGHT * points.top_rpm:
        return False
    fitted = own, m.length(parameters[m.HIGHER_MODE])
    own, above = _terms_on_flanks(speed_rpm, parameters[m.DAMPING], points) or fitted
    return (
        own < _weak_below(speed_rpm, points, expected) * above
        and _peak(own, speed_rpm, parameters[m.DAMPING], points) < expected.radius_limit
    )


def is_still_side(parameters: Floats, points: Points, expected: Expectations) -> bool:
    """Whether the side resonance is still weak, harmless and far below the main one."""
    side_rpm, own = float(parameters[m.SIDE_RPM]), m.length(parameters[m.SIDE])
    above = m.length(parameters[m.UNBALANCE] + parameters[m.HIGHER_MODE])
    if not points.has_phase and _is_outgrown(side_rpm, points, expected):
        return True
    if points.sizes[-1] < points.sizes.max() / 2:
        # The largest peak is behind: make sure that it is not the one called a side resonance.
        own, above = _terms_on_flanks(side_rpm, parameters[m.SIDE_DAMPING], points) or (own, above)
    return (
        side_rpm < 1.15 * SIDE_BELOW * m.critical_rpm(parameters)
        and own < _HYSTERESIS * above * _weak_below(side_rpm, points, expected)
        and side_peak(parameters, points) < expected.radius_limit
    )


def side_peak(parameters: Floats, points: Points) -> float:
    own = m.length(parameters[m.SIDE])
    return _peak(own, parameters[m.SIDE_RPM], parameters[m.SIDE_DAMPING], points)


def without_side(parameters: Floats) -> Floats:
    changed = parameters.copy()
    for place, speed_place in m.SIDES:
        changed[place], changed[speed_place] = 0.0, 0.0
    return changed


def main_as_side(parameters: Floats) -> Floats:
    """Only the side resonance's speed and damping are set: a search finds the rest."""
    changed = np.zeros(m.COUNT)
    changed[m.SIDE_RPM] = m.critical_rpm(parameters)
    changed[m.SIDE_DAMPING] = min(max(parameters[m.DAMPING], 0.01), 0.1)
    return changed


def side_as_main(parameters: Floats) -> Floats:
    changed = without_side(parameters)
    changed[m.HIGHER_MODE] += parameters[m.UNBALANCE]
    changed[m.UNBALANCE], changed[m.SPLIT] = parameters[m.SIDE], 0.0
    changed[m.SOFTNESS] = parameters[m.SIDE_RPM] ** -2
    changed[m.DAMPING] = parameters[m.SIDE_DAMPING]
    return changed


def _terms_on_flanks(
    speed_rpm: float, damping: float, points: Points
) -> tuple[float, float] | None:
    """A passed resonance's own Ω² term and that of the modes above, from either side of its peak.

    Plain least squares there is not swayed by a misshapen peak, or by the priors.
    """
    eta = points.speed_rpm / speed_rpm
    below, above = eta < _PEAKS[0], (eta > _PEAKS[1]) & (eta < _FLANK_END)
    if not points.has_phase or min(below.sum(), above.sum()) < 3:
        return None
    eta = eta[below | above]
    shape = eta**2 / (1 - eta**2 + 2j * damping * eta)
    # The squared shape stands for a second plane, or for an error in the speed.
    shapes = np.array([shape, eta**2, shape**2, eta**0])
    own, higher, *_ = np.linalg.lstsq(shapes.T, points.vectors[:, below | above].T, rcond=None)[0]
    return m.length(own) / speed_rpm**2, m.length(higher) / speed_rpm**2


def _is_outgrown(speed_rpm: float, points: Points, expected: Expectations) -> bool:
    """Amplitudes alone say little of strength: a side resonance is one that is later exceeded."""
    around = points.sizes[np.abs(points.speed_rpm / speed_rpm - 1) < 0.1]
    beyond = points.sizes[points.speed_rpm > _WITHIN_SIGHT * speed_rpm]
    if expected.is_near_hint(speed_rpm) or not (around.size and beyond.size):
        return False
    # A later peak may be the shaft's second mode, and so must be much the higher.
    return bool(around.max() < min(max(beyond[-1], beyond.max() / 3), expected.radius_limit))


def _weak_below(speed_rpm: float, points: Points, expected: Expectations) -> float:
    """The strength under which a resonance at this speed is not the critical speed."""
    if expected.is_near_hint(speed_rpm) or must_be_believed(speed_rpm, points, expected):
        return 0.0
    is_well_passed = points.top_rpm > _WITHIN_SIGHT * speed_rpm
    is_doubted = is_well_passed or expected.is_far_below_hint(speed_rpm)
    return _WELL_PASSED_STRENGTH if is_doubted else _LEAST_STRENGTH


def _peak(unbalance: float, speed_rpm: float, damping: float, points: Points) -> float:
    return unbalance * speed_rpm**2 / (2 * max(damping, 0.02) * math.sqrt(len(points.vectors)))
