"""Findings: faults that show in the windows before any limit is reached."""

from typing import TYPE_CHECKING

from whirlguard.findings.finding import Diagnosis, Finding

if TYPE_CHECKING:
    from whirlguard.findings.watch import FindingWatch

__all__ = ["Diagnosis", "Finding", "FindingWatch"]


def __getattr__(name: str) -> object:
    """The detectors load when first used, so a process that only reads findings stays small."""
    if name != "FindingWatch":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from whirlguard.findings.watch import FindingWatch

    return FindingWatch
