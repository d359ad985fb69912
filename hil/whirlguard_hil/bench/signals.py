"""The voltages and tach edges that a track gives, with a scenario's signal faults added."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from whirlguard.samples import Floats
from whirlguard_hil.bench.scenario import Step
from whirlguard_hil.bench.track import Track

_RAIL_CLEARANCE = 0.02
_SPIKE_S = 0.0001
_MAINS_HZ = 50
_DEAD_NOISE_MM = 0.002
_EXTRA_EDGE_S = {"tach_bounce": 0.0002, "tach_duplicate": 0.000005}
_LONGEST_PULSE_S, _PULSE_SHARE = 0.005, 0.15


class ProbeSignal:
    """One probe's voltage. value = gain × volts + offset, in the probe's own unit."""

    def __init__(
        self,
        track: Track,
        index: int,
        steps: Sequence[Step],
        *,
        scale: tuple[float, float],
        mm_per_unit: float,
        span_v: tuple[float, float],
    ) -> None:
        self._track = track
        self._index = index
        self._steps = [s for s in steps if s.do.startswith("probe_") and s.probe == index + 1]
        self._gain, self._offset = scale
        self._volts_per_mm = 1 / (self._gain * mm_per_unit)
        self._low_v, self._high_v = span_v
        self._clearance_v = _RAIL_CLEARANCE * (self._high_v - self._low_v)

    @cached_property
    def _random(self) -> "np.random.Generator":
        """Made only for a fault, so that the service's memory can be measured without it."""
        return np.random.default_rng(self._index)

    def volts(self, times_s: Floats) -> Floats:
        volts = self._healthy_volts(times_s)
        for step in self._steps:
            if step.at_s <= times_s[-1] and times_s[0] < step.end_s:
                is_hit = (times_s >= step.at_s) & (times_s < step.end_s)
                volts = np.where(is_hit, self._with_fault(step, times_s, volts), volts)
        return volts

    def _healthy_volts(self, times_s: Floats) -> Floats:
        volts = (self._track.read(self._index, times_s) - self._offset) / self._gain
        volts = np.maximum(volts, self._low_v + self._clearance_v)
        volts = np.minimum(volts, self._high_v - self._clearance_v)
        return np.fmax(volts, self._low_v)  # a missing sample is an open wire

    def _with_fault(self, step: Step, times_s: Floats, volts: Floats) -> Floats | float:
        size_v = step.amount * self._volts_per_mm
        match step.do:
            case "probe_low":
                return self._low_v
            case "probe_high":
                return self._high_v
            case "probe_spike":
                return volts + size_v * (times_s < step.at_s + _SPIKE_S)
            case "probe_noise":
                return volts + self._random.normal(0, abs(size_v), len(volts))
            case "probe_hum":
                return volts + size_v * np.sin(2 * np.pi * _MAINS_HZ * times_s)
        held_v = float(self._healthy_volts(np.array([step.at_s]))[0])
        if step.do == "probe_dead":
            return self._random.normal(held_v, _DEAD_NOISE_MM * abs(self._volts_per_mm), len(volts))
        return held_v


class TachSignal:
    """The pulse at each of a track's edges."""

    def __init__(self, track: Track, steps: Sequence[Step]) -> None:
        edges_s = np.array(track.edges_s)
        for step in steps:
            if step.do.startswith("tach_"):
                edges_s = _with_fault(step, edges_s)
        self.starts_s = edges_s
        intervals_s = np.diff(edges_s, append=np.inf)
        self.ends_s = edges_s + np.minimum(_PULSE_SHARE * intervals_s, _LONGEST_PULSE_S)

    def edges(self, after_s: float, until_s: float, *, leading: bool = True) -> Floats:
        edges_s = self.starts_s if leading else self.ends_s
        first, last = edges_s.searchsorted((after_s, until_s), "right")
        return edges_s[first:last]

    def outline(self, rise_s: float) -> tuple[Floats, Floats]:
        """The corners of pulses from 0 to 1 that cross a half exactly at each edge."""
        rising_s = self.starts_s - rise_s / 2
        falling_s = np.maximum(self.ends_s, self.starts_s + rise_s)
        corners_s = np.column_stack((rising_s, rising_s + rise_s, falling_s, falling_s + rise_s))
        # Pulses that overlap merge into one.
        is_apart = np.r_[True, rising_s[1:] > corners_s[:-1, 3]][: len(rising_s)]
        corners_s = corners_s[is_apart]
        return np.r_[-1.0, corners_s.ravel()], np.r_[0.0, np.tile([0, 1, 1, 0], len(corners_s))]


def _with_fault(step: Step, edges_s: Floats) -> Floats:
    hit = ((edges_s >= step.at_s) & (edges_s < step.end_s)).nonzero()[0]
    if step.do in _EXTRA_EDGE_S:
        return np.union1d(edges_s, edges_s[hit] + _EXTRA_EDGE_S[step.do])
    if step.do == "tach_stray":
        pair_s = edges_s[edges_s >= step.at_s][:2]
        return np.union1d(edges_s, [pair_s.mean()]) if len(pair_s) == 2 else edges_s
    return np.delete(edges_s, {"tach_missing": hit[:1], "tach_halved": hit[::2]}.get(step.do, hit))
