"""The measuring stage beside rota-order's `tracked_harmonics`, on the same signals in one run.

rota-order is handed the true speed and asked for 1X and 2X. The meter finds the speed from the
sampled tach, and gives eight orders, the radius and the rest.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from rota.extract import tracked_harmonics

from whirlguard.config import Rig
from whirlguard.measure.meter import Meter
from whirlguard.measure.window import Window
from whirlguard.samples import Block, Complexes, Floats

_Result = TypeVar("_Result")

_RATE_HZ, _SECONDS = 10_000, 60
_START_RPM, _RAMP_RPM_S = 600, 30
_NOISE_MM = 0.001
_REPEATS = 15
_RIG = Rig.model_validate({"rig": {"name": "b"}, "limits": {"radius_mm": 9, "speed_rpm": 9000}})


def _true_1x_mm(time_s: Floats) -> Complexes:
    """By probe: 1 to 33 µm, on the way to a critical speed of 2800 rpm."""
    ratio = (_START_RPM + _RAMP_RPM_S * time_s) / 2800
    vector_mm = 0.012 * ratio**2 / (1 - ratio**2 + 0.06j * ratio) + 0.0004
    return np.array([vector_mm, -1j * vector_mm])


def _signals() -> tuple[Block, Floats]:
    time_s = np.arange(_RATE_HZ * _SECONDS) / _RATE_HZ
    speed_rpm = _START_RPM + _RAMP_RPM_S * time_s
    turns = (_START_RPM + speed_rpm) / 120 * time_s
    turning = np.exp(2j * np.pi * turns)
    probes_mm = (_true_1x_mm(time_s) * turning + 0.002 * turning**2).real
    probes_mm += np.random.default_rng(0).normal(0, _NOISE_MM, probes_mm.shape)
    past_mark = (turns + 0.5) % 1 - 0.5
    pulse = 0.5 + np.minimum(past_mark, 0.1 - past_mark) * 60 * _RATE_HZ / (3 * speed_rpm)
    return Block(time_s, probes_mm, tach_level=5 * pulse.clip(0, 1)), speed_rpm


def _measure(block: Block) -> list[Window]:
    return [closed.window for step in Meter(_RIG).feed(block) for closed in step.windows]


def _timed(work: Callable[[], _Result], times_s: list[float]) -> _Result:
    start_s = time.process_time()
    result = work()
    times_s.append(time.process_time() - start_s)
    return result


def main() -> None:
    block, speed_rpm = _signals()
    by_column = np.ascontiguousarray(block.probes.T)
    our_times_s: list[float] = []
    their_times_s: list[float] = []
    for _ in range(_REPEATS):  # in turns, so that a slow spell of the machine falls on both
        windows = _timed(lambda: _measure(block), our_times_s)
        tracked = _timed(
            lambda: tracked_harmonics(by_column, _RATE_HZ, speed_rpm, [1, 2]), their_times_s
        )
    ours_s, theirs_s = min(our_times_s), min(their_times_s)
    windows = windows[4:-4]  # rota-order's first and last frames are incomplete
    middles = np.array([round((each.start_s + each.end_s) / 2 * _RATE_HZ) for each in windows])
    true_mm = _true_1x_mm(block.time_s[middles]).T
    print(f"{_SECONDS} s of two probes at {_RATE_HZ} S/s; best CPU time of {_REPEATS}")
    for name, cpu_s, found_mm in (
        ("whirlguard", ours_s, np.array([each.vectors_1x_mm for each in windows])),
        ("rota-order", theirs_s, tracked.envelopes[middles, 0]),
    ):
        errors_um = 1000 * np.abs(found_mm - true_mm)
        print(
            f"{name}: {cpu_s * 1000:4.0f} ms; error of the 1X vector, median"
            f" {np.median(errors_um):.4f} µm, 95th percentile {np.percentile(errors_um, 95):.4f} µm"
        )
    print(f"whirlguard is {theirs_s / ours_s:.1f} times as fast")


if __name__ == "__main__":
    main()
