"""A rub, from any of its signs."""

from whirlguard.findings.rub.verdict import Rub

__all__ = ["Rub"]
