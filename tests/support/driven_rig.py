"""The real service on emulated chips, wired to a simulated shaft that follows a set-point.

`python -m tests.support.driven_rig RIG SETPOINT_FILE`; the file holds one double, in rpm.
"""

import mmap
import struct
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from whirlguard.cli import run_command
from whirlguard.config import load_rig
from whirlguard_hil.chips import EmulatedPi, Wiring
from whirlguard_hil.rig import SimulatedRig, plain_rig

SETPOINT = struct.Struct("d")
CRITICAL_RPM = 5000.0

_RATE_HZ = 5000
_AHEAD_S = 0.03
_KEPT_SAMPLES = 2 * _RATE_HZ


class DrivenShaft(Wiring):
    def __init__(self, setpoint, enable_pin):
        self._setpoint = setpoint
        self._enable_pin = enable_pin
        self._shaft = SimulatedRig(replace(plain_rig(0, CRITICAL_RPM), coast_s=5.0), _RATE_HZ)
        self._start_s = None
        self._rows = np.empty((4, 0))

    def volts(self, channel, times_s):
        self._start_s = self._start_s or times_s[0]
        times_s = times_s - self._start_s
        if (short_s := times_s[-1] + 2 / _RATE_HZ - self._shaft.time_s) > 0:
            self._shaft.set_speed(SETPOINT.unpack(self._setpoint)[0], 1500.0)
            block = self._shaft.advance(short_s + _AHEAD_S)
            rows = np.vstack([block.probes, block.tach_level, block.time_s])
            self._rows = np.hstack([self._rows[:, -_KEPT_SAMPLES:], rows])
        return np.interp(times_s, self._rows[3], self._rows[channel])

    def pin_changed(self, pin, level, t_s):
        if pin == self._enable_pin:
            self._shaft.set_permit(bool(level))


if __name__ == "__main__":
    rig = load_rig(sys.argv[1])
    with Path(sys.argv[2]).open("r+b") as file:
        wiring = DrivenShaft(mmap.mmap(file.fileno(), 0), rig.relay.enable_pin)
    with EmulatedPi.for_rig(rig, wiring, clock=time).installed():
        sys.exit(run_command(["run", "--config", sys.argv[1]]))
