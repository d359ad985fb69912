"""The `[history]` table."""

from whirlguard.config.section import Section


class History(Section):
    """The `[history]` table."""
