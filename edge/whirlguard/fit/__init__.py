"""The critical speed, worked out from below it."""

from whirlguard.fit.estimate import Estimate
from whirlguard.fit.online import ResponseFit

__all__ = ["Estimate", "ResponseFit"]
