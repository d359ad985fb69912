"""The watchdog relay and its contact. They know only the pins, and outlive the service."""

import math
from typing import NamedTuple

from whirlguard.config.hardware import Relay

CONTACT_DELAY_S = 0.010


class Movement(NamedTuple):
    t_s: float
    closed: bool
    coil_s: float
    """When the coil gained or lost its power."""


class WatchdogRelay:
    """Energised while the enable is up and heartbeat edges keep coming.

    It works from the times of the pins' changes, so a late reader gets the same answers.
    """

    def __init__(self, settings: Relay) -> None:
        self._settings = settings
        self._now_s = self._coil_s = self._free_s = -math.inf
        self._is_enabled = self._is_energised = self._is_welded = self._is_dead = False
        self._heartbeat: bool | None = None
        self._fed_until_s = math.inf if settings.mode == "steady" else -math.inf
        self._movements: list[Movement] = []
        self.is_closed = False

    def set_pin(self, pin: int, level: bool | None, t_s: float) -> None:
        """A pin that nothing drives is pulled to its safe level."""
        self._advance(t_s)
        is_active = level is not None and level != self._settings.active_low
        if pin == self._settings.enable_pin:
            self._is_enabled = is_active
        elif pin == self._settings.heartbeat_pin and self._settings.mode == "heartbeat":
            if is_active != bool(self._heartbeat):
                self._fed_until_s = self._now_s + self._settings.watchdog_s
            self._heartbeat = is_active
        self._update_coil()

    def set_welded(self, is_welded: bool, t_s: float) -> None:
        self._advance(t_s)
        self._is_welded, self._free_s = is_welded, self._now_s

    def set_dead(self, is_dead: bool, t_s: float) -> None:
        self._advance(t_s)
        self._is_dead = is_dead
        self._update_coil()

    def movements_until(self, t_s: float) -> list[Movement]:
        self._advance(t_s)
        movements, self._movements = self._movements, []
        return movements

    def _advance(self, t_s: float) -> None:
        if self._now_s < self._fed_until_s <= t_s:
            self._move_contact_until(self._fed_until_s)
            self._update_coil()
        self._move_contact_until(max(t_s, self._now_s))

    def _update_coil(self) -> None:
        is_energised = self._is_enabled and self._now_s < self._fed_until_s and not self._is_dead
        if is_energised != self._is_energised:
            self._is_energised, self._coil_s = is_energised, self._now_s

    def _move_contact_until(self, t_s: float) -> None:
        due_s = max(self._coil_s + CONTACT_DELAY_S, self._free_s)
        is_held = self._is_welded and self.is_closed
        if self.is_closed != self._is_energised and not is_held and due_s <= t_s:
            self.is_closed = self._is_energised
            self._movements.append(Movement(due_s, self.is_closed, self._coil_s))
        self._now_s = t_s
