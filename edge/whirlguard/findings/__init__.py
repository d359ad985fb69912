"""Findings: faults that show in the windows before any limit is reached."""

from whirlguard.findings.finding import Diagnosis, Finding
from whirlguard.findings.watch import FindingWatch

__all__ = ["Diagnosis", "Finding", "FindingWatch"]
