"""The tables that describe the wiring."""

from whirlguard.config.section import Section


class Converter(Section):
    """The `[converter]` table."""


class Gpio(Section):
    """The `[gpio]` table."""


class Relay(Section):
    """The `[relay]` table."""


class Temperature(Section):
    """The `[temperature]` table."""


def check_wiring(
    probe_count: int,
    converter: Converter,
    gpio: Gpio,
    relay: Relay,
    temperatures: tuple[Temperature, ...],
) -> None:
    """Raise ValueError, naming the keys, when pins or channels clash."""
