"""A simulated rig: a flexible shaft integrated in time, with its drive, probes and tach."""

from whirlguard_hil.rig.draw import awkward_rig, plain_rig
from whirlguard_hil.rig.faults import FAULTS, usual_legs, with_fault
from whirlguard_hil.rig.model import Damper, Joint, RigModel, SideMode, Stator, Yielding
from whirlguard_hil.rig.programme import Leg, run_legs
from whirlguard_hil.rig.simulated import SimulatedRig

__all__ = [
    "FAULTS",
    "Damper",
    "Joint",
    "Leg",
    "RigModel",
    "SideMode",
    "SimulatedRig",
    "Stator",
    "Yielding",
    "awkward_rig",
    "plain_rig",
    "run_legs",
    "usual_legs",
    "with_fault",
]
