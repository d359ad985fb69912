"""A simulated rig: a flexible shaft integrated in time, with its drive, probes and tach."""

from whirlguard_hil.rig.draw import awkward_rig, plain_rig
from whirlguard_hil.rig.model import RigModel, SideMode
from whirlguard_hil.rig.simulated import SimulatedRig

__all__ = ["RigModel", "SideMode", "SimulatedRig", "awkward_rig", "plain_rig"]
