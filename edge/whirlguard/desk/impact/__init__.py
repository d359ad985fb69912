"""The modes in a hammer test."""

from whirlguard.desk.impact.planes import Plane, read_planes
from whirlguard.desk.impact.summary import summarise

__all__ = ["Plane", "read_planes", "summarise"]
