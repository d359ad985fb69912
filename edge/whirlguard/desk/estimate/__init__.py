"""The critical speed from the shaft's dimensions."""

from whirlguard.desk.estimate.summary import estimate_shaft

__all__ = ["estimate_shaft"]
