"""The recording that a scenario's `[shaft]` table and its steps describe."""

from collections.abc import Iterator, Sequence

import numpy as np

from whirlguard.config import Rig
from whirlguard.samples import Block, Floats
from whirlguard_hil.bench.scenario import SteadyShaft, Step

_RATE_HZ = 10_000


def steady_blocks(rig: Rig, shaft: SteadyShaft, steps: Sequence[Step]) -> Iterator[Block]:
    """Each probe sits in the middle of its valid range, where it has one."""
    random = np.random.default_rng(0)
    directions_rad = np.radians([[probe.angle_deg] for probe in rig.probes])
    mm_per_unit = np.array([[probe.mm_per_unit] for probe in rig.probes])
    gaps = np.array([[_resting_value(*probe.valid_range)] for probe in rig.probes])
    last_s, last_turns = -1 / _RATE_HZ, 0.5
    count = max(round(shaft.duration_s * _RATE_HZ), 1) + 1
    for start in range(0, count, _RATE_HZ):
        time_s = np.arange(start, min(start + _RATE_HZ, count)) / _RATE_HZ
        speed_rpm = _profile(time_s, shaft.speed_rpm, steps, "speed")
        radius_mm = _profile(time_s, shaft.radius_mm, steps, "radius")
        turns = last_turns + np.cumsum(speed_rpm) / 60 / _RATE_HZ
        whole_turns = np.arange(np.floor(last_turns), np.floor(turns[-1])) + 1
        edges_s = np.interp(whole_turns, np.r_[last_turns, turns], np.r_[last_s, time_s])
        last_s, last_turns = time_s[-1], turns[-1]
        probes_mm = radius_mm * np.cos(2 * np.pi * turns - directions_rad)
        probes_mm += random.normal(0, shaft.noise_mm, probes_mm.shape)
        yield Block(time_s, gaps + probes_mm / mm_per_unit, tach_edges_s=edges_s)


def _profile(time_s: Floats, usual: float, steps: Sequence[Step], action: str) -> Floats:
    """Each step ramps to its value, and ramps back once `for_s` has passed."""
    values = np.full(len(time_s), usual)
    for step in sorted((step for step in steps if step.do == action), key=lambda step: step.at_s):
        ramp_s = max(step.ramp_s, 1e-9)
        risen, fallen = (((time_s - at_s) / ramp_s).clip(0, 1) for at_s in (step.at_s, step.end_s))
        values += (risen - fallen) * (step.amount - values)
    return values


def _resting_value(low: float, high: float) -> float:
    if np.isfinite([low, high]).all():
        return (low + high) / 2
    return float(np.clip(0.0, low + 10, high - 10))
