"""Whether the shaft moves, judged from the probes alone."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from whirlguard.measure.pulse import find_rises, noise_sigma
from whirlguard.samples import Floats

_SMOOTHING_S = 0.0008
_MIN_SAMPLES = 8
_MIN_CYCLES, _MAX_CYCLES = 3, 12
_RECENT_S = 0.25
_UNSMOOTHED_SAMPLES = 500
_FAST_RPM = 8000
_MAINS_HZ = (50, 60, 100, 120)
_HUM_ALLOWANCE = 2.0


class Motion(NamedTuple):
    is_still: bool
    rate_rpm: float | None = None
    """Given when the motion repeats steadily, as a turning shaft's does and a tap's does not."""


def sense_motion(time_s: Floats, probes_mm: Floats, min_radius_mm: float) -> Motion:
    """Motion smaller than `min_radius_mm`, or than the noise, does not count."""
    if len(time_s) < _MIN_SAMPLES:
        return Motion(is_still=False)
    group = round(_SMOOTHING_S * len(time_s) / (time_s[-1] - time_s[0]))
    group = max(1, min(group, len(time_s) // _MIN_SAMPLES))
    spare = len(time_s) % group
    smooth_mm = probes_mm[:, spare:].reshape(len(probes_mm), -1, group).mean(axis=2)
    motions = [_sense(time_s[spare::group], row_mm, min_radius_mm) for row_mm in smooth_mm]
    if group > 1 and not any(motion.rate_rpm for motion in motions):
        # Smoothing leaves a fast shaft too few samples a turn.
        last = slice(-_UNSMOOTHED_SAMPLES, None)
        fast = (_sense(time_s[last], row_mm[last], min_radius_mm) for row_mm in probes_mm)
        motions += [motion for motion in fast if (motion.rate_rpm or 0) > _FAST_RPM]
    return max(motions, key=lambda motion: (motion.rate_rpm is not None, not motion.is_still))


def _sense(time_s: Floats, signal_mm: Floats, min_radius_mm: float) -> Motion:
    if np.ptp(signal_mm) < 2 * min_radius_mm:
        return Motion(is_still=True)
    # Few samples a turn look like noise to `noise_sigma`; a sine's own size caps the threshold.
    radius_mm = max(min_radius_mm, min(5 * noise_sigma(signal_mm), float(signal_mm.std())))
    mean_mm = float(signal_mm.mean())
    rises, _ = find_rises(signal_mm, mean_mm - radius_mm, mean_mm + radius_mm, armed=False)
    recent_mm = signal_mm[time_s >= time_s[-1] - _RECENT_S]
    rate_hz = _steady_rate_hz(time_s, signal_mm, rises)
    is_over_hum = recent_mm.std() * np.sqrt(2) >= _HUM_ALLOWANCE * min_radius_mm
    if rate_hz is None and is_over_hum:  # a looped orbit rises twice a turn, unevenly
        rate_hz = _steady_rate_hz(time_s, signal_mm, rises[::-2][::-1])
    if rate_hz is None:
        # Percentiles, so that a spike is not motion.
        low_mm, high_mm = np.percentile(recent_mm, (2, 98))
        spread_mm = max(2 * min_radius_mm, 6 * noise_sigma(signal_mm))
        return Motion(is_still=bool(high_mm - low_mm < spread_mm))
    is_at_mains = any(abs(rate_hz / mains_hz - 1) < 0.03 for mains_hz in _MAINS_HZ)
    if is_at_mains and not is_over_hum:
        return Motion(is_still=True)
    return Motion(is_still=False, rate_rpm=60 * rate_hz)


def _steady_rate_hz(time_s: Floats, signal_mm: Floats, rises: list[int]) -> float | None:
    if len(rises) <= _MIN_CYCLES:
        return None
    rises = rises[-_MAX_CYCLES - 1 :]
    cycles_s = np.diff(time_s[rises])
    is_regular = all(0.7 < after / before < 1.4 for before, after in pairwise(cycles_s))
    is_current = time_s[-1] - time_s[rises[-1]] < 1.5 * cycles_s[-1]
    first_mm, last_mm = signal_mm[rises[0] : rises[1]], signal_mm[rises[-2] : rises[-1]]
    if not (is_regular and is_current and last_mm.std() > 0.9 * first_mm.std()):
        return None
    # Noise crosses the thresholds too, but it does not follow on from one sample to the next.
    # Nor does a shaft with few samples a turn, but many of its turns make one sine.
    rate_hz = float(1 / cycles_s.mean())
    cycles_mm = signal_mm[rises[0] :] - signal_mm[rises[0] :].mean()
    if np.diff(cycles_mm).std() < cycles_mm.std():
        return rate_hz
    sine_mm = 2 * abs(np.mean(cycles_mm * np.exp(2j * np.pi * rate_hz * time_s[rises[0] :])))
    return rate_hz if len(cycles_s) == _MAX_CYCLES and sine_mm > cycles_mm.std() else None
