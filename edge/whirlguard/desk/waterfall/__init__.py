"""Spectra against speed, and the lines of constant frequency in them."""

from whirlguard.desk.waterfall.lines import Line, find_lines
from whirlguard.desk.waterfall.slices import Slices
from whirlguard.desk.waterfall.spectra import Spectra, Waterfall

__all__ = ["Line", "Slices", "Spectra", "Waterfall", "find_lines"]
