"""The run permit's pins, and the switches that are read back."""

from whirlguard.config.hardware import Relay
from whirlguard.hardware.gpio import Pins


class PermitPins:
    """An enable line that drops at once, and a heartbeat that stops when its caller does."""

    def __init__(self, settings: Relay, pins: Pins) -> None:
        self._enable_pin = settings.enable_pin
        self._heartbeat_pin = settings.heartbeat_pin if settings.mode == "heartbeat" else None
        used = [pin for pin in (self._enable_pin, self._heartbeat_pin) if pin is not None]
        self._outputs = pins.outputs(used, settings.active_low)
        self._is_enabled = False
        self._beat = False

    def renew(self) -> None:
        if self._heartbeat_pin is not None:
            self._beat = not self._beat
            self._outputs.set(self._heartbeat_pin, self._beat)
        if not self._is_enabled:
            # Noted first: if a signal lands in between, `withdraw` must still lower the pin.
            self._is_enabled = True
            self._outputs.set(self._enable_pin, True)

    def withdraw(self) -> None:
        if self._is_enabled:
            self._outputs.set(self._enable_pin, False)
            self._is_enabled = False
        if self._beat and self._heartbeat_pin is not None:
            self._outputs.set(self._heartbeat_pin, False)
            self._beat = False

    def close(self) -> None:
        try:
            self.withdraw()
        finally:
            self._outputs.close()


class GroundedSwitch:
    """A contact between a pin and ground. `inverted` reports the contact's opposite number."""

    def __init__(self, pins: Pins, pin: int, *, inverted: bool = False) -> None:
        self._input = pins.input(pin, "up")
        self._inverted = inverted

    def is_closed(self) -> bool:
        return self._input.is_high() == self._inverted

    def close(self) -> None:
        self._input.close()
