"""The rig file: one module for each group of sections."""

from whirlguard.config.rig import Rig, load_rig

__all__ = ["Rig", "load_rig"]
