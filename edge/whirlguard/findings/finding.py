"""What the detectors report."""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass, field

_SAME_SPEED = 0.05
_REMEMBERED = 32


@dataclass(frozen=True, slots=True)
class Finding:
    """A fault and its evidence. It is repeated in each window while it lasts."""

    kind: str
    message: str
    is_new: bool = True
    evidence: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Diagnosis:
    """The findings of one window, and what they mean for the fit."""

    findings: tuple[Finding, ...] = ()
    keep_out_of_fit: bool = False
    fit_only_above_rpm: float | None = None
    """Given once, in the window that finds a jump."""


class Seen:
    """Events that recur at one speed on every pass, so that each is news only once."""

    def __init__(self) -> None:
        self._events: deque[tuple[Hashable, float]] = deque(maxlen=_REMEMBERED)

    def speeds_rpm(self, name: Hashable) -> list[float]:
        return [speed_rpm for each, speed_rpm in self._events if each == name]

    def is_new(self, name: Hashable, speed_rpm: float) -> bool:
        """Also remembers the event."""
        if any(abs(speed_rpm / each - 1) < _SAME_SPEED for each in self.speeds_rpm(name)):
            return False
        self._events.append((name, speed_rpm))
        return True
