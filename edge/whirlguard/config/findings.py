"""The `[findings]` table."""

from whirlguard.config.section import Section


class Findings(Section):
    """The `[findings]` table."""
