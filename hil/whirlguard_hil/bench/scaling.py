"""Fits a recording into the span of a converter, as a rig's amplifiers would."""

from dataclasses import dataclass

import numpy as np

from whirlguard.config import Rig
from whirlguard.config.sensors import Probe
from whirlguard.samples import Floats

_USED_SHARE = 0.85
_SURVEY_SAMPLES = 1_000_000
_WIDEST_RANGE = 500
"""Beyond this many times the motion that matters, a signal is cut off to keep its detail."""
_OPENING_SHARE = 0.02


@dataclass(frozen=True, slots=True)
class Extent:
    """The values that one probe's channel must cover, in the probe's own unit."""

    centre: float
    half_width: float
    detail: float
    """The smaller of the radius limit and the usual motion: what must be well resolved."""

    def scale(self, span_v: tuple[float, float]) -> tuple[float, float]:
        """The gain and offset with which value = gain × volts + offset."""
        low_v, high_v = span_v
        gain = 2 * self.half_width / (_USED_SHARE * (high_v - low_v))
        return gain, self.centre - gain * (low_v + high_v) / 2


def find_extent(rig: Rig, probe: Probe, values: Floats, headroom_mm: float = 0.0) -> Extent:
    """`headroom_mm` leaves room for faults that are added to the recording."""
    limit = rig.limits.radius_mm / abs(probe.mm_per_unit)
    valid_low, valid_high = probe.valid_range
    # An odd stride, so that it does not keep step with a round speed.
    survey = values[:: len(values) // _SURVEY_SAMPLES * 2 + 1]
    survey = survey[(survey >= valid_low) & (survey <= valid_high)]
    if not len(survey):
        survey = values[np.isfinite(values)][:1] if np.isfinite(values).any() else np.zeros(1)
    middle = float(np.median(survey))
    motion = np.abs(survey - middle)
    detail = min(limit, float(np.percentile(motion, 99)) or limit)
    opening = float(np.percentile(motion[: int(_OPENING_SHARE * len(motion)) + 1], 90))
    reach = max(_WIDEST_RANGE * detail, 2 * opening, 2 * limit)
    # Readings outside the valid range need only stay outside it.
    lowest = max(float(np.fmin.reduce(values, initial=middle)), middle - reach)
    highest = min(float(np.fmax.reduce(values, initial=middle)), middle + reach)
    lowest = min(max(lowest, valid_low - detail), middle - detail)
    highest = max(min(highest, valid_high + detail), middle + detail)
    half_width = (highest - lowest) / 2 + headroom_mm / abs(probe.mm_per_unit)
    return Extent((lowest + highest) / 2, half_width, detail)
