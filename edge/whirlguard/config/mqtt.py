"""The `[mqtt]` table."""

from whirlguard.config.section import Section


class Mqtt(Section):
    """The `[mqtt]` table."""

    host: str = "127.0.0.1"
    port: int = 1883
