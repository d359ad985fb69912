"""The guard: blocks of samples in, records and a run permit out. No I/O and no clock."""

from whirlguard.guard.core import Guard

__all__ = ["Guard"]
