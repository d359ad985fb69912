"""What the emulated parts share: the wiring, the clock and the header's pins."""

import os
from collections.abc import Callable
from functools import cache
from random import Random

import numpy as np

from whirlguard.hardware.machine import Clock
from whirlguard.samples import Floats
from whirlguard_hil.chips.wiring import Faults, Wiring

_HANG_POLL_S = 0.01
_NOISE_SAMPLES = 32_749


class Board:
    """The state that outlives a driver, as a pin's level outlives a process."""

    def __init__(self, wiring: Wiring, clock: Clock) -> None:
        self.wiring = wiring
        self.clock = clock
        self.driven: dict[int, bool] = {}
        """The level of each pin that is an output."""
        self.forbidden: set[str] = set()
        """Device files that this user may not open."""

    def faults(self) -> Faults:
        return self.wiring.faults(self.clock.monotonic())

    def faults_after_hang(self, hangs: Callable[[Faults], bool]) -> Faults:
        """Block for as long as a hang lasts."""
        while hangs(faults := self.faults()):
            self.clock.sleep(_HANG_POLL_S)
        return faults

    def drive(self, pin: int, level: bool) -> None:
        if self.driven.get(pin) is not level:
            self.driven[pin] = level
            self.wiring.pin_changed(pin, level, self.clock.monotonic())

    def let_go(self, pin: int) -> None:
        if self.driven.pop(pin, None) is not None:
            self.wiring.pin_changed(pin, None, self.clock.monotonic())

    def read_pin(self, pin: int, pulled_up: bool) -> bool:
        level = self.driven.get(pin, self.wiring.level(pin))
        return pulled_up if level is None else level


def os_error(code: int) -> OSError:
    """As the kernel would raise it."""
    return OSError(code, os.strerror(code))


class Noise:
    """Repeatable white noise at no cost a sample, and without the megabytes of `numpy.random`."""

    def __init__(self, rms: float) -> None:
        self._table = rms * _unit_noise()
        self._next = 0

    def take(self, count: int) -> Floats:
        if count > len(self._table):
            return np.resize(self._table, count)
        start = self._next if self._next + count <= len(self._table) else 0
        self._next = start + count
        return self._table[start : self._next]


@cache
def _unit_noise() -> Floats:
    draw = Random(0).gauss
    return np.fromiter((draw() for _ in range(_NOISE_SAMPLES)), float)
