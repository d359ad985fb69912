"""A recording laid out on disk, so that it can be read at any moment in real time."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from whirlguard.config import Rig
from whirlguard.measure.pulse import PulseDetector
from whirlguard.measure.speed_signal import SpeedIntegrator
from whirlguard.measure.tape import hold_over
from whirlguard.samples import Block, Floats
from whirlguard_hil.bench.glitches import Glitches, find_glitches

_NEIGHBOURS = np.arange(-2, 2)[:, None]
# Catmull-Rom: rows are the powers of the position between two samples, columns the neighbours.
_CUBIC = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
_DENSE_HZ = 9000
_GLITCH_SHARE = 0.2  # of the radius limit
_PULSE_STRIDE_S, _PULSE_MEMORY_S = 0.25, 2.0


class Track:
    """Times run from zero. The probes are in their own units."""

    def __init__(self, folder: Path, probe_count: int) -> None:
        self.time_s = _mapped(folder / "time")
        self.probes = [_mapped(folder / f"probe{index}") for index in range(probe_count)]
        self._bodies = [_mapped(folder / f"probe{index}") for index in range(probe_count)]
        self._glitches = [
            Glitches(self.time_s, body, _mapped(folder / f"glitches{index}"))
            for index, body in enumerate(self._bodies)
        ]
        self.edges_s = _mapped(folder / "edges")
        self.duration_s = float(self.time_s[-1]) if len(self.time_s) else 0.0
        self._is_dense = len(self.time_s) >= _DENSE_HZ * self.duration_s

    def read(self, probe: int, times_s: Floats) -> Floats:
        """Before the start and after the end, a probe holds its value."""
        return self._glitches[probe].overlay(times_s, self._read_body(probe, times_s))

    def _read_body(self, probe: int, times_s: Floats) -> Floats:
        if self._is_dense:
            values = np.interp(times_s, self.time_s, self._bodies[probe])
            if not math.isnan(values.sum()):
                return values
        return self._read_smoothly(probe, times_s)

    def _read_smoothly(self, probe: int, times_s: Floats) -> Floats:
        """Straight lines between sparse samples would shrink the orbit."""
        times_s = times_s.clip(0.0, self.duration_s)
        after = self.time_s.searchsorted(times_s).clip(1, len(self.time_s) - 1)
        before_s = self.time_s[after - 1]
        share = (times_s - before_s) / (self.time_s[after] - before_s)
        around = self._bodies[probe].take(after + _NEIGHBOURS, mode="clip")
        terms = _CUBIC @ (around - around[1])
        values: Floats = around[1] + share * (terms[1] + share * (terms[2] + share * terms[3]))
        # A smooth peak may rise between two samples, but a step or a spike must not ring.
        slack = np.minimum(abs(around[1] - around[0]), abs(around[3] - around[2])) / 2
        values = values.clip(around[1:3].min(axis=0) - slack, around[1:3].max(axis=0) + slack)
        if np.isnan(values).any():  # a missing sample must not spread to its neighbours
            return np.where(np.isnan(values), np.where(share < 0.5, around[1], around[2]), values)
        return values


def write_track(folder: Path, rig: Rig, blocks: Iterable[Block]) -> float:
    """Lay the blocks out for `Track`, and return the time of their first sample."""
    names = ["time", "level", "edges", *(f"probe{index}" for index in range(len(rig.probes)))]
    start_s: float | None = None
    integrator = SpeedIntegrator()
    with ExitStack() as stack:
        time, level, edges, *probes = (
            stack.enter_context((folder / name).open("wb")) for name in names
        )
        for block in filter(len, blocks):
            start_s = float(block.time_s[0]) if start_s is None else start_s
            time_s = block.time_s - start_s
            time.write(time_s.tobytes())
            for file, row in zip(probes, block.probes, strict=True):
                file.write(np.where(np.isfinite(row), row, np.nan).tobytes())
            if block.tach_edges_s is not None:
                edges.write((block.tach_edges_s - start_s).tobytes())
            elif block.tach_level is not None:
                level.write(block.tach_level.tobytes())
            elif block.speed_rpm is not None:
                found = integrator.find_edges(time_s, block.speed_rpm)
                edges.write(np.array([edge.time_s for edge in found]).tobytes())
        time.flush()
        level.flush()
        for found_s in _pulse_edges(rig, _mapped(folder / "time"), _mapped(folder / "level")):
            edges.write(found_s.tobytes())
    for index, probe in enumerate(rig.probes):
        least_size = _GLITCH_SHARE * rig.limits.radius_mm / abs(probe.mm_per_unit)
        glitches = find_glitches(_mapped(folder / f"probe{index}"), least_size)
        (folder / f"glitches{index}").write_bytes(glitches.tobytes())
    return start_s or 0.0


def _pulse_edges(rig: Rig, time_s: Floats, level: Floats) -> Iterator[Floats]:
    """Stands in for the comparator between a rig's tach and its GPIO."""
    detector = PulseDetector(rig.tach.min_height)
    sign = 1.0 if rig.tach.edge == "rising" else -1.0
    start, is_turning = 0, False
    while start < len(level) - 1:
        end = max(int(time_s.searchsorted(time_s[start] + _PULSE_STRIDE_S)), start + 1)
        since = start if is_turning else int(time_s.searchsorted(time_s[start] - _PULSE_MEMORY_S))
        recent = sign * level[since : end + 1]
        is_missing = ~np.isfinite(recent)
        if not is_missing.all():
            recent = hold_over(recent, is_missing, float(recent[~is_missing][0]))
            detector.learn(recent, is_turning=is_turning)
            found = detector.find_edges(time_s[start : end + 1], recent[start - since :])
            is_turning = len(found) >= 3
            yield np.array([edge.time_s for edge in found])
        start = end


def _mapped(path: Path) -> Floats:
    if not path.stat().st_size:
        return np.empty(0)
    # Copy-on-write, because np.interp would copy a read-only array at every call.
    return np.asarray(np.memmap(path, np.float64, "c"))
