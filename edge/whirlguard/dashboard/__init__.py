"""A read-only live page that takes everything from the broker."""

from whirlguard.dashboard.server import serve_in_background

__all__ = ["serve_in_background"]
