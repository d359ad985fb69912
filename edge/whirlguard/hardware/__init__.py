"""Drivers for the Pi's converters, pins and I2C parts. `ports` is the way in."""
