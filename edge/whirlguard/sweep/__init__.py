"""Unattended programmes of speeds. The guard keeps the last word."""

from whirlguard.sweep.drives import stop_drive

__all__ = ["stop_drive"]
