"""The `[drive]` table."""

from whirlguard.config.section import Section


class Drive(Section):
    """The `[drive]` table."""
