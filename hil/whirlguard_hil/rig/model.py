"""The parameters of a simulated rig.

A vector fixed in the shaft is a complex length whose angle is its lead over the tach mark.
"""

import math
from dataclasses import dataclass
from typing import Literal

RAD_S_PER_RPM = math.tau / 60


@dataclass(frozen=True, slots=True)
class SideMode:
    """A resonance beside the first bending mode."""

    ratio: float
    """Its speed over the critical speed."""
    damping_ratio: float
    eccentricity_mm: complex
    """The part of the unbalance that drives it, as the probes see it."""
    direction_deg: float | None = None
    """The one direction in which it moves; None for both of the shaft's planes."""


@dataclass(frozen=True, slots=True)
class RigModel:
    """The truth about a rig. Vary one with `dataclasses.replace`."""

    critical_rpm: float
    """The undamped first bending speed of the softer plane, when the shaft is new."""
    damping_ratio: float = 0.03
    eccentricity_mm: complex = 0.25
    runout_mm: complex = 0j
    """Seen by the probes at every speed, and no force on the shaft."""
    bow_mm: complex = 0j
    """A bend, which the resonance amplifies."""
    split: float = 0.0
    """How far above the critical speed the stiffer plane resonates, as a share of it."""
    soft_plane_deg: float = 0.0
    second_mode: SideMode | None = None
    housing: SideMode | None = None
    forcing_2x_mm: complex = 0j
    """A twice-per-turn force on the first mode, as an equivalent eccentricity."""
    ovality_mm: complex = 0j
    wear_per_hour: float = 0.0
    """The share of the critical speed lost in each hour of turning."""
    rotation: Literal["y_to_z", "z_to_y"] = "y_to_z"
    centre_mm: tuple[float, float] = (0.0, 0.0)
    noise_mm: float = 0.004
    wander_mm: float = 0.001
    """How far the 1X vector strays, over seconds."""
    probe_delay_s: float = 0.0
    hum_mm: float = 0.0
    hum_hz: float = 50.0
    coast_s: float = 12.0
    """How long the shaft takes to coast to rest from its critical speed."""

    @property
    def second_critical_rpm(self) -> float:
        """The first bending speed of the stiffer plane."""
        return self.critical_rpm * (1 + self.split)

    @property
    def unbalance_mm_s2(self) -> float:
        """White's CU."""
        return abs(self.eccentricity_mm) / (self.critical_rpm * RAD_S_PER_RPM) ** 2

    @property
    def usual_ramp_rpm_s(self) -> float:
        return 0.02 * self.critical_rpm
