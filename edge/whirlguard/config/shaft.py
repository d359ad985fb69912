"""The `[shaft]` table."""

from whirlguard.config.section import Positive, Section


class Shaft(Section):
    """What is known of the shaft before it turns."""

    critical_hint_rpm: Positive | None = None
