"""Finds a rotating shaft's critical speed from below and opens a relay in time."""
