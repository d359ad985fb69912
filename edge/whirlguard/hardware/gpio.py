"""Pins, whichever library drives them."""

from collections.abc import Sequence
from typing import Literal, Protocol

from whirlguard.config.hardware import Gpio
from whirlguard.hardware.gpio_cdev import CharacterDevice
from whirlguard.hardware.gpio_rpi import RpiGpio


class Outputs(Protocol):
    """Pins that are off from the moment they are claimed, and keep their level when closed."""

    def set(self, pin: int, is_on: bool) -> None: ...

    def close(self) -> None: ...


class Input(Protocol):
    def is_high(self) -> bool: ...

    def close(self) -> None: ...


class Edges(Protocol):
    lost: int
    """Edges that are known to have been dropped."""

    def read(self) -> list[float]:
        """The monotonic times of the edges since the last call. Never waits."""

    def close(self) -> None: ...


class Pins(Protocol):
    """Claims pins, or raises HardwareError."""

    @property
    def description(self) -> str: ...

    def outputs(self, pins: Sequence[int], active_low: bool = False) -> Outputs: ...

    def input(self, pin: int, pull: Literal["up", "down", "none"]) -> Input: ...

    def edges(
        self,
        pin: int,
        edge: Literal["rising", "falling", "both"],
        pull: Literal["up", "down", "none"],
    ) -> Edges: ...


def open_gpio(settings: Gpio) -> Pins:
    """The chosen back end. There is no falling back from one to the other."""
    return RpiGpio() if settings.backend == "rpi-gpio" else CharacterDevice(settings.chip_label)
