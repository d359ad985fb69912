"""The motor: it follows a set-point while it has the permit, and coasts without it."""

import math
from dataclasses import dataclass

import numpy as np

from whirlguard.samples import Floats
from whirlguard_hil.rig.model import RAD_S_PER_RPM


@dataclass(frozen=True, slots=True)
class Spin:
    """The shaft's rotation at each step. The angle is zero, in whole turns, at the tach mark."""

    angle_rad: Floats
    speed_rad_s: Floats
    acceleration_rad_s2: Floats
    cos: Floats
    sin: Floats

    def every(self, steps: int) -> "Spin":
        """The last step of each group of `steps`."""
        kept = slice(steps - 1, None, steps)
        return Spin(
            self.angle_rad[kept],
            self.speed_rad_s[kept],
            self.acceleration_rad_s2[kept],
            self.cos[kept],
            self.sin[kept],
        )


class Drive:
    def __init__(self, speed_rpm: float, ramp_rpm_s: float, coast_rpm_s: float) -> None:
        self.speed_rpm = speed_rpm
        self.target_rpm = speed_rpm
        self.ramp_rpm_s = ramp_rpm_s
        self.permit = True
        self._coast_rpm_s = coast_rpm_s
        self._angle_rad = math.pi

    def turn(self, steps: int, step_s: float) -> Spin:
        target_rpm, rate_rpm_s = (
            (self.target_rpm, self.ramp_rpm_s) if self.permit else (0.0, self._coast_rpm_s)
        )
        gap_rpm = target_rpm - self.speed_rpm
        change_rpm = np.minimum(np.arange(steps + 1) * (rate_rpm_s * step_s), abs(gap_rpm))
        speed = (self.speed_rpm + math.copysign(1, gap_rpm) * change_rpm) * RAD_S_PER_RPM
        angle = self._angle_rad + np.cumsum(speed[1:] + speed[:-1]) * (step_s / 2)
        arrived = change_rpm[-1] == abs(gap_rpm)
        self.speed_rpm = target_rpm if arrived else float(speed[-1]) / RAD_S_PER_RPM
        self._angle_rad = float(angle[-1]) % math.tau
        # Within one turn single precision is good to a microradian, and many times faster.
        within_turn = (angle - math.tau * np.rint(angle / math.tau)).astype(np.float32)
        return Spin(
            angle,
            speed[1:],
            (speed[1:] - speed[:-1]) / step_s,
            np.cos(within_turn).astype(np.float64),
            np.sin(within_turn).astype(np.float64),
        )
