"""Records to an MQTT broker, as plain JSON and as Sparkplug B, and commands from it."""

from whirlguard.telemetry.publisher import Publisher

__all__ = ["Publisher"]
