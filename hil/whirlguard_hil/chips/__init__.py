"""Emulated chips that sit under the real drivers, at the hardware libraries' boundary."""

from whirlguard_hil.chips.clock import VirtualClock
from whirlguard_hil.chips.mcc import MccHat
from whirlguard_hil.chips.mcp3x08 import Mcp3x08
from whirlguard_hil.chips.mcp4725 import Mcp4725
from whirlguard_hil.chips.mcp4922 import Mcp4922
from whirlguard_hil.chips.pi import EmulatedPi
from whirlguard_hil.chips.tmp117 import Tmp117
from whirlguard_hil.chips.wiring import HEALTHY, Faults, MisuseError, Wiring

__all__ = [
    "HEALTHY",
    "EmulatedPi",
    "Faults",
    "MccHat",
    "Mcp3x08",
    "Mcp4725",
    "Mcp4922",
    "MisuseError",
    "Tmp117",
    "VirtualClock",
    "Wiring",
]
