"""The `[fit]` table."""

from whirlguard.config.section import Section


class Fit(Section):
    """The `[fit]` table."""
