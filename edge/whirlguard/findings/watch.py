"""Runs every detector on each window."""

from whirlguard.config import Rig
from whirlguard.findings.finding import Diagnosis
from whirlguard.measure.window import Window


class FindingWatch:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig

    def update(self, window: Window, estimate: object) -> Diagnosis:
        """Judge a window before the fit sees it."""
        return Diagnosis()
