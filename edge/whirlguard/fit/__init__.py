"""The critical speed, worked out from below it. docs/method.md explains how."""

from whirlguard.fit.estimate import Estimate
from whirlguard.fit.online import ResponseFit
from whirlguard.fit.table import fit_table, orbit_radius, rows_to_use
from whirlguard.fit.white import WhiteFit, fit_white

__all__ = [
    "Estimate",
    "ResponseFit",
    "WhiteFit",
    "fit_table",
    "fit_white",
    "orbit_radius",
    "rows_to_use",
]
